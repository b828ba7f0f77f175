"""Strips of rhythms and artefacts that the databases have too few of, made from their beats and noise."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgfast.qrs._shared import PADDING, WORKING_RATE, PreparedLead
from ecgfast.rhythm._shared import ARTEFACT, OTHER_RHYTHM, VF, VT, screened

Wave: TypeAlias = NDArray[np.float64]
Places: TypeAlias = tuple[NDArray[np.float32], NDArray[np.int64]]  # a cleaned lead, and positions in it
Item = TypeVar("Item")

NEITHER = ARTEFACT + 1  # a mark that does not say whether it is OTHER_RHYTHM or ARTEFACT
_SECONDS = 6  # a window, and a second to each side
_TIMES = np.arange(_SECONDS * WORKING_RATE) / WORKING_RATE
_HERTZ = np.fft.rfftfreq(len(_TIMES), 1 / WORKING_RATE)
_BEAT = np.arange(-14, 60)  # samples around a peak
_FADE = np.interp(_BEAT, (-14, -9, 46, 59), (0, 1, 1, 0))
_QRS_END = 0.07  # seconds after the peak


@dataclass
class Material:
    """Cleaned leads, and the places of single beats or of marked windows in them."""

    rhythms: list[NDArray[np.float32]] = field(default_factory=list)
    noise: list[NDArray[np.float32]] = field(default_factory=list)
    normal: list[Places] = field(default_factory=list)
    ventricular: list[Places] = field(default_factory=list)
    fibrillation: list[Places] = field(default_factory=list)
    tachycardia: list[Places] = field(default_factory=list)
    suspect: list[Places] = field(default_factory=list)  # windows of other rhythms that pass the screen

    def extend(self, other: "Material") -> None:
        for name, items in vars(other).items():
            getattr(self, name).extend(items)


class _NoMaterialError(Exception):
    """A fold of a quick run may lack a kind."""


def made_windows(
    material: Material, rng: np.random.Generator, share: float
) -> Iterator[tuple[NDArray[np.float32], NDArray[np.intp], int]]:
    """For each recipe: a cleaned lead, its windows that pass the screen, and their class."""
    make = _Maker(material, rng)
    recipes: list[tuple[int, int, Callable[[], Wave]]] = [  # class, strips, recipe
        (VF, 3000, make.fibrillation),
        (VF, 500, lambda: make.fibrillation() + make.between(0.3, 1) * make.fibrillation()),
        (VF, 400, lambda: make.fibrillation() + make.between(0.3, 1.5) * make.swing(0.4, 2)),
        (VF, 700, lambda: make.sharpened(make.fibrillation())),
        (VF, 600, make.torsade),
        (VF, 300, make.flutter),
        (VF, 500, lambda: make.ventricular(make.between(250, 380), 0.6, 1.1)),
        (VF, 1000, lambda: make.edge(make.fibrillation(), make.rhythm())),
        (VT, 900, make.tachycardia),
        (VT, 400, lambda: make.sharpened(make.tachycardia())),
        (VT, 1200, lambda: make.ventricular(make.between(130, 250), 0.85, 1.1)),
        (VT, 1200, lambda: make.ventricular(make.between(125, 200), 1, 1.6)),
        (VT, 500, lambda: make.edge(make.ventricular(make.between(140, 240), 0.9, 1.4), make.rhythm())),
        (OTHER_RHYTHM, 1000, lambda: make.edge(make.rhythm(), make.fibrillation())),
        (
            OTHER_RHYTHM,
            500,
            lambda: make.edge(make.rhythm(), make.ventricular(make.between(140, 300), 0.9, 1.4)),
        ),
        (OTHER_RHYTHM, 900, lambda: make.ventricular(make.between(70, 115), 1, 2.2, rng.choice([0, 0.25]))),
        (OTHER_RHYTHM, 700, lambda: make.ventricular(make.between(90, 130), 1.2, 2.4, 0.3)),
        (OTHER_RHYTHM, 1800, make.supraventricular),
        (OTHER_RHYTHM, 1000, lambda: make.stretch(material.rhythms, 1.3, 2.6)),
        (NEITHER, 2500, lambda: make.around(material.suspect, 0.85, 1.15)),
        (NEITHER, 700, lambda: make.supraventricular() + make.noise(0.2, 0.6)),
        (ARTEFACT, 3000, lambda: make.rhythm() + make.between(0.5, 5) * make.swing(1.3, 4.5)),
        (ARTEFACT, 2000, lambda: make.rhythm() + make.between(0.7, 3) * make.steps()),
        (ARTEFACT, 800, lambda: make.rhythm() + make.between(0.4, 1.5) * make.tremor()),
        (ARTEFACT, 1500, lambda: make.rhythm() + make.noise(0.7, 3)),
        (ARTEFACT, 700, lambda: make.rhythm() + make.burst()),
        (ARTEFACT, 1200, lambda: make.stretch(material.noise, 0.7, 2)),
        (ARTEFACT, 600, lambda: make.swing(0.5, 2) + make.between(0.05, 0.5) * make.random_noise()),
        (ARTEFACT, 400, make.random_noise),
    ]
    for label, count, recipe in recipes:
        with suppress(_NoMaterialError):
            strips = [make.recorded(recipe()) for _ in range(round(share * count))]
            lead = PreparedLead(np.concatenate(strips), WORKING_RATE)
            yield lead.cleaned, 1 + _SECONDS * np.flatnonzero(screened([lead]).suspect[1::_SECONDS, 0]), label


@dataclass(frozen=True)
class _Maker:
    """Each wave has an RMS of about 1."""

    material: Material
    rng: np.random.Generator

    def between(self, low: float, high: float) -> float:
        return low * (high / low) ** self.rng.random()

    def recorded(self, wave: Wave) -> Wave:
        """With some noise, and through the band and the phase of another recorder."""
        wave = _standard(wave) + self.noise(0.01, 0.3)
        if self.rng.random() < 0.5:
            return wave
        rising, falling = 1j * _HERTZ / self.between(0.2, 2.5), 1j * _HERTZ / self.between(12, 80)
        return _standard(np.fft.irfft(np.fft.rfft(wave) * rising / (1 + rising) / (1 + falling)))

    def stretch(self, leads: Sequence[NDArray[np.float32]], slowest: float, fastest: float) -> Wave:
        lead, speed = self._one_of(leads), self.between(slowest, fastest)
        room = max(0, len(lead) - 2 * PADDING - speed * len(_TIMES))
        return _played(lead, PADDING + self.rng.uniform(0, room), speed)

    def around(self, windows: list[Places], slowest: float, fastest: float) -> Wave:
        (lead, middles), speed = self._one_of(windows), self.between(slowest, fastest)
        middle = self._one_of(middles) + self.rng.uniform(-0.5, 0.5) * WORKING_RATE
        return _played(lead, max(0, middle - speed * len(_TIMES) / 2), speed)

    def noise(self, least: float, most: float) -> Wave:
        return self.between(least, most) * self.stretch(self.material.noise, 0.8, 1.3)

    def random_noise(self) -> Wave:
        """With no band of its own: its power only falls with the frequency."""
        return self._coloured(1 / np.sqrt(1 + (_HERTZ / self.between(3, 15)) ** self.between(3, 10)))

    def tremor(self) -> Wave:
        return self._coloured(1 / (1 + ((_HERTZ - self.between(3.5, 10)) / self.between(0.2, 2)) ** 2))

    def burst(self) -> Wave:
        """Too brief for a rhythm."""
        wave = self.tremor() if self.rng.random() < 0.5 else self.noise(1, 1)
        away = (_TIMES - self.rng.uniform(1, _SECONDS - 1)) / self.between(0.15, 0.45)
        return self.between(1.5, 8) * wave * np.exp(-(away**2))

    def edge(self, wave: Wave, other: Wave) -> Wave:
        """`wave` has the window's middle, and gives way to `other` on one side."""
        inward = (_TIMES - _SECONDS / 2) * self.rng.choice([-1, 1]) + self.rng.uniform(0.15, 1.7)
        share = np.clip(0.5 + 10 * inward, 0, 1)
        return share * wave + (1 - share) * other * self.between(0.45, 2.2)

    def fibrillation(self) -> Wave:
        return self.around(self.material.fibrillation, 0.9, 1.35)

    def sharpened(self, wave: Wave) -> Wave:
        """As in a lead nearer to the heart: steeper, and taller to one side."""
        wave = _standard(wave + self.between(1, 8) * np.gradient(wave))
        return wave + self.rng.uniform(-0.25, 0.25) * np.abs(wave) * np.abs(wave).clip(max=2)

    def flutter(self) -> Wave:
        return np.sin(2 * np.pi * self._turns(3.6, 5.5)) * self._drifting(0.01, 0.15)

    def torsade(self) -> Wave:
        """Fast and uneven beats, which turn from one shape into another."""
        bpm, turn = self.between(210, 320), 2 * np.pi * self._turns(0.1, 0.6)
        one, other = (self.ventricular(bpm, 0.7, 1.1, 0.15) for _ in range(2))
        return np.sin(turn) * one + np.cos(turn) * other

    def tachycardia(self) -> Wave:
        return self.around(self.material.tachycardia, 0.95, 1.15)

    def ventricular(self, bpm: float, narrowest: float, widest: float, early: float = 0) -> Wave:
        return self._repeated(self.material.ventricular, bpm, 90, self.between(narrowest, widest), early)

    def supraventricular(self) -> Wave:
        bpm, early = self.between(100, 210), self.rng.choice([0, 0, 0.3])
        return self._repeated(self.material.normal, bpm, 70, self.between(0.85, 1.1), early)

    def rhythm(self) -> Wave:
        is_made = self.rng.random() < 0.45
        return self.supraventricular() if is_made else self.stretch(self.material.rhythms, 1, 1.6)

    def swing(self, slowest: float, fastest: float) -> Wave:
        """Of running, brushing or compressions. Two steps make a stride, so it has half its frequency too."""
        phase = 2 * np.pi * self._turns(slowest, fastest)
        sizes = {0.5: self.between(0.02, 0.5), 1: 1, 2: self.between(0.03, 0.6), 3: self.between(0.01, 0.3)}
        wave = sum(size * np.sin(step * phase + self.rng.uniform(0, 7)) for step, size in sizes.items())
        return _standard(wave * self._drifting(0.03, 0.3)) + self.noise(0.02, 0.3)

    def steps(self) -> Wave:
        """A piece of real noise, over and over, as each stride tugs at an electrode in the same way."""
        strides, piece = self._turns(1.1, 1.7), self.noise(1, 1)[: round(WORKING_RATE / 3)]
        piece = (piece - piece.mean()) * np.hanning(len(piece)) ** self.between(0.3, 4)
        feet = np.concatenate((piece, self.rng.uniform(0.5, 1.2) * piece))
        wave = np.interp(strides % 1 * len(feet), np.arange(len(feet)), feet)
        return _standard(wave * self._drifting(0.05, 0.3)) + self.noise(0.05, 0.4)

    def _turns(self, slowest: float, fastest: float) -> Wave:
        hertz = self.between(slowest, fastest) * self._drifting(0.005, 0.08)
        return self.rng.random() + np.cumsum(hertz) / WORKING_RATE

    def _coloured(self, sizes: Wave) -> Wave:
        return _standard(np.fft.irfft(sizes * np.fft.rfft(self.rng.normal(size=len(_TIMES)))))

    def _drifting(self, least: float, most: float) -> Wave:
        knots = self.rng.normal(1, self.between(least, most), _SECONDS + 1)
        return np.interp(_TIMES, np.arange(len(knots)), knots)

    def _repeated(self, shapes: list[Places], bpm: float, own_bpm: float, width: float, early: float) -> Wave:
        """One real beat at another rate. Its T wave comes sooner by the root of that, as Bazett has it."""
        lead, peaks = self._one_of(shapes)
        count = int((_SECONDS + 2) * bpm / 60 / (1 - 0.35 * early)) + 2
        jitter = self.rng.normal(1, self.between(0.005, 0.06), count)
        beats = np.cumsum(60 / bpm * (jitter - 0.35 * (self.rng.random(count) < early))) - 1.5
        since = _BEAT / WORKING_RATE
        since -= np.maximum(since - _QRS_END, 0) * (1 - max(1, bpm / own_bpm) ** -0.5 * width**-0.7)
        near = np.floor((beats[:, np.newaxis] + width * since[0]) * WORKING_RATE).astype(np.intp)
        near = near + np.arange(int(width * np.ptp(since) * WORKING_RATE) + 2)
        shape = lead[self._one_of(peaks) + _BEAT] * _FADE
        waves = np.interp(near / WORKING_RATE - beats[:, np.newaxis], width * since, shape)
        waves *= self.rng.normal(1, self.between(0.02, 0.12), (count, 1))
        is_inside = (near >= 0) & (near < len(_TIMES))
        return _standard(np.bincount(near[is_inside], waves[is_inside], len(_TIMES)).astype(float))

    def _one_of(self, items: Sequence[Item] | NDArray[np.int64]) -> Item:
        if not len(items):
            raise _NoMaterialError
        return items[int(self.rng.random() * len(items))]


def _played(lead: NDArray[np.float32], start: float, speed: float) -> Wave:
    part = lead[int(start) : int(start + speed * len(_TIMES)) + 2]
    return _standard(np.interp(start % 1 + speed * np.arange(len(_TIMES)), np.arange(len(part)), part))


def _standard(wave: Wave) -> Wave:
    return wave / (np.sqrt(wave @ wave / len(wave)) + 1e-9)
