"""The frame of an .ecgz file: a header, checksummed blocks, and an index. See docs/ecgz-format.md."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast._base.extras import Extras, later
from ecgfast.codec._bounds import Bound, stored_samples
from ecgfast.codec._entropy import Bytes
from ecgfast.codec._fields import Reader, Writer, require
from ecgfast.codec.blocks._decoder import decode_block
from ecgfast.codec.container._description import (
    NO_SECTIONS,
    Contents,
    read_circumstances,
    write_circumstances,
)
from ecgfast.record import Record, description

MAGIC = b"\x89ECGZ\r\n\x1a"
# A file gets the lowest version that it needs: the second adds sections, and the third the lane code
# and patches.
PLAIN_VERSION, SECTIONS_VERSION, LANES_VERSION = VERSIONS = 1, 2, 3
BLOCK_MARK = b"\xec\xb1"
INDEX_MARK = b"\xec\x1d"
MOST_LEADS = 4096
MOST_TEXTS = 65535
MOST_BLOCK_VALUES = 2**21
MOST_VALUES_A_BYTE = 4096  # so that a small file cannot ask for much memory
LONGEST_HEADER = 2**24
LONGEST_BLOCK = 2**27
LONGEST_BLOCK_HEAD = 20
TAIL = 8  # the index's size and checksum
_LONGEST_RECORD = 2**48
_DTYPES = tuple(map(np.dtype, (np.int16, np.int32, np.float32, np.float64)))
_BOUNDS = ("prd", "prdn", "max_error")
_KEEPS_DIAGNOSIS = 4  # added to the kind of bound


class NewerFormat(FormatError):
    """Nothing is wrong with the file, but a later release wrote it."""


@dataclass(frozen=True)
class Header:
    """`record` has no samples. `length` is None if the writer could not know it."""

    record: Record
    length: int | None
    bound: Bound
    size: int
    checksum: int
    contents: Contents
    allows_lanes: bool

    @property
    def dtype(self) -> np.dtype[Any]:
        return stored_samples(self.record).dtype

    @property
    def leads(self) -> int:
        return len(self.record.leads)


def with_samples(
    record: Record, samples: NDArray[Any], start: int, notes: Sequence[str] = (), extras: Extras | None = None
) -> Record:
    """The span of a record that begins at sample `start`."""
    changes: dict[str, Any] = {
        "notes": (*record.notes, *notes),
        "start_time": later(record.start_time, start / record.fs),
    }
    return Record(samples, **description(record) | changes, extras=extras)


def header_bytes(
    record: Record,
    length: int | None,
    bound: Bound,
    contents: Contents = NO_SECTIONS,
    allows_lanes: bool = False,
) -> bytes:
    if len(record.leads) > MOST_LEADS:
        raise InputError(
            f"a file holds up to {MOST_LEADS} leads, not {len(record.leads)}; is the signal transposed?"
        )
    body = Writer()
    body.number(
        _DTYPES.index(stored_samples(record).dtype), len(record.leads), 0 if length is None else length + 1
    )
    body.real(record.fs)
    limits = [getattr(bound, name) or 0.0 for name in _BOUNDS]
    body.number((1 + limits.index(max(limits)) if any(limits) else 0) + _KEEPS_DIAGNOSIS * bool(bound.keep))
    body.real(max(limits))
    for value in (*(record.gain or ()), *(record.baseline or ())):
        body.real(value)
    body.number(record.resolution is not None)
    for bits in record.resolution or ():
        body.signed(bits)
    body.number(len(record.comments), len(record.notes))
    for text in (record.name, *record.leads, *record.comments, *record.notes):
        body.text(text)
    version = SECTIONS_VERSION if contents.sections else PLAIN_VERSION
    version = LANES_VERSION if allows_lanes or bound.keep else version
    write_circumstances(body, record, always=version > PLAIN_VERSION)
    if version > PLAIN_VERSION:
        contents.write(body)
    if len(body) > LONGEST_HEADER // 2 or max(len(record.comments), len(record.notes)) > MOST_TEXTS:
        raise InputError(f"a file holds up to {MOST_TEXTS} comments and 8 MiB of text; shorten the comments")
    writer = Writer()
    writer.raw(MAGIC + bytes([version]))
    writer.packed(body.data)
    writer.checksum(zlib.crc32(writer.data))
    return bytes(writer.data)


def header_size(start: Bytes) -> int:
    """The size of the header, from the first 16 bytes of a file."""
    require(bytes(start[: len(MAGIC)]) == MAGIC[: len(start)], "it does not begin like an .ecgz file")
    reader = Reader(start)
    version = reader.raw(len(MAGIC) + 1)[-1]
    if version not in VERSIONS:
        raise NewerFormat(
            f"the file has format version {version}, and this release reads up to {VERSIONS[-1]}; "
            "upgrade ecgfast, unless the file is damaged"
        )
    return reader.number(0, LONGEST_HEADER) + reader.position + 4


def read_header(data: Bytes) -> Header:
    size = header_size(data[:16])
    whole = Reader(data).raw(size)
    checksum = Reader(whole[-4:]).checksum()
    require(checksum == zlib.crc32(whole[:-4]), "its header fails its checksum")
    version = whole[len(MAGIC)]
    body = Reader(Reader(whole[len(MAGIC) + 1 : -4]).packed(LONGEST_HEADER))
    dtype, leads = _DTYPES[body.number(0, len(_DTYPES) - 1)], body.number(1, MOST_LEADS)
    length, fs, kind, limit = (
        body.number(0, _LONGEST_RECORD),
        body.real(),
        body.number(0, len(_BOUNDS) + _KEEPS_DIAGNOSIS * (version >= LANES_VERSION)),
        body.real(),
    )
    gain, baseline = ([body.real() for _ in range(leads)] if dtype.kind == "i" else None for _ in range(2))
    resolution = [body.signed(2**62 - 1) for _ in range(leads)] if body.number(0, 1) else None
    comments, notes = body.number(0, MOST_TEXTS), body.number(0, MOST_TEXTS)
    name, *texts = (body.text() for _ in range(1 + leads + comments + notes))
    require(fs > 0 and 0 not in (gain or ()), "its rate or a gain is impossible")
    record = Record(
        np.empty((0, leads), dtype),
        fs,
        texts[:leads],
        gain=gain,
        baseline=baseline,
        resolution=resolution,
        name=name,
        comments=texts[leads : leads + comments],
        notes=texts[leads + comments :],
        **read_circumstances(body),
    )
    contents = Contents.read(body) if version > PLAIN_VERSION else NO_SECTIONS
    is_verified, kind = divmod(kind, _KEEPS_DIAGNOSIS)
    bound = Bound(**{_BOUNDS[kind - 1]: limit} if kind else {}, keep="diagnosis" if is_verified else None)
    return Header(
        record, length - 1 if length else None, bound, size, checksum, contents, version >= LANES_VERSION
    )


@dataclass(frozen=True)
class Entry:
    """Samples `start:stop` are in the `size` bytes at `offset`, which end on `checksum`."""

    start: int
    stop: int
    offset: int
    size: int
    checksum: int


def block_bytes(header: Header, start: int, length: int, payload: bytes) -> bytes:
    writer = Writer()
    payload = payload.ljust(-(-length * header.leads // MOST_VALUES_A_BYTE), b"\0")
    writer.raw(BLOCK_MARK)
    writer.number(start, length, len(payload))
    writer.raw(_head_check(header, writer.data))
    writer.raw(payload)
    writer.checksum(zlib.crc32(writer.data, header.checksum))
    return bytes(writer.data)


def _head_check(header: Header, head: Bytes) -> bytes:
    return (zlib.crc32(head, header.checksum) & 0xFFFF).to_bytes(2, "little")


@dataclass(frozen=True)
class BlockHead:
    start: int
    length: int
    head_size: int
    size: int  # of the whole block


def read_block_head(header: Header, data: Bytes) -> BlockHead:
    reader = Reader(data)
    require(reader.raw(2) == BLOCK_MARK, "a block's mark is missing")
    start, length = reader.number(0, _LONGEST_RECORD), reader.number(1, MOST_BLOCK_VALUES // header.leads)
    size = reader.number(-(-length * header.leads // MOST_VALUES_A_BYTE), LONGEST_BLOCK)
    require(
        _head_check(header, data[: reader.position]) == reader.raw(2), "a block's head fails its checksum"
    )
    return BlockHead(start, length, reader.position, reader.position + size + 4)


def block_entry(header: Header, block: Bytes, offset: int) -> Entry:
    """Check a block's frame, without decoding it."""
    head = read_block_head(header, block)
    require(head.size == len(block), "a block has the wrong size")
    checksum = Reader(block[-4:]).checksum()
    require(checksum == zlib.crc32(block[:-4], header.checksum), "a block fails its checksum")
    return Entry(head.start, head.start + head.length, offset, head.size, checksum)


def block_samples(header: Header, block: Bytes) -> NDArray[Any]:
    head = read_block_head(header, block)
    return decode_block(
        block[head.head_size : -4], head.length, header.leads, header.dtype, header.allows_lanes
    )


class IndexWriter:
    """Keeps a few bytes for each block."""

    def __init__(self, header: Header) -> None:
        self._header, self._count, self._entries = header, 0, Writer()

    def add(self, entry: Entry) -> None:
        self._count += 1
        self._entries.number(entry.stop - entry.start, entry.size)
        self._entries.checksum(entry.checksum)

    def finished(self) -> bytes:
        writer = Writer()
        writer.raw(INDEX_MARK)
        writer.number(self._count)
        writer.raw(self._entries.data)
        writer.raw((len(writer) + TAIL).to_bytes(4, "little"))
        writer.checksum(zlib.crc32(writer.data, self._header.checksum))
        return bytes(writer.data)


def read_index(header: Header, index: Bytes) -> list[Entry]:
    require(len(index) > TAIL and index[:2] == INDEX_MARK, "its index is missing")
    require(
        Reader(index[-4:]).checksum() == zlib.crc32(index[:-4], header.checksum),
        "its index fails its checksum",
    )
    reader, entries = Reader(index[2:-TAIL]), []
    start, offset = 0, header.size
    for _ in range(reader.number(0, reader.left // 6)):
        length = reader.number(1, MOST_BLOCK_VALUES // header.leads)
        size = reader.number(length * header.leads // MOST_VALUES_A_BYTE + 1, LONGEST_BLOCK + 32)
        entries.append(Entry(start, start + length, offset, size, reader.checksum()))
        start, offset = start + length, offset + size
    require(reader.left == 0 and header.length in (None, start), "its index does not match its header")
    return entries
