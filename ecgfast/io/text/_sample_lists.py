"""Samples that stand side by side: on one line, on a line for each lead, or in one cell of a row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast._base.extras import Moment, Trace
from ecgfast.io._channels import Kind, kind_of
from ecgfast.io._column_titles import split_unit
from ecgfast.io._columns import as_stored
from ecgfast.io._encoding import open_text, read_text
from ecgfast.io._formats import LONG_LIST
from ecgfast.io._limits import MOST_CHANNELS
from ecgfast.io._moments import moment_in
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._plausibility import MOST_USUAL_LEADS
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import wanting
from ecgfast.io._traces import from_traces
from ecgfast.io._units import plain
from ecgfast.io.text._cells import BadCellError, Numbers, is_missing, is_number, proven_decimal_mark
from ecgfast.io.text._preamble import stated_above
from ecgfast.io.text._rows import BLANKS, split, trimmed

_ENCLOSED = re.compile(r'"\[?([^"\[\]]{200,})\]?"|\[([^"\[\]]{200,})\]')
_LINES_TO_JUDGE = 4 * MOST_USUAL_LEADS
_WITHINGS = {"frequency", "wearposition", "signal"}  # its samples are microvolts


@dataclass(frozen=True)
class _List:
    line: int
    text: str
    name: str = ""
    unit: str = ""
    fs: float | None = None
    start_time: Moment | None = None


def holds_lists(path: Path) -> bool:
    """Many long rows are left to the reader of tables, unless they are too long to be rows of leads."""
    with open_text(path) as file:
        lines = islice(iter(lambda: file.readline(2**22), ""), _LINES_TO_JUDGE)
        long = [line for line in lines if re.search(LONG_LIST, line)]
    is_wide = bool(long) and (bool(_ENCLOSED.search(long[0])) or len(_cells(long[0])) > MOST_CHANNELS)
    return is_wide or 0 < len(long) <= MOST_USUAL_LEADS


def open_lists(path: Path, options: Options) -> RecordFile:
    lines = {
        number: line for number, line in enumerate(read_text(path).split("\n"), 1) if line.strip(',;\t "')
    }
    long = {number: line for number, line in lines.items() if re.search(LONG_LIST, line)}
    preamble = [line for number, line in lines.items() if number < min(long)]
    if stray := [
        n for n, line in lines.items() if n > min(long) and n not in long and is_number(_cells(line)[0])
    ]:
        raise FormatError(
            f"line {stray[0]} is far shorter than the row above; put all samples on one line, or one on each"
        )
    lists = [entry for number, line in long.items() for entry in _lists(number, line, preamble)]
    stated = stated_above(preamble, 0)
    chosen, rest = _one_recording(lists, options)
    traces = [
        Trace(
            entry.name,
            entry.unit or stated.unit,
            settle_rate(entry.fs or stated.fs, options),
            _samples(entry),
        )
        for entry in chosen
    ]
    start = chosen[0].start_time or stated.start_time
    options = replace(options, channels=None) if rest else options
    return from_traces(traces, options, start_time=start, left_behind=["the other rows"] * rest)


def _lists(number: int, line: str, preamble: Sequence[str]) -> Iterator[_List]:
    enclosed = [match[1] or match[2] for match in _ENCLOSED.finditer(line) if re.search(LONG_LIST, match[0])]
    for mark in ";\t":  # a spreadsheet does not quote a list whose commas are not its delimiter
        if not enclosed and preamble and preamble[-1].count(mark) == line.count(mark) > 1:
            enclosed = [cell for cell in line.split(mark) if re.search(LONG_LIST, cell)]
    if not enclosed:
        label = re.match(r"""\s*["']?([^\W\d][^,;:=\t"']*?)["']?\s*(?:[,;:=\t]|\s(?=[-+.\d]))""", line)
        if label is None or is_missing(label[1]):
            yield _List(number, line)
            return
        name, unit = split_unit(label[1])  # any other label may be a person's name
        yield _List(number, line[label.end() :], name if kind_of(name) is not Kind.UNKNOWN else "", unit)
        return
    for place, text in enumerate(enclosed):
        line = line.replace(text, f"<{place}>", 1)
    line = re.sub(r"\[(<\d+>)\]", r"\1", line)
    delimiter = max(",;\t|", key=line.count)
    row = dict(zip(split(preamble[-1] if preamble else "", delimiter), split(line, delimiter), strict=False))
    settings = stated_above([f"{title}: {cell}" for title, cell in row.items()], 0)
    known = {plain(title): cell for title, cell in row.items()}
    titles = {cell: title for title, cell in row.items()}
    lead = next(
        (known[key] for key in ("lead", "channel") if kind_of(known.get(key, "")) is not Kind.UNKNOWN), ""
    )
    for place, text in enumerate(enclosed):
        name, unit = split_unit(titles.get(f"<{place}>", ""))
        unit = unit or settings.unit or ("uV" if known.keys() >= _WITHINGS else "")
        yield _List(number, text, lead or name, unit, settings.fs, moment_in(known.get("date", "")))


def _one_recording(lists: list[_List], options: Options) -> tuple[list[_List], bool]:
    """Rows are the leads of one recording only if each is named so. Also returns whether any is left."""
    rows = list(dict.fromkeys(entry.line for entry in lists))
    names = [entry.name for entry in lists]
    if len(rows) == 1 or (len(set(names)) == len(names) and Kind.UNKNOWN not in map(kind_of, names)):
        return lists, False
    wanted = re.fullmatch(r"row ?(\d{1,9})", plain(options.channels[0])) if options.channels else None
    if wanted and len(options.channels or ()) == 1 and 1 <= int(wanted[1]) <= len(rows):
        return [entry for entry in lists if entry.line == rows[int(wanted[1]) - 1]], True
    error = InputError(
        f"each of its {len(rows):,} rows may be a recording or a beat of its own; choose one with "
        "--lead row1 (channels=) and so on, or put each lead in a column"
    )
    raise wanting(error, channels=("row1",))


def _cells(text: str) -> list[str]:
    text = text.strip(" \t\n[]")
    delimiter = next(
        (mark for mark in ";|\t" if mark in text), BLANKS if re.search(r"\d +[-+.\d]", text) else ","
    )
    return trimmed(split(text, delimiter)) or [""]


def _samples(entry: _List) -> NDArray[Any]:
    cells = _cells(entry.text)
    try:
        return as_stored(Numbers(proven_decimal_mark(cells))(cells))
    except BadCellError as bad:
        raise FormatError(f"line {entry.line}, value {bad.row + 1} {bad.problem}") from None
