"""Tables of features with a class for each row, for searches over SVM settings."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError, MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.io._bytes import first_bytes
from ecgfast.io._channels import printable
from ecgfast.io._encoding import encoding_of_words, is_text
from ecgfast.io._identify import HEAD_SIZE
from ecgfast.io._limits import check_size_to_read_whole
from ecgfast.io._open import naming
from ecgfast.io.arrays._numpy import read_npz
from ecgfast.io.text._cells import BadCellError, Numbers, is_missing, is_number, proven_decimal_mark
from ecgfast.io.text._rows import blocks_of_lines, find_delimiter, is_comment, split, trimmed

_LABEL_NAMES = ("label", "labels", "class", "target", "y")
_GROUP_NAMES = ("group", "groups")
_FEATURE_NAMES = ("x", "features", "data")
_IDENTIFIER = re.compile(r"|unnamed: 0|index|id|(record|patient|subject)([ _]?id)?")


@dataclass(frozen=True)
class FeatureTable:
    features: NDArray[np.float64]
    labels: NDArray[Any]
    groups: NDArray[Any] | None
    names: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Table:
    names: list[str]
    columns: list[tuple[str, ...]]
    lines: list[int]
    decimal_mark: str | None


def read_features(path: PathLike, *, label: str | None = None, group: str | None = None) -> FeatureTable:
    """Read delimited text or an NPZ file. `label` and `group` name a column, or number it from 0.

    By default the labels are "label", "class", "target" or "y", and the groups are "group".
    """
    with naming(path) as file:
        if not file.is_file():
            raise MissingDataError("there is no such file; check the path")
        head = first_bytes(file, HEAD_SIZE)
        if head.startswith(b"PK"):
            return _from_arrays(read_npz(file), label, group)
        if not is_text(head):
            raise FormatError("it is neither delimited text nor an NPZ file; save the table as CSV")
        check_size_to_read_whole(file)
        encoding, doubt = encoding_of_words(file.read_bytes())
        table = _from_table(_read_table(file, encoding), label, group)
        return replace(table, notes=(*table.notes, doubt)) if doubt else table


def _find(names: Sequence[str], wanted: str | None, usual: Sequence[str], option: str) -> int | None:
    folded = [name.casefold() for name in names]
    if wanted is None:
        return next((folded.index(name) for name in usual if name in folded), None)
    if folded.count(name := wanted.strip().casefold()) > 1 and names.count(wanted) != 1:
        raise FormatError(f"it has several columns named {wanted!r}; give {option} a number, from 0")
    if name in folded:
        return names.index(wanted) if wanted in names else folded.index(name)
    if re.fullmatch(r"-?\d+", name) and -len(names) <= int(name) < len(names):
        return int(name) % len(names)
    raise InputError(f"it has no {wanted!r} for {option}; choose from {_listed(names)}")


def _roles(names: Sequence[str], label: str | None, group: str | None) -> tuple[int, int | None]:
    labels = _find(names, label, _LABEL_NAMES, "--label")
    if labels is None:
        raise InputError(f"which of {_listed(names)} holds the classes? Name or number it with --label")
    groups = _find(names, group, _GROUP_NAMES, "--group")
    if groups == labels and group is not None:
        raise InputError("--label and --group name the same column; choose two")
    return labels, None if groups == labels else groups


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= 12 else [*names[:6], "...", *names[-5:]])


def _from_arrays(arrays: Mapping[str, NDArray[Any]], label: str | None, group: str | None) -> FeatureTable:
    names, values = list(arrays), list(arrays.values())
    labels, groups = _roles(names, label, group)
    matrices = [i for i, array in enumerate(values) if array.ndim == 2 and i not in (labels, groups)]
    matrix = matrices[0] if len(matrices) == 1 else _find(names, None, _FEATURE_NAMES, "")
    if matrix is None or values[matrix].ndim != 2 or values[matrix].dtype.kind not in "biuf":
        raise FormatError(f"which of {_listed(names)} holds the features? Save them as X, rows by features")
    features = values[matrix].astype(np.float64)
    for index in (labels, groups):
        if index is not None and values[index].size != len(features):
            raise FormatError(f"{names[index]} needs one entry for each of the {len(features)} rows; mend it")
    if len(bad := np.argwhere(~np.isfinite(features))):
        raise FormatError(f"feature {bad[0, 1]} of row {bad[0, 0]} is missing or infinite; fill or drop it")
    titles = [printable(str(name)) for name in arrays.get("feature_names", np.empty(0)).ravel()]
    if len(titles) != features.shape[1]:
        titles = [str(column) for column in range(features.shape[1])]
    grouping = None if groups is None else values[groups].ravel()
    return FeatureTable(features, values[labels].ravel(), grouping, tuple(titles), ())


def _read_table(path: Path, encoding: str) -> _Table:
    lines = [line for block in blocks_of_lines(path, encoding) for line in block]
    delimiter = find_delimiter(lines[:1500])
    cells = (split(line.lstrip("# ") if is_comment(line) else line, delimiter) for line in lines)
    rows = {number: kept for number, row in enumerate(cells, 1) if (kept := trimmed(row))}
    data = [number for number, row in rows.items() if not is_comment(lines[number - 1])]
    widths = Counter(len(rows[number]) for number in data if any(map(is_number, rows[number])))
    if not widths or (width := widths.most_common(1)[0][0]) < 2:
        raise FormatError("it holds no table with features and a label in each row; check the path")
    first = _first_row(rows, data, width)
    above = [row for number, row in rows.items() if number < first and len(row) >= width - 1 and len(row) > 1]
    header = above[-1] if above else [str(column) for column in range(width)]
    if len(header) == width - 1 and rows[first][0] == "1":  # R leaves row names untitled
        header = ["", *header]
    numbers = [number for number in data if number >= first and rows[number] != header]
    while len(rows[numbers[-1]]) == 1 and not is_number(rows[numbers[-1]][0]):  # remarks under the table
        numbers.pop()
    for number in numbers:
        if len(rows[number]) > len(header):
            raise FormatError(
                f"line {number} has {len(rows[number])} cells for {len(header)} columns; "
                "mend it, and with decimal commas separate the cells by semicolons"
            )
    columns = list(zip(*((rows[n] + [""] * len(header))[: len(header)] for n in numbers), strict=True))
    mark = proven_decimal_mark(cell for number in numbers[:1500] for cell in rows[number])
    return _Table([*map(printable, header)], columns, numbers, mark or ("." if delimiter == "," else None))


def _first_row(rows: Mapping[int, list[str]], data: Sequence[int], width: int) -> int:
    """The first row that has numbers where the rows below it do."""
    later = [rows[number] for number in data[len(data) // 2 :][:200]]
    numeric = [
        i for i in range(width) if sum(i < len(row) and is_number(row[i]) for row in later) >= len(later) / 2
    ]
    has_fractions = any(is_number(cell) and not cell.isdigit() for row in later for cell in row)
    for number in data:
        row = rows[number]
        numbers = [cell for cell in row if is_number(cell)]
        if (
            number == data[0]
            and len(numbers) > 1
            and numbers == [*map(str, range(len(numbers)))]
            and has_fractions
        ):
            continue  # pandas numbers unnamed columns
        if sum(i < len(row) and is_number(row[i]) for i in numeric) > len(numeric) / 2:
            return number
    raise FormatError("it holds no rows of numbers; check the path")


def _from_table(table: _Table, label: str | None, group: str | None) -> FeatureTable:
    labels, groups = _roles(table.names, label, group)
    others = [i for i in range(len(table.names)) if i not in (labels, groups)]
    kept = [i for i in others if _is_feature(table.names[i], table.columns[i])]
    if not kept:
        raise FormatError("it has no column of numbers beside the labels; check its delimiter")
    left_out = [table.names[i] or f"column {i}" for i in others if i not in kept]
    return FeatureTable(
        np.column_stack([_feature(table, i) for i in kept]),
        _categories(table, labels),
        None if groups is None else _categories(table, groups),
        tuple(table.names[i] for i in kept),
        (f"left out, as text or identifiers: {_listed(left_out)}",) if left_out else (),
    )


def _is_feature(name: str, cells: Sequence[str]) -> bool:
    known = [cell for cell in cells[:1000] if not is_missing(cell)]
    if _IDENTIFIER.fullmatch(name.casefold()) and all(cell.isdigit() for cell in known):
        return False
    return sum(bool(re.match(r"\W{0,2}\d", cell)) and ":" not in cell for cell in known) > len(known) / 2


def _feature(table: _Table, column: int) -> NDArray[np.float64]:
    try:
        values = Numbers(table.decimal_mark)(table.columns[column])
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            raise BadCellError(int(bad[0]), "is missing or infinite; fill it, or drop the row")
    except BadCellError as error:
        place = f"line {table.lines[error.row]}, column {table.names[column]!r}"
        problem = error.problem.replace(", or empty the cell to mark a gap", "")
        raise FormatError(f"{place}: {table.columns[column][error.row][:40]!r} {problem}") from None
    return values


def _categories(table: _Table, column: int) -> NDArray[Any]:
    """Whole numbers if all are, and else text."""
    cells = table.columns[column]
    if "" in cells:
        line = table.lines[cells.index("")]
        raise FormatError(f"line {line} has nothing under {table.names[column]!r}; fill it, or drop the row")
    whole = {cell: _whole_number(cell) for cell in set(cells)}
    values = {cell: normalize("NFC", printable(cell)) for cell in whole} if None in whole.values() else whole
    return np.array([values[cell] for cell in cells])


def _whole_number(cell: str) -> int | None:
    try:
        number = Decimal(cell.replace(",", "."))
        return int(number) if abs(number) < 2**63 and number == int(number) else None
    except ArithmeticError:
        return None
