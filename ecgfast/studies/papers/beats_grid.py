"""Fang, Zhao and Dian (2020): three-domain features and an SVM tuned by a widening grid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgfast._base.storage import PathLike
from ecgfast.beats import BeatModel
from ecgfast.beats._shared import DOMAINS, THREE_DOMAIN_NAMES
from ecgfast.datasets.databases.mitdb import RECORDS
from ecgfast.report import surface_figure
from ecgfast.search import GridSearch, Log2Range, SVMSearchCV
from ecgfast.studies.beat_scores import Confusion
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.papers.beats_grid_data import COUNTS, DrawnBeats, draw, draw_beats
from ecgfast.studies.papers.beats_plots import accuracy_figure
from ecgfast.studies.papers.beats_split import ON_TEST, ON_TRAINING, PROTOCOL_NOTE, Tuned, save_figures, tune
from ecgfast.svm import SVC

_CLASSES = tuple(COUNTS)
_SCALES = (0.01, 0.02, 0.03, 0.045, 0.06, 0.08)  # seconds
_ALL = "time + frequency + wavelet"
_PAPER_ACCURACY = {
    _ALL: 98.01,
    "time": 92.12,
    "frequency": 79.11,
    "wavelet": 96.55,
    "time + frequency": 96.41,
    "time + wavelet": 97.23,
    "frequency + wavelet": 97.10,
}
# Its Table 5, transposed: its columns, not its rows, add up to the test set of its Table 1.
_PAPER_CONFUSION = Confusion(
    _CLASSES, np.array([[2989, 1, 0, 15], [3, 2402, 0, 17], [1, 0, 2120, 56], [33, 25, 60, 2855]])
)
_QUICK_RECORDS, _QUICK_SHARE = ("100", "109", "118", "208"), 0.02


def reproduce_grid(
    output: Path, data: PathLike | None = None, *, quick: bool = False, seed: int = 0, n_jobs: int = 1
) -> tuple[BeatModel, Findings]:
    """Write tables, JSON and plots to `output`. The model is the one tuned on the training set."""
    share = _QUICK_SHARE if quick else 1.0
    beats = draw_beats(data, seed=seed, records=_QUICK_RECORDS if quick else RECORDS, share=share)
    output.mkdir(parents=True, exist_ok=True)
    by_scale = {scale: _scale_score(beats, scale, n_jobs) for scale in _SCALES[:: 3 if quick else 1]}
    scale = max(by_scale, key=by_scale.__getitem__)
    split = beats.split(scale)
    runs = {
        protocol: {
            domains: tune(_search(domains, quick, n_jobs), split, protocol, _CLASSES)
            for domains in _PAPER_ACCURACY
        }
        for protocol in (ON_TEST, ON_TRAINING)
    }
    train, test = draw(beats.labels, share, seed, in_order=True)
    ordered = replace(beats, train=train, test=test).split(scale)
    in_order = [tune(_search(_ALL, quick, n_jobs), ordered, protocol, _CLASSES) for protocol in runs]

    accuracies = {"paper": list(_PAPER_ACCURACY.values())} | {
        protocol: [run.confusion.accuracy for run in by_domain.values()]
        for protocol, by_domain in runs.items()
    }
    best = {protocol: by_domain[_ALL] for protocol, by_domain in runs.items()}
    findings = Findings(
        _tables(accuracies, best, by_scale, in_order),
        {
            "quick": quick,
            "scale": scale,
            "accuracy": {name: values[0] for name, values in accuracies.items()},
        },
    )
    findings.save(output, "beats-grid")
    figures = {
        "domains": accuracy_figure(list(_PAPER_ACCURACY), accuracies),
        "surface": surface_figure(best[ON_TRAINING].search),
    }
    save_figures(figures, output, "beats-grid")
    return BeatModel(best[ON_TRAINING].svm, "three-domain", scale=scale), findings


def _scale_score(beats: DrawnBeats, scale: float, n_jobs: int) -> float:
    split = beats.split(scale)
    search = SVMSearchCV(
        SVC(scaling="range"), {"C": [32, 256], "gamma": [4, 16]}, cv=3, refit=False, n_jobs=n_jobs
    )
    return 100 * search.fit(split.train_features, split.train_labels).best_score_


def _search(domains: str, quick: bool, n_jobs: int) -> SVMSearchCV:
    mask = np.isin(THREE_DOMAIN_NAMES, [name for domain in domains.split(" + ") for name in DOMAINS[domain]])
    if domains == _ALL and not quick:
        space = {"C": Log2Range(4, 8, 1), "gamma": Log2Range(2, 5, 1)}
    else:  # a few features lie closer together, and need a narrower kernel
        gamma = 1 if "wavelet" in domains else 6
        space = {"C": Log2Range(3, 7, 2), "gamma": Log2Range(gamma, gamma + 4, 2)}
    strategy = GridSearch(max_widenings=0 if quick else 3 if domains == _ALL else 1)
    return SVMSearchCV(SVC(scaling="range", feature_mask=mask), space, strategy=strategy, cv=3, n_jobs=n_jobs)


def _tables(
    accuracies: Mapping[str, Sequence[float]],
    best: Mapping[str, Tuned],
    by_scale: Mapping[float, float],
    in_order: Sequence[Tuned],
) -> list[Table]:
    confusions = {"paper": _PAPER_CONFUSION} | {protocol: run.confusion for protocol, run in best.items()}
    return [
        Table(
            "Accuracy by feature domain",
            ("features", *accuracies),
            list(zip(_PAPER_ACCURACY, *accuracies.values(), strict=True)),
            PROTOCOL_NOTE,
        ),
        _measures(confusions),
        *(confusion.table(f"Confusion matrix: {source}") for source, confusion in confusions.items()),
        Table(
            "Parameters chosen for all 57 features",
            ("", "C", "gamma"),
            [(name, *(run.search.best_params_[key] for key in ("C", "gamma"))) for name, run in best.items()],
        ),
        Table(
            "The wavelet's scale",
            ("milliseconds", "accuracy"),
            [(round(1000 * scale), score) for scale, score in by_scale.items()],
            "Three-fold cross-validation in the training set; both of our protocols use the best scale.",
        ),
        Table(
            "Another reading of the paper: each class's first beats, not a random draw",
            tuple(best),
            [[run.confusion.accuracy for run in in_order]],
            "The paper does not say how it picked its beats. The first ones come from fewer patients.",
        ),
    ]


def _measures(confusions: Mapping[str, Confusion]) -> Table:
    matrices = confusions.values()
    rows = [
        ["accuracy", *(each.accuracy for each in matrices)],
        ["error", *(100 - each.accuracy for each in matrices)],
        ["mean F1", *(float(np.mean([each.f1(label) for label in _CLASSES])) for each in matrices)],
    ]
    for name, measure in (
        ("specificity", Confusion.specificity),
        ("recall", Confusion.recall),
        ("precision", Confusion.precision),
        ("NPV", Confusion.negative_predictive_value),
    ):
        rows += [[f"{name} {label}", *(measure(each, label) for each in matrices)] for label in _CLASSES]
    note = "Percent. The paper's column is worked out from its confusion matrix by its own formulas."
    return Table("The seven measures", ("measure", *confusions), rows, note)
