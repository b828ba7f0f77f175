"""Cells of a table to numbers, in the spellings of many countries and programs."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

LEADS_OFF = "!"  # what the usual Arduino sketch for the AD8232 prints
_MISSING = frozenset(
    ("", "-", "--", ".", "?", LEADS_OFF, "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "nat")
)
_TYPOGRAPHY = str.maketrans(
    {
        "−": "-",
        "–": "-",
        "—": "-",
        "\xa0": " ",
        "\u202f": " ",
        "\u2009": " ",
        "’": "'",
        "‘": "'",
        "“": '"',
        "”": '"',
    }
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a\x00", "")
    | {chr(0xFF01 + i): chr(0x21 + i) for i in range(94)}  # full-width ASCII
)
_NUMBER = re.compile(
    r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[1-9]\d{0,2}([.,' ]\d{3})+([.,]\d+)?|inf|infinity)",
    re.IGNORECASE,
)
_GROUPS_OF_THREE = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_HUNDREDS = re.compile(r"[-+]?\d{3}")
_OTHER_MARK = {".": ",", ",": "."}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = rf"\d{{1,4}}[-/. ](?:\d\d?|{_MONTH})[-/. ]\d{{1,4}}|{_MONTH} \d\d?,? \d{{4}}"
_CLOCK = re.compile(
    rf"\[?(?:\d+ days? )?(?:({_DATE})(?:T|,? +|_))?(?:(\d+):)?(\d+):(\d\d)(?:[.,:](\d+))? ?([AP]M)? ?"
    rf"(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?(?: +({_DATE}))?\]?",
    re.IGNORECASE,
)
_DAY = 86_400
_LONGEST_VALUE = 100


class BadCellError(Exception):
    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row, self.problem = row, problem


def tidy(cell: str) -> str:
    """Without padding, quotes, invisible characters and typographic signs."""
    if not (cell.isascii() and cell.isprintable()):
        cell = cell.translate(_TYPOGRAPHY)
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("'\"").strip()


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_VALUE and bool(_NUMBER.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return ":" in cell and bool(_CLOCK.fullmatch(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def proven_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first number in which it cannot be a separator of thousands."""
    for cell in cells:
        mark = "." if cell.rfind(".") > cell.rfind(",") else ","
        if mark in cell and is_number(cell) and not _GROUPS_OF_THREE[mark].fullmatch(cell):
            return mark
    return None


class Numbers:
    """Reads one column, a block at a time. `usual_mark` is the decimal mark elsewhere in the file."""

    def __init__(self, usual_mark: str | None) -> None:
        self.usual_mark = usual_mark
        self.mark: str | None = None

    def __call__(self, cells: Sequence[str]) -> NDArray[np.float64]:
        self.mark = self.mark or proven_decimal_mark(cells) or self._likely_mark(cells)
        mark = self.mark or "."
        joined = "\n".join(cells)
        if not re.search(rf"[{_OTHER_MARK[mark]}_]", joined):
            with suppress(ValueError):
                return np.array([float(cell or "nan") for cell in joined.replace(mark, ".").split("\n")])[
                    : len(cells)
                ]
        return np.array([_number(cell, mark, row) for row, cell in enumerate(cells)])

    def _likely_mark(self, cells: Sequence[str]) -> str | None:
        """For a column in which each mark is followed by three digits, as in 1.234."""
        row = next(
            (i for i, cell in enumerate(cells) if ("." in cell or "," in cell) and is_number(cell)), None
        )
        if row is None:
            return None
        mark = "." if "." in cells[row] else ","
        if mark == self.usual_mark:
            return mark
        if self.usual_mark or any(map(_HUNDREDS.fullmatch, cells)):  # 998, 999, 1.000, 1.001
            return _OTHER_MARK[mark]
        if mark == ",":
            raise BadCellError(
                row, "may have a decimal comma or a thousands separator; write it without a comma"
            )
        return mark


def _number(cell: str, mark: str, row: int) -> float:
    if is_missing(cell):
        return np.nan
    if not is_number(cell):
        raise BadCellError(row, "is not a number; mend it, or empty the cell to mark a gap")
    whole, _, fraction = cell.partition(mark)
    other = _OTHER_MARK[mark]
    if (
        other in fraction
        or mark in fraction
        or (other in whole and not _GROUPS_OF_THREE[other].fullmatch(whole))
    ):
        raise BadCellError(
            row, f"does not have the decimal mark of its column ({mark!r}); use one throughout"
        )
    return float(re.sub(r"[.,' ]", "", whole) + (f".{fraction}" if fraction else ""))


class ClockTimes:
    """Reads a column of times of day, dated or not, as seconds; a block at a time."""

    def __init__(self) -> None:
        self.date = ""
        self.midnight = 0.0
        self.last = 0.0

    def __call__(self, cells: Sequence[str]) -> NDArray[np.float64]:
        return np.array(
            [np.nan if is_missing(cell) else self._seconds(cell, i) for i, cell in enumerate(cells)]
        )

    def _seconds(self, cell: str, row: int) -> float:
        match = _CLOCK.fullmatch(cell)
        if match is None:
            raise BadCellError(row, "is not a time like the others; mend it")
        day, hours, minutes, seconds, fraction, half, sign, zone_hours, zone_minutes, day_after = (
            match.groups()
        )
        hour = int(hours or 0)
        if half:
            hour = hour % 12 + 12 * (half.upper() == "PM")
        time = hour * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or 0}")
        if day := day or day_after:
            if day != self.date:
                self.midnight += _DAY * _days_between(self.date or day, day, row)
                self.date = day
        elif hours and self.last - time > _DAY / 2:
            self.midnight += _DAY
        self.last = time
        zone = int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60) if sign else 0
        return self.midnight + time - zone


def _days_between(earlier: str, later: str, row: int) -> int:
    """The nearest reading, whichever of day, month and year the dates put first."""
    parts = [
        [
            int(part) if part.isdigit() else _MONTHS.index(part[:3]) + 1
            for part in re.findall(r"\w+", text.lower())
        ]
        for text in (earlier, later)
    ]
    spans = []
    for year, month, day in permutations(range(3)):
        if year != 1 and (year, month) != (0, 2):
            with suppress(ValueError):
                first, second = (date(part[year] or 2000, part[month], part[day]) for part in parts)
                spans.append((second - first).days)
    if not spans:
        raise BadCellError(row, "has no valid date; mend it")
    return min(spans, key=abs)
