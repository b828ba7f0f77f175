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
from ecgfast.beats import BeatModel, classify_beats
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases import ludb
from ecgfast.datasets.databases.mitdb import DS2, ReferenceBeats, reference_beats
from ecgfast.io import read
from ecgfast.qrs._shared import match_beats
from ecgfast.record import Record
from ecgfast.studies.beat_scores import AAMI, NO_BEAT, Confusion, aami_figures, aami_table
from ecgfast.studies.evaluate.qrs import TOLERANCE, annotated_records
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.train.beats_examples import noise_bank
from ecgfast.studies.train.beats_views import View

ANNOTATED, DETECTED = "annotated positions", "own detector"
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
        record, reference = read(folder / name), reference_beats(folder / name)
        view = View(ANNOTATED, record.lead(0), record.fs, reference.peaks, reference.labels)
        stressed = _stressed(view, record, noise, np.random.default_rng((seed, int(name))))
        return _scores(model, view, reference) | {
            kind: reduce(add, (_confusion(part.labels, _labels(model, part)) for part in parts))
            for kind, parts in stressed
        }

    findings = _findings("DS2", dict(zip(names, ordered_map(score, names, n_jobs), strict=True)))
    try:
        resting = _ludb_table(model, database_folder("ludb", data), ludb.TEST_HALF[:: 20 if quick else 1])
    except MissingDataError as error:
        resting = Table("LUDB", ["not scored"], [], str(error))
    return replace(findings, tables=[*findings.tables, resting])


def evaluate_folder(
    model: BeatModel, folder: Path, *, annotator: str = "atr", lead: int | str = 0, n_jobs: int = 1
) -> Findings:
    _check_classes(model)
    names = annotated_records(folder, annotator)

    def score(name: str) -> Scores:
        record = read(folder / name)
        reference = reference_beats(folder / name, annotator, record.fs)
        peaks, kept = np.unique(reference.peaks, return_index=True)
        inside = (peaks >= 0) & (peaks < len(record))
        view = View(ANNOTATED, record.lead(lead), record.fs, peaks[inside], reference.labels[kept[inside]])
        return _scores(model, view, reference)

    return _findings(folder.name, dict(zip(names, ordered_map(score, names, n_jobs), strict=True)))


def _check_classes(model: BeatModel) -> None:
    if not set(model.classes) <= set(AAMI):
        raise InputError(
            f"the model gives the classes {' '.join(model.classes)}, but scoring needs those of AAMI "
            f"({' '.join(AAMI)}); pass a model from: ecgfast train beats"
        )


def _labels(model: BeatModel, view: View) -> NDArray[np.str_]:
    return classify_beats(view.lead, view.fs, view.peaks, model).labels


def _confusion(truth: NDArray[np.str_], given: NDArray[np.str_]) -> Confusion:
    return Confusion.of(truth, given, _CLASSES)


def _scores(model: BeatModel, view: View, reference: ReferenceBeats) -> Scores:
    given = _labels(model, view)
    scored, in_af = ~_within(view.peaks, reference.flutter_spans), _within(view.peaks, reference.af_spans)
    found = classify_beats(view.lead, view.fs, model=model)
    kept = ~_within(found.peaks, reference.flutter_spans)
    scores = {}
    for suffix, truth in (
        ("", view.labels),
        (_AS_BXB, reference.bxb_labels[reference.peaks.searchsorted(view.peaks)]),
    ):
        scores[ANNOTATED + suffix] = _confusion(truth[scored], given[scored])
        scores[DETECTED + suffix] = matched_confusion(
            view.peaks[scored], truth[scored], found.peaks[kept], found.labels[kept], view.fs
        )
    return scores | {"beats in AF": _confusion(view.labels[in_af], given[in_af])}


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
    view: View, record: Record, noise: NDArray[np.float32], rng: np.random.Generator
) -> Iterator[tuple[str, Sequence[View]]]:
    reach = round(0.02 * view.fs)
    moved = np.clip(view.peaks + rng.integers(-reach, reach + 1, len(view.peaks)), 0, len(record) - 1)
    yield "positions off by 20 ms", [replace(view, peaks=moved)]
    yield "inverted", [replace(view, lead=-view.lead)]
    yield "second lead", [replace(view, lead=record.lead(1))]
    for rate in (50, 128, 1000):
        yield f"{rate} Hz", [view.at_rate(rate)]
    mixture = noise[: len(record)].sum(axis=1) / np.sqrt(noise.shape[1])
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
            "The detector's misses and false beats count as errors; every other row has annotated positions.",
        ),
        *(gross[kind].table(f"Confusion matrix, {kind}") for kind in (ANNOTATED, DETECTED)),
        aami_table(
            "By record, own detector",
            {key: aami_figures(scores[DETECTED]) for key, scores in by_record.items()},
        ),
    ]
    return Findings(tables, figures)


def _ludb_table(model: BeatModel, folder: Path, numbers: Sequence[int]) -> Table:
    labels: dict[str, list[NDArray[np.str_]]] = {group: [] for group in _LUDB_GROUPS.values()}
    for number in numbers:
        record = read(folder / str(number))
        diagnoses = " ".join(record.comments)
        group = next(group for phrase, group in _LUDB_GROUPS.items() if phrase in diagnoses)
        labels[group].append(
            np.concatenate([classify_beats(x, record.fs, model=model).labels for x in record.signal.T])
        )
    pooled = {group: np.concatenate(records) for group, records in labels.items() if records}
    return Table(
        "Labels given on LUDB",
        ("diagnosis", "records", "beats", *AAMI),
        [
            (group, len(labels[group]), len(given), *(100 * np.mean(given == label) for label in AAMI))
            for group, given in pooled.items()
        ],
        "Percent of the detected beats, in each of 12 leads of 10 s. LUDB has diagnoses, not beat classes.",
        digits=1,
    )
