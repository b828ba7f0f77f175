"""Fang, Zhao and Dian (2020): three-domain features and an SVM tuned by a widening grid."""

from collections.abc import Mapping, Sequence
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
from ecgfast.studies.papers.beats_grid_data import COUNTS, DrawnBeats, draw_beats
from ecgfast.studies.papers.beats_plots import accuracy_figure
from ecgfast.studies.papers.beats_split import ON_TEST, ON_TRAINING, PROTOCOL_NOTE, Tuned, save_figures, tune
from ecgfast.svm import SVC

CLASSES = tuple(COUNTS)
_SCALES = (0.01, 0.02, 0.03, 0.045, 0.06, 0.08)  # seconds
ALL = "time + frequency + wavelet"
_PAPER_ACCURACY = {
    ALL: 98.01,
    "time": 92.12,
    "frequency": 79.11,
    "wavelet": 96.55,
    "time + frequency": 96.41,
    "time + wavelet": 97.23,
    "frequency + wavelet": 97.10,
}
# Its Table 5, transposed: its columns, not its rows, add up to the test set of its Table 1.
_PAPER_CONFUSION = Confusion(
    CLASSES, np.array([[2989, 1, 0, 15], [3, 2402, 0, 17], [1, 0, 2120, 56], [33, 25, 60, 2855]])
)
_QUICK_RECORDS, QUICK_SHARE = ("100", "109", "118", "208"), 0.02


def reproduce_grid(
    output: Path, data: PathLike | None = None, *, quick: bool = False, seed: int = 0, n_jobs: int = 1
) -> tuple[BeatModel, Findings]:
    """Write tables, JSON and plots to `output`. The model is the one tuned on the training set."""
    beats = drawn_beats(data, quick, seed, True)
    output.mkdir(parents=True, exist_ok=True)
    by_scale = {scale: _scale_score(beats, scale, n_jobs) for scale in _SCALES[:: 3 if quick else 1]}
    scale = max(by_scale, key=by_scale.__getitem__)
    split = beats.split(scale)
    runs = {
        protocol: {
            domains: tune(grid_search(domains, quick, n_jobs), split, protocol, CLASSES)
            for domains in _PAPER_ACCURACY
        }
        for protocol in (ON_TEST, ON_TRAINING)
    }

    accuracies = {"paper": list(_PAPER_ACCURACY.values())} | {
        protocol: [run.confusion.accuracy for run in by_domain.values()]
        for protocol, by_domain in runs.items()
    }
    best = {protocol: by_domain[ALL] for protocol, by_domain in runs.items()}
    findings = Findings(
        _tables(accuracies, best, by_scale),
        {
            "quick": quick,
            "scale": scale,
            "beats": {"found": len(beats.labels), "training": len(beats.train), "test": len(beats.test)},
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


def drawn_beats(data: PathLike | None, quick: bool, seed: int, detected: bool) -> DrawnBeats:
    records, share = (_QUICK_RECORDS, QUICK_SHARE) if quick else (RECORDS, 1.0)
    return draw_beats(data, seed=seed, records=records, share=share, detected=detected)


def _scale_score(beats: DrawnBeats, scale: float, n_jobs: int) -> float:
    split = beats.split(scale)
    search = SVMSearchCV(
        SVC(scaling="range"), {"C": [32, 256], "gamma": [4, 16]}, cv=3, refit=False, n_jobs=n_jobs
    )
    return 100 * search.fit(split.train_features, split.train_labels).best_score_


def grid_search(domains: str, quick: bool, n_jobs: int, *, coarse: bool = False) -> SVMSearchCV:
    mask = np.isin(THREE_DOMAIN_NAMES, [name for domain in domains.split(" + ") for name in DOMAINS[domain]])
    if domains == ALL and not quick:
        space = {"C": Log2Range(4, 8, 1 + coarse), "gamma": Log2Range(2, 5 - coarse, 1)}
    else:  # a few features lie closer together, and need a narrower kernel
        gamma = 1 if "wavelet" in domains else 6
        space = {"C": Log2Range(3, 7, 2), "gamma": Log2Range(gamma, gamma + 4, 2)}
    strategy = GridSearch(max_widenings=0 if quick else 3 if domains == ALL and not coarse else 1)
    return SVMSearchCV(SVC(scaling="range", feature_mask=mask), space, strategy=strategy, cv=3, n_jobs=n_jobs)


def _tables(
    accuracies: Mapping[str, Sequence[float]],
    best: Mapping[str, Tuned],
    by_scale: Mapping[float, float],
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
    ]


def _measures(confusions: Mapping[str, Confusion]) -> Table:
    matrices = confusions.values()
    rows = [
        ["accuracy", *(each.accuracy for each in matrices)],
        ["error", *(100 - each.accuracy for each in matrices)],
        ["mean F1", *(float(np.mean([each.f1(label) for label in CLASSES])) for each in matrices)],
    ]
    for name, measure in (
        ("specificity", Confusion.specificity),
        ("recall", Confusion.recall),
        ("precision", Confusion.precision),
        ("NPV", Confusion.negative_predictive_value),
    ):
        rows += [[f"{name} {label}", *(measure(each, label) for each in matrices)] for label in CLASSES]
    note = "Percent. The paper's column is worked out from its confusion matrix by its own formulas."
    return Table("The seven measures", ("measure", *confusions), rows, note)
