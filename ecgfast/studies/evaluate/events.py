"""Events against the marks of cudb, vfdb and MIT-BIH, and false ones in other rhythms and in noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.scores import Counts
from ecgfast._base.spans import NO_SPANS, Spans, merged, overlap, runs_of
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import ordered_map
from ecgfast.analysis import analyze
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.datasets.databases.vfdb import marked_rhythms
from ecgfast.rhythm import EVENT_KINDS, EventModel
from ecgfast.rhythm._shared import spans_of
from ecgfast.studies.event_records import FOLDS, Source, sources
from ecgfast.studies.findings import Findings, Table

# Seconds:
_LONG_VT, _LONG_INTERVAL = 5, 3
_LEAST_PAUSE = 2.4  # the marks of beats may be a little closer than ours
_MARKED_IN_MITDB = ("vf", "vt", "af", "svt", "bradycardia", "couplet", "bigeminy", "trigeminy")
_BEAT_MARKED = ("mitdb", "svdb", "nstdb")


@dataclass(frozen=True)
class Compared:
    """One record's spans, by kind."""

    database: str
    name: str
    fs: float
    length: int
    marked: dict[str, Spans]
    found: dict[str, Spans]

    def marks(self, *kinds: str) -> Spans:
        return merged(np.concatenate([self.marked.get(kind, NO_SPANS) for kind in kinds]))

    def lasting(self, spans: Spans, seconds: float) -> Spans:
        return spans[spans[:, 1] - spans[:, 0] >= seconds * self.fs]


def fold_models(data: PathLike | None, *, quick: bool, n_jobs: int | None, seed: int) -> list[EventModel]:
    """For each fold, the whole recipe on the other folds, with its own search."""
    from ecgfast.studies.train.event_windows import training_windows
    from ecgfast.studies.train.events import fit_model

    windows = training_windows(data, quick=quick, n_jobs=n_jobs, seed=seed)
    return [
        fit_model(windows.take(windows.folds != fold), quick=quick, n_jobs=n_jobs, seed=seed)
        for fold in range(FOLDS)
    ]


def compare_events(
    data: PathLike | None,
    databases: Sequence[str],
    models: Sequence[EventModel],
    *,
    quick: bool = False,
    n_jobs: int | None = None,
) -> list[Compared]:
    """`models` has one for each fold."""
    return list(ordered_map(partial(_compare, models), sources(data, databases, quick=quick), n_jobs))


def _compare(models: Sequence[EventModel], source: Source) -> Compared:
    result = analyze(source.load(), event_model=models[source.fold])
    marked = marked_rhythms(source.marks, result.n_samples) if source.marks else {}
    if source.marks and source.database in _BEAT_MARKED:
        marked |= _from_beats(source.marks, marked)
    found = {kind: spans_of(result.events, kind) for kind in EVENT_KINDS if kind != "pause"}
    pauses = [(event.start, event.stop) for event in result.events if event.kind == "pause"]
    found["pause"] = np.array(pauses, np.int64).reshape(-1, 2)  # two in a row stay two
    return Compared(source.database, source.name, result.fs, result.n_samples, marked, found)


def _from_beats(path: Path, marked: dict[str, Spans]) -> dict[str, Spans]:
    beats = reference_beats(path)
    intervals = np.column_stack((beats.peaks[:-1], beats.peaks[1:]))
    is_seen = overlap(marked["vf"], *intervals.T) + overlap(marked["unreadable"], *intervals.T) == 0
    runs = runs_of(beats.labels == "V")
    spans = np.column_stack(
        (beats.peaks[runs[:, 0]], np.append(beats.peaks, beats.peaks[-1:] + 1)[runs[:, 1]])
    )
    counts = runs[:, 1] - runs[:, 0]
    return {"intervals": intervals[is_seen], "couplet": spans[counts == 2], "salvo": spans[counts > 2]}


def score_events(records: Sequence[Compared], how: str) -> Findings:
    """`how` says which models judged them."""
    figures: dict[str, float] = {}
    scorers = _fibrillation, _false_episodes, _tachycardia, _pauses, _other_kinds
    tables = [table for score in scorers if (table := score(records, figures)).rows]
    return Findings(tables, {"models": how, **figures})


def _of(records: Sequence[Compared], *databases: str) -> list[Compared]:
    return [record for record in records if record.database in databases]


def _hits(spans: Spans, others: Spans) -> NDArray[np.float64]:
    """How many spans there are, and how many meet the others; their samples, and those in the others."""
    shared = overlap(others, *spans.T)
    return np.array([len(spans), np.count_nonzero(shared), (spans[:, 1] - spans[:, 0]).sum(), shared.sum()])


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else np.nan


def _fibrillation(records: Sequence[Compared], figures: dict[str, float]) -> Table:
    rows = []
    for name, databases in {"cudb": ["cudb"], "vfdb": ["vfdb"], "both": ["cudb", "vfdb"]}.items():
        seconds, episodes = Counts(), np.zeros(2, int)
        for record in _of(records, *databases):
            count, hit, marked, found = _hits(record.marks("vf"), record.found["vf"])
            *_, called, excused = _hits(record.found["vf"], record.marks("vf", "vt", "noise"))
            seconds += Counts(*np.array([found, called - excused, marked - found]) / record.fs)
            episodes += int(count), int(hit)
        if episodes[0]:
            scores = 100 * float(seconds.sensitivity()), 100 * float(seconds.precision())
            rows.append([name, *episodes.tolist(), round(seconds.found + seconds.missed), *scores])
            figures["vf_sensitivity"], figures["vf_precision"] = scores
    note = "Se and +P are shares of time. Time marked as tachycardia or noise is neither a hit nor false."
    return Table(
        "Ventricular fibrillation", ["database", "marked", "hit", "seconds", "Se", "+P"], rows, note, 1
    )


def _false_episodes(records: Sequence[Compared], figures: dict[str, float]) -> Table:
    rows = []
    for database in (*_BEAT_MARKED, "cinc2017", "cinc2011"):
        if own := _of(records, database):
            false = np.array([[_false(record, kind) for kind in ("vf", "vt", "pause")] for record in own])
            counts = false.sum(axis=0) if database in _BEAT_MARKED else np.count_nonzero(false, axis=0)
            hours = sum(record.length / record.fs for record in own) / 3600
            rows.append([database, len(own), hours, *counts.tolist()])
            for kind, count in zip(("vf", "vt", "pause"), counts.tolist(), strict=True):
                figures[f"false_{kind}_{database}"] = count
    note = (
        "Events that meet no mark of a ventricular rhythm, no three ventricular beats, or no long interval. "
        "The Challenges have no such marks: there, every strip with the event counts."
    )
    return Table("False events", ["database", "records", "hours", "vf", "vt", "pause"], rows, note, 1)


def _false(record: Compared, kind: str) -> int:
    if kind == "pause":
        right = record.lasting(record.marked.get("intervals", NO_SPANS), _LEAST_PAUSE)
        spans = record.found[kind]
        return int(np.count_nonzero(2 * overlap(right, *spans.T) < spans[:, 1] - spans[:, 0]))
    right = record.marks("vf", "vt") if kind == "vf" else record.marks("vf", "vt", "salvo")
    count, hit, *_ = _hits(record.found[kind], right)
    return int(count - hit)


def _tachycardia(records: Sequence[Compared], figures: dict[str, float]) -> Table:
    rows, own = [], _of(records, "vfdb", "mitdb")
    for name, kinds in {"vt": ["vt"], "vt_or_vf": ["vt", "vf"]}.items() if own else ():
        counts = np.zeros(4)
        for record in own:
            called = merged(np.concatenate([record.found[kind] for kind in kinds]))
            counts[:2] += _hits(record.lasting(record.marks("vt"), _LONG_VT), called)[:2]
            counts[2:] += _hits(record.lasting(record.found["vt"], _LONG_VT), record.marks(*kinds))[:2]
        marked, hit, found, true = counts.astype(int).tolist()
        figures[f"{name}_sensitivity"], figures[f"{name}_precision"] = scores = (
            _percent(hit, marked),
            _percent(true, found),
        )
        rows.append([name.replace("_", " "), marked, hit, scores[0], found, true, scores[1]])
    note = "In vfdb and MIT-BIH. An episode is hit, or true, if it meets one of the kinds on the other side."
    columns = ["other side", "marked", "hit", "Se", "found", "true", "+P"]
    return Table(f"Ventricular tachycardia of {_LONG_VT} s or more", columns, rows, note, 1)


def _pauses(records: Sequence[Compared], figures: dict[str, float]) -> Table:
    rows = []
    for database in ("mitdb", "svdb", "vfdb"):
        totals = np.zeros(4)
        for record in (own := _of(records, database)):
            intervals = record.lasting(record.marked.get("intervals", NO_SPANS), _LONG_INTERVAL)
            totals += _hits(record.marks("pause") if database == "vfdb" else intervals, record.found["pause"])
        if own:
            rows.append([database, int(totals[0]), int(totals[1]), _percent(totals[3], totals[2])])
            figures[f"pauses_marked_{database}"], figures[f"pauses_hit_{database}"] = map(int, totals[:2])
    note = f"Intervals of {_LONG_INTERVAL} s or more between marked beats in readable signal; in vfdb, (ASYS."
    return Table("Pauses", ["database", "marked", "hit", "Se by time"], rows, note, 1)


def _other_kinds(records: Sequence[Compared], figures: dict[str, float]) -> Table:
    rows, own = [], _of(records, "mitdb")
    for kind in _MARKED_IN_MITDB if own else ():
        row: list[str | float] = [kind]
        for name, sides in {"sensitivity": slice(None), "precision": slice(None, None, -1)}.items():
            pairs = [(record.marks(kind), record.found[kind])[sides] for record in own]
            count, hit, samples, shared = np.sum([_hits(*pair) for pair in pairs], axis=0)
            figures[f"mitdb_{kind}_{name}"] = _percent(shared, samples)
            row += [int(count), int(hit), _percent(shared, samples)]
        rows.append(row)
    note = (
        "Se and +P are shares of time. Couplets are taken from the marks of beats. Bradycardia is marked "
        "only in record 232, so its +P says nothing; tachycardia has no marks."
    )
    columns = ["kind", "marked", "hit", "Se", "found", "true", "+P"]
    return Table("Events of any length in MIT-BIH", columns, rows, note, 1)
