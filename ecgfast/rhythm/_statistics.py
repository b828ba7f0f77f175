"""Statistics of per-beat series, in which NaN is a value to leave out."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.rhythm import row_summary
from ecgfast._core.rhythm.row_summary import Summary

Series: TypeAlias = NDArray[np.float64]


def summarise(series: Mapping[str, Series]) -> dict[str, Summary]:
    """The series have one length."""
    statistics = summarise_rows(np.array(list(series.values()), np.float64))
    return dict(zip(series, map(Summary._make, statistics.tolist()), strict=True))


def summarise_rows(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """The fields of Summary for each row. Sorts `rows` in place."""
    rows.sort(axis=1)
    statistics = np.empty((len(rows), len(Summary._fields)))
    row_summary.summarise_sorted(rows, statistics)
    return statistics


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else np.nan
