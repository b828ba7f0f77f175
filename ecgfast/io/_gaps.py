"""Recordings with jumps in time. The missing samples are made only for the span that is read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Extras, Trace
from ecgfast.io._limits import most_gap_seconds
from ecgfast.io._record_file import RecordFile, as_source, as_trace, missing_samples


def with_gaps(source: RecordFile, before: NDArray[np.int64], missing: NDArray[Any]) -> RecordFile:
    """Insert `missing[i]` missing samples ahead of stored sample `before[i]`, and in its extras too."""
    before, missing = before[missing > 0], missing[missing > 0]
    if not len(before):
        return source
    seconds = float(missing.sum(dtype=np.float64)) / source.fs
    if not seconds <= (limit := most_gap_seconds(source.duration)):
        raise FormatError(
            f"its jumps in time add up to {seconds / 3600:,.0f} h, and the limit for its length is "
            f"{limit / 3600:,.0f} h; mend the time of sample {before[missing.argmax()]}, "
            "or split the file there"
        )
    jumps = "1 jump in time became a gap" if len(before) == 1 else f"{len(before)} jumps in time became gaps"
    return replace(
        _spread(source, before, missing),
        notes=(*source.notes, f"{jumps} ({seconds:,.3f} s in all)"),
        _extras=lambda: _spread_extras(source.extras, before / source.fs, np.cumsum(missing) / source.fs),
    )


def _spread_extras(extras: Extras, times: NDArray[np.float64], shifts: NDArray[np.float64]) -> Extras:
    """What lies at or after `times[i]` moves on by `shifts[i]` in all; both are in seconds."""

    def spread(trace: Trace) -> Trace:
        before = np.minimum(np.rint(times * trace.fs).astype(np.int64), len(trace.samples))
        missing = np.diff(np.rint(shifts * trace.fs), prepend=0)
        return as_trace(_spread(as_source([trace]), before, missing), trace.unit, trace.position)

    moves = np.append(0, shifts)[
        np.searchsorted(times, [mark.seconds for mark in extras.annotations], "right")
    ]
    marks = (
        mark._replace(sample=mark.sample + round(move * mark.fs))
        for mark, move in zip(extras.annotations, moves.tolist(), strict=True)
    )
    return replace(extras, channels=tuple(map(spread, extras.channels)), annotations=tuple(marks))


def _spread(source: RecordFile, before: NDArray[np.int64], missing: NDArray[Any]) -> RecordFile:
    run_edges = np.concatenate(([0], before, [len(source)]))
    shifts = np.concatenate(([0], np.cumsum(missing.astype(np.int64))))
    starts, stops = run_edges[:-1] + shifts, run_edges[1:] + shifts

    def load(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        runs = slice(np.searchsorted(stops, start, "right"), np.searchsorted(starts, stop))
        low = np.maximum(starts[runs], start) - shifts[runs]
        high = np.minimum(stops[runs], stop) - shifts[runs]
        first, last = (int(low[0]), int(high[-1])) if len(low) else (0, 0)
        stored = source._load(first, last, columns)
        span = missing_samples(stop - start, len(columns), stored.dtype)
        for a, b, shift in zip(low, high, shifts[runs] - start, strict=True):
            span[a + shift : b + shift] = stored[a - first : b - first]
        return span

    return replace(source, _length=int(stops[-1]), _load=load)
