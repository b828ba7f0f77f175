"""The rows of a table, read a block at a time into columns of numbers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast.io.text._cells import BadCellError, Numbers, is_missing, is_value
from ecgfast.io.text._layout import Layout
from ecgfast.io.text._rows import BLANKS, ONE_COLUMN, blocks_of_lines, is_comment, split, trimmed

Parser = Callable[[Sequence[str]], NDArray[np.float64]]
_Part = tuple[NDArray[np.float64], NDArray[np.uint32]]  # rows, and their lines
_MOST_FOOTER_LINES = 10
_FEWEST_EMPTY_ROWS_IN_A_GAP = 3


@dataclass(frozen=True)
class Body:
    values: NDArray[np.float64]  # rows by the columns asked for
    lines: NDArray[np.uint32]  # the line of each row, from 1
    notes: list[str]


def read_body(path: Path, layout: Layout, parsers: Mapping[int, Parser], *, is_timed: bool) -> Body:
    """Read the columns that have a parser. Where no column gives the time, empty rows may be a gap."""
    reader = _Reader(layout, parsers)
    blocks = blocks_of_lines(path)
    parts, number, lines = [], 1, next(blocks)
    while lines:
        following = next(blocks, [])
        if len(following) < 10 * _MOST_FOOTER_LINES:  # so that a footer is never split
            lines, following = lines + following, next(blocks, [])
        skipped = min(len(lines), max(0, layout.first_line + 1 - number))
        filled = next((i for i in range(len(lines), 0, -1) if lines[i - 1].strip(",; \t")), 0)
        end = len(lines) if following else max(skipped, filled - _MOST_FOOTER_LINES)
        parts.append(reader.block(lines[skipped:end], number + skipped))
        if not following:
            parts.append(reader.last_block(lines[end:], number + end))
        number, lines = number + len(lines), following
    values, numbers = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    body = Body(values, numbers, reader.notes)
    return body if is_timed else _with_empty_rows(body, np.array(reader.empty_lines, np.uint32))


class _Reader:
    def __init__(self, layout: Layout, parsers: Mapping[int, Parser]) -> None:
        self.layout, self.parsers = layout, parsers
        self.notes: list[str] = []
        self.empty_lines: list[int] = []
        self.header_rows = [trimmed(split(line, layout.delimiter)) for line in layout.preamble[-2:]]

    def block(self, lines: list[str], number: int) -> _Part:
        if (values := self._plain(lines)) is not None:
            return values, np.arange(number, number + len(lines), dtype=np.uint32)
        return self._parsed(self._rows(lines, number))

    def last_block(self, lines: list[str], number: int) -> _Part:
        rows = self._rows(lines, number)
        self._drop_footer(rows)
        return self._parsed(rows)

    def _parsed(self, rows: Mapping[int, list[str]]) -> _Part:
        self._check_widths(rows)
        numbers = list(rows)
        values = np.empty((len(rows), len(self.parsers)))
        for position, (column, parser) in enumerate(self.parsers.items()):
            cells = [row[column] if column < len(row) else "" for row in rows.values()]
            try:
                values[:, position] = parser(cells)
            except BadCellError as bad:
                place = f"line {numbers[bad.row]}, column {column + 1}"
                raise FormatError(f"{place}: {cells[bad.row][:40]!r} {bad.problem}") from None
        return values, np.array(numbers, np.uint32)

    def _plain(self, lines: list[str]) -> NDArray[np.float64] | None:
        """NumPy's far quicker parser, for a block of full rows whose decimal marks are beyond doubt."""
        delimiter, mark, width = self.layout.delimiter, self.layout.decimal_mark, len(self.layout.names)
        text = "\n".join(lines)
        if not text.strip() or not all(isinstance(parser, Numbers) for parser in self.parsers.values()):
            return None
        if mark != "." and ("." in text or delimiter == ","):
            return None
        separator = None if delimiter in (BLANKS, ONE_COLUMN) else delimiter
        # NumPy notices a row that is too long only if it reads every column.
        is_even = (
            separator is not None and text.count(separator) == (width - 1) * len(lines) and '"' not in text
        )
        try:
            values = np.loadtxt(
                text.replace(",", ".").split("\n") if mark == "," else lines,
                delimiter=separator,
                comments=None,
                usecols=list(self.parsers) if is_even else None,
                ndmin=2,
            )
        except ValueError:
            return None
        if len(values) != len(lines) or not (is_even or values.shape[1] == width):
            return None
        return values if is_even else values[:, list(self.parsers)]

    def _rows(self, lines: list[str], first: int) -> dict[int, list[str]]:
        rows, starts = {}, {row[0] for row in self.header_rows if row}
        for number, line in enumerate(lines, first):
            if is_comment(line):
                continue
            cells = split(line, self.layout.delimiter)
            if any(cells):
                if cells[0] not in starts or trimmed(cells) not in self.header_rows:  # joined files repeat it
                    rows[number] = cells
            elif line.strip() == '""':  # how pandas writes a missing value in a single column
                rows[number] = [""]
            elif len(cells) > 1 or len(self.layout.names) == 1:
                self.empty_lines.append(number)
        return rows

    def _drop_footer(self, rows: dict[int, list[str]]) -> None:
        """Remarks and totals under the samples begin with words where the samples have a number."""
        usual = self.layout.rows[0]
        column = next((i for i, cell in enumerate(usual) if is_value(cell)), 0)
        dropped = []
        for number in reversed(list(rows)):
            cell = rows[number][column] if column < len(rows[number]) else rows[number][0]
            if is_value(cell) or is_missing(cell):
                break
            dropped.append(number)
            del rows[number]
        if dropped:
            self.notes.append(f"text under the samples, from line {dropped[-1]}, was passed over")

    def _check_widths(self, rows: Mapping[int, list[str]]) -> None:
        width = len(self.layout.names)
        for number, cells in rows.items():
            too_long = len(cells) > width and any(map(is_value, cells[width:]))
            # Between blanks an empty cell leaves no trace, so its column cannot be known.
            too_short = self.layout.delimiter == BLANKS and 1 < len(cells) <= max(self.parsers)
            if too_long or too_short:
                raise FormatError(
                    f"line {number} has {len(trimmed(cells))} cells, but the table has {width} columns; "
                    "mend it, and with decimal commas separate the cells by semicolons"
                )


def _with_empty_rows(body: Body, empty: NDArray[np.uint32]) -> Body:
    """One or two empty rows are spacing; a longer run is what a spreadsheet makes of a gap."""
    before = np.searchsorted(body.lines, empty)
    between = (before > 0) & (before < len(body.lines))
    before, empty = before[between], empty[between]
    if not len(empty):
        return body
    is_gap = np.bincount(before)[before] >= _FEWEST_EMPTY_ROWS_IN_A_GAP
    notes = list(body.notes)
    for chosen, fate in (is_gap, "became gaps"), (~is_gap, "were passed over; write NaN to mark a gap"):
        if chosen.any():
            notes.append(
                f"empty rows among the samples ({chosen.sum()}, from line {empty[chosen][0]}) {fate}"
            )
    values = np.insert(body.values, before[is_gap], np.nan, axis=0)
    return Body(values, np.insert(body.lines, before[is_gap], empty[is_gap]), notes)
