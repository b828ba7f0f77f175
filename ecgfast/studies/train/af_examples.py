"""What the AF network learns from: runs of beats, with their inputs and the rhythms they may be in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import PathLike
from ecgfast.datasets.databases import afdb, ltafdb
from ecgfast.datasets.databases.afdb import MarkedIntervals
from ecgfast.io import read
from ecgfast.qrs._shared import PreparedLead, prepared_leads
from ecgfast.rhythm._shared import (
    FIBRILLATION,
    FLUTTER,
    OTHER,
    LeadBeats,
    beat_inputs,
    find_beats,
    timing_inputs,
)
from ecgfast.studies.train.af_rhythms import UNKNOWN, Beats, paced_on_demand, steadier, with_ventricular_beats
from ecgfast.studies.train.af_signals import FS, EcgMaker

_STATES = np.array([OTHER, FIBRILLATION, FLUTTER])
_CHALLENGE_STATES = {
    "normal": [OTHER],
    "af": [FIBRILLATION],
    "other": [OTHER, FLUTTER],
    "noisy": [OTHER, FLUTTER],
}
_FASTEST = 2.5  # times an adult's speed: a newborn


@dataclass(frozen=True)
class Example:
    inputs: NDArray[np.float32]
    allowed: NDArray[np.bool_]  # beats by states; all are where the rhythm is not known


def long_recordings(data: PathLike | None, *, held_out: bool) -> dict[str, list[Path]]:
    """By database. Every fourth patient is kept out of training."""
    return {
        name: [record for place, record in enumerate(database.records(data)) if (place % 4 == 3) == held_out]
        for name, database in (("afdb", afdb), ("ltafdb", ltafdb))
    }


def intervals_of(database: str, record: Path) -> MarkedIntervals:
    return (afdb if database == "afdb" else ltafdb).intervals(record)


def _allowed(atria: NDArray[np.int8]) -> NDArray[np.bool_]:
    return (atria[:, None] == _STATES) | (atria[:, None] == UNKNOWN)


def _varied(beats: Beats, rng: np.random.Generator) -> Beats:
    beats = replace(beats, rr=beats.rr * np.exp(rng.normal(0, 0.1)) + rng.normal(0, 0.002, len(beats)))
    for change, chance in ((steadier, 0.2), (with_ventricular_beats, 0.2), (paced_on_demand, 0.06)):
        beats = change(beats, rng) if rng.random() < chance else beats
    return beats


def _speed(rng: np.random.Generator) -> float:
    return rng.uniform(1.2, _FASTEST) if rng.random() < 0.15 else 1.0


def unseen(beats: Beats, rng: np.random.Generator) -> Example:
    """Timing alone, with a detector's and a classifier's mistakes."""
    beats, count = _varied(beats, rng), len(beats)
    times = np.cumsum(beats.rr) / _speed(rng)
    missed, extra, mislabelled = rng.uniform(0, 0.12, 3) * (rng.random(3) < 0.15)
    marks = np.concatenate(
        (times[rng.random(count) >= missed], rng.uniform(0, times[-1], int(extra * count)))
    )
    marks.sort()
    marks = marks[np.diff(marks, prepend=-1) > 0.15]
    nearest = np.minimum(times.searchsorted(marks), count - 1)
    ventricular = np.isin(beats.symbols, ("V", "Q"))[nearest] ^ (rng.random(len(marks)) < mislabelled)
    rr = np.diff(marks + rng.normal(0, rng.uniform(0, 0.004), len(marks)), prepend=np.nan)
    return Example(timing_inputs(rr, ventricular), _allowed(beats.atria[nearest]))


def drawn(beats: Beats, maker: EcgMaker, rng: np.random.Generator) -> Example:
    """With an ECG made for it, in which the beats are found and labelled as in any other."""
    beats = _varied(beats, rng)
    signal, times = maker.make(beats, rng)
    found = find_beats(*prepared_leads(signal, FS))
    nearest = np.minimum(times.searchsorted(found.series.times - 0.1), len(times) - 1)
    if rng.random() < 0.4:  # the beat classifier knows made-up ventricular beats less well than real ones
        labels = np.where(np.isin(beats.symbols[nearest], ("V", "Q")), "V", "N")
        found = replace(found, labelled=replace(found.labelled, labels=labels))
    return Example(_inputs(found, _speed(rng)), _allowed(beats.atria[nearest]))


def challenge_strip(path: Path, label: str, maker: EcgMaker, rng: np.random.Generator) -> list[Example]:
    """A record of the Challenge 2017 as it is, and at times also faster or with more noise."""
    record = read(path)
    x, states = record.signal[:, 0], np.isin(_STATES, _CHALLENGE_STATES[label])
    found = find_beats(PreparedLead(x, record.fs))
    views = [_inputs(found, 1)]
    if rng.random() < (0.5 if label == "af" else 0.15):
        views.append(_inputs(found, rng.uniform(1.2, _FASTEST)))
    if rng.random() < (0.5 if label == "af" else 0.15):
        noise = np.ptp(np.percentile(x, (0.5, 99.5))) * maker.noise((len(x), 1), record.fs, rng)[:, 0]
        views.append(_inputs(find_beats(PreparedLead(x + 2 * noise, record.fs)), 1))
    return [Example(inputs, np.tile(states, (len(inputs), 1))) for inputs in views]


def _inputs(found: LeadBeats, speed: float) -> NDArray[np.float32]:
    leads, series = found.leads, found.series
    if speed != 1:
        leads = tuple(PreparedLead(lead.samples, lead.fs * speed) for lead in leads)
        series = replace(series, times=series.times / speed)
    return beat_inputs(leads, series, found.labelled.labels)


class Pool:
    """Examples end to end, from which runs of beats are drawn."""

    def __init__(self, examples: Sequence[Example]) -> None:
        self.inputs = np.concatenate([example.inputs for example in examples])
        self.allowed = np.concatenate([example.allowed for example in examples])
        self._lengths = np.array([len(example.inputs) for example in examples])
        self._stops = np.cumsum(self._lengths)

    def runs(
        self, count: int, length: int, rng: np.random.Generator
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """Rows, `count` by `length`, and which of them lie within their example."""
        chosen = self._stops.searchsorted(rng.integers(self._stops[-1], size=count), "right")
        stops, lengths = self._stops[chosen, None], self._lengths[chosen, None]
        rows = stops - lengths + rng.integers(np.maximum(lengths - length, 0) + 1) + np.arange(length)
        return np.minimum(rows, stops - 1), rows < stops
