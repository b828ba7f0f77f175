"""Nested samples of the folds' rows, each half the size of the one before."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.svm._engine import Dataset

FEWEST_ROWS = 1000  # in a sample; fewer rank candidates too roughly, and save little
FEWEST_OF_A_CLASS = 30  # rows on each side of each fold, if the class has as many there
TEST_FACTOR = 4  # times the training rows' share: testing is cheap, and its noise decides the ranking
FEWEST_GROUPS = 40  # in the smallest sample; with fewer, a sample of whole groups would be a poor likeness
# A sample gets C times its share to this power. Fewer rows bear less fitting: on beats the best C grows
# about so, and on noisy made-up classes, where it stays put, this still finds the best candidate.
C_POWER = 0.5


def sample_sizes(n_rows: int) -> list[int]:
    """All the rows, half of them, and so on."""
    return [n_rows >> halvings for halvings in range(max(1, (n_rows // FEWEST_ROWS).bit_length()))]


def draw_samples(dataset: Dataset, groups: Any, random: np.random.Generator) -> list[Dataset]:
    """The dataset, and a sample for each further size. A row stays on its side of each fold."""
    n_samples, labels = len(sample_sizes(len(dataset.labels))), dataset.labels
    turns = _turns(labels, groups, 0.5 ** (n_samples - 1), random)
    samples, everything = [dataset], _class_counts(dataset, dataset.splits)
    for share in 0.5 ** np.arange(1, n_samples):
        splits = [
            (_drawn(dataset, train, turns, share), _drawn(dataset, test, turns, TEST_FACTOR * share))
            for train, test in dataset.splits
        ]
        factors = share * everything / np.maximum(_class_counts(dataset, splits), 1)
        samples.append(replace(dataset, splits=splits, c_factor=share**C_POWER, class_factors=factors))
    return samples


def _class_counts(dataset: Dataset, splits: list[Any]) -> NDArray[np.int64]:
    trained = np.concatenate([train for train, _ in splits])
    return np.bincount(dataset.labels[trained], minlength=len(dataset.classes))


def _turns(
    labels: NDArray[np.int64], groups: Any, least_share: float, random: np.random.Generator
) -> NDArray[np.float64]:
    """For each row, the share from which samples hold it."""
    strata = labels
    if groups is not None:
        names, group_of = np.unique(np.asarray(groups), return_inverse=True)
        if len(names) * least_share >= FEWEST_GROUPS:
            return ((random.permutation(len(names)) + 0.5) / len(names))[group_of]
        strata = np.unique(group_of * (labels.max() + 1) + labels, return_inverse=True)[1]
    sizes = np.bincount(strata)
    places = np.argsort(np.lexsort([random.random(len(strata)), strata])) - (np.cumsum(sizes) - sizes)[strata]
    return (places + random.random(len(sizes))[strata]) / sizes[strata]


def _drawn(dataset: Dataset, rows: NDArray[np.int64], turns: NDArray[np.float64], share: float) -> Any:
    turns, labels = turns[rows], dataset.labels[rows]
    counts = np.ones(len(rows), bool) if dataset.weights is None else dataset.weights[rows] > 0
    drawn = turns < share
    for label in np.unique(labels[counts]):
        own = turns[counts & (labels == label)]
        drawn |= np.isin(turns, np.sort(own)[:FEWEST_OF_A_CLASS])  # the rows of a whole group share a turn
    return rows[drawn]
