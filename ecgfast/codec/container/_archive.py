"""Reads any span of an archive, decoding only the blocks that it touches."""

import operator
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast._base.extras import Annotation, Extras, Trace
from ecgfast._base.spans import LazySamples
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import ordered_map
from ecgfast.codec._bounds import stored_samples
from ecgfast.codec._entropy import Bytes
from ecgfast.codec._fields import require
from ecgfast.codec.container._annotations import read_annotations
from ecgfast.codec.container._archive_bytes import ArchiveBytes
from ecgfast.codec.container._description import ChannelEntry
from ecgfast.codec.container._frame import (
    INDEX_MARK,
    TAIL,
    Entry,
    Header,
    NewerFormat,
    block_entry,
    block_samples,
    header_size,
    read_header,
    read_index,
    with_samples,
)
from ecgfast.codec.container._salvage import longest_credible, lost_spans, sound_blocks
from ecgfast.codec.container._sections import split_sections
from ecgfast.record import Record

_CACHED_BLOCKS = 3
_TRY_SALVAGE = "use a sound copy, or recover the sound blocks with salvage=True (--salvage)"


def missing_samples(header: Header, length: int) -> NDArray[Any]:
    dtype = header.dtype
    return np.full((length, header.leads), np.iinfo(dtype).min if dtype.kind == "i" else np.nan, dtype)


def loss_note(start: int, stop: int | None, fs: float) -> str:
    if stop is None:
        return f"Lost to damage: anything from sample {start} ({start / fs:.1f} s) on."
    return f"Lost to damage: samples {start} to {stop} ({start / fs:.1f} s to {stop / fs:.1f} s)."


class Archive:
    """An .ecgz file, or the same bytes in memory. It holds no open file, and is safe from several threads.

    Parameters
    ----------
    source : bytes or path
    salvage : bool
        Instead of refusing a damaged archive, check every block, and read the lost ones as gaps.

    Attributes
    ----------
    header : Record
        The rate, leads, calibration and comments, with no samples.
    bound : dict
        What `compress` was asked to keep, such as ``{"prdn": 5.0}`` or ``{"keep": "diagnosis"}``; empty for
        a lossless archive.
    lost : tuple of (start, stop)
        The spans that salvage could not recover. A stop of None means that the record's end is unknown.
    extras : ecgfast.io.Extras
        The other channels, which are decoded when sliced, and the annotations. Its `left_behind` names
        what salvage could not recover of them.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.codec import Archive
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> archive = Archive(ecgfast.compress(record, prdn=5))
    >>> len(archive), archive.bound, archive.read(0, 500).duration
    (15000, {'prdn': 5.0}, 2.0)
    """

    def __init__(self, source: Bytes | PathLike | ArchiveBytes, *, salvage: bool = False) -> None:
        self._source = source if isinstance(source, ArchiveBytes) else ArchiveBytes(source)
        self._salvaging = salvage
        self._recent: tuple[tuple[Entry, NDArray[Any]], ...] = ()
        with self._explained("use a sound copy"):
            self._header = read_header(self._source.read(0, header_size(self._source.read(0, 16))))
        with self._explained(_TRY_SALVAGE):
            self._source, *self._sections = split_sections(self._source, self._header, salvage)
        self.header = self._header.record
        self.bound = {name: limit for name, limit in vars(self._header.bound).items() if limit is not None}
        self.lost: tuple[tuple[int, int | None], ...] = ()
        if salvage:
            self._salvage()
        else:
            self._trust_index()
        self._starts = [entry.start for entry in self._entries]
        self._stops = [entry.stop for entry in self._entries]

    @contextmanager
    def _explained(self, remedy: str) -> Iterator[None]:
        try:
            yield
        except NewerFormat:
            raise
        except FormatError as fault:
            raise FormatError(f"cannot read {self._source.name}: {fault}; {remedy}") from fault

    def _index(self) -> tuple[list[Entry], int]:
        """The index, and where it starts."""
        size = int.from_bytes(self._source.read(max(self._source.size - TAIL, 0), 4), "little")
        offset = self._source.size - size
        if offset < self._header.size or self._source.read(offset, 2) != INDEX_MARK:
            raise FormatError("its index is missing, as if it was cut short")
        return read_index(self._header, self._source.read(offset, size)), offset

    def _trust_index(self) -> None:
        with self._explained(_TRY_SALVAGE):
            self._entries, offset = self._index()
            blocks = sum(entry.size for entry in self._entries)
            require(self._header.size + blocks == offset, "bytes were lost or added")
        self._length = self._entries[-1].stop if self._entries else 0

    def _salvage(self) -> None:
        indexed, length = None, self._header.length
        with suppress(FormatError):
            indexed = self._index()[0]
            length = indexed[-1].stop if indexed else 0
        self._entries = sound_blocks(self._source, self._header, indexed)
        self._length = self._entries[-1].stop if self._entries else 0
        length = length if length is None else max(length, self._length)
        self.lost = lost_spans(self._entries, length)
        if length is not None and length <= longest_credible(self._header, self._source.size):
            self._length = length

    def __len__(self) -> int:
        return self._length

    @cached_property
    def extras(self) -> Extras:
        contents, lost = self._header.contents, []
        annotations: tuple[Annotation, ...] = ()
        channels = []
        if contents.annotations:
            try:
                with self._explained(_TRY_SALVAGE):
                    require(self._sections, "its annotations are missing")
                    first = self._sections[0]
                    annotations = read_annotations(self._header, first.read(0, first.size))
            except FormatError:
                if not self._salvaging:
                    raise
                lost.append("the annotations")
        found = self._channel_archives()
        for number, entry in enumerate(contents.channels):
            archive = found.get(str(number))
            with self._explained(_TRY_SALVAGE):
                require(archive is not None or self._salvaging, f"its channel {entry.name!r} is damaged")
            if archive is not None:
                channels.append(archive._as_trace(entry))
            if archive is None or archive.lost:
                lost.append(f"{'' if archive is None else 'part of '}the channel {entry.name!r}")
        return Extras(tuple(channels), annotations, tuple(lost))

    def _channel_archives(self) -> dict[str, "Archive"]:
        """Each other channel is an archive of its own, whose name is its number."""
        found = {}
        for section in self._sections:
            with suppress(FormatError):
                archive = Archive(section, salvage=self._salvaging)
                found[archive.header.name] = archive
        return found

    def _as_trace(self, entry: ChannelEntry) -> Trace:
        header = self.header
        samples = LazySamples((len(self),), lambda start, stop: stored_samples(self.read(start, stop))[:, 0])
        gain, baseline, bits = header.gain or [1.0], header.baseline or [0.0], header.resolution or [None]
        return Trace(
            entry.name, entry.unit, header.fs, samples, gain[0], baseline[0], bits[0], entry.position
        )

    def read(
        self, start: int = 0, stop: int | None = None, *, n_jobs: int | None = None, extras: bool = False
    ) -> Record:
        """Samples `start:stop`, counted as in a slice; with `extras`, those of the span too."""
        start, stop = self._span(start, stop)
        entries = self._entries[bisect_right(self._stops, start) : bisect_left(self._starts, stop)]
        if self.lost:
            samples = missing_samples(self._header, stop - start)
        else:
            if len(entries) > _CACHED_BLOCKS:
                for entry in entries:  # fail before allocating, and before the long work
                    self._block(entry)
            samples = np.empty((stop - start, self._header.leads), self._header.dtype)

        def fill(entry: Entry) -> None:
            low, high = max(start, entry.start), min(stop, entry.stop)
            samples[low - start : high - start] = self._samples(entry)[low - entry.start : high - entry.start]

        for _ in ordered_map(fill, entries if stop > start else [], n_jobs):
            pass
        notes = [loss_note(*span, self.header.fs) for span in self.lost]
        if not extras:
            return with_samples(self.header, samples, start, notes)
        notes += [f"Lost to damage: {what}." for what in self.extras.left_behind]
        beside = self.extras.span(start, stop, len(self), self.header.fs).in_memory()
        return with_samples(self.header, samples, start, notes, beside)

    def _span(self, start: int, stop: int | None) -> tuple[int, int]:
        try:
            first, last, _ = slice(operator.index(start), stop).indices(len(self))
        except TypeError:
            raise InputError(
                f"start and stop are whole sample indices, not {start!r} and {stop!r}; "
                "multiply seconds by fs and round"
            ) from None
        return first, max(first, last)

    def _block(self, entry: Entry) -> memoryview:
        block = self._source.read(entry.offset, entry.size)
        with self._explained(f"it holds samples {entry.start} to {entry.stop}; {_TRY_SALVAGE}"):
            require(
                block_entry(self._header, block, entry.offset) == entry, "a block is not the one in the index"
            )
        return block

    def _samples(self, entry: Entry) -> NDArray[Any]:
        for cached, samples in self._recent:
            if cached is entry:
                return samples
        block = self._block(entry)
        with self._explained(
            f"this is in the block of samples {entry.start} to {entry.stop}; {_TRY_SALVAGE}"
        ):
            samples = block_samples(self._header, block)
        self._recent = ((entry, samples), *self._recent[: _CACHED_BLOCKS - 1])
        return samples


def decompress(
    data: Bytes | PathLike,
    start: int = 0,
    stop: int | None = None,
    *,
    salvage: bool = False,
    n_jobs: int | None = None,
) -> Record:
    """Decode what `compress` made, or a span of it. Other channels and annotations are in its `extras`.

    Parameters
    ----------
    data : bytes, or the path of an .ecgz file
    start, stop : int
        Sample indices, as in a slice. Only the blocks that the span touches are read and checked.
    salvage : bool
        Return the sound blocks of a damaged archive. Lost spans become gaps, and the record's `notes`
        name them; `ecgfast.codec.Archive(data, salvage=True).lost` has them as numbers.
    n_jobs : int, optional
        Threads; -1 for all cores.

    Raises
    ------
    FormatError
        If the data are truncated or altered, and `salvage` is off or the header is lost.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> data = ecgfast.compress(record)
    >>> np.array_equal(ecgfast.decompress(data, 500, 750).digital, record.digital[500:750])
    True
    """
    return Archive(data, salvage=salvage).read(start, stop, n_jobs=n_jobs, extras=True)
