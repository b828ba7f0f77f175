"""The ISHNE Holter format (Badilini, 1998): a header of 522 bytes, and frames of 16-bit samples."""

import struct
from datetime import time
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Moment, Trace
from ecgfast._base.spans import LazySamples
from ecgfast.io._bytes import first_bytes, read_bytes
from ecgfast.io._moments import moment
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._units import ARBITRARY
from ecgfast.io.hospital._leads import from_leads
from ecgfast.quality._shared import STANDARD_LEADS

_HEADER_SIZE = 522
_MOST_LEADS = 12
# Places in the header. The patient's details, from 28 to 138, are skipped.
_LENGTH, _SAMPLES_AT, _DATE, _TIME, _COUNT, _LEAD_CODES, _NANOVOLTS, _RATE = (
    14,
    22,
    138,
    150,
    156,
    158,
    206,
    272,
)
_LEADS = dict(enumerate(("X", "Y", "Z", *STANDARD_LEADS, "ES", "AS", "AI"), 2))  # 0 and 1 name no lead


def open_ishne(path: Path, options: Options) -> RecordFile:
    header = first_bytes(path, _HEADER_SIZE)
    if len(header) < _HEADER_SIZE:
        raise FormatError("its ISHNE header is cut short; copy the file again")
    promised, offset = (struct.unpack_from("<i", header, place)[0] for place in (_LENGTH, _SAMPLES_AT))
    (count,), (fs,) = _shorts(header, _COUNT, 1), _shorts(header, _RATE, 1)
    if not (0 < count <= _MOST_LEADS and _HEADER_SIZE <= offset <= path.stat().st_size):
        raise FormatError("its ISHNE header is damaged; export it again")
    length = (path.stat().st_size - offset) // (2 * count)
    # Writers differ on whether the header counts the samples of one lead, or of all.
    fits = promised <= 0 or promised in (length, length * count)
    notes = (
        [] if fits else [f"its header promises {promised:,} samples, but it holds {length:,} of each lead"]
    )

    @lru_cache(maxsize=1)  # every lead of a span lies in the same bytes
    def frames(start: int, stop: int) -> NDArray[Any]:
        data = read_bytes(path, offset + 2 * count * start, 2 * count * (stop - start))
        return data.view("<i2").reshape(-1, count)

    def load(lead: int, start: int, stop: int) -> NDArray[Any]:
        return frames(start, stop)[:, lead]

    traces = []
    for lead, (code, step) in enumerate(
        zip(_shorts(header, _LEAD_CODES, count), _shorts(header, _NANOVOLTS, count), strict=True)
    ):
        unit, gain = ("mV", 1e6 / step) if step > 0 else (ARBITRARY, 1.0)
        traces.append(
            Trace(_LEADS.get(code, ""), unit, float(fs), LazySamples((length,), partial(load, lead)), gain)
        )
    return from_leads(traces, options, _start(header), notes, ["the patient's details"])


def _shorts(header: bytes, place: int, count: int) -> tuple[int, ...]:
    return struct.unpack_from(f"<{count}h", header, place)


def _start(header: bytes) -> Moment | None:
    (day, month, year), (hour, minute, second) = _shorts(header, _DATE, 3), _shorts(header, _TIME, 3)
    try:
        return moment((year, month, day), time(hour, minute, second))
    except ValueError:
        return None
