"""Where the titles, the header and the samples of an ECG table are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgfast._base.errors import FormatError
from ecgfast.io._channels import Kind, kind_of
from ecgfast.io._column_titles import is_unit, split_unit
from ecgfast.io._limits import check_channel_count
from ecgfast.io._plausibility import rises
from ecgfast.io._refusals import NoEcgError
from ecgfast.io._units import voltage
from ecgfast.io.text._cells import is_missing, is_number, is_value, proven_decimal_mark, tidy
from ecgfast.io.text._rows import BLANKS, ONE_COLUMN, body_lines, find_delimiter, is_comment, split, trimmed

_KEY = re.compile(r"(patient ?)?name|patient|date of birth|units?|device|.*:", re.IGNORECASE)
_TWO_WHOLE_NUMBERS = re.compile(r"([-+]?\d+)(?:,(\d+)(?:[eE][-+]?\d+)?)?")
_TIME_FORMAT = re.compile(r"[(\[]?(h+:)?m+:s+.*|[\d.e-]+ sec", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal_mark: str | None
    first_line: int  # of the samples, from 0
    preamble: tuple[str, ...]  # the lines above them; they may name a person, so never quote them
    names: tuple[str, ...]  # blank where there is no header
    units: tuple[str, ...]
    rows: list[list[str]]  # the first rows of samples, all of one width


def find_layout(lines: Sequence[str]) -> Layout:
    delimiter = find_delimiter(lines)
    if delimiter == "," and _has_decimal_commas_only(lines):
        delimiter = ONE_COLUMN
    body = [split(line, delimiter) for line in body_lines(lines)]
    check_channel_count(max((len(trimmed(row)) for row in body), default=0))
    first = _first_line_of_samples(lines, delimiter, body)
    rows = [trimmed(split(line, delimiter)) for line in lines[first:] if not is_comment(line)]
    rows = [row for row in rows if row]
    if not any(is_value(cell) for row in rows for cell in row):
        raise FormatError("it holds no samples; export it again")
    preamble = tuple(line for line in lines[:first] if tidy(line).strip(',;|\t "'))
    names, units = _header(preamble, delimiter, rows)
    width = len(names) or max(len(row) for row in rows if any(map(is_value, row)))
    mark = proven_decimal_mark(cell for row in rows for cell in row)
    if delimiter == ONE_COLUMN and len(preamble) > 4 and not names:  # a watch groups no thousands
        mark = mark or next((mark for row in rows for mark in ".," if mark in row[0]), None)
    return Layout(
        delimiter=delimiter,
        decimal_mark=mark or ("." if delimiter == "," else None),
        first_line=first,
        preamble=preamble,
        names=tuple(names or [""] * width),
        units=tuple(units or [""] * width),
        rows=[(row + [""] * width)[:width] for row in rows],
    )


def _has_decimal_commas_only(lines: Sequence[str]) -> bool:
    """Whether lines like 57,992 are one number each, as Apple Watch writes them in much of the world."""
    body = [tidy(line) for line in body_lines(lines)]
    pairs = [match for line in body if (match := _TWO_WHOLE_NUMBERS.fullmatch(line))]
    if len(pairs) < 0.9 * len(body) or any('"' in line for line in body_lines(lines)[:5]):
        return False
    if any(pair[1] == "-0" or (pair[2] and pair[2] != "0" and pair[2].startswith("0")) for pair in pairs):
        return True
    if rises(np.array([float(pair[1]) for pair in pairs])):
        return False
    first = next(i for i, line in enumerate(lines) if _TWO_WHOLE_NUMBERS.fullmatch(tidy(line)))
    above = next((trimmed(split(line, ",")) for line in reversed(lines[:first]) if line.strip(", \t")), [])
    if len(above) == 2 and not any(map(is_value, above)):
        return is_unit(above[1]) and not is_unit(above[0]) and not split_unit(above[0])[1]
    if len(above) == 1 and split_unit(above[0])[1]:
        return True
    raise FormatError(
        f"line {first + 1} may be one number with a decimal comma, or two columns; "
        "put a header above it, such as 'ECG (mV)' or 'I,II'"
    )


def _first_line_of_samples(lines: Sequence[str], delimiter: str, body: Sequence[list[str]]) -> int:
    counts = Counter(i for row in body for i, cell in enumerate(row) if is_value(cell))
    if not counts or max(counts.values()) < len(body) / 2:
        refusal = NoEcgError if _is_a_list(lines) else FormatError
        raise refusal("it holds no table of numbers, and is no other kind of ECG file; check the path")
    numeric = sorted(i for i, count in counts.items() if count >= len(body) / 2)

    rows = [(i, split(line, delimiter)) for i, line in enumerate(lines) if not is_comment(line)]
    rows = [(i, cells) for i, cells in rows if any(cells) or lines[i].strip() == '""']
    flags = [_holds_samples(cells, numeric) for _, cells in rows]
    start = next((k for k in range(len(rows)) if all(flags[k : k + 3])), None)
    if start is None:
        refusal = NoEcgError if _is_a_list(lines) else FormatError
        raise refusal("it holds no rows of samples; check the path")
    if start > 1 and flags[start - 2] and len(rows[start - 2][1]) == len(rows[start][1]):
        first = flags.index(True)
        if (
            first
            and start - first < 6
            and not any(map(is_value, rows[first - 1][1]))
            and is_number(rows[first][1][0])
        ):
            start = first  # a bad cell among the first samples must not pass for the header
    following = [cells for _, cells in rows[start + 1 : start + 21]]
    return rows[start + _is_numbered_header(rows[start][1], following)][0]


def _is_a_list(lines: Sequence[str]) -> bool:
    """Whether a text without samples is a table of something else, and not a recording gone wrong."""
    filled = [line for line in lines if line.strip()]
    titles = re.split(r"[,;|\t]", filled[0]) if filled else []
    names_an_ecg = any(
        kind_of(split_unit(tidy(title))[0]) is Kind.ECG and split_unit(tidy(title))[1] for title in titles
    )
    return len(filled) > 1 + (len(titles) < 2) and not names_an_ecg


def _holds_samples(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    first, *others = (cells[i] if i < len(cells) else "" for i in numeric)
    if is_value(first) or (is_missing(first) and all(is_value(cell) or is_missing(cell) for cell in others)):
        return is_value(first) or not any(cells) or any(map(is_value, cells)) or all(map(is_missing, cells))
    return bool(others and all(map(is_value, others)) and re.search(r"\d|^#", first))  # one spoilt cell


def _is_numbered_header(cells: Sequence[str], following: Sequence[Sequence[str]]) -> bool:
    """Whether this is the "0,1,2" or ",0,1" that pandas writes above unnamed columns."""
    numbers = cells[1:] if cells[0] == "" else cells
    if len(cells) < 2 or not following or list(numbers) != [str(i) for i in range(len(numbers))]:
        return False
    return cells[0] == "" or all("." in "".join(row[1:]) for row in following)


def _header(
    preamble: Sequence[str], delimiter: str, rows: Sequence[list[str]]
) -> tuple[list[str], list[str]]:
    """Names and units, one of each for every column; or none, if no line above the samples fits them."""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if delimiter == BLANKS:  # a short column shows only in the first rows
        width = max(width, min(map(len, rows[:2])))
    candidates = list(preamble)
    while len(candidates) > 1 and not _could_be_header(candidates[-1], delimiter, width):
        if not is_comment(candidates[-1]) and re.search(r"\w", candidates[-1]):
            break
        candidates.pop()  # remarks and rules may stand between the header and the samples
    above = [_header_cells(line, delimiter, width) for line in candidates[-2:]]
    if not above or not _could_be_header(candidates[-1], delimiter, width):
        return [], []
    titles, stated = above[-1], []
    if len(above) == 2 and len(above[0]) >= max(width, len(titles)) and _is_unit_row(titles):
        titles, stated = above
    if len(titles) == width - 1 and [row[0] for row in rows[:2]] == ["1", "2"]:  # R leaves row names untitled
        titles = ["", *titles]
    if len(titles) < width:
        if len(titles) == 1 and not split_unit(titles[0])[1]:
            return [], []
        raise FormatError(
            f"its header has {len(titles)} names, but its rows have {width} cells; "
            "name every column, and with decimal commas separate the cells by semicolons"
        )
    pairs = [split_unit(title) for title in titles]
    stated += [""] * len(titles)
    return [name for name, _ in pairs], [
        own.strip("-") or unit for own, (_, unit) in zip(stated, pairs, strict=False)
    ]


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    line = re.sub(r"^\s*(#+(?![,;\t])|%+|//) *", "", line)
    if delimiter != BLANKS:
        return trimmed(split(line, delimiter))
    ways = (
        [tidy(cell) for cell in re.split(r"\t+| {2,}", line.strip())],
        split(line, BLANKS),
        [tidy(cell) for cell in re.split(r"\s+(?![(\[#])", line.strip())],
        trimmed(split(line, ",")),
    )
    return next((cells for cells in ways if len(cells) == width), ways[1])


def _could_be_header(line: str, delimiter: str, width: int) -> bool:
    cells = _header_cells(line, delimiter, width)
    if not any(re.search(r"[^\W\d_]", cell) for cell in cells):
        return False
    if len(cells) == width == 1:  # a title, or a line of "key,value", is no name for a lead
        name, unit = split_unit(cells[0])
        is_name = bool(unit) or " " not in name or kind_of(name) is not Kind.UNKNOWN
        return is_name and not re.search(r"[,;:=\t]", name) and len(name.split()) <= 3
    is_setting = len(cells) == 2 and bool(
        re.fullmatch(r"[\d.,]+ ?\w*", cells[1])
        or _KEY.fullmatch(cells[0])
        or (width == 1 and voltage(cells[1]))
    )
    if is_comment(line) or delimiter == BLANKS:
        return len(cells) >= width - (not is_comment(line)) and not is_setting and ":" not in cells[0][-1:]
    return not is_setting and (len(cells) > 1 or bool(split_unit(cells[0])[1]))


def _is_unit_row(cells: Sequence[str]) -> bool:
    units = [bool(is_unit(cell) or _TIME_FORMAT.fullmatch(cell)) for cell in cells if cell.strip("-")]
    return sum(units) >= len(units) / 2
