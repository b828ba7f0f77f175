"""The spectrum of the normal intervals, and the trend of their variability."""

from collections.abc import Iterator
from math import isfinite

import numpy as np

from ecgfast.report._svg import Axis, clock, curve, dots, escape, picture, rule, tag, text
from ecgfast.report._terms import MEASURE_NAMES
from ecgfast.rhythm import Variability
from ecgfast.rhythm._shared import BANDS

_HEIGHT, _TOP, _BOTTOM, _LEFT = 220, 24, 186, 50
_SPECTRUM_WIDTH, _TREND_WIDTH = 320, 670
_MOST_DOTS = 60


def spectrum(variability: Variability) -> str:
    frequencies, welch, burg = variability.spectrum
    if not len(frequencies):
        return _none(variability.reasons["hf_ms2"])
    # The slowest waves would flatten all else, so the scale is set by the rest.
    top = 1.25 * max(float(welch[frequencies >= BANDS["lf"][0]].max()), 1.0)
    across, up = Axis(0, 0.5, _LEFT, _SPECTRUM_WIDTH - 10), Axis(0, top, _BOTTOM, _TOP)
    parts = [*_scale(across, up, "ms²/Hz"), text(across.end, _HEIGHT - 2, "Hz", "end")]
    for name, (low, high) in BANDS.items():
        parts.append(rule(across(high), up.start, across(high), up.end, "stem"))
        parts.append(text(across((low + high) / 2) + 4 * (name == "vlf"), _TOP - 4, name.upper(), "middle"))
    parts += [text(across(tick), _BOTTOM + 16, f"{tick:g}", "middle") for tick in across.ticks(5)]
    for density, style in (welch, "first"), (burg, "second"):
        parts.append(curve(across(frequencies), up(np.minimum(density, top)), f"line {style}"))
    figures = {
        "LF": (variability.lf_ms2, ",.0f", " ms²"),
        "HF": (variability.hf_ms2, ",.0f", " ms²"),
        "LF/HF": (variability.lf_hf, ".2f", ""),
    }
    said = [
        f"{name} {value:{form}}{unit}" for name, (value, form, unit) in figures.items() if isfinite(value)
    ]
    caption = tag("figcaption", "", escape(" · ".join(said)))
    return tag(
        "figure", "", picture(_SPECTRUM_WIDTH, _HEIGHT, "Spectrum of the normal intervals", parts) + caption
    )


def has_trend(variability: Variability) -> bool:
    return bool(np.count_nonzero(np.isfinite(variability.trend.sdnn_ms)) > 1)


def measure_list(variability: Variability) -> str:
    """For a recording that is too short for a trend."""
    rows = [
        tag("p", "row", tag("span", "", title) + tag("b", "", f"{value:,.{1 if unit else 2}f} {unit}"))
        for name, (title, unit) in MEASURE_NAMES.items()
        if isfinite(value := getattr(variability, name))
    ]
    if not rows:
        return _none(variability.reasons["sdnn_ms"])
    return tag("figure", "", tag("div", "measures", "".join(rows)) + _counted(variability))


def trend(variability: Variability) -> str:
    windows = variability.trend
    top = 1.15 * max(float(np.nanmax([windows.sdnn_ms, windows.rmssd_ms])), 1.0)
    across, up = Axis(0, windows.stop_s[-1], _LEFT, _TREND_WIDTH - 24), Axis(0, top, _BOTTOM, _TOP)
    unit = 3600 if across.high > 3 * 3600 else 60
    parts = list(_scale(across, up, "ms"))
    for tick in Axis(0, across.high / unit, 0, 1).ticks(8):
        parts.append(
            text(
                across(tick * unit), _BOTTOM + 16, f"{tick:g} h" if unit > 60 else clock(60 * tick), "middle"
            )
        )
    x = across((windows.start_s + windows.stop_s) / 2)
    for values, style in (windows.sdnn_ms, "first"), (windows.rmssd_ms, "second"):
        parts += [
            curve(x, up(values), f"line {style}"),
            dots(x, up(values), f"large {style}") * (len(x) <= _MOST_DOTS),
        ]
    return tag(
        "figure",
        "",
        picture(_TREND_WIDTH, _HEIGHT, "SDNN and RMSSD over time", parts) + _counted(variability),
    )


def _counted(variability: Variability) -> str:
    said = (
        f"{variability.n_intervals:,} normal intervals; {variability.left_out_share:.1%} of all were left out"
    )
    return tag("figcaption", "", said)


def _scale(across: Axis, up: Axis, unit: str) -> Iterator[str]:
    yield text(0, 10, unit)
    for tick in up.ticks(6):
        yield rule(across.start, up(tick), across.end, up(tick), "guide")
        yield text(
            across.start - 6,
            up(tick) + 4,
            f"{tick / 1000:g}k" if up.high > 5000 and tick else f"{tick:g}",
            "end",
        )


def _none(reason: str) -> str:
    return tag("p", "empty", escape(f"Not measured: {reason}."))
