"""The MAT files of PhysioBank's ATM and of wfdb2mat, with the .info file that calibrates them."""

import re
from pathlib import Path

import numpy as np

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Trace
from ecgfast.io._columns import as_stored
from ecgfast.io._encoding import read_text
from ecgfast.io._moments import moment_in
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import as_damage
from ecgfast.io._traces import from_traces
from ecgfast.io._units import ARBITRARY
from ecgfast.io.arrays._mat import has_variables, read_mat

_RATE = re.compile(r"Sampling frequency:\s*(\d+\.?\d*)\s*Hz", re.IGNORECASE)
_SIGNAL = re.compile(
    r"^\s*\d+[ \t]+(.*?)[ \t]+(-?[\d.]+(?:e[-+]?\d+)?)[ \t]+(-?\d+)(?:[ \t]+(\S+))?[ \t]*$", re.MULTILINE
)
_START = re.compile(r"Start:\s*\[(.*?)\]")  # without brackets it is elapsed time


def has_info(path: Path) -> bool:
    return path.with_suffix(".info").is_file() and has_variables(path, "val")


def open_with_info(path: Path, options: Options) -> RecordFile:
    info, values = read_text(path.with_suffix(".info")), read_mat(path)["val"]
    rate, signals, start = _RATE.search(info), _SIGNAL.findall(info), _START.search(info)
    rows = np.atleast_2d(values)
    if rate is None or rows.ndim != 2 or len(rows) != len(signals) or not np.array_equal(rows, np.rint(rows)):
        raise FormatError(f"{path.stem}.info does not describe it; export both again, or move that file away")
    stored = np.where(rows == -(2**15), np.nan, rows)  # WFDB's mark of a missing sample
    with as_damage("a PhysioBank export"):
        traces = [
            Trace(
                name,
                unit if float(gain) else ARBITRARY,
                float(rate[1]),
                as_stored(row),
                float(gain) or 1.0,
                float(base),
            )
            for (name, gain, base, unit), row in zip(signals, stored, strict=True)
        ]
    return from_traces(traces, options, start_time=moment_in(start[1], day_first=True) if start else None)
