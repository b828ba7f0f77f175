"""Where two analyses of one recording differ, for `compress(keep="diagnosis")`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.criteria import Comparer, Differences
from ecgfast._base.errors import InputError
from ecgfast._base.spans import NO_SPANS
from ecgfast._base.validate import one_of, positive_number
from ecgfast.analysis._analyze import analyze
from ecgfast.analysis._result import Analysis
from ecgfast.io import RecordFile
from ecgfast.io._shared import array_loader
from ecgfast.qrs import SPECIES
from ecgfast.qrs._shared import match_beats
from ecgfast.record import Record

Rows = NDArray[np.int64]  # of (start, stop)

# Seconds:
_SAME_BEAT = 0.15
_SAME_EDGE = 2.0  # of an event
# Before and after a beat's peak, where a difference is mended:
_COMPLEX, _WHOLE_BEAT, _P_WAVE = (-0.12, 0.12), (-0.3, 0.3), (-0.35, 0.0)
_T_END, _EDGE = (-0.2, 0.08), (-1.5, 1.5)  # and around the end of a T wave, or of an event
# One beat in so many may differ, and one in so many is the aim:
_ONE_IN = {"label": (200, 1000), "p_wave": (50, 400), **dict.fromkeys(("peak", "pr", "qrs", "qt"), (50, 100))}


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """What ``compress(record, keep="diagnosis")`` keeps. Pass one as `keep` to set other limits.

    `analyze` finds the same beats and events in the decoded record as in the original, and gives the same
    verdicts on its rhythm and quality. At most one beat in 200 changes its label, one in 50 gains or
    loses its P wave, and one in 50 exceeds each of the limits below. Far fewer do in a clean record.

    Parameters
    ----------
    pr_ms, qrs_ms, qt_ms, peak_ms : float
        How far a beat's intervals may change, and its peak may move.
    strict : bool
        Let no beat at all change its label or its P wave, or exceed a limit. That takes more bytes and time.
    species : str
        As in `analyze`. The default limits suit a human; narrow them for a small animal.

    Examples
    --------
    >>> import ecgfast
    >>> record = ecgfast.datasets.synthetic_ecg(30, 360, ectopy=0.1).record
    >>> data = ecgfast.compress(record, keep=ecgfast.analysis.Diagnosis(qt_ms=15, strict=True))
    >>> before, after = ecgfast.analyze(record), ecgfast.analyze(ecgfast.decompress(data))
    >>> bool(abs(after.waves.qt - before.waves.qt).max() <= 0.015)
    True
    """

    pr_ms: float = 20
    qrs_ms: float = 20
    qt_ms: float = 30
    peak_ms: float = 40
    strict: bool = False
    species: str = "human"

    def __post_init__(self) -> None:
        for name in "pr_ms", "qrs_ms", "qt_ms", "peak_ms":
            positive_number(getattr(self, name), name)
        one_of(self.species, SPECIES, "species")
        if not isinstance(self.strict, bool):
            raise InputError(f"strict must be True or False, not {self.strict!r}")

    def _comparer(self, header: Record, samples: NDArray[Any], n_jobs: int | None) -> Comparer:
        def analysis_of(values: NDArray[Any]) -> Analysis:
            source = replace(RecordFile.from_record(header), _length=len(values), _load=array_loader(values))
            return analyze(source, species=self.species, n_jobs=n_jobs)

        original = analysis_of(samples)

        def compare(decoded: NDArray[Any]) -> list[Differences]:
            beats = 0 if self.strict else len(original.peaks)
            spare = {name: [beats // n for n in shares] for name, shares in _ONE_IN.items()}
            found = differences(original, analysis_of(decoded), self)
            return [Differences(rows, *spare.get(name, [0])) for name, rows in found.items()]

        return compare


def differences(first: Analysis, second: Analysis, limits: Diagnosis) -> dict[str, Rows]:
    """For each kind of difference, a row for each case: the samples that are the likeliest cause."""
    fs = first.fs
    ours, theirs = match_beats(first.peaks, second.peaks, _SAME_BEAT * fs)
    peaks, waves, others = first.peaks[ours], first.waves, second.waves

    def beyond(name: str, limit_ms: float) -> NDArray[np.bool_]:
        one, other = getattr(waves, name)[ours], getattr(others, name)[theirs]
        return (1000 * abs(one - other) > limit_ms).filled(False) | (_absent(one) != _absent(other))

    p_changed = _absent(waves.p_peak[ours]) != _absent(others.p_peak[theirs])
    ends = waves.t_offset[ours].filled(0), others.t_offset[theirs].filled(0)
    last_end = np.maximum(*ends)
    first_end = np.where(np.minimum(*ends) > 0, np.minimum(*ends), last_end)
    t_ends = np.column_stack((_around(first_end, _T_END, fs)[:, 0], _around(last_end, _T_END, fs)[:, 1]))
    onset_moved = (2000 * abs(waves.qrs_onset[ours] - others.qrs_onset[theirs]) > limits.qt_ms * fs).filled(
        True
    )
    t_ends[onset_moved, 0] = _around(peaks[onset_moved], _COMPLEX, fs)[:, 0]
    return {
        "beat": _around(_unmatched(first.peaks, second.peaks, _SAME_BEAT * fs), _COMPLEX, fs),
        "peak": _around(peaks[1000 * abs(peaks - second.peaks[theirs]) > limits.peak_ms * fs], _COMPLEX, fs),
        "label": _around(peaks[first.labels[ours] != second.labels[theirs]], _WHOLE_BEAT, fs),
        "p_wave": _around(peaks[p_changed], _P_WAVE, fs),
        "pr": _around(peaks[beyond("pr", limits.pr_ms) & ~p_changed], _P_WAVE, fs),
        "qrs": _around(peaks[beyond("qrs", limits.qrs_ms)], _COMPLEX, fs),
        "qt": t_ends[beyond("qt", limits.qt_ms)],
        "event": _around(np.concatenate([NO_SPANS[:, 0], *_moved_edges(first, second)]), _EDGE, fs),
        "verdict": np.concatenate([NO_SPANS, *_behind_verdicts(first, second)]),
    }


def _absent(values: Any) -> NDArray[np.bool_]:
    return np.ma.getmaskarray(values)


def _around(positions: NDArray[np.int64], seconds: tuple[float, float], fs: float) -> Rows:
    return positions[:, np.newaxis] + np.rint(np.multiply(seconds, fs)).astype(np.int64)


def _unmatched(first: NDArray[np.int64], second: NDArray[np.int64], tolerance: float) -> NDArray[np.int64]:
    ours, theirs = match_beats(first, second, tolerance)
    return np.concatenate((np.delete(first, ours), np.delete(second, theirs)))


def _moved_edges(first: Analysis, second: Analysis) -> Iterator[NDArray[np.int64]]:
    for kind in sorted({event.kind for event in first.events + second.events}):
        for edge in "start", "stop":
            ours, theirs = (
                np.array(
                    sorted(getattr(event, edge) for event in each.events if event.kind == kind), np.int64
                )
                for each in (first, second)
            )
            yield _unmatched(ours, theirs, _SAME_EDGE * first.fs)


def _behind_verdicts(first: Analysis, second: Analysis) -> Iterator[Rows]:
    """If a verdict on the whole record has changed, the windows whose scores have moved the most."""
    if (first.quality.acceptable, first.lead_index) != (second.quality.acceptable, second.lead_index):
        yield _most_moved(first.quality.windows, first.quality.scores - second.quality.scores)
    elif first.rhythm.label != second.rhythm.label:
        yield _most_moved(first.rhythm.windows, first.rhythm.window_scores - second.rhythm.window_scores)


def _most_moved(windows: Rows, changes: NDArray[Any]) -> Rows:
    sizes = np.nan_to_num(np.abs(changes)).max(axis=1)
    return windows[sizes >= sizes.max() / 2]
