"""What each column of a table is, as far as its first rows show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgfast.io._channels import Kind, kind_of
from ecgfast.io._columns import Clock, counts_rows, ends_early, is_index_name, is_time_name
from ecgfast.io._plausibility import rises
from ecgfast.io._units import seconds_in, voltage
from ecgfast.io.text._cells import BadCellError, Numbers, is_clock, is_missing, is_number
from ecgfast.io.text._layout import Layout
from ecgfast.io.text._preamble import Stated

_FEWEST_BEATS = 4


@dataclass(frozen=True)
class Column:
    """A column, as far as the first rows show it. `values` is None for text."""

    index: int
    name: str
    unit: str
    values: NDArray[np.float64] | None
    is_clock_form: bool = False
    is_short: bool = False

    @property
    def is_index(self) -> bool:
        if (
            self.values is None
            or self.is_short
            or self.is_clock_form
            or is_time_name(self.name)
            or seconds_in(self.unit)
        ):
            return False
        return not voltage(self.unit) and (
            counts_rows(self.values) or bool(self.name and is_index_name(self.name))
        )

    @property
    def is_time(self) -> bool:
        if self.is_short or self.is_clock_form or self.values is None or self.is_index:
            return self.is_clock_form and not self.is_short
        could_be = not voltage(self.unit) and kind_of(self.name) is Kind.UNKNOWN
        return is_time_name(self.name) or (could_be and rises(self.values))

    def as_clock(self, values: NDArray[np.float64]) -> Clock:
        return Clock(values, 1.0 if self.is_clock_form else seconds_in(self.unit), self.is_index)


def judge_column(layout: Layout, index: int, stated: Stated) -> Column:
    column = _contents(layout, index, stated)
    return replace(
        column, is_short=len(layout.names) > 1 and _is_short(column, [row[index] for row in layout.rows])
    )


def _is_short(column: Column, cells: Sequence[str]) -> bool:
    """Programs fill up a list of times with NaN or zeros; a lead may end so too, but it does not rise."""
    if cells[-1] and not _is_filler(cells[-1]):
        return False
    if ends_early(np.array([bool(cell) for cell in cells])):
        return True
    listed = np.empty(0) if column.values is None else np.trim_zeros(column.values, "b")
    is_list = is_time_name(column.name) or (len(listed) > _FEWEST_BEATS and bool(np.diff(listed).min() > 0))
    return is_list and ends_early(np.array([not _is_filler(cell) for cell in cells]))


def _is_filler(cell: str) -> bool:
    return is_missing(cell) or not cell.strip("0.,")


def _contents(layout: Layout, index: int, stated: Stated) -> Column:
    name, unit = stated.lead or layout.names[index], layout.units[index].strip("()[] ")
    cells = [row[index] for row in layout.rows if not is_missing(row[index])]
    numbers = [cell for cell in cells if is_number(cell)]
    clocks = [cell for cell in cells if is_clock(cell)]
    if len(clocks) > len(cells) / 2:
        # 12:30 alone may be hours and minutes, or minutes and seconds, so it cannot give a rate.
        is_clear = any(not re.search(r"(^|[ T])\d+:\d\d( ?[AP]M)?$", cell) for cell in clocks)
        return Column(index, name, unit, None, is_clock_form=is_clear)
    if len(numbers) < len(cells) / 2:
        return Column(index, name, unit, None)
    try:
        values = Numbers(layout.decimal_mark)(numbers)
    except BadCellError:  # reported with its line when the whole column is read
        return Column(index, name, unit, np.zeros(len(numbers)))
    return Column(index, name, unit, values[np.isfinite(values)])


def best_timer(columns: Sequence[Column]) -> Column | None:
    """The sensor's own clock before the host's, and any clock before a count."""

    def merit(column: Column) -> tuple[bool, bool, bool, bool]:
        known = np.empty(0) if column.values is None else column.values
        is_fine = column.is_clock_form or (len(known) > 1 and bool(np.mean(np.diff(known) > 0) > 0.9))
        has_unit = column.is_clock_form or seconds_in(column.unit) is not None
        return column.is_time, is_fine, has_unit, not column.is_clock_form

    timers = [c for c in columns if (c.is_time or c.is_index) and (c.values is None or len(c.values))]
    return max(timers, key=merit, default=None)
