"""A recording as a table: seconds, then millivolts of each lead."""

import csv
from pathlib import Path

import numpy as np

from ecgfast._base.storage import atomic_path
from ecgfast.io._record_file import RecordFile, pieces
from ecgfast.io.text._escaping import as_text

_VALUES_IN_A_WRITE = 2**16


def write_csv(source: RecordFile, path: Path) -> None:
    # Nine digits tell apart all steps of a 24-bit converter; floats get as many as they need.
    row = ",".join(["%.7f"] + ["%r" if source.gain is None else "%.9g"] * len(source.leads)) + "\n"
    with atomic_path(path) as temporary, open(temporary, "w", encoding="utf-8", newline="") as file:
        header = ["time (s)", *(as_text(f"{lead} (mV)") for lead in source.leads)]
        csv.writer(file, lineterminator="\n").writerow(header)
        start = 0
        for piece in pieces(source, _VALUES_IN_A_WRITE):
            seconds = np.arange(start, start := start + len(piece)) / source.fs
            table = np.column_stack([seconds, np.where(np.isfinite(piece.signal), piece.signal, np.nan)])
            file.write((row * len(table) % tuple(table.ravel().tolist())).replace("nan", ""))
