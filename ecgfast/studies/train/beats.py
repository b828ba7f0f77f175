"""The recipe of the shipped beat model: one SVM for the ventricles and one for the atria."""

from collections.abc import Sequence
from dataclasses import dataclass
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
from ecgfast.beats._shared import P_WAVE, RELATIVE_NAMES, RHYTHM, SHAPE
from ecgfast.search import ConfusionScorer, SVMSearchCV
from ecgfast.studies.beat_scores import AAMI, NO_BEAT, Confusion, aami_figures, aami_table
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.train.beats_examples import Examples, collect_examples
from ecgfast.studies.train.beats_views import KINDS
from ecgfast.svm import SVC, SvmModel

QUICK_RECORDS = ("119", "208", "209", "223")
_FOLDS = 5
_VECTORS = 512  # of each SVM, once condensed
# From one patient and view, at most the product of these two is drawn, so that no patient outweighs the rest.
_CLASS_QUOTAS = {"N": 200, "S": 40, "V": 50, "F": 30, "Q": 80, NO_BEAT: 60}
_FULL_QUOTA_PATIENTS = 30  # more patients share as many rows
_KIND_QUOTAS = dict(zip(KINDS, (1.5, 0.7, 1.0, 0.7, 2.0, 2.0), strict=True))


@dataclass(frozen=True)
class Stage:
    """`targets` maps the true classes that an SVM is shown to what it must answer."""

    name: str
    features: tuple[str, ...]
    targets: dict[str, str]
    sought: str
    costs: tuple[float, ...]

    def answers(self, labels: NDArray[np.str_]) -> NDArray[np.str_]:
        return np.select([labels == label for label in self.targets], list(self.targets.values()), "")


# The atrial stage sees next to nothing of the complex, or it learns which patients have atrial ectopy.
_STAGES = (
    Stage(
        "ventricular",
        (
            *SHAPE,
            *("early", "pause", "early_steady", "early_mean", "kin_early", "kin_pause", "interval"),
            *("steady_change", "p_cosine", "p_surprise", "p_order", "p_size"),
            *("kin_p_cosine", "kin_p_order", "kin_p_amount"),
        ),
        {"N": "N", "S": "N", "V": "V", "F": "F", "Q": "Q", NO_BEAT: "Q"},
        sought="V",
        costs=(0.1, 0.3, 1.0),
    ),
    Stage(
        "atrial",
        (
            *(name for name in RHYTHM + P_WAVE if not name.startswith("kin_")),
            *("qrs_surprise", "previous_surprise", "t_noise", "tolerance"),
        ),
        {"N": "N", "S": "S"},
        sought="S",
        costs=(0.3, 1.0, 3.0),
    ),
)
_GAMMAS = (0.15, 0.3, 0.6)  # divided by the number of features


def train_beats(
    records: Sequence[str],
    data: PathLike | None = None,
    *,
    seed: int = 0,
    quick: bool = False,
    n_jobs: int = 1,
) -> tuple[BeatModel, Findings]:
    """The model, and its scores in the patient-wise cross-validation that chose C and gamma."""
    examples = collect_examples(records, data, seed=seed, quick=quick, n_jobs=n_jobs)
    return fit_examples(examples, seed=seed, quick=quick, n_jobs=n_jobs)


def fit_examples(examples: Examples, *, seed: int, quick: bool, n_jobs: int) -> tuple[BeatModel, Findings]:
    folds = _patient_folds(examples, 2 if quick else _FOLDS)
    drawn = _draw(examples, np.random.default_rng(seed))
    searches = [_search(stage, examples, drawn, folds, quick, n_jobs) for stage in _STAGES]
    tuned = [clone(search.estimator).set_params(**search.best_params_, n_jobs=n_jobs) for search in searches]
    given = np.empty_like(examples.labels)
    for fold in np.unique(folds):
        model = _fit(tuned, examples, drawn & (folds != fold), seed, quick)
        given[folds == fold] = model.predict(examples.rows[folds == fold])
    return _fit(tuned, examples, drawn, seed, quick), _findings(examples, given, searches)


def _patient_folds(examples: Examples, count: int) -> NDArray[np.intp]:
    """Patients are dealt out by their commonest abnormal class, so that every fold has some of each."""
    patients, patient_of = np.unique(examples.patients, return_inverse=True)
    recorded = examples.kinds == KINDS[0]
    counts = np.array(
        [
            np.bincount(patient_of[recorded & (examples.labels == label)], minlength=len(patients))
            for label in "SVQ"
        ]
    )
    order = np.lexsort((-counts.max(axis=0), counts.argmax(axis=0)))
    return (np.argsort(order) % count)[patient_of]


def _draw(examples: Examples, rng: np.random.Generator) -> NDArray[np.bool_]:
    patients, groups = np.unique(examples.patients, return_inverse=True)
    quotas = np.full(len(groups), min(1.0, _FULL_QUOTA_PATIENTS / len(patients)))
    for tags, quota_of in ((examples.labels, _CLASS_QUOTAS), (examples.kinds, _KIND_QUOTAS)):
        names, index = np.unique(tags, return_inverse=True)
        groups = groups * len(names) + index
        quotas *= np.array([quota_of[name] for name in names])[index]
    return rng.random(len(groups)) < quotas / np.bincount(groups)[groups]


def _search(
    stage: Stage,
    examples: Examples,
    drawn: NDArray[np.bool_],
    folds: NDArray[np.intp],
    quick: bool,
    n_jobs: int,
) -> SVMSearchCV:
    answers = stage.answers(examples.labels)
    shown = drawn & (answers != "")
    classes = np.unique(answers[shown]).tolist()
    svc = SVC(
        scaling="standard",
        multiclass="ovr",
        feature_mask=np.isin(RELATIVE_NAMES, stage.features),
        cache_size=400,
    )
    step = 2 if quick else 1
    space = {
        "C": list(stage.costs[::step]),
        "gamma": [gamma / len(stage.features) for gamma in _GAMMAS[::step]],
    }
    rarity = np.array([np.sum(answers == label) / np.sum(answers[shown] == label) for label in classes])
    scorer = ConfusionScorer(partial(_f1, classes.index(stage.sought), rarity))
    search = SVMSearchCV(
        svc,
        space,
        scoring=scorer,
        cv=PredefinedSplit(folds[shown]),
        refit=False,
        n_jobs=n_jobs,
        memory_mb=600,
    )
    return search.fit(examples.rows[shown], answers[shown])


def _f1(index: int, rarity: NDArray[np.float64], counts: NDArray[np.int64]) -> float:
    """The F1 of one class, with every class as common as it was before the draw."""
    return float(Counts.by_class(counts * rarity[:, np.newaxis]).f1(empty=0)[index])


def _fit(
    tuned: Sequence[SVC], examples: Examples, drawn: NDArray[np.bool_], seed: int, quick: bool
) -> BeatModel:
    models = []
    for stage, svc in zip(_STAGES, tuned, strict=True):
        answers = stage.answers(examples.labels[drawn])
        rows, answers = examples.rows[drawn][answers != ""], answers[answers != ""]
        full = clone(svc).fit(rows, answers).model_
        models.append(
            condensed(full, rows, _VECTORS // 4 if quick else _VECTORS, np.random.default_rng(seed))
        )
    return BeatModel(models[0], atrial=models[1])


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


def _findings(examples: Examples, given: NDArray[np.str_], searches: Sequence[SVMSearchCV]) -> Findings:
    confusions = {
        kind: Confusion.of(
            examples.labels[examples.kinds == kind], given[examples.kinds == kind], (*AAMI, NO_BEAT)
        )
        for kind in KINDS
    }
    chosen = Table(
        "Chosen by the grid search",
        ("stage", "features", "C", "gamma"),
        [
            (stage.name, len(stage.features), search.best_params_["C"], search.best_params_["gamma"])
            for stage, search in zip(_STAGES, searches, strict=True)
        ],
        digits=4,
    )
    figures = {name: aami_figures(confusion) for name, confusion in confusions.items()}
    scores = aami_table(
        "Patient-wise cross-validation",
        figures,
        "The same folds chose C and gamma, so these figures are not a test; see: ecgfast evaluate beats",
    )
    return Findings([chosen, scores], {"cross_validation": figures})
