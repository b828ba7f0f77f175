"""A record's leads and other channels as a file holds them: in order, in frames of a common duration."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import isclose, lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast.io._quantise import Coding, Survey, encode, fit, survey
from ecgfast.io._record_file import RecordFile, as_source, missing_samples
from ecgfast.io._units import ARBITRARY

_MOST_SAMPLES_IN_A_FRAME = 2**18


@dataclass(frozen=True)
class Column:
    """A channel of the file."""

    name: str
    unit: str
    is_lead: bool
    per_frame: int
    resolution: int | None
    has_gaps: bool


class Frames:
    """A channel that ends early is filled up with missing samples; with `whole`, even in the last frame."""

    def __init__(
        self, source: RecordFile, *, whole: bool, survey: Callable[[RecordFile], Survey] = survey
    ) -> None:
        others = source.extras.channels
        sources = [source, *(as_source([trace]) for trace in others)]
        self._sizes = _frame_sizes([part.fs for part in sources])
        self.rate = source.fs / self._sizes[0]
        counts = [-(-len(part) // size) for part, size in zip(sources, self._sizes, strict=True)]
        self.count = max(counts)
        self._sources = [
            _lengthened(part, self.count * size) if whole or count < self.count else part
            for part, size, count in zip(sources, self._sizes, counts, strict=True)
        ]
        self.length = len(self._sources[0]) / self._sizes[0]  # of the leads, in frames
        self._surveys = [survey(part) for part in self._sources]
        self._order = [(0, lead) for lead in range(len(source.leads))]
        for part, trace in sorted(enumerate(others, 1), key=lambda pair: pair[1].position):
            self._order.insert(trace.position, (part, 0))
        units = ["mV" if source.calibrated else ARBITRARY, *(trace.unit for trace in others)]
        self.columns = [self._column(part, lead, units[part]) for part, lead in self._order]
        self.has_other_floats = any(part.gain is None for part in sources[1:])

    def _column(self, part: int, lead: int, unit: str) -> Column:
        source, has_gaps = self._sources[part], bool(self._surveys[part].has_gaps[lead])
        bits = source.resolution[lead] if source.resolution else None
        return Column(source.leads[lead], unit, part == 0, self._sizes[part], bits, has_gaps)

    def fit(self, bits: int, *, always_mark_gaps: bool) -> list[Coding] | None:
        """A coding for each column, or None if one needs more bits."""
        fitted = [
            fit(
                source,
                found,
                bits,
                keep_lowest_free=(found.has_gaps | always_mark_gaps).tolist(),
                is_ecg=part == 0,
            )
            for part, (source, found) in enumerate(zip(self._sources, self._surveys, strict=True))
        ]
        codings = [own[lead] for part, lead in self._order if (own := fitted[part])]
        return codings if len(codings) == len(self._order) else None

    def integers(
        self, start: int, stop: int, codings: Sequence[Coding], missing: Sequence[int]
    ) -> Iterator[NDArray[Any]]:
        """Each column's integers in frames `start:stop`."""
        coded = self._coded(start, stop, codings, missing)
        return (coded[part][:, lead] for part, lead in self._order)

    def rows(self, start: int, stop: int, codings: Sequence[Coding], bits: int) -> NDArray[Any]:
        """The same as a row for each frame, little-endian, with the lowest value for a missing sample."""
        coded, dtype = (
            self._coded(start, stop, codings, [-(2 ** (bits - 1))] * len(codings)),
            f"<i{bits // 8}",
        )
        if len(coded) == 1:
            return np.ascontiguousarray(coded[0], dtype)
        columns = [coded[part][:, lead].reshape(stop - start, -1) for part, lead in self._order]
        return np.concatenate(columns, axis=1, dtype=dtype)

    def _coded(
        self, start: int, stop: int, codings: Sequence[Coding], missing: Sequence[int]
    ) -> list[NDArray[Any]]:
        coded = []
        for part, (source, size) in enumerate(zip(self._sources, self._sizes, strict=True)):
            own = [column for column, (owner, _) in enumerate(self._order) if owner == part]
            piece = source.read(start * size, stop * size)
            coded.append(encode(piece, [codings[i] for i in own], [missing[i] for i in own]))
        return coded


def _frame_sizes(rates: Sequence[float]) -> list[int]:
    """The fewest samples of each rate that last equally long."""
    ratios = [Fraction(rate / rates[0]).limit_denominator(_MOST_SAMPLES_IN_A_FRAME) for rate in rates]
    first = lcm(*(ratio.denominator for ratio in ratios))
    fits = all(isclose(ratio * rates[0], rate) for ratio, rate in zip(ratios, rates, strict=True))
    if not fits or first * max(ratios) > _MOST_SAMPLES_IN_A_FRAME:
        raise InputError("the channels' rates have no common measure; write the ECG alone (--ecg-only)")
    return [int(first * ratio) for ratio in ratios]


def _lengthened(source: RecordFile, length: int) -> RecordFile:
    def load(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        known = source._load(min(start, len(source)), min(stop, len(source)), columns)
        span = missing_samples(stop - start, len(columns), known.dtype)
        span[: len(known)] = known
        return span

    return source if len(source) == length else replace(source, _length=length, _load=load)
