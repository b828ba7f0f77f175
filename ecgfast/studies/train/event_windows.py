"""The windows that the event model learns from: real ones that pass its screen, and made ones."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Spans, overlap
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import ordered_map
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.datasets.databases.vfdb import marked_rhythms
from ecgfast.qrs._shared import PADDING, WORKING_RATE, Leads, prepared_leads
from ecgfast.rhythm._shared import (
    ARTEFACT,
    COLUMNS,
    OTHER_RHYTHM,
    VF,
    VT,
    WINDOW_SECONDS,
    screened,
    window_features,
    window_samples,
)
from ecgfast.studies.event_records import DATABASES, FOLDS, Source, sources
from ecgfast.studies.train.event_rhythms import NEITHER, Material, made_windows

_UNCLEAR = -1
_MOST_OF_A_CLASS = {VF: 300, VT: 150, NEITHER: 250}  # in a record, so that long episodes do not rule
_MOST_IN_A_STRIP, _MOST_IN_PURE_NOISE = 4, 1000
_MOST_SHARES = 6  # of a lead in the made windows of a class: one for each eight windows that it has
_STRIPS_AS_MATERIAL = 16  # one in so many that are not noise
_FEWEST_OF_A_SHAPE = 10
_RHYTHMIC = 0.5  # autocorrelation


@dataclass(frozen=True)
class Windows:
    samples: NDArray[np.float16]
    rows: NDArray[np.float32]
    classes: NDArray[np.intp]
    folds: NDArray[np.intp]

    def take(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Windows":
        return Windows(*(column[chosen] for column in vars(self).values()))


def training_windows(data: PathLike | None, *, quick: bool, n_jobs: int | None, seed: int) -> Windows:
    """A made window has all its material from the patients and the noise of its own fold."""
    parts, materials = [], [Material() for _ in range(FOLDS)]
    numbered = enumerate(sources(data, DATABASES, quick=quick))
    for fold, windows, material in ordered_map(partial(_of_source, seed), numbered, n_jobs):
        parts.append(windows)
        materials[fold].extend(material)
    for fold, material in enumerate(materials):
        made = made_windows(material, np.random.default_rng([seed, fold]), 0.02 if quick else 1)
        parts += [_cut(cleaned, windows, label, fold) for cleaned, windows, label in made]
    windows = _joined(parts)
    repeat = windows.rows[:, [COLUMNS["wave_repeat"], COLUMNS["spike_slow_repeat"]]].max(axis=1)
    windows.classes[(windows.classes == NEITHER) & (repeat > _RHYTHMIC)] = OTHER_RHYTHM
    return windows


def _cut(
    cleaned: NDArray[np.float32], windows: NDArray[np.intp], classes: NDArray[np.intp] | int, fold: int
) -> Windows:
    samples, count = window_samples(cleaned, windows), len(windows)
    samples /= np.abs(samples).max(axis=1, keepdims=True)
    rows = window_features(cleaned, windows)
    return Windows(samples.astype(np.float16), rows, np.full(count, classes), np.full(count, fold))


def _joined(parts: Iterable[Windows]) -> Windows:
    return Windows(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def _of_source(seed: int, numbered: tuple[int, Source]) -> tuple[int, Windows, Material]:
    number, source = numbered
    record, rng = source.load(), np.random.default_rng([seed, FOLDS + number])
    leads = prepared_leads(record.signal, record.fs)
    suspect = screened(leads).suspect
    marked = np.full(len(suspect), NEITHER)
    if source.marks:
        marked = _marked_classes(marked_rhythms(source.marks, len(leads[0])), len(suspect), record.fs)
    parts, material = [], _material(number, source, leads)
    for lead, is_suspect in zip(leads, suspect.T, strict=True):
        windows = np.flatnonzero(is_suspect)
        parts.append(own := _cut(lead.cleaned, windows, marked[windows], source.fold))
        if source.database in ("cudb", "vfdb"):
            belied = _belies_its_mark(own.rows, own.classes)
            own.classes[belied] = np.where(own.classes[belied] == VF, ARTEFACT, _UNCLEAR)
        middles = PADDING + round(WORKING_RATE) * (windows + WINDOW_SECONDS // 2)
        kinds = {VF: material.fibrillation, VT: material.tachycardia, NEITHER: material.suspect}
        for label, places in kinds.items() if source.marks else ():
            if count := int(np.count_nonzero(own.classes == label)):
                places += [(lead.cleaned, middles[own.classes == label])] * min(count // 8, _MOST_SHARES)
    every, kept = _joined(parts), []
    for label, most in _MOST_OF_A_CLASS.items():
        if not source.marks:
            most = _MOST_IN_PURE_NOISE if source.database == "nstdb" else _MOST_IN_A_STRIP
        kept.append(rng.permutation(np.flatnonzero(every.classes == label))[:most])
    if source.is_noise:
        every.classes[:] = ARTEFACT
    return source.fold, every.take(np.concatenate(kept)), material


def _marked_classes(rhythms: dict[str, Spans], count: int, fs: float) -> NDArray[np.intp]:
    starts, length = np.arange(count) * fs, WINDOW_SECONDS * fs
    vf, vt, noise, pause, unreadable = (
        overlap(rhythms[kind], starts, starts + length) / length
        for kind in ("vf", "vt", "noise", "pause", "unreadable")
    )
    cases = [(vf > 0) & (unreadable > 0.3), vf > 0.75, vt > 0.75, pause > 0.9, vf + vt + noise + pause > 0.3]
    return np.select(cases, [_UNCLEAR, VF, VT, NEITHER, _UNCLEAR], NEITHER)


def _belies_its_mark(rows: NDArray[np.float32], classes: NDArray[np.intp]) -> NDArray[np.bool_]:
    """These databases mark episodes, with all that happens in them, and leave some tachycardias unmarked.

    Slow waves in fibrillation are those of resuscitation.
    """
    regularity, peak_bpm = rows[:, COLUMNS["wave_repeat"]], 60 * np.exp(rows[:, COLUMNS["peak"]])
    is_fast_and_regular = (regularity > 0.7) & (60 * np.exp(-rows[:, COLUMNS["wave_period"]]) > 140)
    is_flutter = (regularity > 0.5) & (peak_bpm > 150) & (rows[:, COLUMNS["at_peak"]] > 0.6)
    return np.select(
        [classes == VF, classes == VT],
        [peak_bpm < 130, (regularity < 0.6) & (peak_bpm > 170)],
        is_fast_and_regular | is_flutter,
    )


def _material(number: int, source: Source, leads: Leads) -> Material:
    material, cleaned = Material(), [lead.cleaned for lead in leads]
    if source.is_noise and source.database != "cinc2011":
        material.noise += cleaned * (10 if source.database == "nstdb" else 1)
    elif source.database == "cinc2017" and number % _STRIPS_AS_MATERIAL == 0:
        material.rhythms += cleaned
    elif source.marks and source.database in ("mitdb", "svdb"):
        material.rhythms += cleaned * 2
        beats = reference_beats(source.marks)
        peaks = np.rint(beats.peaks * (WORKING_RATE / leads[0].fs)).astype(np.int64) + PADDING
        room = np.diff(peaks, append=peaks[-1]) / WORKING_RATE
        for shapes, symbols, needed in ((material.normal, "NR", 0.55), (material.ventricular, "V", 0.62)):
            whole = peaks[np.isin(beats.symbols, list(symbols)) & (room > needed)]
            if len(whole) >= _FEWEST_OF_A_SHAPE:
                shapes += [(lead, whole) for lead in cleaned]
    return material
