"""Spans of binary files. They are read, not mapped: mapped pages would count as the process's memory."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError


def read_bytes(path: Path, offset: int, count: int) -> NDArray[np.uint8]:
    span = np.empty(count, np.uint8)
    with open(path, "rb") as file:
        file.seek(offset)
        if file.readinto(span.data) != count:
            raise FormatError(f"{path} became shorter while it was being read; open it again")
    return span


def first_bytes(path: Path, count: int) -> bytes:
    with open(path, "rb") as file:
        return file.read(count)


def from_24_bits(packed: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Signed little-endian integers of three bytes each."""
    widened = np.zeros((packed.size // 3, 4), np.uint8)
    widened[:, 1:] = packed.reshape(-1, 3)
    return (widened.view("<i4")[:, 0] >> 8).astype(np.int32, copy=False)
