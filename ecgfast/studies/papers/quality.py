"""Zhang et al. (2014): lead fall, six features, and an SVM tuned by a genetic algorithm or on a grid."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedKFold, cross_val_predict

from ecgfast._base.storage import PathLike, atomic_path
from ecgfast.datasets.databases.cinc2011 import graded_records
from ecgfast.quality import lead_fall, six_features
from ecgfast.report import convergence_figure, surface_figure
from ecgfast.search import GeneticSearch, GridSearch, Log2Range, SVMSearchCV
from ecgfast.studies.evaluate.quality import Rates
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.train.quality import QUICK_EVERY
from ecgfast.svm import SVC

_FOLDS, _OUTER_FOLDS = 4, 5
_KERNEL_NAMES = {"rbf": "RBF", "mexican_hat": "Mexican hat"}
# TP, FP and accuracy on set A, and seconds, from its Tables 1 to 4.
_PAPER_LEAD_FALL = (57.78, 1.03, 89.70)
_PAPER = {
    ("rbf", "GA"): (92.89, 5.68, 94.00, 574.72),
    ("rbf", "grid"): (90.67, 6.45, 92.90, 728.29),
    ("mexican_hat", "GA"): (92.00, 6.06, 93.50, None),
    ("mexican_hat", "grid"): (90.67, 6.45, 92.90, None),
}
_PAPER_FITNESS = 93.97


@dataclass(frozen=True)
class SetA:
    """`features` has a row for each record without lead fall: the paper's set C."""

    acceptable: NDArray[np.bool_]
    fallen: NDArray[np.bool_]
    features: NDArray[np.float64]

    @property
    def labels(self) -> NDArray[np.bool_]:
        return self.acceptable[~self.fallen]

    def rates(self, predictions: NDArray[np.bool_]) -> tuple[float, float, float]:
        """TP, FP and accuracy over all records, given the verdicts on set C."""
        accepted = np.zeros_like(self.fallen)
        accepted[~self.fallen] = predictions
        rates = Rates.of(self.acceptable, accepted)
        return rates.sensitivity, 100 - rates.specificity, rates.accuracy


@dataclass(frozen=True)
class Protocol:
    quick: bool
    seed: int
    n_jobs: int
    progress: bool

    def folds(self, count: int) -> StratifiedKFold:
        return StratifiedKFold(count, shuffle=True, random_state=self.seed)

    def search(self, kernel: str, strategy: str, folds: int = _FOLDS) -> SVMSearchCV:
        axis = Log2Range(-20, 20, 10 if self.quick else 0.8)
        genetic = GeneticSearch(population=8, generations=3) if self.quick else GeneticSearch()
        return SVMSearchCV(
            SVC(kernel=kernel, backend="native"),
            {"C": axis, "gamma": axis},
            strategy=genetic if strategy == "GA" else GridSearch(max_widenings=0),
            cv=self.folds(folds),
            n_jobs=self.n_jobs,
            random_state=self.seed,
            progress=self.progress,
        )


def load_set_a(data: PathLike | None, every: int = 1) -> SetA:
    acceptable, fallen, features = [], [], []
    for record, grade in graded_records(data, every):
        acceptable.append(grade is not False)  # the paper counts the two ungraded records as acceptable
        fallen.append(lead_fall(record.signal).any())
        if not fallen[-1]:
            features.append(six_features(record.signal, record.fs))
    return SetA(np.array(acceptable), np.array(fallen), np.array(features))


def reproduce_quality(
    output: Path,
    data: PathLike | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    n_jobs: int = 1,
    progress: bool = False,
) -> Findings:
    """Run the study, and write its tables and two plots into `output`."""
    output.mkdir(parents=True, exist_ok=True)
    records, protocol = (
        load_set_a(data, QUICK_EVERY if quick else 1),
        Protocol(quick, seed, n_jobs, progress),
    )
    runs = {method: _timed_fit(protocol.search(*method), records) for method in _PAPER}
    tuned = {method: tuned_rates(search, records) for method, (search, _) in runs.items()}
    nested = _nested_rates(protocol, records)
    fall = records.rates(np.ones_like(records.labels))
    headline = Table(
        f"Lead fall, RBF and GA on set A ({len(records.fallen)} records, %)",
        ("", "TP", "FP", "accuracy"),
        [
            ("paper: lead fall alone", *_PAPER_LEAD_FALL),
            ("ours: lead fall alone", *fall),
            ("paper", *_PAPER["rbf", "GA"][:3]),
            ("ours, by its protocol", *tuned["rbf", "GA"]),
            ("ours, by nested cross-validation", *nested),
        ],
        "The paper's protocol scores the folds on which the parameters were chosen; only the nested figure "
        "estimates new records. Set B is not used: its grades are not in the database.",
    )
    findings = Findings(
        [headline, _table_4(runs, tuned), _choice_of_k(protocol, records, runs["rbf", "GA"])],
        {"quick": quick, "lead_fall": fall[2], "paper_protocol": tuned["rbf", "GA"][2], "nested": nested[2]},
    )
    findings.save(output, "quality")
    curves = convergence_figure({name: runs[kernel, "GA"][0] for kernel, name in _KERNEL_NAMES.items()})
    for name, figure in ("fitness", curves), ("surface", surface_figure(runs["rbf", "grid"][0])):
        with atomic_path(output / f"quality-{name}.png") as path:
            figure.savefig(path, dpi=130)
    return findings


def _timed_fit(search: SVMSearchCV, records: SetA) -> tuple[SVMSearchCV, float]:
    start = time.perf_counter()
    return search.fit(records.features, records.labels), time.perf_counter() - start


def tuned_rates(search: SVMSearchCV, records: SetA) -> tuple[float, float, float]:
    """Each record is judged from the other folds, which is how the paper's fitness gives its Table 4."""
    return records.rates(
        cross_val_predict(search.best_estimator_, records.features, records.labels, cv=search.cv)
    )


def _nested_rates(protocol: Protocol, records: SetA) -> tuple[float, float, float]:
    search, outer = protocol.search("rbf", "GA"), protocol.folds(_OUTER_FOLDS)
    return records.rates(cross_val_predict(search, records.features, records.labels, cv=outer))


def _table_4(
    runs: dict[Any, tuple[SVMSearchCV, float]], tuned: dict[Any, tuple[float, float, float]]
) -> Table:
    rows: list[tuple[Any, ...]] = []
    for (kernel, strategy), (search, seconds) in runs.items():
        exponents = np.log2([search.best_params_["C"], search.best_params_["gamma"]])
        rows.append((f"{_KERNEL_NAMES[kernel]}, {strategy}", *tuned[kernel, strategy], seconds, *exponents))
        rows.append(("  paper", *_PAPER[kernel, strategy], None, None))
    columns = ("", "TP", "FP", "accuracy", "seconds", "log2 C", "log2 gamma")
    return Table("Table 4: lead fall and each SVM, by the paper's protocol (%)", columns, rows)


def _choice_of_k(protocol: Protocol, records: SetA, known: tuple[SVMSearchCV, float]) -> Table:
    rows = []
    for folds in range(2, 5 if protocol.quick else 11):
        search, seconds = (
            known if folds == _FOLDS else _timed_fit(protocol.search("rbf", "GA", folds), records)
        )
        rows.append((folds, 100 * search.best_score_, seconds))
    return Table(
        "Choice of K: the GA's best fitness on the records without lead fall",
        ("K", "accuracy (%)", "seconds"),
        rows,
        f"The paper chose K = {_FOLDS}, with {_PAPER_FITNESS}%.",
    )
