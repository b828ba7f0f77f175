"""The beats of a stream: found, labelled once their look ahead has come, and remembered for a while."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ecgfast._base.network import Network
from ecgfast._base.spans import NO_SPANS, Spans, merged
from ecgfast.beats._shared import LOOK_AHEAD, BeatMemory, live_labels
from ecgfast.qrs._shared import Leads, common_gaps

_REMEMBERED, _GAPS = 256, 16  # beats, and spans with no lead
_RATE_INTERVALS = 8


class Beat(NamedTuple):
    peak: int
    label: str
    interval: float  # seconds since the beat before; NaN across a gap or fibrillation


class LiveBeats:
    def __init__(self, fs: float, n_leads: int, model: Network) -> None:
        self.latest: deque[Beat] = deque(maxlen=_REMEMBERED)
        self.waiting: list[int] = []
        self._fs, self._model, self._memory = fs, model, BeatMemory(n_leads)
        self._leads: Leads = ()
        self._start, self._ready, self._gaps = 0, -1.0, NO_SPANS

    def see(self, leads: Leads, start: int, *, is_last: bool = False) -> None:
        """`leads` run from `start` to the newest sample."""
        self._leads, self._start = leads, start
        self._ready = start + len(leads[0]) - (not is_last) * LOOK_AHEAD * self._fs
        if len(gaps := common_gaps(leads)):
            self._gaps = merged(np.concatenate((self._gaps, gaps + start)))[-_GAPS:]

    def label(self, vf: Spans, vt: Spans) -> list[Beat]:
        """Those of the waiting that can be labelled now, less those in fibrillation."""
        ready = [peak for peak in self.waiting if peak < self._ready]
        del self.waiting[: len(ready)]
        peaks = [peak for peak in ready if not _meets(vf, peak, peak)]
        if not peaks:
            return []
        before = [self.latest[-1].peak if self.latest else np.nan, *peaks[:-1]]
        intervals = [
            np.nan if _meets(vf, last, peak) or _meets(self._gaps, last, peak) else (peak - last) / self._fs
            for last, peak in zip(before, peaks, strict=True)
        ]
        # The clip guards the kernels; the detector is never so late.
        places = np.maximum(np.array(peaks) - self._start, 0)
        labels = live_labels(self._model, self._memory.features(self._leads, places, np.array(intervals)))
        beats = [
            Beat(peak, "V" if _meets(vt, peak, peak) else label, interval)
            for peak, label, interval in zip(peaks, labels.tolist(), intervals, strict=True)
        ]
        self.latest.extend(beats)
        return beats

    def last(self, count: int) -> list[Beat]:
        return [self.latest[at] for at in range(-min(count, len(self.latest)), 0)]

    def rate(self, since: int) -> float | None:
        """A minute, over the latest real intervals that end after a sample."""
        real = [
            beat.interval for beat in self.last(_RATE_INTERVALS) if beat.peak >= since and beat.interval > 0
        ]
        return 60 * len(real) / sum(real) if real else None


def _meets(spans: Spans, first: float, last: float) -> bool:
    return any(start <= last and first < stop for start, stop in spans.tolist())
