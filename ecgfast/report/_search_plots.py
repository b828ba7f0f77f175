"""Plots of a hyperparameter search."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SIZE = 6.4, 4.4


def _new_figure() -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=FIGURE_SIZE, layout="constrained")


def convergence_figure(searches: Any) -> "Figure":
    """The best score so far, and each generation's mean score.

    Parameters
    ----------
    searches : SVMSearchCV, or a dict of them by label
        Fitted searches.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.report import convergence_figure
    >>> from ecgfast.search import Log2Range, SVMSearchCV
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> space = {"C": Log2Range(-1, 5, 2), "gamma": Log2Range(-5, -1, 2)}
    >>> convergence_figure(SVMSearchCV(SVC(), space).fit(X, y)).savefig("convergence.png")
    """
    figure = _new_figure()
    axes = figure.subplots()
    for label, search in (searches if isinstance(searches, Mapping) else {"": searches}).items():
        history = search.history_
        generations, marker = history["generation"] + 1, "o" if len(history["generation"]) < 15 else ""
        (best,) = axes.plot(
            generations,
            history["best_score"],
            marker=marker,
            drawstyle="steps-post",
            label=f"{label} best".strip(),
        )
        axes.plot(
            generations,
            history["mean_score"],
            f"{marker}:",
            color=best.get_color(),
            label=f"{label} mean".strip(),
        )
    axes.set(xlabel="generation", ylabel="cross-validated score")
    axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def surface_figure(search: Any) -> "Figure":
    """The score over C and gamma: cells for a grid, else a dot for each candidate.

    Where candidates differ only in other parameters, the best is shown. Scores on different numbers of
    rows do not compare, so of a subsampled search it shows the sample that most candidates had.

    Parameters
    ----------
    search : SVMSearchCV
        A fitted search whose space holds numbers for both C and gamma.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.report import surface_figure
    >>> from ecgfast.search import Log2Range, SVMSearchCV
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> space = {"C": Log2Range(-1, 5, 2), "gamma": Log2Range(-5, -1, 2)}
    >>> surface_figure(SVMSearchCV(SVC(), space).fit(X, y)).savefig("surface.png")
    """
    if not has_surface(search):
        raise InputError("the search has no C-gamma surface; put numbers for both in its space")
    log_c, log_gamma, scores = _surface_points(search)
    figure = _new_figure()
    axes = figure.subplots()
    (columns, column_of), (rows, row_of) = (np.unique(x, return_inverse=True) for x in (log_c, log_gamma))
    floor = np.quantile(scores, 0.25)  # or the failures would take up the whole colour scale
    painted: Any
    if min(len(columns), len(rows)) > 1 and len(columns) * len(rows) <= 2 * len(scores):
        cells = np.full((len(rows), len(columns)), np.nan)
        np.fmax.at(cells, (row_of, column_of), scores)
        painted = axes.pcolormesh(columns, rows, cells, shading="nearest", vmin=floor)
    else:
        order = np.argsort(scores)
        painted = axes.scatter(log_c[order], log_gamma[order], c=scores[order], s=14, vmin=floor)
    best = scores.argmax()
    axes.plot(log_c[best], log_gamma[best], "r*", markersize=13, label=f"best: {scores[best]:.4f}")
    axes.set(xlabel="log₂ C", ylabel="log₂ gamma")
    axes.legend()
    figure.colorbar(painted, label="cross-validated score", extend="min")
    return figure


def has_surface(search: Any) -> bool:
    return len(_surface_points(search)[0]) > 0


def _surface_points(search: Any) -> NDArray[np.float64]:
    results, points = search.cv_results_, []
    n_rows = results.get("n_rows", np.zeros(len(results["params"])))
    sizes, counts = np.unique(n_rows, return_counts=True)
    for at in np.flatnonzero(n_rows == sizes[counts.argmax()]):
        params, score = results["params"][at], results["mean_test_score"][at]
        own = {name.rpartition("__")[2]: value for name, value in params.items()}
        if "C" in own and not isinstance(own.get("gamma", ""), str) and np.isfinite(score):
            points.append((np.log2(own["C"]), np.log2(own["gamma"]), score))
    return np.reshape(points, (-1, 3)).T
