"""Limits on what is read. They lie above real recordings, and stop a damaged file before it fills memory."""

from pathlib import Path

from ecgfast._base.errors import FormatError

MOST_CHANNELS = 1024
MOST_SAMPLES = 2**36  # of one lead: 79 days at 10 kHz
MOST_VALUES_IN_MEMORY = 2**31
MOST_BYTES_READ_WHOLE = 4 * 2**30


def most_gap_seconds(recorded_seconds: float) -> float:
    """One wrong time must not turn a short strip into weeks of missing samples."""
    return min(max(6 * 3600, 100 * recorded_seconds), 31 * 86_400)


def check_channel_count(count: int) -> None:
    if count > MOST_CHANNELS:
        raise FormatError(
            f"it has {count} channels, and the limit is {MOST_CHANNELS}; "
            "export the ECG channels alone, one to a column"
        )


def check_size_to_read_whole(path: Path) -> None:
    size = path.stat().st_size
    if size > MOST_BYTES_READ_WHOLE:
        raise FormatError(
            f"it is {size / 2**30:.1f} GiB, and the limit for this kind of file is "
            f"{MOST_BYTES_READ_WHOLE // 2**30} GiB; split it, or export it as WFDB, EDF or NPY"
        )


def most_unpacked_bytes(path: Path) -> int:
    """A recording packs some 3 to 30 times; a small file that unpacks to far more is a bomb."""
    return min(max(2**26, 200 * path.stat().st_size), MOST_BYTES_READ_WHOLE)


def check_unpacked_size(size: float, path: Path) -> None:
    if size > (limit := most_unpacked_bytes(path)):
        raise FormatError(
            f"it unpacks to over {limit / 2**20:,.0f} MiB, the limit for a packed file of its size; "
            "unpack it, or export it as WFDB, EDF or NPY"
        )
