"""Confusion matrices of beat labels, and the measures taken from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.scores import Counts
from ecgfast.studies.findings import Table

AAMI = ("N", "S", "V", "F", "Q")
NO_BEAT = "-"  # the true class of a false detection, and the label of a missed beat


@dataclass(frozen=True)
class Confusion:
    """Rows are true classes, and columns the labels given. Measures are percentages, NaN if undefined."""

    classes: tuple[str, ...]
    counts: NDArray[np.int64]

    @classmethod
    def of(cls, truth: NDArray[np.str_], given: NDArray[np.str_], classes: Sequence[str]) -> "Confusion":
        rows, columns = (labels[:, np.newaxis] == np.array(classes) for labels in (truth, given))
        return cls(tuple(classes), np.array([columns[row].sum(axis=0) for row in rows.T], np.int64))

    def __add__(self, other: "Confusion") -> "Confusion":
        return Confusion(self.classes, self.counts + other.counts)

    @property
    def accuracy(self) -> float:
        return float(100 * self.counts.trace() / self.counts.sum()) if self.counts.any() else np.nan

    def recall(self, label: str) -> float:
        return 100 * float(self._of(label).sensitivity())

    def precision(self, label: str, ignoring: Sequence[str] = ()) -> float:
        """Beats whose true class is in `ignoring` do not count as false alarms."""
        excused = sum(self.counts[self.classes.index(other), self.classes.index(label)] for other in ignoring)
        return 100 * float((self._of(label) + Counts(false=-excused)).precision())

    def specificity(self, label: str) -> float:
        return 100 * float(self._of_the_rest(label).sensitivity())

    def negative_predictive_value(self, label: str) -> float:
        return 100 * float(self._of_the_rest(label).precision())

    def f1(self, label: str) -> float:
        return 100 * float(self._of(label).f1())

    def _of(self, label: str) -> Counts:
        index, counts = self.classes.index(label), Counts.by_class(self.counts)
        return Counts(counts.found[index], counts.false[index], counts.missed[index])

    def _of_the_rest(self, label: str) -> Counts:
        own = self._of(label)
        return Counts(self.counts.sum() - own.found - own.false - own.missed, own.missed, own.false)

    def table(self, title: str) -> Table:
        columns = ["missed" if label == NO_BEAT else label for label in self.classes]
        rows = [
            ["no beat" if label == NO_BEAT else label, *counts.tolist()]
            for label, counts in zip(self.classes, self.counts, strict=True)
        ]
        return Table(title, ["true \\ given", *columns], rows)


def aami_figures(confusion: Confusion, *, as_bxb: bool = False) -> dict[str, float]:
    """ANSI/AAMI EC57 does not count a V on a fusion or Q beat as false; "strict" does.

    Nor does its reference program, bxb, count an S on a Q beat.
    """
    figures = {"accuracy": confusion.accuracy}
    for label in AAMI:
        figures[f"{label} Se"], figures[f"{label} +P"] = confusion.recall(label), confusion.precision(label)
    if as_bxb:
        figures["S +P"] = confusion.precision("S", ignoring=("Q",))
    return figures | {"V +P strict": figures["V +P"], "V +P": confusion.precision("V", ignoring=("F", "Q"))}


def aami_table(title: str, figures: Mapping[str, Mapping[str, float]], note: str = "") -> Table:
    columns = ["accuracy", "S Se", "S +P", "V Se", "V +P", "V +P strict", "F Se", "F +P", "Q Se", "Q +P"]
    rows = [[name, *(row[column] for column in columns)] for name, row in figures.items()]
    rule = (
        "Percent. Classes are de Chazal's grouping, with e and j in N. Rows as bxb, the reference for "
        "ANSI/AAMI EC57, have them in S, and do not count an S on a Q beat as false. V +P does not count a V "
        "on an F or Q beat as false, as in EC57; strict does."
    )
    return Table(title, ["", *columns], rows, f"{rule} {note}".strip(), digits=1)
