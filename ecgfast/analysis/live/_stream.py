"""`LiveAnalysis`. All work is done at whole seconds of signal, so the sizes of the chunks cannot matter."""

import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.storage import PathLike
from ecgfast._base.validate import analysis_rate, real_array
from ecgfast.analysis._analyze import checked_rules
from ecgfast.analysis.live._alarms import Alarms
from ecgfast.analysis.live._beats import Beat, LiveBeats
from ecgfast.analysis.live._episodes import LiveEvent
from ecgfast.analysis.live._recent import RecentSamples
from ecgfast.analysis.live._survey import PERIOD, SURVEYED, Survey
from ecgfast.beats._shared import LIVE_MODELS
from ecgfast.qrs import QrsStream
from ecgfast.quality import Quality
from ecgfast.quality._shared import millivolts
from ecgfast.rhythm import EventModel, EventRules
from ecgfast.rhythm._shared import EVENT_MODELS, WINDOW_SECONDS

_SEEN = WINDOW_SECONDS + 0.05  # seconds: one window of the event model, which holds every waiting beat
_RATE_LASTS = 12  # seconds


@dataclass(frozen=True)
class LiveUpdate:
    """What is new since the last call, and how things stand. Positions count from the first sample pushed.

    Attributes
    ----------
    peaks, labels : arrays
        The new beats, and their classes as in `classify_beats`.
    events : tuple of LiveEvent
        Those that have begun or ended, in the order in which that became known.
    heart_rate : float or None
        A minute, over the last 8 intervals. None without recent beats, and in ventricular fibrillation.
    quality : ecgfast.quality.Quality or None
        Of the last whole 10 s; None until there are as many.

    Examples
    --------
    >>> import ecgfast
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> update = ecgfast.LiveAnalysis(250).push(x)
    >>> set(update.labels.tolist()), update.quality.acceptable
    ({'N'}, True)
    """

    peaks: NDArray[np.int64]
    labels: NDArray[np.str_]
    events: tuple[LiveEvent, ...]
    heart_rate: float | None
    quality: Quality | None


class LiveAnalysis:
    """Beats with their labels, rate, quality and events of a person's ECG that arrives in chunks.

    Memory is constant, and the result does not depend on the sizes of the chunks. A beat comes at most 3 s
    after its R peak. This is research software, and no monitor.

    Parameters
    ----------
    fs : float
        Sampling rate, 50 to 10,000 Hz.
    n_leads : int
        With more than one, chunks are samples by leads, which are weighed together.
    event_rules : ecgfast.rhythm.EventRules, optional
        Other thresholds for the events.
    event_model, label_model : model or path, optional
        In place of the shipped ones; `ecgfast train events` and `ecgfast train live` write them.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> live = ecgfast.LiveAnalysis(250)
    >>> updates = [live.push(second) for second in np.split(record.signal, 60)] + [live.flush()]
    >>> sum(len(update.peaks) for update in updates)
    72
    """

    def __init__(
        self,
        fs: float,
        n_leads: int = 1,
        *,
        event_rules: EventRules | None = None,
        event_model: EventModel | PathLike | None = None,
        label_model: PathLike | None = None,
    ) -> None:
        self._detector, self._fs = QrsStream(fs, n_leads), analysis_rate(fs)
        self._n_leads, rules = int(n_leads), checked_rules(event_rules)
        self._recent = RecentSamples(self._fs, self._n_leads, SURVEYED)
        self._beats = LiveBeats(self._fs, self._n_leads, LIVE_MODELS.chosen(label_model))
        self._alarms = Alarms(self._recent, self._beats, EVENT_MODELS.chosen(event_model), rules)
        self._survey = Survey(self._recent, self._beats, rules)
        self._seconds, self._is_flushed, self._lock = 0, False, threading.Lock()

    def push(self, chunk: ArrayLike) -> LiveUpdate:
        """Add samples. Floats are millivolts, and integers 200 to the millivolt. Give lost ones as NaN."""
        signal = real_array(chunk, "chunk")
        if signal.ndim not in (1, 2) or signal.size != len(signal) * self._n_leads * bool(signal.size):
            raise InputError(
                f"this stream has n_leads={self._n_leads}, but the chunk's shape is {signal.shape}; "
                "pass one lead, or samples by leads"
            )
        signal = millivolts(signal).reshape(-1, self._n_leads)
        beats: list[Beat] = []
        events: list[LiveEvent] = []
        with self._lock:
            if self._is_flushed:
                raise InputError("this stream has been flushed; make a new LiveAnalysis for more samples")
            while len(signal):
                wanted = round((self._seconds + 1) * self._fs) - self._recent.count
                piece, signal = signal[:wanted], signal[wanted:]
                self._recent.add(piece)
                self._beats.waiting += self._detector.push(piece).tolist()
                beats += self._label()
                if len(piece) == wanted:
                    self._seconds += 1
                    self._tick(beats, events)
            return self._update(beats, events)

    def flush(self) -> LiveUpdate:
        """End the stream: the remaining beats, and the end of every event that lasts."""
        beats: list[Beat] = []
        events: list[LiveEvent] = []
        with self._lock:
            if not self._is_flushed and self._recent.count:
                self._beats.waiting += self._detector.flush().tolist()
                self._tick(beats, events, is_last=True)
            self._is_flushed = True
            return self._update(beats, events)

    def _tick(self, beats: list[Beat], events: list[LiveEvent], *, is_last: bool = False) -> None:
        start = self._recent.ago(_SEEN + is_last)
        leads = self._recent.leads(start, self._recent.count)
        self._beats.see(leads, start, is_last=is_last)
        beats += self._label()
        events += self._alarms.tick(leads, is_last=is_last)
        if is_last or self._seconds % PERIOD == 0:
            events += self._survey.tick(self._alarms.grave, is_last=is_last)

    def _label(self) -> list[Beat]:
        if beats := self._beats.label(self._alarms.grave.vf, self._alarms.grave.vt):
            self._alarms.hear(beats)
        return beats

    def _update(self, beats: list[Beat], events: list[LiveEvent]) -> LiveUpdate:
        return LiveUpdate(
            np.array([beat.peak for beat in beats], np.int64),
            np.array([beat.label for beat in beats], "U1"),
            tuple(events),
            None if self._alarms.in_fibrillation else self._beats.rate(self._recent.ago(_RATE_LASTS)),
            self._survey.quality,
        )
