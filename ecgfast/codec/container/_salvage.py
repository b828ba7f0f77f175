"""Finds the sound blocks of a damaged archive, without trusting its index."""

from contextlib import suppress

from ecgfast._base.errors import FormatError
from ecgfast.codec.container._archive_bytes import ArchiveBytes
from ecgfast.codec.container._frame import (
    BLOCK_MARK,
    LONGEST_BLOCK_HEAD,
    MOST_VALUES_A_BYTE,
    Entry,
    Header,
    block_entry,
    block_samples,
    read_block_head,
)

_SPARE_VALUES = 2**24
_WASTE = 8  # bytes checked in vain, for each byte of the file, before the search gives up


def longest_credible(header: Header, file_size: int) -> int:
    """Lost spans are filled with missing samples, so they too must not ask for much memory."""
    return (MOST_VALUES_A_BYTE * file_size + _SPARE_VALUES) // header.leads


def sound_blocks(source: ArchiveBytes, header: Header, indexed: list[Entry] | None) -> list[Entry]:
    """The blocks that pass every check, in order. If the index survives, they must also be in it."""
    longest = longest_credible(header, source.size)
    longest = longest if header.length is None else min(longest, header.length)
    listed = None if indexed is None else {(entry.start, entry.checksum) for entry in indexed}
    found: list[Entry] = []
    resume, wasted = header.size, 0
    for offset, start in source.places_of(BLOCK_MARK, header.size, LONGEST_BLOCK_HEAD):
        if offset < resume or wasted > _WASTE * source.size:
            continue
        with suppress(FormatError):
            head = read_block_head(header, start)
            if head.start + head.length > longest or head.size > source.size - offset:
                continue
            wasted += head.size
            block = source.read(offset, head.size)
            entry = block_entry(header, block, offset)
            resume, wasted = offset + head.size, wasted - head.size
            if listed is None or (entry.start, entry.checksum) in listed:
                block_samples(header, block)
                found.append(entry)
    return _without_overlaps(found)


def _without_overlaps(entries: list[Entry]) -> list[Entry]:
    kept: list[Entry] = []
    for entry in sorted(entries, key=lambda entry: entry.start):
        if not kept or entry.start >= kept[-1].stop:
            kept.append(entry)
    return kept


def lost_spans(entries: list[Entry], length: int | None) -> tuple[tuple[int, int | None], ...]:
    """What `entries` leave of `length` samples. If that is unknown, so is the end of the last span."""
    starts = [0, *(entry.stop for entry in entries)]
    stops = [*(entry.start for entry in entries), length]
    return tuple((start, stop) for start, stop in zip(starts, stops, strict=True) if start != stop)
