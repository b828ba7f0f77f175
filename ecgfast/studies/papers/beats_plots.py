"""Plots of the two beat papers."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ecgfast.report._shared import FIGURE_SIZE


def accuracy_figure(cases: Sequence[str], accuracies: Mapping[str, Sequence[float]]) -> Figure:
    """A row for each case, with a mark for each source of figures."""
    figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
    axes = figure.subplots()
    for (source, values), marker in zip(accuracies.items(), "sox", strict=True):
        axes.plot(values, cases, marker, label=source, fillstyle="none")
    axes.set(xlabel="accuracy on the test set (%)")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def features_figure(rows: NDArray[np.float64], labels: NDArray[np.str_], names: Sequence[str]) -> Figure:
    """The spread of each feature within each class."""
    figure = Figure(figsize=(11, 6), layout="constrained")
    grid = figure.subplots(-(-len(names) // 5), 5).ravel()
    classes = np.unique(labels)
    for number, (axes, name, values) in enumerate(zip(grid, names, rows.T, strict=False), 1):
        axes.boxplot([values[labels == label] for label in classes], tick_labels=classes, showfliers=False)
        axes.set_title(f"{number}: {name}", fontsize=9)
    for axes in grid[len(names) :]:
        axes.remove()
    return figure
