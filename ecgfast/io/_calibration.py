"""From the unit that a file states, or that the caller gives, to millivolts."""

from collections.abc import Sequence
from dataclasses import replace
from math import log2
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import wanting
from ecgfast.io._units import Scale, is_arbitrary, voltage

# Beats of 0.1 to 10 mV fall outside this range when they are written in volts or in microvolts.
_PLAUSIBLE_MILLIVOLTS = (0.02, 50.0)
_USUAL_SWING = 1.5  # millivolts in two seconds of an ECG
_ALIKE = 8  # leads whose swings are within this factor of the usual one keep their sizes to each other


def in_millivolts(
    source: RecordFile, units: Sequence[str], options: Options, *, doubt_units: bool = True
) -> RecordFile:
    """Calibrate a source whose values are still in the file's `units`, which may be blank or unknown."""
    stated = [voltage(unit) for unit in units]
    unstated = [column for column, scale in enumerate(stated) if scale is None]
    scaled = _scaled(source, [scale or options.unit or Scale(1.0) for scale in stated])
    if unstated and not options.unit:
        if (fault := _why_not_millivolts(source, unstated, units)) is None:
            return _noted(scaled, "no unit is given; the values fit millivolts")
        if options.allow_uncalibrated or all(is_arbitrary(units[column]) for column in unstated):
            return _uncalibrated(scaled, unstated, "no unit of voltage is given")
        remedy = "give --unit (unit=): V, mV, uV, or for raw counts a gain such as 200/mV"
        raise wanting(FormatError(f"{fault}; {remedy}"))
    is_contradicted = options.unit is not None and options.unit not in stated
    if unstated or not (doubt_units or is_contradicted):
        return scaled
    swing = _unlikely_swing(_moving_windows(scaled, range(len(units))))
    if not (options.unit and is_contradicted):
        if swing and swing > _PLAUSIBLE_MILLIVOLTS[1] and options.allow_uncalibrated:
            return _uncalibrated(scaled, range(len(units)), f"swings of {swing:.3g} mV are unlike an ECG")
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


def _why_not_millivolts(source: RecordFile, columns: Sequence[int], units: Sequence[str]) -> str | None:
    for column in columns:
        if units[column]:
            return f"{source.leads[column]} is in {units[column]!r}, which is no voltage"
    windows = _moving_windows(source, columns)
    if windows and all(np.array_equal(window, np.rint(window)) for window in windows):
        return "it holds whole numbers and gives no unit"
    if swing := _unlikely_swing(windows):
        return f"it gives no unit, and swings of {swing:.3g} do not fit millivolts"
    return None


def _uncalibrated(source: RecordFile, columns: Sequence[int], reason: str) -> RecordFile:
    """Bring leads to about the size that the analysers expect, by a power of two, which loses no bit."""
    windows = {column: _moving_windows(source, [column]) for column in columns}
    common = _usual_swing([window for own in windows.values() for window in own])
    scales = [Scale(1.0)] * len(source.leads)
    for column, own in windows.items():
        swing = _usual_swing(own) if own else common
        swing = common if common / _ALIKE < swing < common * _ALIKE else swing
        # Counts often sit on half their converter's range. Floats keep their offset, and so their bits.
        middle = round(float(np.median(np.concatenate(own)))) if own and source.gain else 0
        scales[column] = Scale(2.0 ** round(log2(min(max(swing / _USUAL_SWING, 1e-30), 1e30))), middle)
    note = f"amplitudes are uncalibrated: {reason}, so the signal was scaled to an ECG's size"
    note += "; --unit (unit=) calibrates it"
    return replace(_noted(_scaled(source, scales), note), calibrated=False)


def _usual_swing(windows: Sequence[NDArray[Any]]) -> float:
    swings = sorted(float(window.max()) - float(window.min()) for window in windows)
    return swings[len(swings) // 2] if swings else _USUAL_SWING


def _moving_windows(source: RecordFile, columns: Sequence[int]) -> list[NDArray[Any]]:
    """Stretches of two seconds from all over the recording, without the flat ones."""
    size = min(max(200, round(2 * source.fs)), 20_000)
    starts = range(0, len(source), max(size, len(source) // 25))
    spans = [source._millivolts(start, min(start + size, len(source)), columns) for start in starts]
    windows = [lead[np.isfinite(lead)] for span in spans for lead in span.T]
    return [window for window in windows if len(window) and window.min() < window.max()]


def _unlikely_swing(windows: Sequence[NDArray[Any]]) -> float | None:
    """The usual swing, if it is not that of an ECG in millivolts."""
    swing = _usual_swing(windows)
    return None if _PLAUSIBLE_MILLIVOLTS[0] <= swing <= _PLAUSIBLE_MILLIVOLTS[1] else swing
