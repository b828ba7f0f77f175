"""Scores a beat model on annotated records, as they are and under stress."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError, MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import ordered_map
from ecgfast._base.validate import lead_column
from ecgfast.beats import BeatModel, classify_beats
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases import ludb, svdb
from ecgfast.datasets.databases.mitdb import DS1, DS2, PACED, ReferenceBeats, reference_beats
from ecgfast.io import read
from ecgfast.qrs._shared import match_beats
from ecgfast.studies.beat_scores import AAMI, NO_BEAT, Confusion, aami_figures, aami_table
from ecgfast.studies.evaluate.qrs import TOLERANCE, annotated_records
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.train import beats as recipe
from ecgfast.studies.train.beats_examples import collect_examples, noise_bank, patient_of, record_path
from ecgfast.studies.train.beats_views import View

ANNOTATED, DETECTED = "annotated positions", "own detector"
ALL_LEADS = f"all leads, {DETECTED}"
_AS_BXB = " as bxb"
_CLASSES = (*AAMI, NO_BEAT)
_QUICK_RECORDS = ("100", "233")
# The first phrase that a record's diagnoses hold names its group.
_LUDB_GROUPS = {
    "pacing": "paced",
    "extrasystole": "with extrasystoles",
    "Rhythm: Atrial f": "fibrillation or flutter",
    "bundle branch block": "bundle branch block",
    "": "none of these",
}

Scores = dict[str, Confusion]


def evaluate_ds2(
    model: BeatModel, data: PathLike | None = None, *, seed: int = 0, quick: bool = False, n_jobs: int = 1
) -> Findings:
    """A test only if `model` has seen none of DS2."""
    _check_classes(model)
    folder, names = database_folder("mitdb", data), _QUICK_RECORDS if quick else DS2
    noise = noise_bank(data, 1)  # training takes its noise from the other lead

    def score(name: str) -> Scores:
        view, reference = _annotated(folder / name)
        scores = _scores(model, view, 0, reference)
        for speed in (1.5, 2, 2.5):
            faster = replace(view, fs=view.fs * speed)
            for kind, leads in ((DETECTED, faster.lead(0)), (ALL_LEADS, faster)):
                scores[f"{kind}, {speed} times as fast"] = _detected(model, leads, reference, view.fs)[0]
        return scores | {
            kind: reduce(add, (_confusion(part.labels, _labels(model, part)) for part in parts))
            for kind, parts in _stressed(view, noise, np.random.default_rng((seed, int(name))))
        }

    findings = _findings("DS2", dict(zip(names, ordered_map(score, names, n_jobs), strict=True)))
    try:
        resting = _ludb_table(model, database_folder("ludb", data), ludb.TEST_HALF[:: 20 if quick else 1])
    except MissingDataError as error:
        resting = Table("LUDB", ["not scored"], [], str(error))
    return replace(findings, tables=[*findings.tables, resting])


def evaluate_folds(
    data: PathLike | None = None, *, seed: int = 0, quick: bool = False, n_jobs: int = 1
) -> Findings:
    """Each record is scored by a model that was trained and tuned without its patient."""
    names = recipe.QUICK_RECORDS if quick else recipe.RECORDS
    examples = collect_examples(names, data, seed=seed, quick=quick, n_jobs=n_jobs)
    folds = recipe.patient_folds(examples, 2 if quick else recipe.FOLDS)
    models: dict[int, BeatModel] = {}
    for fold in np.unique(folds):
        model, _ = recipe.fit_examples(examples[folds != fold], seed=seed, quick=quick, n_jobs=n_jobs)
        models |= dict.fromkeys(np.unique(examples.patients[folds == fold]).tolist(), model)

    def score(name: str) -> Scores:
        view, reference = _annotated(record_path(name, data))
        seen = {ALL_LEADS: view, DETECTED: view.lead(0), f"second lead, {DETECTED}": view.lead(1)}
        model = models[patient_of(name)]
        return {kind: _detected(model, leads, reference, view.fs)[0] for kind, leads in seen.items()}

    by_record = dict(zip(names, ordered_map(score, names, n_jobs), strict=True))
    groups = {"svdb": svdb.TRAINING_RECORDS, "DS1": DS1, "DS2": DS2, "paced": PACED}
    parts = {
        group: _findings(f"{group}, by patient-wise folds", chosen)
        for group, records in groups.items()
        if (chosen := {name: by_record[name] for name in records if name in by_record})
    }
    tables = [table for part in parts.values() for table in part.tables]
    return Findings(tables, {group: part.figures for group, part in parts.items()})


def evaluate_folder(
    model: BeatModel, folder: Path, *, annotator: str = "atr", lead: int | str = 0, n_jobs: int = 1
) -> Findings:
    _check_classes(model)
    names = annotated_records(folder, annotator)

    def score(name: str) -> Scores:
        record = read(folder / name)
        reference = reference_beats(folder / name, annotator, record.fs)
        return _scores(
            model, View.of(ANNOTATED, record, reference), lead_column(record.leads, lead), reference
        )

    return _findings(folder.name, dict(zip(names, ordered_map(score, names, n_jobs), strict=True)))


def _annotated(path: Path) -> tuple[View, ReferenceBeats]:
    reference = reference_beats(path)
    return View.of(ANNOTATED, read(path), reference), reference


def _check_classes(model: BeatModel) -> None:
    if not set(model.classes) <= set(AAMI):
        raise InputError(
            f"the model gives the classes {' '.join(model.classes)}, but scoring needs those of AAMI "
            f"({' '.join(AAMI)}); pass a model from: ecgfast train beats"
        )


def _labels(model: BeatModel, view: View) -> NDArray[np.str_]:
    return classify_beats(view.signal, view.fs, view.peaks, model).labels


def _confusion(truth: NDArray[np.str_], given: NDArray[np.str_]) -> Confusion:
    return Confusion.of(truth, given, _CLASSES)


def _scores(model: BeatModel, view: View, column: int, reference: ReferenceBeats) -> Scores:
    given = _labels(model, view.lead(column))
    scored, in_af = ~_within(view.peaks, reference.flutter_spans), _within(view.peaks, reference.af_spans)
    both_ways = {
        ALL_LEADS: _detected(model, view, reference, view.fs),
        DETECTED: _detected(model, view.lead(column), reference, view.fs),
        ANNOTATED: [_confusion(truth[scored], given[scored]) for truth in _truths(view, reference)],
    }
    scores = {
        kind + suffix: pair[way]
        for way, suffix in enumerate(("", _AS_BXB))
        for kind, pair in both_ways.items()
    }
    return scores | {"beats in AF": _confusion(view.labels[in_af], given[in_af])}


def _truths(view: View, reference: ReferenceBeats) -> tuple[NDArray[np.str_], NDArray[np.str_]]:
    """As de Chazal groups the symbols, and as bxb does."""
    return view.labels, reference.bxb_labels[reference.peaks.searchsorted(view.peaks)]


def _detected(model: BeatModel, view: View, reference: ReferenceBeats, true_fs: float) -> list[Confusion]:
    """Behind the detector, for each of the `_truths`."""
    found = classify_beats(view.signal, view.fs, model=model)
    scored, kept = (~_within(peaks, reference.flutter_spans) for peaks in (view.peaks, found.peaks))
    return [
        matched_confusion(view.peaks[scored], truth[scored], found.peaks[kept], found.labels[kept], true_fs)
        for truth in _truths(view, reference)
    ]


def matched_confusion(
    peaks: NDArray[np.int64],
    truth: NDArray[np.str_],
    found: NDArray[np.int64],
    given: NDArray[np.str_],
    fs: float,
) -> Confusion:
    """Missed beats and false detections count as errors."""
    annotated, matched = match_beats(peaks, found, TOLERANCE * fs)
    answers, extra = np.full(len(peaks), NO_BEAT), np.delete(given, matched)
    answers[annotated] = given[matched]
    return _confusion(truth, answers) + _confusion(np.full(len(extra), NO_BEAT), extra)


def _within(peaks: NDArray[np.int64], spans: NDArray[np.int64]) -> NDArray[np.bool_]:
    return np.searchsorted(spans.ravel(), peaks, "right") % 2 == 1


def _stressed(
    both: View, noise: NDArray[np.float32], rng: np.random.Generator
) -> Iterator[tuple[str, Sequence[View]]]:
    view, length = both.lead(0), len(both.signal)
    mixture = noise[:length].sum(axis=1, keepdims=True) / np.sqrt(noise.shape[1])
    spoilt = np.outer(np.arange(length) // round(60 * view.fs) % 3 == 1, (True, False))
    yield "all leads", [both]
    yield (
        "all leads, the first off every third minute",
        [replace(both, signal=np.where(spoilt, 0, both.signal))],
    )
    yield "all leads, the first drowned every third minute", [both.with_noise(mixture * spoilt)]
    reach = round(0.02 * view.fs)
    moved = np.clip(view.peaks + rng.integers(-reach, reach + 1, len(view.peaks)), 0, length - 1)
    yield "positions off by 20 ms", [replace(view, peaks=moved)]
    yield "inverted", [replace(view, signal=-view.signal)]
    yield "second lead", [both.lead(1)]
    for rate in (50, 128, 1000):
        yield f"{rate} Hz", [view.at_rate(rate)]
    for percent in (5, 15):
        yield f"{percent}% noise", [view.with_noise(mixture * (percent / 100))]
    for seconds in (30, 10):
        yield (
            f"{seconds} s strips",
            [view.cut("", at, seconds) for at in range(0, int(view.duration), seconds)],
        )


def _findings(name: str, by_record: dict[str, Scores]) -> Findings:
    kinds = next(iter(by_record.values()))
    gross = {kind: reduce(add, (scores[kind] for scores in by_record.values())) for kind in kinds}
    figures = {
        kind: aami_figures(confusion, as_bxb=kind.endswith(_AS_BXB)) for kind, confusion in gross.items()
    }
    tables = [
        aami_table(
            f"Beat classes on {name}",
            figures,
            "Rows have one lead and annotated positions unless they say otherwise. The detector's misses and "
            "false beats count as errors.",
        ),
        *(
            gross[kind].table(f"Confusion matrix, {kind}")
            for kind in (ANNOTATED, DETECTED, ALL_LEADS)
            if kind in gross
        ),
        aami_table(
            f"By record, {ALL_LEADS}",
            {key: aami_figures(scores[ALL_LEADS]) for key, scores in by_record.items()},
        ),
    ]
    return Findings(tables, figures)


def _ludb_table(model: BeatModel, folder: Path, numbers: Sequence[int]) -> Table:
    labels: dict[tuple[str, str], list[NDArray[np.str_]]] = {
        (group, leads): [] for group in _LUDB_GROUPS.values() for leads in ("together", "singly")
    }
    for number in numbers:
        record = read(folder / str(number))
        diagnoses = " ".join(record.comments)
        group = next(group for phrase, group in _LUDB_GROUPS.items() if phrase in diagnoses)
        together, *singly = (
            classify_beats(x, record.fs, model=model).labels for x in (record.signal, *record.signal.T)
        )
        labels[group, "together"].append(together)
        labels[group, "singly"].append(np.concatenate(singly))
    pooled = {key: np.concatenate(records) for key, records in labels.items() if records}
    return Table(
        "Labels given on LUDB",
        ("diagnosis", "leads", "records", "beats", *AAMI),
        [
            (*key, len(labels[key]), len(given), *(100 * np.mean(given == label) for label in AAMI))
            for key, given in pooled.items()
        ],
        "Percent of the detected beats, in 12 leads of 10 s. LUDB has diagnoses, not beat classes.",
        digits=1,
    )
