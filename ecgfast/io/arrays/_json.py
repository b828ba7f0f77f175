"""JSON, and JSON with one value on each line."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast.io._channels import Kind, kind_of
from ecgfast.io._columns import is_time_name
from ecgfast.io._encoding import read_text
from ecgfast.io._limits import MOST_CHANNELS
from ecgfast.io._options import Options
from ecgfast.io._plausibility import ROWS_TO_JUDGE, looks_sampled
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import NoEcgError
from ecgfast.io.arrays._variables import Variables, from_variables, samples_by_leads
from ecgfast.io.text._cells import BadCellError, ClockTimes, Numbers, is_clock, is_number

_FEWEST_SAMPLES = 100
_LABEL_KEY = re.compile(r"(?i)(lead|channel|signal)?_?(name|label|type|id)?")


def open_json(path: Path, options: Options) -> RecordFile:
    try:
        variables = dict(_flattened(_parsed(read_text(path)), ""))
    except RecursionError:
        raise FormatError("it is JSON that is nested too deeply; export it again") from None
    if options.channels is None and not _holds_a_signal(variables):
        raise NoEcgError(
            "it is JSON without a list of samples; if one is the ECG, name it with --lead (channels=)"
        )
    return from_variables(variables, options)


def is_json(path: Path) -> bool:
    """A table too may begin with a bracket, as NumPy prints it."""
    text = read_text(path).lstrip()
    with suppress(FormatError, RecursionError):
        return bool(re.match(r'\{|\[\s*[{"]', text)) or _parsed(text) is not None
    return False


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError as error:
        with suppress(ValueError):
            return [json.loads(line) for line in text.split("\n") if line.strip()]
        place = (
            f" at line {error.lineno}, column {error.colno}"
            if isinstance(error, json.JSONDecodeError)
            else ""
        )
        raise FormatError(f"it is JSON, but is damaged{place}; export it again") from None


def _holds_a_signal(variables: Variables) -> bool:
    numeric = {name: array for name, array in variables.items() if array.dtype.kind == "f" and array.size > 1}
    return any(
        kind_of(name) is Kind.ECG
        or array.squeeze().ndim > 2
        or any(looks_sampled(column[: 20 * ROWS_TO_JUDGE]) for column in samples_by_leads(array).T)
        for name, array in numeric.items()
    )


def _flattened(value: Any, path: str) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, dict) and len(value) > 1 and list(value) == [*map(str, range(len(value)))]:
        value = list(value.values())  # a column as pandas writes it
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(item, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        yield from _records(value, path)
    elif (
        isinstance(value, list)
        and is_time_name(path.rpartition(".")[2])
        and (times := _seconds(value)) is not None
    ):
        yield f"{path} (s)", times
        yield f"{path.rpartition('.')[0]}.start".lstrip("."), np.array(value[0])
    elif value is not None and not isinstance(value, bool):
        yield path, _array(value, path)


def _records(records: list[dict[str, Any]], path: str) -> Iterator[tuple[str, NDArray[Any]]]:
    """Objects that are each a row of a table, or each a channel."""
    if len(records) == 1 or any(isinstance(item, list | dict) for item in records[0].values()):
        if len(records) > MOST_CHANNELS:
            raise FormatError(
                f"it lists {len(records):,} objects with lists of their own; give each lead one list"
            )
        for number, record in enumerate(records, 1):
            # Only a channel's name may become part of a path: any other may be a person's.
            labels = (
                item for key, item in record.items() if isinstance(item, str) and _LABEL_KEY.fullmatch(key)
            )
            label = next((item for item in labels if kind_of(item) is not Kind.UNKNOWN), None)
            part = f"{number}" * (len(records) > 1)
            for name, array in _flattened(record, f"{path}.{part}".strip(".")):
                yield name, array
                if label and array.dtype.kind == "f" and array.ndim == 1:
                    yield f"{name}.labels", np.array([label])
        return
    keys = dict.fromkeys(key for record in records for key in record)
    if len(keys) > MOST_CHANNELS:
        raise FormatError(f"its rows have {len(keys):,} different keys; give each lead one list")
    yield from _flattened({key: [record.get(key) for record in records] for key in keys}, path)


def _seconds(cells: list[Any]) -> NDArray[np.float64] | None:
    with suppress(BadCellError):
        if cells and all(isinstance(cell, str) and is_clock(cell) for cell in cells):
            return ClockTimes()(cells)
    return None


def _array(value: Any, path: str) -> NDArray[Any]:
    """Numbers, with NaN for null; else text; else nothing."""
    with suppress(ValueError, TypeError, OverflowError):
        return np.array(value, np.float64)
    cells = [str(item) for item in value] if isinstance(value, list) else []
    if len(cells) > _FEWEST_SAMPLES and sum(map(is_number, cells)) > len(cells) / 2:
        try:
            return Numbers(".")(cells)
        except BadCellError as bad:
            raise FormatError(f"value {bad.row + 1} of its list {path!r} is not a number; mend it") from None
    is_text = isinstance(value, str) or (
        isinstance(value, list) and all(isinstance(item, str) for item in value)
    )
    return np.array(value, object) if is_text else np.empty(0)
