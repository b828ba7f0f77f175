"""BIDS physiological recordings: a table without a header, and a JSON file that describes it."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecgfast._base.errors import FormatError, MissingDataError
from ecgfast._base.extras import Trace
from ecgfast.io._channels import Kind, kind_of
from ecgfast.io._columns import as_stored
from ecgfast.io._encoding import read_text
from ecgfast.io._options import Options
from ecgfast.io._packed import Scratch
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import as_damage
from ecgfast.io._traces import from_traces
from ecgfast.io._units import ARBITRARY, is_raw
from ecgfast.io.text._body import read_body
from ecgfast.io.text._cells import Numbers
from ecgfast.io.text._layout import find_layout
from ecgfast.io.text._rows import first_lines

_TABLE = re.compile(r"(.+)\.tsv(\.gz)?", re.IGNORECASE)
_DEEPEST = 4  # folders from a dataset's top to a recording: subject, session and kind of data
_PULSE = re.compile(r"(?i)\bppg\b|pleth|oxim")


def is_physio(path: Path) -> bool:
    name = _TABLE.fullmatch(path.name)
    if name is None:
        return False
    description = _description(path, name[1])
    if not description and name[2] and name[1].endswith("_physio"):
        raise MissingDataError(
            f"it is a BIDS recording without its description; put {name[1]}.json beside it"
        )
    return {"SamplingFrequency", "Columns"} <= description.keys()


def _description(path: Path, stem: str) -> dict[str, Any]:
    """A JSON file here or above applies if all parts of its name are in the table's; the nearest wins."""
    parts, files = stem.split("_"), []
    for folder in path.parents[:_DEEPEST] if parts[-1] == "physio" else ():
        fitting = (file for file in folder.glob("*physio.json") if set(file.stem.split("_")) <= set(parts))
        files += sorted(fitting, key=lambda file: -len(file.name))
        if (folder / "dataset_description.json").is_file():
            break
    else:
        files = [file for file in files if file.parent == path.parent]
    description: dict[str, Any] = {}
    for file in reversed(files or [path.with_name(f"{stem}.json")]):
        try:
            description |= json.loads(read_text(file)) if file.is_file() else {}
        except (ValueError, TypeError, RecursionError):
            if parts[-1] == "physio":
                raise FormatError(f"its description {file.name} is damaged; mend it") from None
    return description


def open_physio(path: Path, options: Options) -> RecordFile:
    stem, scratch = _TABLE.sub(r"\1", path.name), Scratch(path)
    description, table = _description(path, stem), scratch.unpack()
    with as_damage("a BIDS recording"):
        fs, names = float(description["SamplingFrequency"]), [str(name) for name in description["Columns"]]
        details = [dict(description.get(name) or {}) for name in names]
    layout = find_layout(first_lines(table))
    if len(layout.names) != len(names):
        raise FormatError(
            f"it has {len(layout.names)} columns, but its description names {len(names)}; mend it"
        )
    body = read_body(table, layout, {i: Numbers(".") for i in range(len(names))}, is_timed=False)
    units = [str(detail.get("Units") or "n/a") for detail in details]
    traces = [
        Trace(name, ARBITRARY if is_raw(unit) else unit, fs, as_stored(column))
        for name, unit, column in zip(names, units, body.values.T, strict=True)
    ]
    kinds = [_kind(name, detail, names) for name, detail in zip(names, details, strict=True)]
    doubt = ["in BIDS, `cardiac` may also be a pulse wave, for which no result holds"] * (
        Kind.UNKNOWN in kinds
    )
    return replace(from_traces(traces, options, kinds=kinds, notes=body.notes + doubt), name=stem)


def _kind(name: str, detail: dict[str, Any], names: list[str]) -> Kind | None:
    """In BIDS `cardiac` is any measure of the pulse, so it yields to a column that is named as an ECG."""
    if str(detail.get("MeasureType")).upper() == "ECG":
        return Kind.ECG
    if not name.lower().startswith("cardiac") or kind_of(name) is not Kind.UNKNOWN:
        return None if kind_of(name) is Kind.ECG else Kind.OTHER
    is_pulse = _PULSE.search(f"{detail.get('MeasureType')} {detail.get('Description')}")
    return Kind.OTHER if is_pulse or Kind.ECG in map(kind_of, names) else Kind.UNKNOWN
