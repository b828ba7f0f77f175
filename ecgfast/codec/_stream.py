"""Compression of a recording that is still going on. The bytes that it sends are an .ecgz file."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._errors import FormatError, InputError
from ecgfast._validate import positive_number, real_array
from ecgfast.codec._archive import loss_note, missing_samples
from ecgfast.codec._bounds import Bound, stored_samples
from ecgfast.codec._compress import BlockWriter
from ecgfast.codec._container import (
    BLOCK_MARK,
    INDEX_MARK,
    LONGEST_BLOCK_HEAD,
    MOST_BLOCK_VALUES,
    Entry,
    Header,
    NewerFormat,
    block_entry,
    block_samples,
    header_size,
    index_bytes,
    read_block_head,
    read_header,
    with_samples,
)
from ecgfast.codec._fields import Exhausted, require
from ecgfast.codec._residuals import Bytes, as_bytes
from ecgfast.codec._salvage import longest_credible
from ecgfast.record import Record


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
        return b"" if was_closed else self.flush() + self._writer.index()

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
    """

    def __init__(self, *, salvage: bool = False) -> None:
        self.header: Record | None = None
        self.finished = False
        self.lost: list[tuple[int, int]] = []
        self._salvage = salvage
        self._header: Header | None = None
        self._entries: list[Entry] = []
        self._unread = bytearray()
        self._received = self._position = 0
        self._index = b""

    def push(self, data: Bytes) -> Record | None:
        """Take the next bytes, and return the samples that they complete, or None."""
        piece = as_bytes(data)
        self._unread += piece
        self._received += len(piece)
        parts: list[NDArray[Any]] = []
        reported = len(self.lost)
        while self._unread:
            try:
                self._advance(parts)
            except Exhausted:
                break
            except NewerFormat:
                raise
            except FormatError as fault:
                if not (self._salvage and self.header is not None):
                    raise FormatError(
                        f"the stream is damaged after sample {self._position}: {fault}; "
                        "send it again, or pass salvage=True to skip damage after the header"
                    ) from fault
                self._skip_to_mark()
        if self.header is None or not parts:
            return None
        notes = [loss_note(*span, self.header.fs) for span in self.lost[reported:]]
        return with_samples(self.header, np.concatenate(parts), notes)

    def _front(self, size: int) -> bytes:
        if size > len(self._unread):
            raise Exhausted
        return bytes(self._unread[:size])

    def _advance(self, parts: list[NDArray[Any]]) -> None:
        """Consume the header, a block or the index."""
        require(not self.finished, "something follows its end")
        if self._header is None:
            self._header = read_header(self._front(header_size(bytes(self._unread[:16]))))
            self.header, size = self._header.record, self._header.size
        elif self._front(2) == INDEX_MARK:
            size = self._take_index(self._header)
        else:
            size = self._take_block(self._header, parts)
        del self._unread[:size]

    def _take_block(self, header: Header, parts: list[NDArray[Any]]) -> int:
        block = self._front(read_block_head(header, bytes(self._unread[:LONGEST_BLOCK_HEAD])).size)
        try:
            entry = block_entry(header, block, 0)
            latest = longest_credible(header, self._received) if self._salvage else self._position
            require(self._position <= entry.start <= latest, "a block is missing or out of order")
            samples = block_samples(header, block)
        except Exhausted as fault:  # the block is all here, so more bytes will not help
            raise FormatError("a block ends too early") from fault
        if entry.start > self._position:
            self.lost.append((self._position, entry.start))
            parts.append(missing_samples(header, entry.start - self._position))
        parts.append(samples)
        self._entries.append(entry)
        self._position, self._index = entry.stop, b""
        return entry.size

    def _take_index(self, header: Header) -> int:
        """The index must be the one for the blocks that came. After a loss, it is not recognised."""
        self._index = self._index or index_bytes(header, self._entries)
        so_far = bytes(self._unread[: len(self._index)])
        require(self._index.startswith(so_far), "its index does not match its blocks")
        self.finished = bool(self._front(len(self._index)))
        return len(self._index)

    def _skip_to_mark(self) -> None:
        mark = self._unread.find(BLOCK_MARK[:1], 1)
        del self._unread[: mark if mark > 0 else len(self._unread)]
