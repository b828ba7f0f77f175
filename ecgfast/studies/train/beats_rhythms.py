"""Generated rhythms, spliced from a patient's own beats.

MIT-BIH has few patients with atrial ectopy, fibrillation, sinus arrhythmia or block. Setting each patient's
P waves and QRST complexes to such rhythms shows a classifier all of them on every patient's shapes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

FS = 360.0
_BEATS = 160
_QRS_START, _P_START, _T_END, _FADE = (round(seconds * FS) for seconds in (0.08, 0.30, 0.60, 0.03))
_LEAST_INTERVAL = 0.3


@dataclass(frozen=True)
class Script:
    """Each beat's class and the seconds before it. Atrial waves run throughout if they have a rate."""

    labels: NDArray[np.str_]
    intervals: NDArray[np.float64]
    atrial_hertz: float = 0.0
    atrial_disorder: float = 0.0
    turned: NDArray[np.bool_] | None = None  # normal beats that are conducted along another axis


def _sinus(period: float, swing: float, rng: Generator) -> NDArray[np.float64]:
    breath = np.sin(np.cumsum(rng.normal(2 * np.pi / rng.uniform(3.5, 9), 0.25, _BEATS)))
    return period * np.exp(swing * breath + rng.normal(0, 0.005 + swing / 5, _BEATS))


def _runs(rng: Generator, mean_rest: float, mean_run: float) -> NDArray[np.bool_]:
    lengths = rng.geometric((1 / mean_rest, 1 / mean_run), (_BEATS, 2))
    return np.repeat(np.tile((False, True), _BEATS), lengths.ravel())[:_BEATS]


def _ectopy(period: float, label: str, ectopic: NDArray[np.bool_], coupling: float, rng: Generator) -> Script:
    intervals = _sinus(period, rng.uniform(0, 0.05), rng)
    early = coupling * np.exp(rng.normal(0, rng.uniform(0.01, 0.06), _BEATS))
    pause = rng.uniform(1.0, 1.3)
    if label == "V" and rng.random() < 0.75:  # the sinus node keeps time; a slow one loses no beat
        pause = 1.08 - coupling if period * (1.08 - coupling) > 0.45 else 2 - coupling
    intervals *= np.where(ectopic, early, np.where(np.roll(ectopic, 1), pause, 1))
    return Script(np.where(ectopic, label, "N"), intervals)


def _premature(label: str) -> Callable[[float, Generator], Script]:
    def script(period: float, rng: Generator) -> Script:
        if rng.random() < 0.4:  # bigeminy or trigeminy, which comes and goes
            ectopic = (np.arange(_BEATS) % rng.integers(2, 4) == 1) & _runs(rng, 10, 40)
        else:
            ectopic = _runs(rng, rng.uniform(3, 15), 1.1)
        return _ectopy(period, label, ectopic, rng.uniform(0.55, 0.84), rng)

    return script


def _salvos(label: str) -> Callable[[float, Generator], Script]:
    def script(period: float, rng: Generator) -> Script:
        ectopic = _runs(rng, np.exp(rng.uniform(0.3, 3)), rng.uniform(2, 8))
        return _ectopy(period, label, ectopic, rng.uniform(0.42, 0.72), rng)

    return script


def _paroxysm(period: float, rng: Generator) -> Script:
    ectopic = np.zeros(_BEATS, bool)
    ectopic[rng.integers(20, 70) :][: rng.integers(12, 80)] = True
    return _ectopy(period, "S", ectopic, rng.uniform(0.35, 0.5) / max(period, 0.65), rng)


def _exertion(period: float, rng: Generator) -> Script:
    """Sinus tachycardia, which comes and goes gradually."""
    effort = np.exp(-0.5 * ((np.arange(_BEATS) - rng.uniform(30, 130)) / rng.uniform(6, 25)) ** 2)
    return Script(np.full(_BEATS, "N"), _sinus(period, 0.02, rng) * (1 - rng.uniform(0.2, 0.45) * effort))


def _tachycardia(period: float, rng: Generator) -> Script:
    """A fast rate that was there before the recording began is taken for a sinus one."""
    return Script(np.full(_BEATS, "N"), _sinus(rng.uniform(0.32, 0.46), 0.01, rng))


def _late_ectopy(period: float, rng: Generator) -> Script:
    """A focus that fires about when the sinus beat is due: the earlier, the more ventricular the beat."""
    ectopic = _runs(rng, rng.uniform(2, 8), 1.0)
    coupling = np.where(ectopic, rng.uniform(0.8, 1.0, _BEATS), 1)
    intervals = _sinus(period, 0.015, rng) * (coupling + 1 - np.roll(coupling, 1))
    return Script(np.where(ectopic, np.where(coupling > 0.92, "F", "V"), "N"), intervals)


def _changing_conduction(period: float, rng: Generator) -> Script:
    turned = _runs(rng, rng.uniform(8, 40), rng.uniform(3, 30))
    return Script(np.full(_BEATS, "N"), _sinus(period, rng.uniform(0, 0.05), rng), turned=turned)


def _sinus_arrhythmia(period: float, rng: Generator) -> Script:
    return Script(np.full(_BEATS, "N"), _sinus(period, rng.uniform(0.04, 0.16), rng))


def _pauses(period: float, rng: Generator) -> Script:
    """Beats that are blocked, or that a detector missed."""
    dropped = _runs(rng, rng.uniform(3, 25), rng.choice((1.0, 8.0)))
    intervals = _sinus(period, rng.uniform(0, 0.04), rng) * np.where(dropped, rng.uniform(1.7, 2), 1)
    return Script(np.full(_BEATS, "N"), intervals)


def _fibrillation(period: float, rng: Generator) -> Script:
    mean = period * rng.uniform(0.55, 1.1)
    ventricular = rng.random(_BEATS) < rng.uniform(0, 0.12)
    shape = rng.uniform(1.5, 8)  # the node's refractory period gives the intervals a floor and a long tail
    intervals = mean * (1 + rng.uniform(0.12, 0.3) * (rng.gamma(shape, size=_BEATS) - shape) / np.sqrt(shape))
    intervals[ventricular] = mean * rng.uniform(0.55, 0.9, ventricular.sum())
    return Script(np.where(ventricular, "V", "N"), intervals, rng.uniform(4.5, 8), rng.uniform(0.03, 0.15))


def _flutter(period: float, rng: Generator) -> Script:
    hertz = rng.uniform(4, 5.5)
    conducted = rng.choice((2, 3, 4, 5), _BEATS, p=rng.dirichlet((1, 1, 1.5, 0.3)))
    return Script(np.full(_BEATS, "N"), conducted / hertz + rng.normal(0, 0.025, _BEATS), hertz, 0.005)


RHYTHMS = (
    _premature("S"),
    _premature("S"),
    _salvos("S"),
    _salvos("S"),
    _premature("V"),
    _salvos("V"),
    _paroxysm,
    _exertion,
    _tachycardia,
    _late_ectopy,
    _changing_conduction,
    _sinus_arrhythmia,
    _pauses,
    _fibrillation,
    _fibrillation,
    _fibrillation,
    _flutter,
)


class Donor:
    """A patient's two leads, free of baseline, and the beats that can be cut out of them."""

    def __init__(self, leads: NDArray[np.float32], peaks: NDArray[np.int64], labels: NDArray[np.str_]):
        self.leads, self.peaks = leads, peaks
        self.intervals = np.diff(peaks)
        inner = np.arange(3, len(peaks) - 3)
        is_normal = labels == "N"
        self.normal = inner[is_normal[inner - 1] & is_normal[inner] & is_normal[inner + 1]]
        self.ventricular = inner[(labels[inner] == "V") & is_normal[inner + 1]]

    @property
    def has_enough_beats(self) -> bool:
        return len(self.normal) > 3 * _BEATS

    def splice(
        self, rhythm: Callable[[float, Generator], Script], mix: NDArray[np.float64], rng: Generator
    ) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.str_]]:
        """A lead that is `mix` of the two, its peaks and their classes."""
        sources = self.normal[rng.integers(len(self.normal) - _BEATS) :][:_BEATS]
        period = float(np.median(self.intervals[sources]))
        script = rhythm(period / FS * np.exp(rng.uniform(-0.15, 0.55)), rng)
        if not len(self.ventricular):
            kept = ~np.isin(script.labels, ("V", "F"))
            intervals = np.where(kept & np.roll(kept, 1), script.intervals, np.median(script.intervals))
            script = replace(script, labels=np.where(kept, script.labels, "N"), intervals=intervals)
        labels = script.labels
        peaks = _P_START + np.rint(np.cumsum(np.maximum(script.intervals, _LEAST_INTERVAL)) * FS).astype(int)
        p_start = min(_P_START, round(0.42 * period))
        p_waves = self._cut(sources, -p_start, _FADE // 2 - _QRS_START, mix)
        lead = np.zeros(peaks[-1] + _T_END + _FADE)
        _add_at(lead, peaks - _QRS_START - _FADE // 2, self._ventricles(script, sources, p_start, mix, rng))
        if script.atrial_hertz:
            lead += _atrial_waves(len(lead), script, rng) * p_waves.mean(axis=0).std()
        else:
            for label, delay, waves in (
                ("N", 0, p_waves),
                ("F", 0.02, p_waves),
                ("S", rng.uniform(-0.02, 0.05), _ectopic_p(p_waves, rng)),
            ):
                _add_at(lead, peaks[labels == label] - p_start + round(delay * FS), waves[labels == label])
        return lead, peaks, labels

    def _ventricles(
        self,
        script: Script,
        sources: NDArray[np.intp],
        p_start: int,
        mix: NDArray[np.float64],
        rng: Generator,
    ) -> NDArray[np.float64]:
        complexes = self._complexes(sources, p_start, mix)
        if script.turned is not None:
            complexes[script.turned] = self._complexes(
                sources[script.turned], p_start, _turned(mix, 0.8, rng)
            )
        ectopic = np.isin(script.labels, ("V", "F"))
        if ectopic.any():  # another focus: the patient's own, seen from another side
            chosen = np.resize(np.roll(self.ventricular, rng.integers(len(self.ventricular))), ectopic.sum())
            share = np.where(script.labels[ectopic] == "F", rng.uniform(0.3, 0.6, len(chosen)), 1)[
                :, np.newaxis
            ]
            focus = self._complexes(chosen, p_start, _turned(mix, 0.5, rng))
            complexes[ectopic] += share * (focus - complexes[ectopic])
        return complexes

    def _cut(
        self, beats: NDArray[np.intp], start: int, stop: int, mix: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        lags = np.arange(start, stop)
        fade = np.clip(np.minimum(lags - start, stop - lags) / _FADE, 0, 1)
        return self.leads[self.peaks[beats, np.newaxis] + lags] @ mix * fade

    def _complexes(
        self, beats: NDArray[np.intp], p_start: int, mix: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        start = -_QRS_START - _FADE // 2
        until_next_p = np.maximum(self.intervals[beats] - p_start, 2 * _QRS_START) + _FADE
        fade = np.clip((until_next_p[:, np.newaxis] - np.arange(start, _T_END)) / _FADE, 0, 1)
        return self._cut(beats, start, _T_END, mix) * fade


def _turned(mix: NDArray[np.float64], spread: float, rng: Generator) -> NDArray[np.float64]:
    turned = mix + rng.normal(0, spread, 2)
    return turned * np.exp(rng.normal(0, 0.25)) / np.linalg.norm(turned)


def _add_at(lead: NDArray[np.float64], starts: NDArray[np.int64], waves: NDArray[np.float64]) -> None:
    for start, wave in zip(starts, waves, strict=True):
        lead[start : start + len(wave)] += wave


def _ectopic_p(p_waves: NDArray[np.float64], rng: Generator) -> NDArray[np.float64]:
    biphasic = np.roll(p_waves, 7, axis=1) - np.roll(p_waves, -7, axis=1)
    return rng.uniform(-0.8, 1.2) * p_waves + rng.normal(0, 0.4) * biphasic


def _atrial_waves(length: int, script: Script, rng: Generator) -> NDArray[np.float64]:
    phase = np.cumsum(rng.normal(2 * np.pi * script.atrial_hertz / FS, script.atrial_disorder, length))
    return rng.uniform(0.1, 1.2) * (np.sin(phase) + 0.3 * np.sin(2 * phase))
