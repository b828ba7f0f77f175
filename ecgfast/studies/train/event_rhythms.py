"""Windows of rhythms and artefacts that the databases have too few of, made from their beats and noise."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgfast.qrs._shared import PADDING, WORKING_RATE, PreparedLead
from ecgfast.rhythm._shared import NEITHER, VF, VT, screened, window_features

Wave: TypeAlias = NDArray[np.float64]
Places: TypeAlias = tuple[NDArray[np.float32], NDArray[np.int64]]  # a cleaned lead, and positions in it
Item = TypeVar("Item")

_SECONDS = 6  # a window, and a second to each side
_TIMES = np.arange(_SECONDS * WORKING_RATE) / WORKING_RATE
_BEAT = np.arange(-14, 60)  # samples around a peak
_FADE = np.interp(_BEAT, (-14, -9, 46, 59), (0, 1, 1, 0))
_QRS_END = 0.07  # seconds after the peak


@dataclass
class Material:
    rhythms: list[NDArray[np.float32]] = field(default_factory=list)
    noise: list[NDArray[np.float32]] = field(default_factory=list)
    normal: list[Places] = field(default_factory=list)
    ventricular: list[Places] = field(default_factory=list)
    fibrillation: list[Places] = field(default_factory=list)

    def extend(self, other: "Material") -> None:
        for name, items in vars(other).items():
            getattr(self, name).extend(items)


class _NoMaterialError(Exception):
    """A fold of a quick run may lack a kind."""


def made_windows(
    material: Material, rng: np.random.Generator, share: float
) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
    """The features and classes of those that pass the screen."""
    make = _Maker(material, rng)
    recipes: list[tuple[int, int, Callable[[], Wave]]] = [  # class, most windows, recipe
        (VF, 250, lambda: make.fibrillation() + make.noise(0.02, 0.25)),
        (VF, 150, lambda: make.ventricular(make.between(250, 350), 0.8, 1.1)),
        (VT, 250, lambda: make.ventricular(make.between(130, 240), 0.9, 1.1)),
        (VT, 250, lambda: make.ventricular(make.between(125, 190), 1, 1.6)),
        (NEITHER, 250, lambda: make.ventricular(make.between(70, 115), 1, 2.2, rng.choice([0, 0.25]))),
        (NEITHER, 350, lambda: make.supraventricular() + make.noise(0.02, 0.5)),
        (NEITHER, 150, lambda: make.stretch(material.rhythms, 1.3, 2.6)),
        (NEITHER, 400, lambda: make.rhythm() + make.between(0.5, 3) * make.swing() + make.noise(0.05, 0.5)),
        (NEITHER, 250, lambda: make.rhythm() + make.noise(0.5, 2)),
        (NEITHER, 250, lambda: make.stretch(material.noise, 0.7, 2)),
        (NEITHER, 80, make.random_noise),
    ]
    rows, classes = [window_features(np.zeros(1, np.float32), np.empty(0, np.intp))], []
    for label, most, recipe in recipes:
        with suppress(_NoMaterialError):
            count = round(share * most)
            lead = PreparedLead(np.concatenate([recipe() for _ in range(2 * count)]), WORKING_RATE)
            passed = 1 + _SECONDS * np.flatnonzero(screened([lead]).suspect[1::_SECONDS, 0])[:count]
            rows.append(window_features(lead.cleaned, passed))
            classes += [label] * len(passed)
    return np.vstack(rows), np.array(classes, np.intp)


@dataclass(frozen=True)
class _Maker:
    """Each wave has an RMS of about 1."""

    material: Material
    rng: np.random.Generator

    def between(self, low: float, high: float) -> float:
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def stretch(self, leads: Sequence[NDArray[np.float32]], slowest: float, fastest: float) -> Wave:
        lead, speed = self._one_of(leads), self.between(slowest, fastest)
        room = max(0, len(lead) - 2 * PADDING - speed * len(_TIMES))
        return _played(lead, PADDING + self.rng.uniform(0, room), speed)

    def noise(self, least: float, most: float) -> Wave:
        return self.between(least, most) * self.stretch(self.material.noise, 0.8, 1.3)

    def random_noise(self) -> Wave:
        """With no band of its own: its power only falls with the frequency."""
        hertz = np.fft.rfftfreq(len(_TIMES), 1 / WORKING_RATE)
        sizes = 1 / np.sqrt(1 + (hertz / self.between(3, 15)) ** self.between(3, 10))
        return _standard(np.fft.irfft(sizes * np.fft.rfft(self.rng.normal(size=len(_TIMES)))))

    def fibrillation(self) -> Wave:
        lead, starts = self._one_of(self.material.fibrillation)
        return _played(lead, self.rng.choice(starts) - self.rng.uniform(0, 120), self.between(0.95, 1.35))

    def ventricular(self, bpm: float, narrowest: float, widest: float, early: float = 0) -> Wave:
        beats = self._repeated(self.material.ventricular, bpm, 90, self.between(narrowest, widest), early)
        return beats + self.noise(0.02, 0.25)

    def supraventricular(self) -> Wave:
        bpm, early = self.between(100, 220), self.rng.choice([0, 0, 0.3])
        return self._repeated(self.material.normal, bpm, 70, self.between(0.85, 1.1), early)

    def rhythm(self) -> Wave:
        is_made = self.rng.random() < 0.5
        return self.supraventricular() if is_made else self.stretch(self.material.rhythms, 1, 1.6)

    def swing(self) -> Wave:
        """Of running, brushing or a tremor. Two steps make a stride, so it has half its frequency too."""
        hertz = self.between(1.3, 4.5) * self._drifting(0.005, 0.08)
        phase = 2 * np.pi * np.cumsum(hertz) / WORKING_RATE
        sizes = {0.5: self.between(0.02, 0.5), 1: 1, 2: self.between(0.03, 0.6), 3: self.between(0.01, 0.3)}
        wave = sum(size * np.sin(step * phase + self.rng.uniform(0, 7)) for step, size in sizes.items())
        return _standard(wave * self._drifting(0.03, 0.3))

    def _drifting(self, least: float, most: float) -> Wave:
        knots = self.rng.normal(1, self.between(least, most), _SECONDS + 1)
        return np.interp(_TIMES, np.arange(len(knots)), knots)

    def _repeated(self, shapes: list[Places], bpm: float, own_bpm: float, width: float, early: float) -> Wave:
        """One real beat at another rate. Its T wave comes sooner by the root of that, as Bazett has it."""
        lead, peaks = self._one_of(shapes)
        count = int((_SECONDS + 2) * bpm / 60 / (1 - 0.35 * early)) + 2
        jitter = self.rng.normal(1, self.between(0.005, 0.06), count)
        beats = np.cumsum(60 / bpm * (jitter - 0.35 * (self.rng.random(count) < early))) - 1.5
        since = (_TIMES - beats[:, np.newaxis]) / width
        since += np.maximum(since - _QRS_END, 0) * (max(1, bpm / own_bpm) ** 0.5 * width**0.7 - 1)
        waves = np.interp(since * WORKING_RATE, _BEAT, lead[self.rng.choice(peaks) + _BEAT] * _FADE)
        return _standard(self.rng.normal(1, self.between(0.02, 0.12), count) @ waves)

    def _one_of(self, items: Sequence[Item]) -> Item:
        if not items:
            raise _NoMaterialError
        return items[int(self.rng.integers(len(items)))]


def _played(lead: NDArray[np.float32], start: float, speed: float) -> Wave:
    part = lead[int(start) : int(start + speed * len(_TIMES)) + 2]
    return _standard(np.interp(start % 1 + speed * np.arange(len(_TIMES)), np.arange(len(part)), part))


def _standard(wave: Wave) -> Wave:
    return wave / (wave.std() + 1e-9)
