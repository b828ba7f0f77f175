"""A lead as every analyser takes it."""

from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import NO_SPANS, LazySamples, Samples, Spans, merged, overlap
from ecgfast._base.threads import SERIAL, Pool
from ecgfast._base.validate import analysis_rate, beat_positions, one_lead, samples_by_leads
from ecgfast.qrs._cleaning import PADDING, WORKING_RATE, Cleaning, Taker
from ecgfast.qrs._detect import detect_qrs
from ecgfast.qrs._dropouts import dropouts

_SHORTEST_GAP = 0.06  # seconds; it can hide a narrow QRS complex
LONGEST_KEPT = 1 << 21  # samples; a longer lead stays in its file, so that memory does not follow it


class PreparedLead:
    """A lead that knows its dropouts, and its cleaned copy at the working rate.

    Attributes
    ----------
    samples : array, or samples that are read when sliced
        As recorded, but NaN where they are constant or saturated.
    dropouts : spans
        All that is missing, constant or saturated.
    gaps : spans
        The dropouts that are long enough to hide a beat.
    """

    def __init__(self, x: ArrayLike | LazySamples, fs: float) -> None:
        recorded, self.fs = one_lead(x), analysis_rate(fs)
        recorded = recorded[:] if len(recorded) <= LONGEST_KEPT else recorded
        missing, held = dropouts(recorded, self.fs)
        self.samples: Samples = recorded
        self.dropouts = self.gaps = missing
        self._cleaned: NDArray[np.float32] | None = None
        self._cleaning: Cleaning | None = None
        if len(held):
            self.samples = LazySamples(recorded.shape, partial(_without, held, recorded))
            self.dropouts = merged(np.concatenate((missing, held)))
        if len(self.dropouts):
            self.gaps = self.dropouts[self.dropouts[:, 1] - self.dropouts[:, 0] >= _SHORTEST_GAP * self.fs]

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def cleaned(self) -> NDArray[np.float32]:
        """At WORKING_RATE, without baseline, with little left above 30 Hz, and between PADDING zeros."""
        return self.clean(SERIAL) if self._cleaned is None else self._cleaned

    def clean(self, pool: Pool) -> NDArray[np.float32]:
        """Make `cleaned` now, if it is not there yet."""
        if self._cleaned is None:
            cleaning = self._cleaning or Cleaning(len(self), self.fs)
            pool.each(partial(cleaning.fill, self.samples, self.fs), list(cleaning.left.values()))
            self._cleaned, self._cleaning = cleaning.cleaned, None
        return self._cleaned

    def taker(self) -> Taker:
        """For a caller that resamples the recorded lead anyway, so that `clean` need not do it again."""
        cleaning = self._cleaning = Cleaning(len(self), self.fs)

        def take(first: int, span: NDArray[np.float32], level: NDArray[np.float32]) -> None:
            seen = np.array([[first - PADDING], [first + len(span) + PADDING]]) * (self.fs / WORKING_RATE)
            if not (len(self.dropouts) and overlap(self.dropouts, *seen).any()):
                cleaning.take(first, span, level)

        return take


Leads: TypeAlias = tuple[PreparedLead, ...]  # of one recording; beats are marked in the first


def prepared_leads(signal: ArrayLike | LazySamples, fs: float) -> Leads:
    """One lead, or samples by leads."""
    samples = samples_by_leads(signal)
    if samples.ndim == 1:
        return (PreparedLead(samples, fs),)
    if isinstance(samples, np.ndarray) or len(samples) <= LONGEST_KEPT:
        return tuple(PreparedLead(lead, fs) for lead in samples[:].T)
    columns = range(samples.shape[1])
    return tuple(
        PreparedLead(LazySamples((len(samples),), partial(_column, samples, at)), fs) for at in columns
    )


def beats_of(
    leads: PreparedLead | Leads, peaks: ArrayLike | None = None, species: str = "human"
) -> NDArray[np.int64]:
    """What a `peaks` argument stands for."""
    first, *others = as_leads(leads)
    if peaks is not None:
        return beat_positions(peaks, len(first)).copy()
    together = LazySamples((len(first), 1 + len(others)), partial(_side_by_side, (first, *others)))
    return detect_qrs(together if others else first.samples, first.fs, species=species)


def as_leads(leads: PreparedLead | Leads) -> Leads:
    return (leads,) if isinstance(leads, PreparedLead) else leads


def common_gaps(leads: Leads) -> Spans:
    """Where every lead has a gap."""
    if len(leads) == 1 or not all(len(lead.gaps) for lead in leads):
        return leads[0].gaps if len(leads) == 1 else NO_SPANS
    between = [np.concatenate(([-1], lead.gaps.ravel(), [len(lead) + 1])).reshape(-1, 2) for lead in leads]
    return merged(np.concatenate(between)).ravel()[1:-1].reshape(-1, 2)


def _side_by_side(leads: Leads, start: int, stop: int) -> NDArray[Any]:
    return np.array([lead.samples[start:stop] for lead in leads]).T


def _column(signal: Samples, column: int, start: int, stop: int) -> NDArray[Any]:
    return signal[start:stop][:, column]


def _without(held: Spans, x: Samples, start: int, stop: int) -> NDArray[Any]:
    span = x[start:stop]
    inside = held[held[:, 1].searchsorted(start, "right") : held[:, 0].searchsorted(stop)]
    if len(inside):
        span = span.astype(np.float32 if span.dtype == np.float32 else np.float64)
        for first, last in np.maximum(inside - start, 0).tolist():
            span[first:last] = np.nan
    return span
