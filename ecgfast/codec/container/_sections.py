"""The sections that follow the index in version 2, and the directory of their sizes at the file's end."""

import struct
import zlib
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate, pairwise

from ecgfast._base.errors import FormatError
from ecgfast.codec._fields import require
from ecgfast.codec.container._archive_bytes import ArchiveBytes
from ecgfast.codec.container._frame import MAGIC, Header


def directory_bytes(header: Header, sizes: Sequence[int]) -> bytes:
    listed = struct.pack(f"<{len(sizes)}Q", *sizes)
    return listed + zlib.crc32(listed, header.checksum).to_bytes(4, "little")


def split_sections(whole: ArchiveBytes, header: Header, salvage: bool) -> list[ArchiveBytes]:
    """The ECG, and then each section. Salvage finds them by their first bytes if the directory fails."""
    if not header.contents.sections:
        return [whole]
    if not salvage:
        return _by_directory(whole, header)
    with suppress(FormatError):
        parts = _by_directory(whole, header)
        if all(part.read(0, len(MAGIC)) == MAGIC for part in parts):
            return parts
    starts = [start for start, _ in whole.places_of(MAGIC, header.size, 0)]
    return [
        whole.part(start, stop)
        for start, stop in pairwise([0, *starts, whole.size - _size_if_sound(whole, header)])
    ]


def _sizes(whole: ArchiveBytes, header: Header) -> tuple[Sequence[int], int]:
    """Those of the sections, and that of the directory."""
    count = header.contents.sections
    size = 8 * count + 4
    require(whole.size >= header.size + size, "it is cut short")
    directory = whole.read(whole.size - size, size)
    sizes = struct.unpack(f"<{count}Q", directory[:-4])
    require(directory == directory_bytes(header, sizes), "its directory is missing, as if it was cut short")
    return sizes, size


def _size_if_sound(whole: ArchiveBytes, header: Header) -> int:
    try:
        return _sizes(whole, header)[1]
    except FormatError:
        return 0


def _by_directory(whole: ArchiveBytes, header: Header) -> list[ArchiveBytes]:
    sizes, own_size = _sizes(whole, header)
    first = whole.size - own_size - sum(sizes)
    require(first >= header.size, "bytes were lost")
    return [whole.part(start, stop) for start, stop in pairwise([0, *accumulate(sizes, initial=first)])]
