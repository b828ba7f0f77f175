"""The columns of a table that are neither ECG nor time, read only when its extras are asked for."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Annotation, Extras, Trace
from ecgfast.io._channels import Channel, is_personal, printable
from ecgfast.io.text._body import Parser, read_body
from ecgfast.io.text._cells import BadCellError, Numbers, is_missing
from ecgfast.io.text._layout import Layout

_REMARKS = re.compile(r"(?i)mark|event|annot|comment|note|label|symbol|rhythm|beat")


class _NumbersIfAny(Numbers):
    """A bad cell spoils its column, and not the reading of the others."""

    is_spoilt = False

    def __call__(self, cells: Sequence[str]) -> NDArray[np.float64]:
        try:
            return super().__call__(cells)
        except BadCellError:
            self.is_spoilt = True
            return np.full(len(cells), np.nan)


class _Remarks:
    """Gives each distinct text a number."""

    def __init__(self) -> None:
        self.texts: dict[str, int] = {}

    def __call__(self, cells: Sequence[str]) -> NDArray[np.float64]:
        numbers = (
            np.nan if is_missing(cell) else self.texts.setdefault(cell, len(self.texts)) for cell in cells
        )
        return np.fromiter(numbers, np.float64, len(cells))


def other_columns(
    path: Path, layout: Layout, channels: Mapping[int, Channel], leads: Sequence[int], *, is_timed: bool
) -> Extras:
    """Numbers as channels and remarks as annotations, counted in rows. `channels` has the leads too."""
    others = {index: channel for index, channel in channels.items() if index not in leads}
    numbers = {i: _NumbersIfAny(layout.decimal_mark) for i, c in others.items() if not is_personal(c.name)}
    values = _read(path, layout, numbers, is_timed)
    sound = [index for index in values if not numbers[index].is_spoilt]
    remarks = {i: _Remarks() for i in numbers if i not in sound and _REMARKS.search(others[i].name)}
    codes = _read(path, layout, remarks, is_timed)
    marks = []
    for index, column in codes.items():
        texts = list(remarks[index].texts)
        changes = np.flatnonzero(np.isfinite(column) & (column != np.append(np.nan, column[:-1])))
        marks += [Annotation(row, 1, texts[int(column[row])]) for row in changes.tolist()]
    places = list(channels)
    traces = (Trace(others[i].name, others[i].unit, 1, values[i], position=places.index(i)) for i in sound)
    left = (printable(c.name) or str(i + 1) for i, c in others.items() if i not in sound and i not in codes)
    return Extras(
        tuple(traces),
        tuple(sorted(marks, key=lambda mark: mark.sample)),
        tuple(f"the column {name!r}" for name in left),
    )


def _read(
    path: Path, layout: Layout, parsers: Mapping[int, Parser], is_timed: bool
) -> dict[int, NDArray[np.float64]]:
    try:
        body = read_body(path, layout, parsers, is_timed=is_timed) if parsers else None
    except FormatError:  # between blanks, ragged rows do not show which column they lack
        return {}
    return dict(zip(parsers, body.values.T, strict=True)) if body else {}
