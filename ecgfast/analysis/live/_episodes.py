"""From the spans that overlapping looks at a stream find, to events that are told once."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ecgfast._base.spans import Spans

_REMEMBERED = 16  # episodes that are over


@dataclass(frozen=True)
class LiveEvent:
    """An `Event` of a stream. One that lasts is told with `stop` None, and again when it is over.

    Attributes
    ----------
    kind : str
    start : int
        Its first sample; the same both times.
    stop : int or None
        The sample after its last.

    Examples
    --------
    >>> import ecgfast
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250, heart_rate=50).record
    >>> live = ecgfast.LiveAnalysis(250)
    >>> [(event.kind, event.stop) for event in live.push(record.signal).events]
    [('bradycardia', None)]
    """

    kind: str
    start: int
    stop: int | None


class Episodes:
    """Of one kind. Two looks may differ by `slack` samples on the same edge."""

    def __init__(self, kind: str, slack: int) -> None:
        self.kind, self._slack = kind, slack
        self._open: tuple[int, int] | None = None
        self._over: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED)

    @property
    def is_open(self) -> bool:
        return self._open is not None

    def is_open_since(self, sample: int) -> bool:
        return self._open is not None and self._open[0] >= sample

    @property
    def spans(self) -> Spans:
        """The latest, as far as they are known."""
        return np.array([*self._over, *filter(None, [self._open])], np.int64).reshape(-1, 2)

    def update(self, spans: Spans, stale: int, settled: int) -> list[LiveEvent]:
        """Spans that end by `stale` were for earlier looks to find; those that end by `settled` are over."""
        told, is_new = [], False
        for start, stop in spans.tolist():
            done = self._over[-1][1] if self._over else -self._slack
            if stop <= max(stale, done + self._slack) or (self._open and stop <= self._open[0]):
                continue
            if self._open and start > self._open[1]:
                told += self.close()
                done = self._over[-1][1]
            is_new |= self._open is None
            self._open = (self._open[0] if self._open else max(start, done), stop)
        if self._open and self._open[1] <= settled:
            return told + self.close()
        return [*told, LiveEvent(self.kind, self._open[0], None)] if self._open and is_new else told

    def close(self) -> list[LiveEvent]:
        if self._open is None:
            return []
        self._over.append(self._open)
        self._open = None
        return [LiveEvent(self.kind, *self._over[-1])]
