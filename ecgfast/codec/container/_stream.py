"""Compression of a recording that is still going on. The bytes that it sends are an .ecgz file."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast._base.validate import positive_number, real_array
from ecgfast.codec._bounds import Bound, stored_samples
from ecgfast.codec._compress import BlockWriter
from ecgfast.codec._entropy import Bytes, as_bytes
from ecgfast.codec._fields import Exhausted, require
from ecgfast.codec.container._archive import loss_note, missing_samples
from ecgfast.codec.container._frame import (
    BLOCK_MARK,
    INDEX_MARK,
    LONGEST_BLOCK_HEAD,
    MOST_BLOCK_VALUES,
    TAIL,
    Header,
    IndexWriter,
    NewerFormat,
    block_entry,
    block_samples,
    header_size,
    read_block_head,
    read_header,
    read_index,
    with_samples,
)
from ecgfast.codec.container._salvage import longest_credible
from ecgfast.record import Record

_LONGEST_INDEX = 2**24  # that is still found after a loss


class StreamEncoder:
    """Compresses samples as they come. No sample waits for more than `delay` seconds of later ones.

    Parameters
    ----------
    like : Record
        Gives the rate, leads, calibration, comments and type of the samples. Its samples are not sent.
    delay : float
        Seconds in a block. Each block decodes alone; longer ones compress better.
    prd, prdn, max_error, effort
        As in `compress`. A bound holds in every block.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.codec import StreamEncoder
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> encoder = StreamEncoder(record, delay=2)
    >>> packets = [encoder.push(second) for second in np.split(record.digital, 60)] + [encoder.close()]
    >>> np.array_equal(ecgfast.decompress(b"".join(packets)).digital, record.digital)
    True
    """

    def __init__(
        self,
        like: Record,
        *,
        delay: float = 2.0,
        prd: float | None = None,
        prdn: float | None = None,
        max_error: float | None = None,
        effort: int = 2,
    ) -> None:
        if not isinstance(like, Record):
            raise InputError("a stream needs a Record to describe it, such as Record(np.empty((0, 2)), fs)")
        self._writer = BlockWriter(
            like, None, Bound.checked(prd=prd, prdn=prdn, max_error=max_error), "auto", effort
        )
        header = self._writer.header
        size = int(min(max(positive_number(delay, "delay") * like.fs, 1), MOST_BLOCK_VALUES // header.leads))
        self.delay = size / like.fs
        self._waiting = np.empty((size, header.leads), header.dtype)
        self._filled = self._sent = 0
        self._unsent = self._writer.opening
        self._closed = False

    def push(self, chunk: ArrayLike | Record) -> bytes:
        """Take samples by leads (stored integers, if `like` has them), and return the bytes now ready."""
        samples, blocks = self._checked(chunk), [self._opening()]
        while len(samples):
            taken = min(len(samples), len(self._waiting) - self._filled)
            self._waiting[self._filled : self._filled + taken] = samples[:taken]
            self._filled, samples = self._filled + taken, samples[taken:]
            if self._filled == len(self._waiting):
                blocks.append(self.flush())
        return b"".join(blocks)

    def flush(self) -> bytes:
        """Send the waiting samples now, as a short block. The stream goes on."""
        if self._filled == 0:
            return self._opening()
        block = self._writer.add(self._writer.encode(self._sent, self._waiting[: self._filled]))
        self._sent, self._filled = self._sent + self._filled, 0
        return self._opening() + block

    def close(self) -> bytes:
        """Send the waiting samples and the index, which end the stream."""
        was_closed, self._closed = self._closed, True
        return b"" if was_closed else self.flush() + self._writer.index.finished()

    def _opening(self) -> bytes:
        unsent, self._unsent = self._unsent, b""
        return unsent

    def _checked(self, chunk: ArrayLike | Record) -> NDArray[Any]:
        if self._closed:
            raise InputError("the stream is closed; start a new StreamEncoder")
        like, (_, leads), dtype = self._writer.header.record, self._waiting.shape, self._waiting.dtype
        if isinstance(chunk, Record):
            if (chunk.fs, chunk.gain, chunk.baseline) != (like.fs, like.gain, like.baseline):
                raise InputError("the chunk's rate or calibration is not the stream's; start a new stream")
            chunk = stored_samples(chunk)
        samples = real_array(chunk, "chunk")
        if samples.size == 0 or (samples.ndim == 1 and leads == 1):
            samples = samples.reshape(-1, leads)
        if samples.shape[1:] != (leads,):
            raise InputError(f"chunk must be samples by {leads} leads, but its shape is {samples.shape}")
        with np.errstate(all="ignore"):
            stored = samples.astype(dtype, copy=False)
        same_kind = (samples.dtype.kind == "f") == (dtype.kind == "f")
        if samples.size and not (same_kind and np.array_equal(stored, samples, equal_nan=True)):
            raise InputError(
                f"the stream holds {dtype}, which cannot keep these {samples.dtype}; convert them first"
            )
        return stored


class StreamDecoder:
    """Decodes a stream, or an .ecgz file, from pieces of any size. A block comes out with its last byte.

    It gives the ECG alone; `decompress` also gives a file's other channels and annotations.

    Parameters
    ----------
    salvage : bool
        Carry on after lost or damaged bytes, with a gap for the lost samples. The header must arrive whole.

    Attributes
    ----------
    header : Record or None
        The stream's description, with no samples, once it has arrived.
    finished : bool
        Whether the encoder's `close` has arrived.
    lost : list of (start, stop)

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.codec import StreamDecoder
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> data, decoder = ecgfast.compress(record), StreamDecoder()
    >>> decoder.push(data[:20]) is None, len(decoder.push(data[20:])), decoder.finished
    (True, 15000, True)
    """

    def __init__(self, *, salvage: bool = False) -> None:
        self.header: Record | None = None
        self.finished = False
        self.lost: list[tuple[int, int]] = []
        self._salvage = salvage
        self._header: Header | None = None
        self._unread, self._skipped = bytearray(), bytearray()
        self._received = self._position = 0
        self._ending = b""

    def push(self, data: Bytes) -> Record | None:
        """Take the next bytes, and return the samples that they complete, or None."""
        piece = as_bytes(data)
        self._unread += piece
        self._received += len(piece)
        parts: list[NDArray[Any]] = []
        reported, start = len(self.lost), self._position
        with suppress(Exhausted):
            while self._unread:
                self._advance_or_skip(parts)
        if self._header and self._skipped and not self.finished:
            self._find_index(self._header, parts)
        if self.header is None or not parts:
            return None
        notes = [loss_note(*span, self.header.fs) for span in self.lost[reported:]]
        return with_samples(self.header, np.concatenate(parts), start, notes)

    def _advance_or_skip(self, parts: list[NDArray[Any]]) -> None:
        try:
            size = self._advance(parts)
            self._skipped.clear()
        except (Exhausted, NewerFormat):
            raise
        except FormatError as fault:
            if not (self._salvage and self._header):
                raise FormatError(
                    f"the stream is damaged after sample {self._position}: {fault}; "
                    "send it again, or pass salvage=True to skip damage after the header"
                ) from fault
            mark = self._unread.find(BLOCK_MARK[:1], 1)
            size = mark if mark > 0 else len(self._unread)
            self._skipped += self._unread[:size]
            del self._skipped[:-_LONGEST_INDEX]
        del self._unread[:size]

    @contextmanager
    def _front(self, size: int) -> Iterator[bytes]:
        """The next `size` bytes. If they end inside a field, more will not help."""
        if size > len(self._unread):
            raise Exhausted
        try:
            yield bytes(self._unread[:size])
        except Exhausted as fault:
            raise FormatError("a part ends too early") from fault

    def _advance(self, parts: list[NDArray[Any]]) -> int:
        """Read the header, a block or the index, and return its size."""
        if self.finished and self._header and self._header.contents.sections:
            return len(self._unread)
        require(not self.finished, "something follows its end")
        start = bytes(self._unread[:LONGEST_BLOCK_HEAD])
        if self._header is None:
            with self._front(header_size(start)) as opening:
                self._header = read_header(opening)
            self.header, self._index = self._header.record, IndexWriter(self._header)
            return self._header.size
        if start.startswith(INDEX_MARK):
            return self._take_index()
        with self._front(read_block_head(self._header, start).size) as block:
            entry = block_entry(self._header, block, 0)
            latest = longest_credible(self._header, self._received) if self._salvage else self._position
            require(self._position <= entry.start <= latest, "a block is missing or out of order")
            samples = block_samples(self._header, block)
        self._lose_up_to(entry.start, self._header, parts)
        parts.append(samples)
        self._index.add(entry)
        self._position, self._ending = entry.stop, b""
        return entry.size

    def _lose_up_to(self, stop: int, header: Header, parts: list[NDArray[Any]]) -> None:
        if stop > self._position:
            self.lost.append((self._position, stop))
            parts.append(missing_samples(header, stop - self._position))
            self._position = stop

    def _take_index(self) -> int:
        """The index must be the one for the blocks that came."""
        self._ending = self._ending or self._index.finished()
        so_far = self._unread[: len(self._ending)]
        require(self._ending.startswith(so_far), "its index does not match its blocks")
        with self._front(len(self._ending)):
            self.finished = True
        return len(self._ending)

    def _find_index(self, header: Header, parts: list[NDArray[Any]]) -> None:
        """After a loss the index is skipped like damage, so look for it at the end of what was skipped."""
        tail = self._skipped[-TAIL:] + self._unread[-TAIL:]
        size = int.from_bytes(tail[-TAIL:-4], "little")
        if TAIL < size <= len(self._skipped) + len(self._unread):
            with suppress(FormatError):
                entries = read_index(header, (self._skipped[-size:] + self._unread)[-size:])
                stop = entries[-1].stop if entries else 0
                self._lose_up_to(min(stop, longest_credible(header, self._received)), header, parts)
                self.finished = True
