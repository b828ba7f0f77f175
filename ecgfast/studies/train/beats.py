"""The recipe of the shipped beat model: a screen, and an SVM for the beats that it leaves in doubt."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import PredefinedSplit

from ecgfast._base.scores import Counts
from ecgfast._base.storage import PathLike
from ecgfast.beats import BeatModel
from ecgfast.beats._shared import EVIDENCE, JOINT_NAMES, screened
from ecgfast.datasets.databases import mitdb, svdb
from ecgfast.search import ConfusionScorer, SVMSearchCV
from ecgfast.studies.beat_scores import AAMI, NO_BEAT, Confusion, aami_figures, aami_table
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.train.beats_examples import Examples, collect_examples, patient_of
from ecgfast.studies.train.beats_screen import train_screen
from ecgfast.studies.train.beats_views import KINDS
from ecgfast.svm import SVC, SvmModel

TUNING_RECORDS = mitdb.DS1 + mitdb.PACED + svdb.TRAINING_RECORDS
RECORDS = TUNING_RECORDS + mitdb.DS2
QUICK_RECORDS = ("119", "208", "209", "223")
FOLDS = 4
_UNTUNED_PATIENTS = sorted({*map(patient_of, mitdb.DS2)} - {*map(patient_of, TUNING_RECORDS)})
_ROWS, _VECTORS = 20_000, 128  # that the SVM learns from, and that it keeps once condensed
_CLASS_QUOTAS = {"N": 600, "S": 180, "V": 200, "F": 60, "Q": 400, NO_BEAT: 30}
_KIND_QUOTAS = (2, 1.5, 0.7, 0.4, 0.7, 0.6, 0.7, 0.2, 0.4, 0.3)
# The SVM reads the evidence alone: given features too, it did worse on new patients.
_SPACE = {"C": [0.3, 1.0, 3.0], "gamma": [gamma / len(EVIDENCE) for gamma in (0.03, 0.1, 0.3)]}


def train_beats(
    records: Sequence[str],
    data: PathLike | None = None,
    *,
    seed: int = 0,
    quick: bool = False,
    n_jobs: int = 1,
) -> tuple[BeatModel, Findings]:
    """The model, and the scores of the search that chose C and gamma."""
    examples = collect_examples(records, data, seed=seed, quick=quick, n_jobs=n_jobs)
    return fit_examples(examples, seed=seed, quick=quick, n_jobs=n_jobs)


def fit_examples(examples: Examples, *, seed: int, quick: bool, n_jobs: int) -> tuple[BeatModel, Findings]:
    rng = np.random.default_rng(seed)
    screen = train_screen(examples, rng)
    doubtful, rows = screened(screen, examples.rows)
    chances = examples.chances(_CLASS_QUOTAS, _KIND_QUOTAS)[doubtful]
    drawn = rng.random(len(rows)) < chances * (_ROWS // 8 if quick else _ROWS) / chances.sum()
    answers = np.where(examples.labels == NO_BEAT, "Q", examples.labels)[doubtful]
    folds = patient_folds(examples, 2 if quick else FOLDS)[doubtful]
    tuning = drawn & ~np.isin(examples.patients[doubtful], _UNTUNED_PATIENTS)
    search = _search(rows[tuning], answers[tuning], folds[tuning], n_jobs)
    tuned = clone(search.estimator).set_params(**search.best_params_, n_jobs=n_jobs)

    def fitted(chosen: NDArray[np.bool_]) -> SvmModel:
        return condensed(clone(tuned).fit(rows[chosen], answers[chosen]).model_, rows[chosen], _VECTORS, rng)

    given = np.full(len(doubtful), "N")
    for fold in np.unique(folds):
        held = folds == fold
        given[np.flatnonzero(doubtful)[held]] = fitted(drawn & ~held).predict(rows[held])
    return BeatModel(fitted(drawn), "joint", screen=screen), _findings(examples, given, search)


def patient_folds(examples: Examples, count: int) -> NDArray[np.intp]:
    """Patients are dealt out by their commonest abnormal class, so that every fold has some of each."""
    patients, places = np.unique(examples.patients, return_inverse=True)
    recorded = examples.kinds == 0
    counts = np.array(
        [
            np.bincount(places[recorded & (examples.labels == label)], minlength=len(patients))
            for label in "SVQ"
        ]
    )
    order = np.lexsort((-counts.max(axis=0), counts.argmax(axis=0)))
    return (np.argsort(order) % count)[places]


def _search(
    rows: NDArray[Any], answers: NDArray[np.str_], folds: NDArray[np.intp], n_jobs: int
) -> SVMSearchCV:
    svc = SVC(scaling="standard", multiclass="ovr", feature_mask=np.isin(JOINT_NAMES + EVIDENCE, EVIDENCE))
    scorer = ConfusionScorer(partial(_mean_f1, np.isin(np.unique(answers), ("S", "V", "Q"))))
    search = SVMSearchCV(
        svc,
        _SPACE,
        scoring=scorer,
        cv=PredefinedSplit(folds),
        refit=False,
        n_jobs=n_jobs,
        memory_mb=600,
        subsample="auto",
    )
    return search.fit(rows, answers)


def _mean_f1(sought: NDArray[np.bool_], counts: NDArray[np.int64]) -> float:
    return float(Counts.by_class(counts).f1(empty=0)[sought].mean())


def condensed(svm: SvmModel, rows: NDArray[Any], size: int, rng: np.random.Generator) -> SvmModel:
    """An RBF model on `size` of the support vectors, whose margins on `rows` are closest to those of `svm`.

    It must be one-against-all or have two classes, so that every vector serves every machine.
    """
    if svm.n_support <= size:
        return svm
    settings, arrays = svm.to_parts()
    kept = np.sort(rng.choice(svm.n_support, size, replace=False))
    vectors, gamma = arrays["vectors"][kept], settings["kernel"]["gamma"]
    sample = rng.permutation(rows)[: 20 * size]
    scaled = (sample[:, arrays["mask"]] - arrays["centre"]) * arrays["factor"]
    design, margins = rbf_kernel(scaled, vectors, gamma), svm.margins(sample)
    design -= design.mean(axis=1, keepdims=True)  # the coefficients must sum to zero, as an SVM's do
    mean = design.mean(axis=0)
    design -= mean
    # The ridge keeps the coefficients small enough for a kernel in single precision.
    coefficients = np.linalg.solve(design.T @ design + 1e-3 * np.eye(size), design.T @ margins)
    smaller = {
        "vectors": vectors,
        "vector_classes": arrays["vector_classes"][kept],
        "coefficients": coefficients.T,
        "intercepts": margins.mean(axis=0) - mean @ coefficients,
    }
    return SvmModel.from_parts(settings, arrays | smaller)


def _findings(examples: Examples, given: NDArray[np.str_], search: SVMSearchCV) -> Findings:
    figures = {
        kind: aami_figures(Confusion.of(examples.labels[chosen], given[chosen], (*AAMI, NO_BEAT)))
        for index, kind in enumerate(KINDS)
        if (chosen := examples.kinds == index).any()
    }
    best = search.best_params_
    tables = [
        Table(
            "Chosen by the grid search",
            ("features", "C", "gamma"),
            [(len(EVIDENCE), best["C"], best["gamma"])],
            digits=4,
        ),
        aami_table(
            "Patient-wise cross-validation of the SVM",
            figures,
            "The screen has seen these patients, and the same folds chose C and gamma, so these figures are "
            "not a test; see: ecgfast evaluate beats --folds",
        ),
    ]
    return Findings(tables, {"cross_validation": figures})
