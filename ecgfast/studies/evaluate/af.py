"""The AF model on what it never saw: MIT-BIH, the held-out long recordings, resting strips, and noise."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import PathLike
from ecgfast._base.threads import ordered_map
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases import afdb, ltafdb, ludb, nstdb
from ecgfast.io import read
from ecgfast.qrs._shared import prepared_leads
from ecgfast.rhythm import CLASSES, Rhythm
from ecgfast.rhythm._shared import (
    RHYTHM_MODELS,
    AfModel,
    classify_rhythm_from,
    episodes_of,
    find_beats,
    timing_inputs,
)
from ecgfast.studies.evaluate.af_episodes import Compared, compared, evaluate_episodes, scored
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.train.af_examples import intervals_of, long_recordings

_NEWBORN = 2.25  # times an adult's speed
_II_FIRST = [1, 0, *range(2, 12)]


def evaluate_af(
    data: PathLike | None, model: AfModel, *, quick: bool = False, n_jobs: int | None = None
) -> Findings:
    recordings = long_recordings(data, held_out=True)  # first, so that a missing database is found early
    mitdb = partial(evaluate_episodes, data, RHYTHM_MODELS.shipped, model, quick=quick, n_jobs=n_jobs)
    parts = {"mitdb": mitdb(n_leads=2)}
    for database, records in recordings.items():
        by_timing = ordered_map(partial(_by_timing, model, database), records[: 1 if quick else None], n_jobs)
        parts[database] = scored(f"{database} (intervals alone)", list(by_timing))
    fast = mitdb(n_leads=2, speed=_NEWBORN)
    title = f"MIT-BIH at {_NEWBORN} times the speed"
    parts["fast"] = Findings(
        [Table(title, fast.tables[0].columns, fast.tables[0].rows[-1:], digits=1)], fast.figures
    )
    parts["ludb"] = _strips(data, model, quick, n_jobs)
    parts["noise"] = _noise(data, model, quick, n_jobs)
    tables = [table for part in parts.values() for table in part.tables]
    return Findings(tables, {name: part.figures for name, part in parts.items()})


def _by_timing(model: AfModel, database: str, record: Path) -> Compared:
    marked, fs = intervals_of(database, record), (afdb if database == "afdb" else ltafdb).FS
    odds = model.log_odds(timing_inputs(np.diff(marked.times, prepend=np.nan), marked.symbols == "V"))
    peaks = np.rint(marked.times * fs).astype(np.int64)
    return compared(record, episodes_of(odds[0], peaks, fs, peaks[-1] + 1), peaks[-1] + 1, fs)


def _rhythm(model: AfModel, signal: NDArray[Any], fs: float) -> Rhythm:
    return classify_rhythm_from(find_beats(*prepared_leads(signal, fs)), RHYTHM_MODELS.shipped, model)


def _strips(data: PathLike | None, model: AfModel, quick: bool, n_jobs: int | None) -> Findings:
    def judge(number: int) -> tuple[str, str, str]:
        record = read(database_folder("ludb", data) / str(number))
        notes = " ".join(record.comments).lower()
        named = [name for name in ("atrial fibrillation", "atrial flutter") if f"rhythm: {name}" in notes]
        kind = f"{named[0]}{', paced' * ('pacing' in notes)}" if named else "sinus rhythms"
        signal = record.signal[:, _II_FIRST]
        fast = "" if named else _rhythm(model, signal, _NEWBORN * record.fs).label
        return kind, _rhythm(model, signal, record.fs).label, fast

    labels = defaultdict(list)
    for kind, label, fast in ordered_map(judge, ludb.TEST_HALF[:5] if quick else range(1, 201), n_jobs):
        labels[kind].append(label)
        if fast:
            labels[f"{kind}, {_NEWBORN} times as fast"].append(fast)
    counts = {kind: {name: labels[kind].count(name) for name in CLASSES} for kind in sorted(labels)}
    rows = [[kind, *count.values()] for kind, count in counts.items()]
    note = "Twelve leads of 10 s. Training took wave shapes from the odd-numbered records with P waves."
    return Findings([Table("Labels of LUDB's strips", ["header", *CLASSES], rows, note)], counts)


def _noise(data: PathLike | None, model: AfModel, quick: bool, n_jobs: int | None) -> Findings:
    def seconds(signal: NDArray[Any]) -> list[float]:
        unseen = signal[len(signal) // 2 :]
        rhythms = (_rhythm(model, unseen[:, :count], nstdb.FS) for count in (1, 2))
        return [float(np.diff(rhythm.af_episodes).sum()) / nstdb.FS for rhythm in rhythms]

    def row(level: int | None) -> list[Any]:
        if level is None:
            name, signals = "noise alone", [nstdb.noise_record(kind, data) for kind in ("bw", "em", "ma")]
        else:
            name, signals = (
                f"{level} dB",
                [nstdb.stress_record(each, level, data).signal for each in nstdb.SOURCES],
            )
        total = sum(len(signal) for signal in signals) / 2 / nstdb.FS
        return [name, total, *np.sum([seconds(signal) for signal in signals], axis=0).tolist()]

    rows = list(ordered_map(row, (0,) if quick else (*nstdb.DECIBELS, None), n_jobs))
    note = "The second half of each record; training took noise from the first. None has any AF."
    table = Table(
        "Seconds of false AF in the noise stress test", ["", "of", "first lead", "both"], rows, note, 0
    )
    return Findings([table], {"false_seconds": sum(row[-1] for row in rows)})
