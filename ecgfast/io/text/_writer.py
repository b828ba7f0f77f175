"""A recording as a table: seconds, then millivolts of each lead, then other channels of the same rate."""

import csv
from pathlib import Path

import numpy as np

from ecgfast._base.extras import Trace
from ecgfast._base.storage import atomic_path
from ecgfast.io._record_file import RecordFile, in_its_unit, pieces
from ecgfast.io._units import ARBITRARY
from ecgfast.io.text._escaping import as_text

_VALUES_IN_A_WRITE = 2**16


def fits_a_table(trace: Trace, source: RecordFile) -> bool:
    return trace.fs == source.fs and len(trace.samples) == len(source)


def write_csv(source: RecordFile, path: Path) -> None:
    # Nine digits tell apart all steps of a 24-bit converter; floats get as many as they need.
    forms = ["%r" if source.gain is None else "%.9g"] * len(source.leads)
    others = [trace for trace in source.extras.channels if fits_a_table(trace, source)]
    row = ",".join(["%.7f", *forms, *["%r"] * len(others)]) + "\n"
    titles = [f"{lead} ({'mV' if source.calibrated else ARBITRARY})" for lead in source.leads]
    titles += [f"{trace.name} ({trace.unit})" if trace.unit else trace.name for trace in others]
    with atomic_path(path) as temporary, open(temporary, "w", encoding="utf-8", newline="") as file:
        header = ["time (s)", *map(as_text, titles)]
        csv.writer(file, lineterminator="\n").writerow(header)
        start = 0
        for piece in pieces(source, _VALUES_IN_A_WRITE):
            beside = [in_its_unit(trace, trace.samples[start : start + len(piece)]) for trace in others]
            seconds = np.arange(start, start := start + len(piece)) / source.fs
            table = np.column_stack(
                [seconds, np.where(np.isfinite(piece.signal), piece.signal, np.nan), *beside]
            )
            file.write((row * len(table) % tuple(table.ravel().tolist())).replace("nan", ""))
