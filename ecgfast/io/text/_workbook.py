"""Excel workbooks. A sheet is read as the delimited text that it would be saved as."""

import csv
import warnings
import zipfile
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from ecgfast._base.errors import EcgfastError, FormatError
from ecgfast.io._limits import check_unpacked_size
from ecgfast.io._open import open_by_content
from ecgfast.io._options import Options
from ecgfast.io._packed import Scratch
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import NoEcgError, as_damage, library

_WHAT = "an Excel workbook"


def is_workbook(path: Path) -> bool:
    with suppress(FormatError), as_damage(_WHAT), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()
    return False


def open_workbook(path: Path, options: Options) -> RecordFile:
    """The first sheet that holds an ECG. Sheets go by their numbers: a title may be a person's name."""
    library("defusedxml", _WHAT)  # with it, openpyxl refuses XML entities
    openpyxl, scratch = library("openpyxl", _WHAT), Scratch(path)
    with as_damage(_WHAT), open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
        with zipfile.ZipFile(file) as archive:
            check_unpacked_size(sum(member.file_size for member in archive.infolist()), path)
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
            sheets = [_saved(sheet, scratch, number) for number, sheet in enumerate(book.worksheets, 1)]
    filled = {number: sheet for number, sheet in enumerate(sheets, 1) if sheet.stat().st_size}
    faults: list[tuple[int, EcgfastError]] = []
    for number, sheet in filled.items():
        try:
            source = open_by_content(sheet, options)
        except EcgfastError as error:
            faults.append((number, error))
            continue
        return scratch.hold(source if len(filled) == 1 else _one_of_several(source, number, len(filled)))
    if not faults:
        raise NoEcgError("it is a workbook without cells")
    number, fault = max(faults, key=lambda pair: filled[pair[0]].stat().st_size)
    if len(filled) > 1:
        fault.args = (f"sheet {number}: {fault}",)
    raise fault


def _one_of_several(source: RecordFile, number: int, count: int) -> RecordFile:
    return replace(
        source,
        notes=(
            *source.notes,
            f"sheet {number} was read, of {count} with cells; save another as a file of its own",
        ),
        _extras=lambda: replace(source.extras, left_behind=(*source.extras.left_behind, "the other sheets")),
    )


def _saved(sheet: Any, scratch: Scratch, number: int) -> Path:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows: Iterable[tuple[Any, ...]] = sheet.iter_rows(values_only=True)
    with open(path := scratch.folder / f"{number}.csv", "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        for row in rows:
            cells = [*map(_text, row)]
            # Text that was pasted into one column keeps its own delimiter.
            scratch.count(file.write(f"{cells[0]}\n") if len(cells) == 1 else writer.writerow(cells))
    return path


def _text(value: Any) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).split())
