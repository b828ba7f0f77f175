"""WAV files, which give a rate and no unit."""

import warnings
from pathlib import Path

import numpy as np

from ecgfast._base.extras import Trace
from ecgfast.io._bytes import first_bytes
from ecgfast.io._columns import as_stored
from ecgfast.io._limits import check_size_to_read_whole
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import as_damage
from ecgfast.io._traces import from_traces
from ecgfast.io._units import ARBITRARY


def open_wav(path: Path, options: Options) -> RecordFile:
    from scipy.io import wavfile

    check_size_to_read_whole(path)
    with as_damage("a WAV file"), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        rate, samples = wavfile.read(path)
        columns = samples.reshape(len(samples), -1).T
    if samples.dtype == np.uint8:  # the one unsigned form
        columns = columns.astype(np.int16) - 128
    elif samples.dtype.itemsize == 4 and samples.dtype.kind == "i" and _has_24_bits(path):
        columns = columns >> 8  # SciPy puts them in the upper three bytes
    is_cut = any("EOF" in str(complaint.message) for complaint in complaints)
    traces = [Trace("", ARBITRARY, float(rate), as_stored(column)) for column in columns]
    return from_traces(traces, options, notes=["the file is cut short"] * is_cut)


def _has_24_bits(path: Path) -> bool:
    """The bits of a sample lie 22 bytes into the format's chunk, which nearly always comes first."""
    head = first_bytes(path, 2**16)
    place = head.find(b"fmt ")
    return place > 0 and 24 in head[place + 22 : place + 24]
