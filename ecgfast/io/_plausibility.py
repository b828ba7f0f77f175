"""Whether columns of numbers are samples at all, where their names do not say."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError

MOST_USUAL_LEADS = 32
ROWS_TO_JUDGE = 5000
_FEWEST_SAMPLES = 100
_FEWEST_LEVELS = 16
_LAGS = (1, 2, 3, 4, 5)  # mains hum can cancel the likeness at one lag, but not at all
_LEAST_LIKENESS = 0.4  # an ECG at 100 Hz has about 0.6 at the first lag
_SMOOTH = 0.9


def rises(values: NDArray[Any]) -> bool:
    """Whether a column climbs as no ECG does, so that it must be time or a count."""
    known = values[np.isfinite(values)].astype(np.float64)
    steps = np.diff(known)
    if len(steps) < 2:
        return False
    if len(steps) < 200:
        return bool(steps.min() > 0 and steps.max() < 2.1 * steps.min())
    return bool(np.mean(steps < 0) < 0.005 and np.mean(steps > 0) > 0.05)


def looks_sampled(values: NDArray[Any]) -> bool:
    """A signal is like its own recent past, goes up and down, and takes many values; a list does not."""
    known = values[np.isfinite(values)].astype(np.float64)
    if len(known) < _FEWEST_SAMPLES or len(np.unique(known)) < _FEWEST_LEVELS:
        return False
    steps = np.diff(known)
    goes_both_ways = min(np.mean(steps > 0), np.mean(steps < 0)) > 0.05
    return bool(goes_both_ways) and max(_likeness(known, lag) for lag in _LAGS) > _LEAST_LIKENESS


def check_time_runs_down(table: NDArray[Any]) -> None:
    """Refuse a wide table unless it is smooth down its columns, and smoother there than along its rows."""
    if table.shape[1] <= MOST_USUAL_LEADS:
        return
    rows = np.nan_to_num(table[:ROWS_TO_JUDGE].astype(np.float64), posinf=0, neginf=0)
    moving = [_likeness(column, 1) for column in rows.T if np.ptp(column)]
    down, along = (np.abs(np.diff(rows, axis=axis)).sum() for axis in (0, 1))
    if len(rows) < _FEWEST_SAMPLES or not (moving and np.median(moving) > _SMOOTH and down < along):
        raise FormatError(
            f"its {table.shape[1]} columns are no leads: each row looks like one beat or one recording; "
            "put each lead in a column, and each recording in a file"
        )


def _likeness(values: NDArray[np.float64], lag: int) -> float:
    """Autocorrelation, from the size of the differences."""
    scaled = values / np.abs(values).max()
    return float(1 - np.mean((scaled[lag:] - scaled[:-lag]) ** 2) / (2 * scaled.var()))
