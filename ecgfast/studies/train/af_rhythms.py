"""Series of beats with a known atrial rhythm: cuts of the long recordings, and made-up ones."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from ecgfast.datasets.databases.afdb import MarkedIntervals
from ecgfast.rhythm._shared import FIBRILLATION, FLUTTER, OTHER

UNKNOWN = -1
_ATRIA = {"(AFIB": FIBRILLATION, "(AFL": FLUTTER}
_VENTRICULAR = ("", "(VT", "(B", "(T", "(IVR")  # these marks say nothing of the atria


@dataclass(frozen=True)
class Beats:
    """For each beat: the seconds before it, its symbol, and the atria's state.

    A symbol is "N", "A", "V", "J" for junctional or "Q" for paced. In made-up flutter, `cycles` counts the
    waves since the beat before, and `delays` is how much later than usual the last one was conducted.
    """

    rr: NDArray[np.float64]
    symbols: NDArray[np.str_]
    atria: NDArray[np.int8]
    cycles: NDArray[np.float64]
    delays: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.rr)

    def __getitem__(self, part: slice) -> "Beats":
        return Beats(*(getattr(self, field.name)[part] for field in fields(self)))


def _plain(rr: NDArray[np.float64], symbols: NDArray[np.str_] | str, atria: NDArray[np.int8] | int) -> Beats:
    zeros = np.zeros(len(rr))
    return Beats(rr, np.full(len(rr), symbols), np.full(len(rr), atria, np.int8), zeros, zeros)


def joined(parts: Sequence[Beats]) -> Beats:
    return Beats(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Beats)))


def cuts(marked: MarkedIntervals, count: int, length: int, rng: np.random.Generator) -> list[Beats]:
    """Of one recording, drawn mostly from where its rhythm changes, or is irregular without fibrillation."""
    atria = np.full(len(marked.times), OTHER, np.int8)
    for name, state in (*_ATRIA.items(), *((name, UNKNOWN) for name in _VENTRICULAR)):
        atria[marked.rhythms == name] = state
    known = np.flatnonzero(atria != UNKNOWN)
    after = np.minimum(known.searchsorted(np.arange(len(atria))), len(known) - 1)
    is_within = atria[known[after]] == atria[known[np.maximum(after - 1, 0)]]
    atria = np.where(is_within, atria[known[after]], atria)
    rr = np.clip(np.diff(marked.times, prepend=0), 0.15, 10)
    steps = np.minimum(np.abs(np.diff(np.log(rr), prepend=0)), 0.3)
    changes = np.diff(atria, prepend=atria[0]) != 0
    weights = 1 + 40 * steps * (atria != FIBRILLATION) + 300 * changes + 2 * (atria == FIBRILLATION)
    centres = rng.choice(len(rr), count, p=weights / weights.sum())
    starts = np.clip(centres - rng.integers(length, size=count), 1, max(1, len(rr) - length))
    parts = (slice(start, start + length) for start in starts)
    return [_plain(rr[part].copy(), marked.symbols[part], atria[part]) for part in parts]


def made_up(recorded: Sequence[Beats], length: int, rng: np.random.Generator) -> Beats:
    """What the recordings have too little of: flutter, young hearts, dense ectopy, and brief episodes."""
    parts: list[Beats] = []
    period, cycle = np.exp(rng.uniform(np.log(0.5), np.log(1.4))), rng.triangular(0.16, 0.21, 0.34)
    is_brief = rng.random() < 0.6
    while sum(map(len, parts)) < length:
        count, kind = int(rng.integers(6, 40 if is_brief else 3 * length)), rng.random()
        if kind < 0.2:
            parts.append(_flutter(count, cycle, rng))
        elif kind < 0.27:  # a node that conducts flutter as erratically as fibrillation
            rr = _fibrillation(recorded, count, rng).rr
            parts.append(replace(_plain(rr, "N", FLUTTER), cycles=rr / cycle))
        elif kind < 0.55:
            parts.append(_fibrillation(recorded, count, rng))
        elif kind < 0.6:
            parts.append(_plain(1.2 * period * np.exp(0.03 * _wandering(count, 0.8, rng)), "J", OTHER))
        else:
            parts.append(_sinus(count, period, rng))
    return joined(parts)[:length]


def _wandering(count: int, memory: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """Noise of SD 1, in which each value keeps `memory` of the one before."""
    return lfilter([(1 - memory**2) ** 0.5], [1, -memory], rng.normal(size=count))


def _fibrillation(recorded: Sequence[Beats], count: int, rng: np.random.Generator) -> Beats:
    for index in rng.integers(len(recorded), size=100):
        if (recorded[index].atria[:count] == FIBRILLATION).all():
            return recorded[index][:count]
    return _plain(0.3 + rng.gamma(4, 0.1, count), "N", FIBRILLATION)


def _flutter(count: int, cycle: float, rng: np.random.Generator) -> Beats:
    """Every second to sixth wave is conducted, the more slowly the sooner it follows the last."""
    ratios = np.arange(2, 7)
    chances = rng.dirichlet(np.full(5, 1.5)) * np.exp(-(((ratios - rng.uniform(1.5, 4.5)) / 1.3) ** 2))
    cycles = rng.choice(ratios, count, p=chances / chances.sum()).astype(float)
    is_new = rng.random(count) < rng.choice([0.1, 0.5, 1, 1])
    cycles = cycles[np.maximum.accumulate(np.arange(count) * is_new)]
    fatigue = lfilter([1], [1, -rng.uniform(0, 0.5)], np.exp(2 - cycles))
    delays = rng.uniform(0, 0.1) * fatigue + rng.uniform(0.002, 0.025) * rng.normal(size=count)
    rr = cycles * cycle * (1 + rng.uniform(0, 0.02) * _wandering(count, 0.7, rng))
    rr = np.maximum(rr + np.diff(delays, prepend=0), 0.28)
    return replace(_plain(rr, "N", FLUTTER), cycles=cycles, delays=delays)


def _sinus(count: int, period: float, rng: np.random.Generator) -> Beats:
    """With breathing, early beats from the atria and the ventricles, and blocked beats."""
    turns = np.cumsum(period / rng.uniform(2.5, 11) * np.exp(0.25 * _wandering(count, 0.7, rng)))
    breath = np.sin(2 * np.pi * turns) + rng.uniform(0, 0.4) * np.sin(4 * np.pi * turns + rng.uniform(0, 6))
    depth = period * rng.choice([0.02, 0.08, 0.22]) * rng.uniform(0.4, 1)
    rr = period * np.exp(depth * (breath + rng.uniform(0.2, 0.8) * _wandering(count, 0.5, rng)))
    symbols = np.full(count, "N")
    for symbol, share, pause in (("A", 0.5, rng.uniform(0, 0.6)), ("V", 0.25, rng.uniform(0.6, 1))):
        if rng.random() < share:
            early = rng.random(count) < rng.uniform(0.03, 0.45)
            coupling = rng.uniform(0.5, 0.8) + rng.uniform(0.01, 0.12) * rng.normal(size=count)
            lost = early * (rr - np.maximum(rr * np.minimum(coupling, 0.92), 0.3))
            rr = rr - lost + pause * np.roll(lost, 1) * ~early
            symbols[early] = symbol
    if rng.random() < 0.12:
        rr *= np.where(rng.random(count) < rng.uniform(0.05, 0.35), rng.uniform(1.6, 2), 1)
    return _plain(rr, symbols, OTHER)


def steadier(beats: Beats, rng: np.random.Generator) -> Beats:
    """Drugs that slow the node also even out the intervals of fibrillation."""
    is_af = beats.atria == FIBRILLATION
    usual = np.median(beats.rr[is_af]) if is_af.any() else 1.0
    return replace(beats, rr=np.where(is_af, usual * (beats.rr / usual) ** rng.uniform(0.5, 0.9), beats.rr))


def with_ventricular_beats(beats: Beats, rng: np.random.Generator) -> Beats:
    early = (rng.random(len(beats)) < rng.uniform(0.05, 0.5)) & (beats.atria != FLUTTER)
    early &= ~np.roll(early, 1) | (rng.random(len(beats)) < 0.2)
    lost = early * np.maximum(beats.rr - rng.normal(rng.uniform(0.4, 0.6), 0.03, len(beats)), 0)
    rr = beats.rr - lost + rng.uniform(0.5, 1) * np.roll(lost, 1) * ~early
    return replace(beats, rr=rr, symbols=np.where(early, "V", beats.symbols))


def paced_on_demand(beats: Beats, rng: np.random.Generator) -> Beats:
    """A pacemaker ends each long interval. Under a run of paced beats nothing shows the atria's rhythm."""
    escape = max(0.7, float(np.quantile(beats.rr, rng.uniform(0.1, 0.8))))
    paced = (beats.rr > escape) | (_wandering(len(beats), 0.95, rng) > rng.uniform(0, 2))
    in_run = np.convolve(np.convolve(paced, np.ones(5), "same") == 5, np.ones(5), "same") > 0
    return _plain(
        np.where(paced, escape, beats.rr),
        np.where(paced, "Q", beats.symbols),
        np.where(in_run, OTHER, beats.atria),
    )
