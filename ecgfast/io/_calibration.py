"""From the unit that a file states, or that the caller gives, to millivolts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._units import Scale, voltage

# Beats of 0.1 to 10 mV fall outside this range when they are written in volts or in microvolts.
_PLAUSIBLE_MILLIVOLTS = (0.02, 50.0)


def in_millivolts(
    source: RecordFile, units: Sequence[str], options: Options, *, doubt_units: bool = True
) -> RecordFile:
    """Calibrate a source whose values are still in the file's `units`, which may be blank or unknown."""
    stated = [voltage(unit) for unit in units]
    unstated = [column for column, scale in enumerate(stated) if scale is None]
    scaled = _scaled(source, [scale or options.unit or Scale(1.0) for scale in stated])
    if unstated and not options.unit:
        _check_could_be_millivolts(source, unstated, units)
        return _noted(scaled, "no unit is given; the values fit millivolts")
    is_contradicted = options.unit is not None and options.unit not in stated
    if unstated or not (doubt_units or is_contradicted):
        return scaled
    swing = _unlikely_swing(_moving_windows(scaled, range(len(units))))
    if not (options.unit and is_contradicted):
        doubt = f"swings of {swing or 0:.3g} mV are unlike an ECG; if the unit is wrong, give --unit (unit=)"
        return _noted(scaled, doubt) if swing else scaled
    corrected = _scaled(source, [options.unit] * len(units))
    if not swing or _unlikely_swing(_moving_windows(corrected, range(len(units)))):
        raise InputError(f"its unit is {units[0]}, but another was given; leave out --unit (unit=)")
    return _noted(corrected, f"the file's unit ({units[0]}) does not fit an ECG; the one given was used")


def _noted(source: RecordFile, note: str) -> RecordFile:
    return replace(source, notes=(*source.notes, note))


def _scaled(source: RecordFile, scales: Sequence[Scale]) -> RecordFile:
    gains = np.array([scale.gain for scale in scales])
    baselines = np.array([scale.baseline for scale in scales])
    if source.gain is not None and source.baseline is not None:
        return replace(
            source,
            gain=tuple((gains * source.gain).tolist()),
            baseline=tuple((baselines * source.gain + source.baseline).tolist()),
        )
    if set(scales) == {Scale(1.0)}:
        return source

    def load(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        return (source._load(start, stop, columns) - baselines[list(columns)]) / gains[list(columns)]

    return replace(source, _load=load)


def _check_could_be_millivolts(source: RecordFile, columns: Sequence[int], units: Sequence[str]) -> None:
    remedy = "give --unit (unit=): V, mV, uV, or for raw counts a gain such as 200/mV"
    for column in columns:
        if units[column]:
            raise FormatError(
                f"{source.leads[column]} is in {units[column]!r}, which is no voltage; {remedy}"
            )
    windows = _moving_windows(source, columns)
    if windows and all(np.array_equal(window, np.rint(window)) for window in windows):
        raise FormatError(f"it holds whole numbers and gives no unit; {remedy}")
    if swing := _unlikely_swing(windows):
        raise FormatError(f"it gives no unit, and swings of {swing:.3g} do not fit millivolts; {remedy}")


def _moving_windows(source: RecordFile, columns: Sequence[int]) -> list[NDArray[Any]]:
    """Stretches of two seconds from all over the recording, without the flat ones."""
    size = min(max(200, round(2 * source.fs)), 20_000)
    starts = range(0, len(source), max(size, len(source) // 25))
    spans = [source._millivolts(start, min(start + size, len(source)), columns) for start in starts]
    windows = [lead[np.isfinite(lead)] for span in spans for lead in span.T]
    return [window for window in windows if len(window) and window.min() < window.max()]


def _unlikely_swing(windows: Sequence[NDArray[Any]]) -> float | None:
    """The usual swing, if it is not that of an ECG in millivolts."""
    swings = sorted(float(window.max()) - float(window.min()) for window in windows)
    swing = swings[len(swings) // 2] if swings else 1.0
    return None if _PLAUSIBLE_MILLIVOLTS[0] <= swing <= _PLAUSIBLE_MILLIVOLTS[1] else swing
