"""The bytes of an archive, in memory or in a file."""

import copy
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from ecgfast._base.errors import MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.codec._entropy import Bytes, as_bytes

_WINDOW = 1 << 20


class ArchiveBytes:
    """A file is opened for each read, so there is nothing to close and threads share nothing."""

    def __init__(self, source: Bytes | PathLike) -> None:
        self._data: memoryview | Path
        self._start = 0
        if isinstance(source, str | os.PathLike):
            if not os.path.isfile(source):
                raise MissingDataError(f"there is no file {os.fspath(source)}; check the path")
            self._data, self.name = Path(source).absolute(), os.fspath(source)
            self.size = self._data.stat().st_size
        else:
            self._data, self.name = as_bytes(source, "an archive that is not a path"), "the archive"
            self.size = len(self._data)

    def read(self, offset: int, size: int) -> memoryview:
        """Up to `size` bytes."""
        size = max(min(size, self.size - offset), 0)
        offset += self._start
        if isinstance(self._data, memoryview):
            return self._data[offset : offset + size]
        with open(self._data, "rb") as file:
            file.seek(offset)
            return memoryview(file.read(size))

    def part(self, start: int, stop: int) -> Self:
        part = copy.copy(self)
        part._start, part.size = self._start + start, max(stop - start, 0)
        return part

    def places_of(self, mark: bytes, offset: int, length: int) -> Iterator[tuple[int, bytes]]:
        """Each place of `mark` from `offset` on, with the `length` bytes from there."""
        for start in range(offset, self.size, _WINDOW):
            window = bytes(self.read(start, _WINDOW + max(length, len(mark))))
            place = -1
            while 0 <= (place := window.find(mark, place + 1)) < _WINDOW:
                yield start + place, window[place : place + length]
