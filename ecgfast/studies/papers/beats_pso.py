"""Khazaee (2013): peak and valley features, and an SVM whose features and parameters a swarm chooses."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.stats import loguniform

from ecgfast._base.storage import PathLike
from ecgfast.beats import BeatModel, peak_valley_features
from ecgfast.beats._shared import PEAK_VALLEY_NAMES
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.io import read
from ecgfast.report import convergence_figure
from ecgfast.search import SVMSearchCV, SwarmSearch
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.papers.beats_plots import accuracy_figure, features_figure
from ecgfast.studies.papers.beats_split import (
    ON_TEST,
    ON_TRAINING,
    PROTOCOL_NOTE,
    Split,
    Tuned,
    save_figures,
    tune,
)
from ecgfast.svm import SVC

# The paper does not name its records; these give exactly its count of each class.
RECORDS = ("106", "107", "116", "119", "200", "208", "213", "215", "221", "223", "228", "233")
_CLASSES = ("N", "V", "O")
_TRAINING_BEATS = 200  # of each class
_PAPER_KERNELS = {
    ("linear", "ovo"): 93.84,
    ("linear", "ovr"): 92.02,
    ("poly", "ovo"): 95.03,
    ("poly", "ovr"): 94.80,
    ("rbf", "ovo"): 95.20,
    ("rbf", "ovr"): 95.09,
}
_PAPER_RUNS = (97.21, 97.19, 97.15, 97.18, 97.18, 97.12, 97.03, 97.05)
_PATIENCE = 20  # generations without a gain
_SCHEMES = {"ovo": "one-against-one", "ovr": "one-against-all"}


def reproduce_pso(
    output: Path, data: PathLike | None = None, *, quick: bool = False, seed: int = 0, n_jobs: int = 1
) -> tuple[BeatModel, Findings]:
    """Write tables, JSON and plots to `output`. The model is the best of those tuned on the training set."""
    split = pso_paper_split(("208", "223") if quick else RECORDS, data, seed)
    output.mkdir(parents=True, exist_ok=True)
    kernels, swarms = {}, {}
    for protocol in (ON_TEST, ON_TRAINING):
        kernels[protocol] = [
            tune(_grid(*case, quick, n_jobs), split, protocol, _CLASSES) for case in _PAPER_KERNELS
        ]
        seeds = range(seed * len(_PAPER_RUNS), (seed + 1) * len(_PAPER_RUNS))[: 2 if quick else None]
        swarms[protocol] = [tune(_swarm(run, quick, n_jobs), split, protocol, _CLASSES) for run in seeds]
    best = {protocol: _best(runs) for protocol, runs in swarms.items()}

    cases = [f"{kernel}, {_SCHEMES[scheme]}" for kernel, scheme in _PAPER_KERNELS]
    by_kernel = {"paper": list(_PAPER_KERNELS.values())} | {
        protocol: [run.confusion.accuracy for run in runs] for protocol, runs in kernels.items()
    }
    headline = {"paper": max(_PAPER_RUNS)} | {
        protocol: run.confusion.accuracy for protocol, run in best.items()
    }
    grid_row = [max(by_kernel["paper"]), *(_best(runs).confusion.accuracy for runs in kernels.values())]
    tables = [
        Table(
            "Accuracy",
            ("", *headline),
            [("all 13 features", *grid_row), ("swarm", *headline.values())],
            PROTOCOL_NOTE,
        ),
        Table("Table 2: kernels", ("SVM", *by_kernel), list(zip(cases, *by_kernel.values(), strict=True))),
        _kernel_confusions(cases, kernels[ON_TEST]),
        *(_runs_table(protocol, runs) for protocol, runs in swarms.items()),
        *(run.confusion.table(f"Confusion matrix of the best swarm: {name}") for name, run in best.items()),
    ]
    findings = Findings(tables, {"quick": quick, "accuracy": headline})
    findings.save(output, "beats-pso")
    searches: Mapping[str, SVMSearchCV] = {protocol: run.search for protocol, run in best.items()}
    figures = {
        "kernels": accuracy_figure(cases, by_kernel),
        "fitness": convergence_figure(searches),
        "features": features_figure(split.train_features, split.train_labels, PEAK_VALLEY_NAMES),
    }
    figures["fitness"].axes[0].set_ylabel("fitness")  # one of the two curves is not cross-validated
    save_figures(figures, output, "beats-pso")
    return BeatModel(best[ON_TRAINING].svm, "peak-valley"), findings


def pso_paper_split(records: Sequence[str], data: PathLike | None, seed: int) -> Split:
    folder = database_folder("mitdb", data)
    features, symbols = [], []
    for name in records:
        record, reference = read(folder / name), reference_beats(folder / name)
        features.append(peak_valley_features(record.lead(0), record.fs, reference.peaks)[1:-1])
        symbols.append(reference.symbols[1:-1])
    rows, labels = np.concatenate(features), np.concatenate(symbols)
    labels[~np.isin(labels, _CLASSES)] = "O"
    rng = np.random.default_rng(seed)
    train = np.concatenate(
        [rng.permutation(np.flatnonzero(labels == label))[:_TRAINING_BEATS] for label in _CLASSES]
    )
    return Split(rows[train], labels[train], np.delete(rows, train, axis=0), np.delete(labels, train))


def _grid(kernel: str, scheme: str, quick: bool, n_jobs: int) -> SVMSearchCV:
    space: dict[str, list[float]] = {"C": [1.0, 10.0] if quick else np.logspace(0, 5, 11).tolist()}
    if kernel != "linear":
        space["gamma"] = [0.03, 0.1] if quick else np.logspace(-3, 0, 7).tolist()
    if kernel == "poly":
        space["degree"] = [2] if quick else [2, 3, 4, 5]
    return SVMSearchCV(
        SVC(kernel=kernel, coef0=1.0, multiclass=scheme, scaling="standard"), space, n_jobs=n_jobs
    )


def _swarm(seed: int, quick: bool, n_jobs: int) -> SVMSearchCV:
    return SVMSearchCV(
        SVC(scaling="standard"),
        {"C": loguniform(1, 1e5), "gamma": loguniform(1e-4, 1)},
        strategy=SwarmSearch(
            particles=6 if quick else 20, generations=3 if quick else 200, neighbourhood="ring"
        ),
        select_features=True,
        random_state=seed,
        patience=_PATIENCE,
        n_jobs=n_jobs,
    )


def _best(runs: Sequence[Tuned]) -> Tuned:
    """By each search's own score, so a run tuned on the training set is also picked there."""
    return max(runs, key=lambda run: run.search.best_score_)


def _kernel_confusions(cases: Sequence[str], runs: Sequence[Tuned]) -> Table:
    rows = [
        (case, label, *counts.tolist())
        for case, run in zip(cases, runs, strict=True)
        for label, counts in zip(_CLASSES, run.confusion.counts, strict=True)
    ]
    return Table(f"Table 2's confusion matrices: {ON_TEST}", ("SVM", "true", *_CLASSES), rows)


def _runs_table(protocol: str, runs: Sequence[Tuned]) -> Table:
    rows = []
    for number, (run, paper) in enumerate(zip(runs, _PAPER_RUNS, strict=False), 1):
        mask, params = run.svm.feature_mask, run.search.best_params_
        unused = " ".join(map(str, np.flatnonzero(~mask) + 1))
        chosen = unused, int(mask.sum()), f"{params['gamma']:.2g}", f"{params['C']:.4g}"
        rows.append((number, *chosen, 100 * run.search.best_score_, run.confusion.accuracy, paper))
    columns = ("run", "unused features", "used", "gamma", "C", "fitness", "test", "paper")
    return Table(f"Table 3: swarm runs; {protocol}", columns, rows)
