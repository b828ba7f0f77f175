"""A search over a user's table of features: its options as text, and its findings as files."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from ecgfast._base.errors import InputError
from ecgfast._base.storage import atomic_path
from ecgfast._base.validate import whole_number
from ecgfast.io._shared import FeatureTable
from ecgfast.report import convergence_figure, surface_figure
from ecgfast.report._shared import has_surface
from ecgfast.search import Log2Range, NestedScores, SVMSearchCV, nested_cv
from ecgfast.search._shared import plain_params
from ecgfast.studies.findings import Findings, Table

SHOWN_CANDIDATES = 5


def parse_space(
    c: str, gamma: str, kernel: str, degree: str, class_weights: Sequence[str], labels: NDArray[Any]
) -> dict[str, Any]:
    kernels = [name.strip() for name in kernel.split(",")]
    space = {"C": _parse_values(c, "--C"), "kernel": kernels}
    if kernels != ["linear"]:
        space["gamma"] = [gamma] if gamma in ("scale", "auto") else _parse_values(gamma, "--gamma")
    if "poly" in kernels:
        space["degree"] = _parse_list(degree, int, "--degree")
    if list(class_weights) == ["balanced"]:
        space["class_weight"] = ["balanced"]
    elif class_weights:
        space["class_weight"] = dict(_parse_weight(text, labels) for text in class_weights)
    return space


def _parse_list(text: str, convert: Callable[[str], Any], option: str, separator: str = ",") -> list[Any]:
    try:
        return [convert(word) for word in text.split(separator)]
    except ValueError:
        raise InputError(
            f"{option} cannot be {text!r}; give numbers with commas between, such as 2,3"
        ) from None


def _parse_values(text: str, option: str) -> Any:
    if ":" not in text:
        return _parse_list(text, float, option)
    try:
        return Log2Range(*map(float, text.split(":")))
    except (TypeError, ValueError):
        raise InputError(
            f"{option} cannot be {text!r}; a range holds exponents of two, as LOW:HIGH:STEP, such as -5:15:2"
        ) from None


def _parse_weight(text: str, labels: NDArray[Any]) -> tuple[Any, Any]:
    name, _, values = text.rpartition("=")
    known = {str(label): label for label in np.unique(labels).tolist()}
    if name not in known:
        raise InputError(
            f"--class-weight cannot be {text!r}; give 'balanced' alone, or LABEL=VALUES "
            f"with one of the labels {', '.join(known)}"
        )
    return known[name], _parse_values(values, "--class-weight")


def shuffled_folds(n_folds: int, table: FeatureTable, seed: int) -> Any:
    splitter = StratifiedKFold if table.groups is None else StratifiedGroupKFold
    seed = whole_number(seed, "--seed", 0, 2**32 - 1)
    return splitter(whole_number(n_folds, "the number of folds", 2), shuffle=True, random_state=seed)


def search_table(search: SVMSearchCV, table: FeatureTable, folder: Path, outer_folds: Any = None) -> Findings:
    """Runs the search and fills `folder`. Unless the search names a checkpoint, one lives there meanwhile."""
    folder.mkdir(parents=True, exist_ok=True)
    own_checkpoint = search.checkpoint is None
    if own_checkpoint:
        search.set_params(checkpoint=folder / "search-checkpoint.npz")
    search.fit(table.features, table.labels, table.groups)
    nested = None
    if outer_folds is not None:
        nested = nested_cv(search, table.features, table.labels, cv=outer_folds, groups=table.groups)
    findings = _findings(search, table, nested)
    findings.save(folder, "search")
    _save_files(search, folder)
    for path in folder.glob("search-checkpoint*.npz") if own_checkpoint else ():
        path.unlink()
    return findings


def _save_files(search: SVMSearchCV, folder: Path) -> None:
    search.best_estimator_.model_.save(folder / "model.npz")
    search.save_history(folder / "history.csv")
    search.save_results(folder / "candidates.csv")
    with atomic_path(folder / "convergence.png") as path:
        convergence_figure(search).savefig(path, dpi=130)
    (folder / "surface.png").unlink(missing_ok=True)
    if has_surface(search):
        with atomic_path(folder / "surface.png") as path:
            surface_figure(search).savefig(path, dpi=130)


def _findings(search: SVMSearchCV, table: FeatureTable, nested: NestedScores | None) -> Findings:
    results = search.cv_results_
    kept = [
        name
        for name, used in zip(table.names, search.best_estimator_.model_.feature_mask, strict=True)
        if used
    ]
    figures = {
        "best_params": search.best_params_,
        "best_score": search.best_score_,
        "nested_score": nested and nested.mean,
        "features": kept,
        "candidates": len({str(plain_params(params)) for params in results["params"]}),
        "scored_on_all_rows": int(np.sum(results["n_rows"] == len(table.labels))),
        "capped": int(np.sum(~results["converged"])),
        "dropped": int(results["dropped"].sum()),
        "stop_reason": search.stop_reason_,
    }
    rows: list[list[Any]] = [
        [f"best {search.scoring} (picked by the search, so optimistic)", search.best_score_],
        [f"nested {search.scoring} (unbiased)", nested.mean if nested else "use --nested"],
        ["features kept", f"{len(kept)} of {len(table.names)}"],
        [
            "generations" + " and final steps" * bool(search.subsample),
            f"{len(search.history_['generation'])} ({search.stop_reason_})",
        ],
        ["candidates", figures["candidates"]],
        *([["scored on all rows", figures["scored_on_all_rows"]]] if search.subsample else []),
        ["at the iteration cap", figures["capped"]],
        ["dropped early", figures["dropped"]],
    ]
    note = f"Kept: {', '.join(kept)}" if search.select_features else ""
    summary = Table(f"Search on {len(table.labels)} rows", ["", "value"], rows, note, digits=4)
    return Findings([summary, _leaders(results)], figures)


def _leaders(results: dict[str, Any]) -> Table:
    order = np.argsort(results["rank_test_score"], kind="stable")[:SHOWN_CANDIDATES]
    shown = [plain_params(results["params"][at]) for at in order]
    names = [name for name in shown[0] if name != "feature_mask"]
    rows = [
        [
            *(f"{params[name]:.4g}" if isinstance(params[name], float) else params[name] for name in names),
            results["mean_test_score"][at],
            results["std_test_score"][at],
            int(results["n_rows"][at]),
        ]
        for at, params in zip(order, shown, strict=True)
    ]
    return Table("Best candidates", [*names, "score", "SD", "rows"], rows, digits=4)
