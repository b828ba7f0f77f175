"""Scripts of rhythms, to which a patient's own beats are then spliced.

Few annotated patients have pacing, long tachycardias, fibrillation, sinus arrhythmia or block. Setting each
patient's waves to such rhythms shows a classifier all of them on every patient's shapes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgfast.datasets.databases.afdb import MarkedIntervals

_BEATS = 160
_LONG = 700  # beats; more than the features take for a neighbourhood


@dataclass(frozen=True)
class Script:
    """Each beat's class and the seconds before it. Atrial waves run throughout if they have a rate."""

    labels: NDArray[np.str_]
    intervals: NDArray[np.float64]
    atrial_hertz: float = 0.0
    atrial_disorder: float = 0.0
    turned: NDArray[np.bool_] | None = None  # normal beats that are conducted along another axis
    sinus: NDArray[np.bool_] | None = None  # beats during which the atrial waves rest
    delayed: NDArray[np.bool_] | None = None  # conducted beats in which one ventricle comes late
    strained: NDArray[np.bool_] | None = None  # beats whose ST segment sags under the rate
    blocked: bool = False  # a bundle branch is, so that conducted beats are wide
    one_focus: bool = False  # all ventricular beats are alike
    tracking: bool = False  # a paced beat follows a P wave


def _sinus(period: float, swing: float, rng: Generator, count: int = _BEATS) -> NDArray[np.float64]:
    breath = np.sin(np.cumsum(rng.normal(2 * np.pi / rng.uniform(3.5, 9), 0.25, count)))
    return period * np.exp(swing * breath + rng.normal(0, 0.005 + swing / 5, count))


def _runs(rng: Generator, mean_rest: float, mean_run: float) -> NDArray[np.bool_]:
    lengths = rng.geometric((1 / mean_rest, 1 / mean_run), (_BEATS, 2))
    return np.repeat(np.tile((False, True), _BEATS), lengths.ravel())[:_BEATS]


def _ectopy(period: float, label: str, ectopic: NDArray[np.bool_], coupling: float, rng: Generator) -> Script:
    intervals = _sinus(period, rng.uniform(0, 0.05), rng)
    early = coupling * np.exp(rng.normal(0, rng.uniform(0.01, 0.06), _BEATS))
    pause = rng.uniform(1.0, 1.3)
    if label == "V" and rng.random() < 0.75:  # the sinus node keeps time; a slow one loses no beat
        interpolated = rng.uniform(1.0, 1.25) - coupling
        pause = interpolated if period * interpolated > 0.45 else 2 - coupling
    intervals *= np.where(ectopic, early, np.where(np.roll(ectopic, 1), pause, 1))
    return Script(np.where(ectopic, label, "N"), intervals)


def _premature(label: str) -> Callable[[float, Generator], Script]:
    def script(period: float, rng: Generator) -> Script:
        if rng.random() < 0.4:  # bigeminy or trigeminy, which comes and goes
            ectopic = (np.arange(_BEATS) % rng.integers(2, 4) == 1) & _runs(rng, 10, rng.choice((30, 200)))
        else:
            ectopic = _runs(rng, rng.uniform(3, 15), 1.1)
        return _ectopy(period, label, ectopic, rng.uniform(0.55, 0.87), rng)

    return script


def _atrial_bigeminy(period: float, rng: Generator) -> Script:
    """Or trigeminy. It may last, and its beats may be only a little early."""
    ectopic = (np.arange(_BEATS) % rng.choice((2, 2, 3)) == 1) & _runs(rng, 6, rng.choice((30, 500)))
    contrast, pause = 1.13 * 1.5 ** rng.random() ** 2, rng.uniform(1, 1.12)
    steps = np.where(ectopic, pause / contrast, np.where(np.roll(ectopic, 1), pause, 1))
    return Script(np.where(ectopic, "S", "N"), _sinus(period, rng.uniform(0, 0.025), rng) * steps)


def _salvos(label: str) -> Callable[[float, Generator], Script]:
    def script(period: float, rng: Generator) -> Script:
        ectopic = _runs(rng, np.exp(rng.uniform(0.3, 3)), rng.uniform(2, 8))
        return _ectopy(period, label, ectopic, rng.uniform(0.42, 0.72), rng)

    return script


def _episode(rng: Generator) -> NDArray[np.bool_]:
    """Of a dozen beats to many hundreds. A long one may be under way at one end of the recording."""
    if rng.random() < 0.6:
        inside = np.zeros(_BEATS, bool)
        inside[rng.integers(20, 70) :][: rng.integers(12, 80)] = True
        return inside
    inside = np.arange(_LONG) > rng.integers(20, 200)
    inside[_LONG - rng.integers(20, 150) :] = rng.random() < 0.4
    return inside[:: rng.choice((-1, 1))]


def _racing(period: float, rng: Generator, count: int) -> NDArray[np.float64]:
    drift = rng.uniform(0, 0.05) * np.sin(np.arange(count) / rng.uniform(10, 60) + rng.uniform(0, 7))
    return period * np.exp(drift + rng.normal(0, rng.uniform(0.003, 0.02), count))


def _paroxysm(label: str) -> Callable[[float, Generator], Script]:
    def script(period: float, rng: Generator) -> Script:
        inside, period = _episode(rng), max(period, 0.65)
        # A slow wide rhythm that goes on and on is more often a conducted one.
        may_be_slow = label == "V" and len(inside) < _LONG
        fast = rng.uniform(0.32, min(0.9 * period, 0.7) if may_be_slow else 0.5)
        intervals = _sinus(period, rng.uniform(0, 0.05), rng, len(inside))
        single = ~inside & (rng.random(len(inside)) < rng.uniform(-0.1, 0.2))  # such a heart has ectopy too
        intervals[1:][(inside | single)[:-1]] *= rng.uniform(1, 1.4)
        intervals[single] = period * rng.uniform(0.55, 0.8)
        intervals[inside] = _racing(fast, rng, inside.sum())
        labels = np.where(inside, label, np.where(single, rng.choice(("S", "V")), "N"))
        return Script(labels, intervals, strained=inside, one_focus=True)

    return script


def _ventricular_tachycardia(period: float, rng: Generator) -> Script:
    """It fills the recording."""
    return Script(np.full(_BEATS, "V"), _racing(rng.uniform(0.26, 0.48), rng, _BEATS), one_focus=True)


def _pacing(period: float, rng: Generator) -> Script:
    """After each P wave, or at a fixed rate whenever no beat of the heart's own comes sooner."""
    if rng.random() < 0.3:
        return Script(np.full(_BEATS, "Q"), _sinus(period, 0.02, rng), one_focus=True, tracking=True)
    own = _runs(rng, rng.choice((4, 20, 500)), rng.choice((1.2, 6)))
    intervals = rng.uniform(0.65, 1.1) * np.where(own, rng.uniform(0.65, 0.98, _BEATS), 1)
    intervals *= np.exp(rng.normal(0, 0.003, _BEATS))
    return Script(np.where(own, "N", "Q"), intervals, rng.uniform(4.5, 8), 0.1, one_focus=True)


def _exertion(period: float, rng: Generator) -> Script:
    """Sinus tachycardia, which comes and goes gradually."""
    effort = np.exp(-0.5 * ((np.arange(_BEATS) - rng.uniform(30, 130)) / rng.uniform(6, 25)) ** 2)
    return Script(np.full(_BEATS, "N"), _sinus(period, 0.02, rng) * (1 - rng.uniform(0.2, 0.45) * effort))


def _tachycardia(period: float, rng: Generator) -> Script:
    """A fast rate that was there before the recording began is taken for a sinus one."""
    strained = np.full(_BEATS, rng.random() < 0.5)
    return Script(np.full(_BEATS, "N"), _sinus(rng.uniform(0.32, 0.46), 0.01, rng), strained=strained)


def _late_ectopy(period: float, rng: Generator) -> Script:
    """A focus that fires about when the sinus beat is due: the earlier, the more ventricular the beat."""
    ectopic = _runs(rng, rng.uniform(2, 8), 1.0)
    coupling = np.where(ectopic, rng.uniform(0.8, 1.0, _BEATS), 1)
    intervals = _sinus(period, 0.015, rng) * (coupling + 1 - np.roll(coupling, 1))
    return Script(np.where(ectopic, np.where(coupling > 0.92, "F", "V"), "N"), intervals)


def _changing_conduction(period: float, rng: Generator) -> Script:
    turned = _runs(rng, rng.uniform(8, 40), rng.uniform(3, 60))
    turned[-1] = True
    return Script(np.full(_BEATS, "N"), _sinus(period, rng.uniform(0, 0.05), rng), turned=turned)


def _intermittent_block(period: float, rng: Generator) -> Script:
    """A branch fails while the rate is above some limit, or now and then without a reason."""
    delayed = _episode(rng) if rng.random() < 0.4 else _runs(rng, *np.exp(rng.uniform(1.5, 4, 2)))
    haste = np.convolve(delayed, np.hanning(21) / 10, "same") * rng.uniform(0, 0.15)
    intervals = _sinus(0.6 * 1.8 ** rng.random(), rng.uniform(0, 0.04), rng, len(delayed)) * np.exp(-haste)
    return Script(np.full(len(delayed), "N"), intervals, delayed=delayed)


def _bundle_branch_block(period: float, rng: Generator) -> Script:
    intervals = _sinus(0.54 * 1.9 ** rng.random() ** 1.5, rng.uniform(0, 0.03), rng)
    return Script(np.full(_BEATS, "N"), intervals, blocked=True)


def _sinus_arrhythmia(period: float, rng: Generator) -> Script:
    return Script(np.full(_BEATS, "N"), _sinus(period, rng.uniform(0.04, 0.16), rng))


def _deep_breathing(period: float, rng: Generator) -> Script:
    """A young or trained heart may slow, or quicken, by a quarter within two beats."""
    phase = np.cumsum(rng.normal(2 * np.pi / rng.uniform(4, 15), 0.1, _BEATS))
    breath = np.sin(phase + rng.uniform(-0.3, 0.7) * np.sin(phase))
    swing = rng.uniform(0.1, 0.27) * breath + rng.normal(0, rng.uniform(0.005, 0.03), _BEATS)
    return Script(np.full(_BEATS, "N"), rng.uniform(0.75, 1.3) * np.exp(swing))


def _pauses(period: float, rng: Generator) -> Script:
    """Beats that are blocked, or that a detector missed."""
    dropped = _runs(rng, rng.uniform(3, 25), rng.choice((1.0, 8.0)))
    intervals = _sinus(period, rng.uniform(0, 0.04), rng) * np.where(dropped, rng.uniform(1.7, 2), 1)
    return Script(np.full(_BEATS, "N"), intervals)


def _heart_block(period: float, rng: Generator) -> Script:
    """Every other beat is blocked for a while, so the rate doubles at once when conduction returns."""
    halved = _runs(rng, 25, 25)
    intervals = _sinus(0.55 * 2 ** rng.random(), rng.uniform(0, 0.03), rng)
    return Script(np.full(_BEATS, "N"), intervals * np.where(halved, rng.uniform(1.75, 2), 1))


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


def _fast_conduction(period: float, rng: Generator) -> Script:
    """Flutter or fibrillation that for long stretches is conducted fast, and nearly regularly."""
    inside, script = _runs(rng, 20, 60), _fibrillation(period, rng)
    fast = rng.uniform(0.36, 0.48) * np.exp(rng.normal(0, rng.uniform(0.02, 0.05), _BEATS))
    intervals = np.where(inside, fast, np.maximum(script.intervals, 0.9 * fast))
    return replace(script, intervals=intervals, atrial_disorder=rng.uniform(0.005, 0.1))


def recorded_scripts(beats: MarkedIntervals, rng: Generator) -> list[Script]:
    """Stretches of a day's annotated beats: around some atrial premature beats, and in fibrillation."""
    labels = np.select([beats.symbols == "A", beats.symbols == "V"], ["S", "V"], "N")
    intervals, sinus = np.diff(beats.times, prepend=-np.inf), beats.rhythms != "(AFIB"
    scripts = []
    for places, count in ((np.flatnonzero(labels == "S"), 12), (np.flatnonzero(~sinus), 4)):
        for middle in rng.choice(places, min(count, len(places) // 50)):
            part = slice(max(0, middle - _BEATS // 2), middle + _BEATS // 2)
            if intervals[part].max() < 3:
                hertz, disorder = rng.uniform(4.5, 8), rng.uniform(0.03, 0.15)
                scripts.append(Script(labels[part], intervals[part], hertz, disorder, sinus=sinus[part]))
    return scripts


# Each kind has its own quota, or the few normal beats that look ectopic would be lost among the plain ones.
RHYTHMS = {
    "generated": (
        _premature("S"),
        _atrial_bigeminy,
        _salvos("S"),
        _premature("V"),
        _salvos("V"),
        _pacing,
        _pacing,
        _late_ectopy,
        _bundle_branch_block,
        _bundle_branch_block,
        _sinus_arrhythmia,
        _pauses,
        _fibrillation,
        _fibrillation,
        _flutter,
    ),
    "racing": (
        _paroxysm("S"),
        _paroxysm("S"),
        _paroxysm("V"),
        _ventricular_tachycardia,
        _ventricular_tachycardia,
        _exertion,
        _tachycardia,
        _fast_conduction,
    ),
    "changing": (
        _changing_conduction,
        _intermittent_block,
        _intermittent_block,
        _heart_block,
        _deep_breathing,
        _deep_breathing,
    ),
}
