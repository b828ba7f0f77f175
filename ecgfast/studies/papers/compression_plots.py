"""Figure 3 of the compression paper."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

_NAMED_CLUSTERS = 8


def recognition_figure(levels: Sequence[float], curves: Mapping[str, Mapping[str, ArrayLike]]) -> Figure:
    """The percentage of each kind of wave that is still found at each PRDN; one panel a method."""
    figure = Figure(figsize=(9, 4), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for axes, (method, waves) in zip(panels, curves.items(), strict=True):
        for wave, shares in waves.items():
            axes.plot(levels, shares, marker="o", label=wave)
        axes.set(title=f'method="{method}"', xlabel="PRDN (%)")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("waves still found (%)")
    panels[0].legend()
    return figure


def cluster_figure(
    waves: NDArray[np.float64], clusters: NDArray[np.int64], classes: NDArray[np.str_], title: str
) -> Figure:
    """Complexes on their two principal components. A cluster is named after its commonest reference class."""
    centred = waves - waves.mean(axis=0)
    plane = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
    figure = Figure(figsize=(6.4, 4.8), layout="constrained")
    axes = figure.subplots()
    counts = np.bincount(clusters)
    largest = [
        cluster for cluster in np.argsort(-counts, kind="stable")[:_NAMED_CLUSTERS] if counts[cluster] > 1
    ]
    for cluster in largest:
        names, votes = np.unique(classes[clusters == cluster], return_counts=True)
        label = f"{names[votes.argmax()]}: {votes.max()} of {counts[cluster]}"
        axes.plot(*plane[clusters == cluster].T, ".", label=label)
    axes.plot(*plane[~np.isin(clusters, largest)].T, "kx", label="smaller clusters")
    axes.set(
        title=f"{title}: clusters of QRS complexes",
        xlabel="first component (mV)",
        ylabel="second component (mV)",
    )
    axes.legend(title="reference class")
    return figure
