"""The columns of a text file that may list beats. What they mean is for `_beat_lists` to say."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast.io.text._cells import (
    BadCellError,
    ClockTimes,
    Numbers,
    is_clock,
    is_missing,
    is_value,
    proven_decimal_mark,
    tidy,
)
from ecgfast.io.text._rows import ONE_COLUMN, blocks_of_lines, find_delimiter, is_comment, split, trimmed

_LINES_TO_JUDGE = 1000
_LONGEST_ROW = 16  # cells; one longer line is a list by itself
_UNIT_AFTER = re.compile(r"(?<=\d) ?m?s$")
_LARGEST_FILE = 1 << 27  # bytes; weeks of beats with their time stamps


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    title: str
    is_clock: bool


@dataclass(frozen=True)
class BeatColumns:
    """Only the columns that hold numbers or times. `lines` numbers each row's line in the file."""

    columns: list[Column]
    rows: list[list[str]]
    lines: list[int]
    titles: list[str]  # of all columns

    @cached_property
    def _parsed(self) -> dict[int, NDArray[np.float64]]:
        return {}

    def values(self, column: Column) -> NDArray[np.float64]:
        if column.index not in self._parsed:
            cells = [row[column.index] if column.index < len(row) else "" for row in self.rows]
            mark = proven_decimal_mark(
                cell for row in self.rows[:_LINES_TO_JUDGE] for cell in row if not is_clock(cell)
            )
            if mark is None and all(re.fullmatch(r"\d,\d{3}|", cell) for cell in cells):
                mark = ","  # as seconds or as milliseconds, 1,024 is the same interval
            try:
                self._parsed[column.index] = (ClockTimes() if column.is_clock else Numbers(mark))(cells)
            except BadCellError as error:
                raise FormatError(
                    f"{cells[error.row]!r} on line {self.lines[error.row]} {error.problem}"
                ) from error
        return self._parsed[column.index]


def beat_columns(path: Path) -> BeatColumns | None:
    """None for a file that is too large, or has no rows of numbers."""
    if path.stat().st_size > _LARGEST_FILE:
        return None
    lines = _polar_section([line for block in blocks_of_lines(path) for line in block])
    delimiter = find_delimiter(lines[:_LINES_TO_JUDGE])
    if delimiter == "," and _has_decimal_commas(lines[:_LINES_TO_JUDGE]):
        delimiter = ONE_COLUMN
    rows = {n: trimmed(split(line, delimiter)) for n, line in enumerate(lines, 1) if not is_comment(line)}
    rows = {number: [_UNIT_AFTER.sub("", cell) for cell in row] for number, row in rows.items() if row}
    data = [number for number, row in rows.items() if any(map(is_value, row))]
    if not data:
        return None
    if len(data) == 1 and len(rows[data[0]]) > _LONGEST_ROW:
        cells = rows[data[0]]
        return BeatColumns([Column(0, "", False)], [[cell] for cell in cells], data * len(cells), [])

    def kinds(row: list[str]) -> tuple[bool, ...]:
        return tuple(map(is_value, row))

    # The body begins where rows first look as most do, so that a date or an age above it is no beat.
    usual = Counter(kinds(rows[number]) for number in data[:_LINES_TO_JUDGE]).most_common(1)[0][0]
    first = next(number for number in data if _fits(rows[number], usual))
    above = [number for number in rows if number < first][-2:]
    shapes = [(len(rows[number]), any(kinds(rows[number]))) for number in above]
    if len(usual) > 1 and shapes == [(len(usual), False), (len(usual), True)]:
        first = above.pop()  # a damaged first row, which must be reported and not taken for the header
    header = rows[above[-1]] if above else []
    header = header if len(header) >= len(usual) or len(usual) == 1 else []
    body = [number for number, row in rows.items() if number >= first and row != header]
    while not any(map(is_value, rows[body[-1]])) or not _fits(rows[body[-1]], usual):
        body.pop()  # a footer
    judged = [rows[number] for number in body[:_LINES_TO_JUDGE]]
    columns = []
    for index in range(min(max(map(len, judged)), _LONGEST_ROW)):
        cells = [row[index] for row in judged if index < len(row) and not is_missing(row[index])]
        if 2 * sum(map(is_value, cells)) > len(cells):
            title = header[index] if index < len(header) and not is_value(header[index]) else ""
            columns.append(Column(index, title, is_clock(cells[0])))
    return BeatColumns(columns, [rows[number] for number in body], body, header) if columns else None


def _fits(row: list[str], usual: tuple[bool, ...]) -> bool:
    return all(
        is_value(cell) or is_missing(cell) for cell, numeric in zip(row, usual, strict=False) if numeric
    )


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether "0,812" and the like are one column of numbers: as two, the first would not rise."""
    body = [tidy(line) for line in lines if re.match(r"\W*\d", line) and not is_comment(line)]
    body = body[len(body) // 10 :]
    if not body or not all(re.fullmatch(r"\d+(,\d+)?", line) for line in body):
        return False
    firsts = [int(line.partition(",")[0]) for line in body]
    is_row_number = firsts == list(range(firsts[0], firsts[0] + len(firsts)))
    steps = np.diff(firsts)
    return not is_row_number and not (len(steps) and steps.min() > 50)


def _polar_section(lines: list[str]) -> list[str]:
    """Polar's .hrm lists its intervals under [HRData], when Interval is 238. Line numbers are kept."""
    names = [line.strip().lower() for line in lines[:_LINES_TO_JUDGE]]
    if "[hrdata]" not in names:
        return lines
    if "interval=238" not in names:
        raise FormatError("it holds heart rates, not the interval of each beat; record in R-R mode")
    start = names.index("[hrdata]")
    return [""] * start + ["RR [ms]", *lines[start + 1 :]]
