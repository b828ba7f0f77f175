"""Small pieces of inline SVG and HTML. All text passes through `text` or `escape`."""

import html
from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecgfast._base.extras import Moment, later
from ecgfast._base.spans import runs_of
from ecgfast.io._shared import printable


def escape(words: object) -> str:
    return html.escape(printable(str(words)))


def tag(name: str, style: str = "", content: str = "", **attributes: object) -> str:
    """An element with the CSS class `style`. `content` is markup already."""
    pairs = {"class": style} | attributes if style else attributes
    written = "".join(f' {key.replace("_", "-")}="{_value(value)}"' for key, value in pairs.items())
    return f"<{name}{written}>{content}</{name}>"


def _value(value: object) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".") if isinstance(value, float | np.floating) else escape(value)


def picture(width: float, height: float, title: str, parts: Iterable[str], style: str = "chart") -> str:
    box = f"0 0 {width:g} {height:g}"
    return tag("svg", style, "".join(parts), viewBox=box, role="img", aria_label=title)


def text(x: float, y: float, words: object, style: str = "") -> str:
    return tag("text", style, escape(words), x=x, y=y)


def rule(x1: float, y1: float, x2: float, y2: float, style: str) -> str:
    return tag("line", style, x1=x1, y1=y1, x2=x2, y2=y2)


def box(x: float, y: float, width: float, height: float, style: str, tip: str = "") -> str:
    return tag("rect", style, tip and tag("title", "", escape(tip)), x=x, y=y, width=width, height=height)


def curve(x: ArrayLike, y: ArrayLike, style: str, *, closed: bool = False) -> str:
    """A line that breaks at NaN."""
    points = np.column_stack([x, y])
    runs = []
    for start, stop in runs_of(np.isfinite(points).all(axis=1)):
        # Rounding first keeps the short relative steps from adding up to a drift.
        hundredths = np.rint(np.clip(points[start:stop], -1e5, 1e5) * 100)
        steps = " ".join(f"{step:g}" for step in (np.diff(hundredths, axis=0) / 100).ravel())
        runs.append(f"M{hundredths[0, 0] / 100:g} {hundredths[0, 1] / 100:g}l{steps or '0 0'}")
    return f'<path class="{style}" d="{"".join(runs).replace(" -", "-")}{"z" * closed}"/>' if runs else ""


def dots(x: ArrayLike, y: ArrayLike, style: str) -> str:
    """Points as lines of no length, to which the style gives round ends."""
    points = np.column_stack([x, y])
    moves = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in points[np.isfinite(points).all(axis=1)])
    return f'<path class="dots {style}" d="{moves}"/>' if moves else ""


@dataclass(frozen=True)
class Axis:
    """Values from `low` to `high` lie from `start` to `end` in the picture."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, values: Any) -> Any:
        return self.start + (values - self.low) * (self.end - self.start) / (self.high - self.low)

    def ticks(self, most: int) -> list[float]:
        least_step = (self.high - self.low) / most
        decade = 10.0 ** floor(log10(least_step))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least_step)
        return [step * i for i in range(ceil(self.low / step), floor(self.high / step) + 1)]


def clock(seconds: float, start: Moment | None = None) -> str:
    """Time from the start of the recording; or the time of day, if that of the `start` is given."""
    if moment := later(start, seconds + 1e-6):
        return f"{moment:%H:%M:%S}"
    minutes, second = divmod(int(seconds + 1e-6), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


def lasting(seconds: float) -> str:
    if seconds < 119.5:
        return f"{round(seconds, 1):g} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes))
