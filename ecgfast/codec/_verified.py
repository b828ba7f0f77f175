"""Verification by diagnosis: code coarsely, judge the whole decoded record, and mend it until it passes."""

import tempfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.criteria import Criterion, Differences
from ecgfast._base.threads import Pool, thread_count
from ecgfast.codec._bounds import Bound, stored_samples
from ecgfast.codec.blocks._draft import Draft, Encode
from ecgfast.codec.blocks._encoder import LOSSLESS_IS_NEAR, Settings
from ecgfast.record import Record

_MOST_VALUES_IN_MEMORY = 2**23
# The attempts on one place: its grade, and the seconds a side that are patched too, with their grade.
# What fails at grade 6 is nearly a tie in the original. It hangs on the beats around it, and another
# rounding is as likely to mend it as a finer one. After the last attempt, the whole block is coded anew.
_ATTEMPTS = (
    *((grade, 0, 0) for grade in (1, 2, 3, 4, 5, 6)),
    *((2, 1, 1), (4, 1, 2), (6, 1, 3)),
    *((8, 5, 1), (3, 5, 2), (5, 5, 3), (7, 5, 4)),
    *((2, 15, 1), (4, 15, 2), (6, 15, 3), (8, 15, 4), (3, 15, 5), (6, 15, 6)),
    *((2, 50, 1), (4, 50, 2), (6, 50, 3), (8, 50, 4), (5, 50, 5), (7, 50, 6), (10, 50, 8)),
)
# The attempts and rounds spent on differences that could stay: on all, and on those beyond the usual.
_CHEAP, _DEAR = (9, 14), (19, 40)
_LONELY_FAILURES = 2  # after so many, a block's neighbours are coded anew with it


def _store(shape: tuple[int, int], dtype: np.dtype[Any]) -> NDArray[Any]:
    if shape[0] * shape[1] <= _MOST_VALUES_IN_MEMORY:
        return np.empty(shape, dtype)
    with tempfile.TemporaryFile() as file:
        return np.asarray(np.memmap(file, dtype, "w+", shape=shape))


class _Mender:
    """Decides what to change for each difference, and collects the blocks that it has changed."""

    def __init__(self, drafts: Sequence[Draft], edges: Sequence[int], fs: float) -> None:
        self.drafts, self.edges, self.fs = drafts, edges, fs
        self.failures = np.zeros(len(drafts), np.int64)

    def _cells(self, start: float, stop: float) -> list[tuple[int, slice]]:
        """The blocks and their cells in a span, without cells that it barely touches."""
        spare = min((1 << self.drafts[0].shift) // 4, (stop - start) // 2)
        first = int(min(max(start + spare, 0), self.edges[-1] - 1))
        last = int(min(max(stop - spare, first + 1), self.edges[-1]))
        cells = []
        for block in range(bisect_right(self.edges, first) - 1, bisect_left(self.edges, last)):
            low, shift = self.edges[block], self.drafts[block].shift
            cells.append((block, slice(max(first - low, 0) >> shift, ((last - 1 - low) >> shift) + 1)))
        return cells

    def _attempts(self, span: Sequence[int]) -> int:
        middle = (span[0] + span[1]) // 2
        ((block, cell),) = self._cells(middle, middle + 1)
        return int(self.drafts[block].attempts[cell][0])

    def mend(self, found: Sequence[Differences], round_number: int) -> list[Draft]:
        """The most stubborn differences that may stay are left, once they have had their attempts."""
        cheap, dear = (attempts if round_number < rounds else 0 for attempts, rounds in (_CHEAP, _DEAR))
        spans = []
        for rows, allowed, usual in found:
            ranked = sorted(((self._attempts(span), *span) for span in rows.tolist()), reverse=True)
            for rank, span in enumerate(ranked):
                if rank >= allowed or span[0] < (dear if rank >= usual else cheap):
                    spans.append(span)
        changed: set[int] = set()
        failed: set[int] = set()
        for attempt, start, stop in sorted(spans):
            blocks = [block for block, _ in self._cells(start, stop)]
            if attempt >= len(_ATTEMPTS) or all(self.drafts[block].is_exact for block in blocks):
                failed.update(blocks)
                continue
            grade, seconds, nearby = _ATTEMPTS[attempt]
            for block, cells in self._cells(start - seconds * self.fs, stop + seconds * self.fs):
                grades = self.drafts[block].grades[cells]
                np.maximum(grades, nearby, out=grades)
                changed.add(block)
            for block, cells in self._cells(start, stop):
                self.drafts[block].grades[cells] = grade
                self.drafts[block].attempts[cells] = attempt + 1
        for block in failed:
            changed.update(self._code_anew(block))
        return [self.drafts[block] for block in sorted(changed)]

    def _code_anew(self, block: int) -> range:
        """The cause may lie far off, so the reach grows. In the end all is lossless, which passes."""
        self.failures[block] += 1
        excess = int(self.failures[block]) - _LONELY_FAILURES
        reach = 0 if excess <= 0 else 2 ** (excess - 1)
        blocks = range(max(block - reach, 0), min(block + reach + 1, len(self.drafts)))
        for other in blocks:
            self.drafts[other].level = max(self.drafts[other].level, excess)
        self.drafts[block].level += 1
        return blocks


def verified_payloads(
    header: Record,
    read: Callable[[int, int], NDArray[Any]],
    edges: Sequence[int],
    settings: Settings,
    encode: Encode,
    criterion: Criterion,
    n_jobs: int | None,
) -> list[bytes]:
    """A payload for each block between `edges`. Together they decode to samples that meet `criterion`."""
    shape, dtype = (edges[-1], len(header.leads)), stored_samples(header).dtype
    original, coarse, decoded = (_store(shape, dtype) for _ in range(3))
    spans = [slice(*ends) for ends in pairwise(edges)]
    for span in spans:
        original[span] = read(span.start, span.stop)
    compare = criterion._comparer(header, original, n_jobs)
    drafts = [Draft(original[span], coarse[span], decoded[span], settings, encode) for span in spans]
    mender, changed = _Mender(drafts, edges, settings.fs), drafts
    with Pool(thread_count(n_jobs)) as pool:
        for number in count():
            list(pool.in_order(Draft.update, changed))
            if all(draft.is_exact for draft in drafts):
                break
            changed = mender.mend(compare(decoded), number)
            if not changed:
                break
        payloads = list(pool.in_order(Draft.payload, drafts))
        if 8 * sum(map(len, payloads)) <= LOSSLESS_IS_NEAR * original.size:
            return payloads
        exactly = replace(settings, bound=Bound())
        lossless = list(pool.in_order(lambda span: encode(original[span], exactly), spans))
    return min(lossless, payloads, key=lambda each: sum(map(len, each)))
