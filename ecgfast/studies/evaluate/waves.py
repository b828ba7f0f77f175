"""Scores of wave delineation on the test half of LUDB, beside NeuroKit2's, and on the QT Database."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError, MissingDataError
from ecgfast._base.scores import Counts
from ecgfast._base.storage import PathLike
from ecgfast._base.validate import positive_number
from ecgfast.datasets.databases import qtdb
from ecgfast.datasets.databases.ludb import RATE, TEST_HALF, MarkedLead, marked_leads
from ecgfast.qrs import detect_qrs
from ecgfast.qrs._shared import (
    MARK_NAMES,
    WAVE_COLUMNS,
    WAVE_MODELS,
    PreparedLead,
    WaveModel,
    beats_of,
    delineate_with,
    match_beats,
)
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.train.waves import holter_records, train_models

# Takes a lead and its beats, and returns positions by the name of the mark.
Delineator: TypeAlias = Callable[[NDArray[np.float64], NDArray[np.int64]], Mapping[str, Any]]
_Case: TypeAlias = tuple[WaveModel, Sequence[MarkedLead]]

_TOLERANCE = 0.15  # seconds
_FOLDS = 4
_BOUNDS = {"p_onset": ("p", 0), "qrs_onset": ("qrs", 0), "qrs_offset": ("qrs", 2), "t_offset": ("t", 2)}
_WAVE_PEAKS = {"P": "p_peak", "QRS": "r", "T": "t_peak"}
_NEUROKIT_NAMES = {
    "p_onset": "P_Onsets", "p_peak": "P_Peaks", "p_offset": "P_Offsets",
    "qrs_onset": "R_Onsets", "qrs_offset": "R_Offsets",
    "t_onset": "T_Onsets", "t_peak": "T_Peaks", "t_offset": "T_Offsets",
}  # fmt: skip


@dataclass
class _Tally:
    fs: float = RATE
    errors: list[int] = field(default_factory=list)
    missed: int = 0
    invented: int = 0

    def add(self, reference: NDArray[np.int64], found: NDArray[np.int64], span: tuple[int, int]) -> None:
        in_reference, in_found = match_beats(reference, found, _TOLERANCE * self.fs)
        extra = np.delete(found, in_found)
        self.errors.extend(found[in_found] - reference[in_reference])
        self.missed += len(reference) - len(in_reference)
        self.invented += int(np.count_nonzero((extra >= span[0]) & (extra <= span[1])))

    def figures(self) -> dict[str, float]:
        errors = np.array(self.errors if self.errors else np.nan) * 1000 / self.fs
        return {
            **Counts(len(self.errors), self.invented, self.missed).percentages(empty=0),
            "mean_ms": float(errors.mean()),
            "sd_ms": float(errors.std()),
        }


def evaluate_waves(
    data: PathLike | None = None,
    *,
    model: PathLike | None = None,
    peers: bool = True,
    quick: bool = False,
    folds: bool = False,
    speed: float = 1.0,
    seed: int = 0,
) -> Findings:
    """With `speed`, each record is taken for one at so many times its rate. Errors keep the record's time."""
    if folds and model is not None:
        raise InputError("--folds trains its own models; leave out --model")
    chosen, speed = WAVE_MODELS.chosen(model), positive_number(speed, "speed")
    methods: dict[str, Delineator] = {"ecgfast": lambda x, peaks: _marks(chosen, [x], speed * RATE, peaks)}
    has_peers = find_spec("neurokit2") is not None
    if peers and has_peers:
        for name in ("dwt", "prominence"):
            methods[f"NeuroKit2 {name}"] = partial(_neurokit, name, round(speed * RATE))
    records = [marked_leads(number, data) for number in (TEST_HALF[:4] if quick else TEST_HALF)]
    figures = score_delineators(methods, (lead for leads in records for lead in leads), speed)
    note = (
        f"{len(records)} even-numbered LUDB records, 12 leads, each lead alone; training used the odd ones. "
        "Every method starts from the beats of detect_qrs. Marks match one to one within 150 ms."
    )
    if peers and not has_peers:
        note += " Install neurokit2 to see its methods beside ours."
    together = [(chosen, _with_outer_marks(leads)) for leads in records]
    bounds = {
        "LUDB, lead II": _score_bounds(together, [1], RATE, speed),
        "LUDB, all leads": _score_bounds(together, [1, 0, *range(2, 12)], RATE, speed),
    }
    groups = _holter_groups(chosen, data, quick, folds, seed)
    for group, cases in groups.items():
        for name, columns in {"first lead": [0], "second lead": [1], "both leads": [0, 1]}.items():
            bounds[f"qtdb {group}, {name}"] = _score_bounds(cases, columns, qtdb.RATE, speed)
    second = _second_cardiologist(data) if groups else {}
    return Findings(
        [*_tables(figures, note), _table_of_bounds(bounds, bool(groups), second)],
        {"records": len(records), "methods": figures, "bounds": bounds, "second_cardiologist_sd_ms": second},
    )


def _second_cardiologist(data: PathLike | None) -> dict[str, float]:
    """The SD in ms of the second's bounds about the first's, for those that both marked."""
    tallies = {name: _Tally(qtdb.RATE) for name in _BOUNDS}
    for first, second in qtdb.both_opinions(data):
        for name, (wave, side) in _BOUNDS.items():
            tallies[name].add(_present(first[wave][:, side]), _present(second[wave][:, side]), (0, -1))
    return {name: tally.figures()["sd_ms"] for name, tally in tallies.items() if tally.errors}


def _holter_groups(
    model: WaveModel, data: PathLike | None, quick: bool, folds: bool, seed: int
) -> dict[str, list[_Case]]:
    """The QT Database's records, by what their model knows of them; none if it is not on this machine."""
    names = holter_records(quick)
    models = dict.fromkeys(names, model)
    if folds:
        held_out = [names[fold::_FOLDS] for fold in range(_FOLDS)]
        for fold, unaware in zip(held_out, train_models(held_out, data, quick=quick, seed=seed), strict=True):
            models |= dict.fromkeys(fold, unaware)
    try:
        present = qtdb.record_names(data)
    except MissingDataError:
        return {}
    others = [name for name in present if name not in qtdb.TRAINING_RECORDS][: 4 if quick else None]
    groups = {"by folds" if folds else "trained on": [n for n in names if n in present], "unseen": others}
    return {
        group: [(models.get(name, model), qtdb.marked_leads(name, data)) for name in members]
        for group, members in groups.items()
        if members
    }


def _marks(
    model: WaveModel, leads: Sequence[NDArray[np.float64]], fs: float, peaks: NDArray[np.int64] | None = None
) -> dict[str, NDArray[np.int64]]:
    prepared = tuple(PreparedLead(x, fs) for x in leads)
    marks = delineate_with(model, prepared, beats_of(prepared, peaks)).marks
    return dict(zip(MARK_NAMES, marks.T, strict=True))


def _with_outer_marks(leads: Sequence[MarkedLead]) -> list[MarkedLead]:
    """Each wave that half of the leads have, from its second earliest onset to its second latest offset."""
    waves = {}
    for wave in WAVE_COLUMNS:
        rows = np.concatenate([lead.waves[wave] for lead in leads])
        rows = rows[(rows >= 0).all(axis=1)]
        rows = rows[rows[:, 1].argsort()]
        alike = np.split(rows, np.flatnonzero(np.diff(rows[:, 1]) > _TOLERANCE * RATE) + 1)
        ranked = [np.sort(same, axis=0) for same in alike if 2 * len(same) >= len(leads)]
        outer = [(same[1, 0], same[len(same) // 2, 1], same[-2, 2]) for same in ranked]
        waves[wave] = np.array(outer, np.int64).reshape(-1, 3)
    return [MarkedLead(lead.x, waves) for lead in leads]


def _score_bounds(
    cases: Iterable[_Case], columns: Sequence[int], fs: float, speed: float
) -> dict[str, dict[str, float]]:
    """Of records whose leads share their marks. Not every beat is marked, so no mark counts as false."""
    tallies = {name: _Tally(fs) for name in _BOUNDS}
    for model, leads in cases:
        found = _marks(model, [leads[column].x for column in columns], speed * fs)
        for name, (wave, side) in _BOUNDS.items():
            tallies[name].add(_present(leads[0].waves[wave][:, side]), _present(found[name]), (0, -1))
    wanted = ("sensitivity", "mean_ms", "sd_ms")
    return {name: {key: tally.figures()[key] for key in wanted} for name, tally in tallies.items()}


def _table_of_bounds(
    bounds: Mapping[str, Mapping[str, Mapping[str, float]]], has_holters: bool, second: Mapping[str, float]
) -> Table:
    rows = [
        [row, *("{mean_ms:.1f} ± {sd_ms:.1f} ({sensitivity:.1f})".format(**mark) for mark in marks.values())]
        for row, marks in bounds.items()
    ]
    note = "LUDB's bounds are here the second outermost of the annotators' twelve."
    if second:
        spreads = ", ".join(f"{name} {sd:.1f}" for name, sd in second.items())
        note += f" The SD of the QT Database's second cardiologist about the first: {spreads}."
    if not has_holters:
        note += " For the QT Database, run: ecgfast fetch qtdb"
    return Table("Bounds over all leads: error in ms, mean ± SD (% found)", ["", *_BOUNDS], rows, note)


def score_delineators(
    methods: Mapping[str, Delineator], leads: Iterable[MarkedLead], speed: float = 1.0
) -> dict[str, dict[str, dict[str, float]]]:
    """Figures by method and mark."""
    tallies: dict[str, dict[str, _Tally]] = {method: {} for method in methods}
    for lead in leads:
        peaks = detect_qrs(lead.x, speed * RATE)
        for method, delineator in methods.items():
            found = delineator(lead.x, peaks)
            for wave, columns in WAVE_COLUMNS.items():
                for column, reference in zip(columns, lead.waves[wave].T, strict=True):
                    name = MARK_NAMES[column]
                    tally = tallies[method].setdefault(name, _Tally())
                    tally.add(_present(reference), _present(found.get(name, ())), lead.span)
    return {method: {name: t.figures() for name, t in marks.items()} for method, marks in tallies.items()}


def _present(positions: Any) -> NDArray[np.int64]:
    values = np.asarray(positions, np.float64)
    return np.unique(values[values >= 0].astype(np.int64))


def _neurokit(method: str, fs: int, x: NDArray[np.float64], peaks: NDArray[np.int64]) -> Mapping[str, Any]:
    import neurokit2

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            clean = neurokit2.ecg_clean(x, fs)
            _, marks = neurokit2.ecg_delineate(clean, peaks, fs, method=method)
        except (ValueError, IndexError, KeyError, ZeroDivisionError):
            return {"r": peaks}  # it gives up on some leads, whose waves then count as missed
    return {"r": peaks, **{name: marks[f"ECG_{theirs}"] for name, theirs in _NEUROKIT_NAMES.items()}}


def _tables(figures: Mapping[str, Mapping[str, Mapping[str, float]]], note: str) -> list[Table]:
    detection = [
        [f"{wave}, {method}", *(marks[name][key] for key in ("sensitivity", "precision", "f1"))]
        for wave, name in _WAVE_PEAKS.items()
        for method, marks in figures.items()
    ]
    errors = [
        [name, *(f"{marks[name]['mean_ms']:.1f} ± {marks[name]['sd_ms']:.1f}" for marks in figures.values())]
        for name in _NEUROKIT_NAMES
    ]
    return [
        Table("Waves found (%)", ["wave, method", "Se", "+P", "F1"], detection),
        Table("Error of each mark in ms, mean ± SD", ["mark", *figures], errors, note),
    ]
