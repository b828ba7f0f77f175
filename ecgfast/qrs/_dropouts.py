"""Where a lead holds no signal: its samples are missing, constant, or at the recorder's limit."""

import numpy as np

from ecgfast._base.spans import NO_SPANS, Samples, Spans, blocks, doubles, merged, runs_of
from ecgfast._core.qrs import lead as kernel

_BLOCK = kernel.BLOCK


def dropouts(x: Samples, fs: float) -> tuple[Spans, Spans]:
    """The spans that are not numbers, and those that are numbers but constant or saturated."""
    missing, held = [], []
    margin = kernel.margin(fs)
    for block in blocks(len(x), max(_BLOCK, kernel.BLOCK_MARGINS * margin), margin):
        span = doubles(x[block.first : block.last])
        if not kernel.all_within(span, kernel.LARGEST_SAMPLE):
            missing.append(runs_of(~(np.abs(span) < kernel.LARGEST_SAMPLE)) + block.first)
        runs = np.empty((kernel.room_for_runs(len(span), fs), 2), np.int64)
        if count := kernel.held(span, fs, runs):
            runs = runs[:count] + block.first
            held.append(runs[(runs[:, 1] > block.start) & (runs[:, 0] < block.stop)])
    return _joined(missing), _joined(held)


def _joined(parts: list[Spans]) -> Spans:
    return merged(np.concatenate(parts)) if parts else NO_SPANS
