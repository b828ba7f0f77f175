"""A patient's own P waves and complexes, set to a script. Waves are beats by samples by leads."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgfast.studies.train.beats_rhythms import Script

Floats: TypeAlias = NDArray[np.floating]

FS = 360.0
_QRS_START, _P_START, _T_END, _FADE = (round(seconds * FS) for seconds in (0.08, 0.30, 0.60, 0.03))
_LEAD_IN = _QRS_START + _FADE // 2  # of a complex, before its peak
_LEAST_INTERVAL = 0.25
_POOL = 160  # beats in a row that a rhythm draws on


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
        return len(self.normal) > 2 * _POOL

    def splice(
        self, rhythm: Callable[[float, Generator], Script], mix: Floats, rng: Generator
    ) -> tuple[Floats, NDArray[np.int64], NDArray[np.str_]]:
        """A lead for each column of `mix`, which weighs the donor's two; its peaks, and their classes."""
        pool = self.normal[rng.integers(len(self.normal) - _POOL) :][:_POOL]
        period = float(np.median(self.intervals[pool]))
        script = rhythm(period / FS * np.exp(rng.uniform(-0.15, 0.55)), rng)
        if not len(self.ventricular):
            script = _without_ventricular_beats(script)
        labels, sources = script.labels, np.resize(pool, len(script.labels))
        peaks = _P_START + np.rint(np.cumsum(np.maximum(script.intervals, _LEAST_INTERVAL)) * FS).astype(int)
        p_start = min(_P_START, round(0.42 * period))
        signal = np.zeros((peaks[-1] + _T_END + _FADE, mix.shape[1]), np.float32)
        complexes = self._ventricles(script, sources, p_start, mix, rng)
        _add_at(signal, peaks - _LEAD_IN, complexes)
        p_waves = self._cut(sources, -p_start, _FADE // 2 - _QRS_START, mix)
        p_waves *= 1 if rng.random() < 0.7 else rng.uniform(0.1, 0.7)  # as on a chest strap
        longer_pr = rng.integers(4, 18) * script.blocked
        _add_atria(signal, script, peaks - p_start - longer_pr, p_waves, rng)
        _add_spikes(signal, script, peaks, complexes, rng)
        return signal, peaks, labels

    def _ventricles(
        self, script: Script, sources: NDArray[np.intp], p_start: int, mix: Floats, rng: Generator
    ) -> Floats:
        complexes = self._complexes(sources, p_start, mix)
        paced, ectopic = script.labels == "Q", np.isin(script.labels, ("V", "F"))
        if paced.any():
            complexes[paced] = self._wide(complexes[paced], p_start, mix, rng.uniform(1.6, 2.6), rng, True)
        elif script.blocked or (np.quantile(script.intervals, 0.9) > 0.55 and rng.random() < 0.15):
            complexes = self._wide(complexes, p_start, mix, rng.uniform(1.3, 1.7), rng, not ectopic.any())
        if script.strained is not None and script.strained.any():
            complexes[script.strained] = _strained(complexes[script.strained], rng)
        if script.turned is not None:
            turned = _turned(mix, 0.8, rng)
            other = self._complexes(sources[script.turned], p_start, turned)
            complexes[script.turned] = self._wide(other, p_start, turned, rng.uniform(1, 1.7), rng, False)
        if script.delayed is not None:
            complexes[script.delayed] += _late_ventricle(complexes[0], rng)
        if ectopic.any():  # another focus: the patient's own, seen from another side
            focus = self._focus(ectopic.sum(), script.one_focus, p_start, _turned(mix, 0.5, rng), rng)
            if script.one_focus:  # in a tachycardia the complex widens, and its T wave comes sooner
                interval = np.median(script.intervals[ectopic])
                focus = _warped(focus, rng.uniform(1.1, 1.5), min(1, interval * rng.uniform(1.1, 2.2)))
            share = np.where(script.labels[ectopic] == "F", rng.uniform(0.3, 0.6, len(focus)), 1)
            complexes[ectopic] += share[:, np.newaxis, np.newaxis] * (focus - complexes[ectopic])
        return complexes

    def _focus(self, count: int, alike: bool, p_start: int, mix: Floats, rng: Generator) -> Floats:
        chosen = np.roll(self.ventricular, rng.integers(len(self.ventricular)))[:_POOL]
        complexes = self._complexes(chosen, p_start, mix)
        if alike:
            distances = np.square(complexes - complexes[0]).sum(axis=(1, 2))
            complexes = complexes[distances <= 0.1 * np.square(complexes[0]).sum()]
        return complexes[np.arange(count) % len(complexes)]

    def _wide(
        self, normal: Floats, p_start: int, mix: Floats, stretch: float, rng: Generator, borrow: bool
    ) -> Floats:
        """Ventricular complexes, or the normal ones drawn out, with a T wave that opposes them."""
        if borrow and len(self.ventricular) and rng.random() < 0.5:
            return self._focus(len(normal), True, p_start, mix, rng)
        wide, lags = _warped(normal, stretch, 1), np.arange(normal.shape[1]) - _LEAD_IN
        if rng.random() < 0.4:  # one ventricle after the other, which notches the complex
            wide = (wide + rng.uniform(0.6, 1.2) * np.roll(wide, rng.integers(12, 22), axis=1)) / 2
        area = wide[:, : 2 * _LEAD_IN].mean(axis=(0, 1))
        t_wave = np.exp(-0.5 * ((lags / FS - rng.uniform(0.24, 0.33)) / 0.06) ** 2)
        return wide - rng.uniform(0.3, 1.2) * np.outer(t_wave, area).astype(np.float32)

    def _cut(self, beats: NDArray[np.intp], start: int, stop: int, mix: Floats) -> Floats:
        lags = np.arange(start, stop)
        fade = np.clip(np.minimum(lags - start, stop - lags) / _FADE, 0, 1).astype(np.float32)
        both = self.leads.take(self.peaks[beats, np.newaxis] + lags, axis=0, mode="clip")
        return both @ mix.astype(np.float32) * fade[:, np.newaxis]

    def _complexes(self, beats: NDArray[np.intp], p_start: int, mix: Floats) -> Floats:
        until_next_p = np.maximum(self.intervals[beats] - p_start, 2 * _QRS_START) + _FADE
        fade = np.clip((until_next_p[:, np.newaxis] - np.arange(-_LEAD_IN, _T_END)) / _FADE, 0, 1)
        return self._cut(beats, -_LEAD_IN, _T_END, mix) * fade[..., np.newaxis].astype(np.float32)


def _without_ventricular_beats(script: Script) -> Script:
    kept = ~np.isin(script.labels, ("V", "F"))
    intervals = np.where(kept & np.roll(kept, 1), script.intervals, np.median(script.intervals))
    return replace(script, labels=np.where(kept, script.labels, "N"), intervals=intervals)


def _warped(complexes: Floats, qrs_stretch: float, t_stretch: float) -> Floats:
    lags = np.arange(complexes.shape[1]) - _LEAD_IN
    qrs = np.minimum(lags, 0.05 * FS * qrs_stretch)
    sources = np.rint(_LEAD_IN + qrs / qrs_stretch + (lags - qrs) / t_stretch).astype(int)
    fade = np.minimum((lags + _LEAD_IN) / (_FADE / 2), 1).astype(np.float32)
    return complexes.take(sources, axis=1, mode="clip") * fade[:, np.newaxis]


def _strained(normal: Floats, rng: Generator) -> Floats:
    """At a high rate a conducted complex changes in size and widens a little, and its ST segment sags."""
    seconds, count = (np.arange(normal.shape[1]) - _LEAD_IN) / FS, normal.shape[2]
    sag = np.interp(seconds, (0, rng.uniform(0.03, 0.06), 0.14, 0.24), (0, 1, 1, 0))
    sag = np.outer(sag, rng.normal(0, rng.uniform(0.1, 0.6), count) * np.ptp(normal[0], axis=0))
    wider = _warped(normal, 1 + 0.3 * rng.random() ** 2, rng.uniform(0.6, 1))
    return (wider + sag) * np.exp(rng.normal(0.05, 0.25, count))


def _late_ventricle(normal: Floats, rng: Generator) -> Floats:
    """What it adds to a complex: a slow last wave, which in some leads dwarfs the rest, and its T wave."""
    seconds = (np.arange(len(normal)) - _LEAD_IN) / FS
    wave, t_wave = (
        np.exp(-0.5 * ((seconds - rng.uniform(*centre)) / rng.uniform(*spread)) ** 2)
        for centre, spread in (((0.025, 0.065), (0.014, 0.026)), ((0.22, 0.3), (0.045, 0.07)))
    )
    sizes = np.ptp(normal, axis=0).max() * rng.normal(0, 0.5 * 8 ** rng.random(), normal.shape[1])
    return np.outer(wave - rng.uniform(0.1, 0.4) * t_wave, sizes)


def _turned(mix: Floats, spread: float, rng: Generator) -> Floats:
    turned = mix + rng.normal(0, spread, (2, 2)) @ mix
    return turned * np.exp(rng.normal(0, 0.25)) * np.linalg.norm(mix) / np.linalg.norm(turned)


def _add_at(signal: Floats, starts: NDArray[np.int64], waves: Floats) -> None:
    for start, wave in zip(starts.tolist(), waves, strict=True):
        signal[start : start + len(wave)] += wave


def _add_atria(
    signal: Floats, script: Script, starts: NDArray[np.int64], p_waves: Floats, rng: Generator
) -> None:
    labels = script.labels
    sinus = np.full(len(labels), not script.atrial_hertz) if script.sinus is None else script.sinus
    if not sinus.all():
        phase = np.cumsum(
            rng.normal(2 * np.pi * script.atrial_hertz / FS, script.atrial_disorder, len(signal))
        )
        waves = (np.sin(phase) + 0.3 * np.sin(2 * phase)) * np.interp(np.arange(len(signal)), starts, ~sinus)
        signal += np.outer(waves, rng.uniform(0.1, 1.2, signal.shape[1]) * p_waves.mean(axis=0).std(axis=0))
    biphasic = np.roll(p_waves, 7, axis=1) - np.roll(p_waves, -7, axis=1)
    shares = rng.uniform(-0.8, 1.2) + rng.normal(0, 0.2, signal.shape[1]), rng.normal(0, 0.4, signal.shape[1])
    for chosen, delay, waves in (
        ((labels == "N") | script.tracking, 0, p_waves),
        (labels == "F", 0.02, p_waves),
        (labels == "S", rng.uniform(-0.02, 0.05), shares[0] * p_waves + shares[1] * biphasic),
    ):
        _add_at(signal, starts[chosen & sinus] + round(delay * FS), waves[chosen & sinus])
    # The sinus node keeps time through a ventricular beat that a full pause follows.
    lone = 1 + np.flatnonzero(
        (labels[1:-1] == "V") & (labels[:-2] == "N") & (labels[2:] == "N") & sinus[1:-1]
    )
    lone = lone[script.intervals[lone + 1] > 0.95 * np.median(script.intervals)]
    _add_at(signal, (starts[lone - 1] + starts[lone + 1]) // 2, p_waves[lone])


def _add_spikes(
    signal: Floats, script: Script, peaks: NDArray[np.int64], complexes: Floats, rng: Generator
) -> None:
    """From a needle to what a tape recorder leaves of one: a step that rises in 10 ms and then decays."""
    paced = script.labels == "Q"
    if not paced.any():
        return
    usual = complexes[paced, : 2 * _LEAD_IN].mean(axis=0)
    slopes = np.cumsum(np.square(np.diff(usual, axis=0)).sum(axis=1))
    onset = int(np.searchsorted(slopes, 0.02 * slopes[-1])) - _LEAD_IN - rng.integers(-2, 14)
    lags, rise = np.arange(-8, 60) / FS, rng.uniform(0.001, 0.002 if script.tracking else 0.004)
    tails = np.outer(
        np.exp(-np.maximum(lags, 0) / rng.uniform(0.015, 0.05)),
        rng.normal(0 if script.tracking else rng.choice((0, 0.3, 2)), 0.3, usual.shape[1]),
    )
    spike = (
        np.exp(-0.5 * (lags / rise) ** 2)[:, np.newaxis]
        + tails * (1 + np.tanh(lags / rise))[:, np.newaxis] / 2
    )
    sizes = np.ptp(usual, axis=0) * np.exp(rng.normal(-0.7, 0.5) + rng.normal(0, 0.4, usual.shape[1]))
    spikes = spike / np.abs(spike).max(axis=0) * sizes * rng.choice((-1, 1), usual.shape[1])
    varied = np.exp(rng.normal(0, rng.uniform(0, 0.25), (paced.sum(), 1, 1)))
    _add_at(signal, peaks[paced] + onset - 8, spikes * varied)
    if script.tracking and rng.random() < 0.5:  # the atrium is paced too
        _add_at(
            signal, peaks[paced] + onset - 8 - rng.integers(45, 75), rng.uniform(0.3, 1) * spikes * varied
        )
