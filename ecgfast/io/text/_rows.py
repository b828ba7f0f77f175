"""Lines of text to rows of cells, for tables of any kind."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from ecgfast._base.errors import FormatError
from ecgfast.io._encoding import open_text
from ecgfast.io._limits import check_size_to_read_whole
from ecgfast.io.text._cells import LEADS_OFF, is_missing, is_value, tidy

BLANKS = " "  # as a delimiter: any run of spaces and tabs
ONE_COLUMN = ""
LINES_TO_JUDGE = 1500
_CHARACTERS_IN_A_BLOCK = 2**20
_LONGEST_LINE = 2**20
_NEEDS_TIDYING = re.compile(r"[^!#-&(-~]")  # anything but visible ASCII without quotes
_QUOTED = re.compile(r'"[^"]*"')
_BETWEEN_BLANKS = re.compile(r"""(?:"[^"]*"|'[^']*'|\[[^\[\]]*\]|[^ \t])+""")


def blocks_of_lines(path: Path, encoding: str | None = None) -> Iterator[list[str]]:
    """All lines without their ends, about a megabyte at a time."""
    check_size_to_read_whole(path)
    with open_text(path, encoding) as file:
        while text := file.read(_CHARACTERS_IN_A_BLOCK):
            rest = file.readline(_LONGEST_LINE)
            if len(rest) == _LONGEST_LINE:
                raise FormatError("it has a line of over a million characters; put one sample on each line")
            yield (text + rest).removesuffix("\n").split("\n")


def first_lines(path: Path) -> list[str]:
    """Enough lines to judge a table by. Those from while the leads were off tell nothing."""
    lines: list[str] = []
    telling = 0
    for line in chain.from_iterable(islice(blocks_of_lines(path), 4)):
        lines.append(line)
        if (telling := telling + (line.strip() != LEADS_OFF)) == LINES_TO_JUDGE:
            break
    return lines


def is_comment(line: str) -> bool:
    text = line.lstrip(' \t"\ufeff')
    return text.startswith(("#", "%", "//")) and not re.match(r"#(N/A|[A-Z/0]+[!?]|##+$)", text)


def split(line: str, delimiter: str) -> list[str]:
    """The tidied cells of one line."""
    if delimiter == ONE_COLUMN:
        return [tidy(line)]
    if delimiter == BLANKS:
        return [tidy(cell) for cell in _BETWEEN_BLANKS.findall(line)]
    if not _NEEDS_TIDYING.search(line):
        return line.split(delimiter)
    if '"' not in line:
        return [tidy(cell) for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise FormatError(f"a line cannot be split into cells ({error}); check its quotes") from error
    return [tidy(cell) for cell in cells]


def trimmed(cells: Sequence[str]) -> list[str]:
    """Without the empty cells at the end."""
    return list(cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)])


def body_lines(lines: Sequence[str]) -> list[str]:
    """Lines that are likely to be data, not titles: the later ones that hold a digit."""
    numeric = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    return numeric[len(numeric) // 3 :][-1000:]


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter. A comma may yet be the decimal mark of a single column."""
    body = [_QUOTED.sub("0", line).strip(" ") for line in body_lines(lines)]

    def most(matches: Iterator[bool]) -> bool:
        return sum(matches) > len(body) / 2

    for delimiter in ";|":
        if most(delimiter in line for line in body):
            return delimiter
    if most(bool(re.search(r"(?<!,)\t", line.strip("\t"))) for line in body):
        return "\t"
    if wider := next((mark for mark in ";\t|" if _begins_wider(lines, mark)), None):
        return wider  # ahead of the comma, which may be the decimal mark
    rows = [split(line, BLANKS) for line in body]
    if most(len(row) > 1 and all(_is_whole_value(cell) for cell in row) for row in rows):
        return ONE_COLUMN if _is_grouped_by_blanks(body) else BLANKS
    if most("," in line for line in body):
        return ","
    if most(sum(map(is_value, row)) > 1 for row in rows):
        return BLANKS
    # Rows may be ragged, with most of them ending after their first cell.
    in_body = (mark for mark in ";\t," if any(mark in line for line in body))
    at_top = (mark for mark in (",", BLANKS) if _begins_wider(lines, mark))
    return next(chain(in_body, at_top), ONE_COLUMN)


def _begins_wider(lines: Sequence[str], delimiter: str) -> bool:
    """Whether rows of several cells lead straight into the rows of one, as beside a short list of beats."""
    filled = [line for line in lines if line.strip() and not is_comment(line)]
    first = next(
        (i for i, line in enumerate(filled) if is_value(tidy(line)) and delimiter not in line.strip()), 0
    )
    above = [trimmed(split(line, delimiter)) for line in filled[max(0, first - 2) : first]]
    if len(above) < 2 or min(map(len, above)) < 2 or not is_value(above[1][0]):
        return False
    is_header = not any(map(is_value, above[0])) and all(map(is_value, above[1]))
    return (is_value(above[0][0]) or is_header) and not (
        delimiter == BLANKS and _is_grouped_by_blanks(filled[-200:] + filled[first - 2 : first])
    )


def _is_whole_value(cell: str) -> bool:
    return (is_value(cell) or is_missing(cell)) and not cell.endswith(",") and not cell.startswith(",")


def _is_grouped_by_blanks(body: Sequence[str]) -> bool:
    """Whether the blanks separate thousands, as in "1 024", and not columns."""
    grouped = all(re.fullmatch(r"-?\d{1,3}( \d{3})*([.,]\d+)?", line) for line in body)
    return grouped and any(" 0" in line for line in body)
