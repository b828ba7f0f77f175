"""The samples of one WFDB segment, after signal(5) of the WFDB Applications Guide."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, MissingDataError
from ecgfast._base.spans import blocks
from ecgfast._core.io import unpack
from ecgfast.io._bytes import from_24_bits, read_bytes
from ecgfast.io._record_file import missing_samples, take_columns, widened
from ecgfast.io.wfdb._header import Header

# The lowest value that a format's bits can hold marks a missing sample.
_BITS = {
    8: 32,
    16: 16,
    24: 24,
    32: 32,
    61: 16,
    80: 8,
    160: 16,
    212: 12,
    310: 10,
    311: 10,
    508: 8,
    516: 16,
    524: 24,
}
_FLAC = (508, 516, 524)
_LEFT_TO_WFDB = (310, 311, *_FLAC)
_VALUES_IN_A_READ = 2**21


@dataclass(frozen=True)
class _SignalFile:
    """Frames of `width` samples, one after another."""

    path: Path
    format: int
    offset: int
    width: int

    @cached_property
    def frames(self) -> int:
        size = max(0, self.path.stat().st_size - self.offset)
        if self.format in (310, 311):
            return size * 3 // 4 // self.width
        return size * 8 // (8 if self.format == 8 else _BITS[self.format]) // self.width

    def read(self, start: int, stop: int) -> NDArray[Any]:
        first, count = start * self.width, (stop - start) * self.width
        if self.format == 212:
            odd = first % 2  # two samples share three bytes
            packed = read_bytes(self.path, self.offset + first // 2 * 3, (3 * (count + odd) + 1) // 2)
            samples = np.empty(count + odd, np.int16)
            unpack.format_212(packed, samples)
            return samples[odd:].reshape(-1, self.width)
        size = _BITS[self.format] // 8
        packed = read_bytes(self.path, self.offset + first * size, count * size)
        return _from_whole_bytes(packed, self.format).reshape(-1, self.width)


def _from_whole_bytes(packed: NDArray[np.uint8], code: int) -> NDArray[Any]:
    if code == 24:
        return _marked(from_24_bits(packed), code)
    if code == 80:
        return _marked(packed.astype(np.int16) - 128, code)
    if code == 160:
        return (packed.view("<u2") ^ np.uint16(0x8000)).view(np.int16)
    return packed.view({16: "<i2", 61: ">i2", 32: "<i4"}[code]).astype(stored_type(code), copy=False)


def _marked(samples: NDArray[Any], code: int) -> NDArray[Any]:
    samples[samples == -(2 ** (_BITS[code] - 1))] = np.iinfo(samples.dtype).min
    return samples


def stored_type(code: int) -> type[np.signedinteger[Any]]:
    return np.int16 if _BITS[code] <= 16 else np.int32


class Segment:
    """Some signals of a single-segment record, all with the same number of samples in a frame."""

    def __init__(self, header: Header, chosen: Sequence[int]) -> None:
        self.header, self.chosen = header, list(chosen)
        self.signals = [header.signals[index] for index in chosen]
        self.per_frame = self.signals[0].per_frame
        self.files = {signal.file: self._open(signal.file) for signal in self.signals}
        self.places = [  # where in its file's frame each signal begins
            sum(other.per_frame for other in header.signals[:index] if other.file == signal.file)
            for index, signal in zip(chosen, self.signals, strict=True)
        ]
        self.dtype = np.result_type(*(stored_type(signal.format) for signal in self.signals))
        self.frames = header.frames or min(file.frames for file in self.files.values())
        for file in self.files.values():
            if file.format not in _FLAC and file.frames < self.frames:
                raise FormatError(
                    f"{file.path.name} is cut short: it holds {file.frames:,} of the {self.frames:,} samples "
                    "that its header promises; copy it again, or mend the count in the header's first line"
                )

    def _open(self, name: str) -> _SignalFile:
        sharing = [signal for signal in self.header.signals if signal.file == name]
        code, path = sharing[0].format, self.header.beside(name)
        if code not in _BITS or any(signal.format != code for signal in sharing):
            raise FormatError(f"{name} has no one known WFDB format (it says {code}); mend the header")
        if code in _FLAC and not self.header.frames:
            raise FormatError(f"{name} is compressed, so its header must give the length; mend the header")
        if not path.is_file():
            raise MissingDataError(
                f"its signal file {name!r} is missing; put it beside {self.header.path.name}"
            )
        return _SignalFile(path, code, sharing[0].offset, sum(signal.per_frame for signal in sharing))

    def load(self, start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        """Stored integers; a `Loader`."""
        first, last = start // self.per_frame, -(-stop // self.per_frame)
        step = max(1, _VALUES_IN_A_READ // max(file.width for file in self.files.values()))
        if start == stop:
            return np.empty((0, len(columns)), self.dtype)
        if last - first <= step:
            samples = self._frames(first, last, columns)
        else:
            samples = np.empty(((last - first) * self.per_frame, len(columns)), self.dtype)
            for block in blocks(last - first, step):
                rows = slice(block.start * self.per_frame, block.stop * self.per_frame)
                samples[rows] = self._frames(first + block.start, first + block.stop, columns)
        return samples[start - first * self.per_frame : stop - first * self.per_frame]

    def _frames(self, first: int, last: int, columns: Sequence[int]) -> NDArray[Any]:
        groups: dict[tuple[str, int], list[int]] = {}
        for position, column in enumerate(columns):
            groups.setdefault((self.signals[column].file, self.signals[column].skew), []).append(position)
        shape = ((last - first) * self.per_frame, len(columns))
        samples = None
        for positions in groups.values():
            part = widened(self._group(first, last, [columns[i] for i in positions]), self.dtype)
            if part.shape == shape:
                return part
            samples = missing_samples(*shape, self.dtype) if samples is None else samples
            samples[: len(part), positions] = part
        assert samples is not None
        return samples

    def _group(self, first: int, last: int, columns: Sequence[int]) -> NDArray[Any]:
        """Signals with one file and one skew. Skew can leave them short at the end."""
        signal = self.signals[columns[0]]
        file = self.files[signal.file]
        if file.format == 8:
            rows = slice((first + signal.skew) * self.per_frame, (last + signal.skew) * self.per_frame)
            return np.column_stack([self._summed[column][rows] for column in columns])
        if file.format in _LEFT_TO_WFDB:
            return self._through_wfdb(first, last, columns)
        frames = file.read(min(first + signal.skew, file.frames), min(last + signal.skew, file.frames))
        places = [self.places[column] for column in columns]
        if self.per_frame == 1:
            return take_columns(frames, places)
        return np.column_stack([frames[:, place : place + self.per_frame].ravel() for place in places])

    @cached_property
    def _summed(self) -> dict[int, NDArray[Any]]:
        """The signals in format 8, whole: its differences can only be summed from the start."""
        summed = {}
        for column, (signal, place) in enumerate(zip(self.signals, self.places, strict=True)):
            if signal.format == 8:
                file = self.files[signal.file]
                steps = read_bytes(file.path, file.offset, file.frames * file.width).view(np.int8)
                own = steps.reshape(-1, file.width)[:, place : place + self.per_frame]
                summed[column] = (np.cumsum(own, dtype=np.int64) + signal.initial % 2**32).astype(np.int32)
        return summed

    def _through_wfdb(self, first: int, last: int, columns: Sequence[int]) -> NDArray[Any]:
        import wfdb

        try:
            record = wfdb.rdrecord(
                str(self.header.path.with_suffix("")),
                sampfrom=first,
                sampto=last if self.header.frames else None,
                channels=[self.chosen[column] for column in columns],
                physical=False,
                smooth_frames=False,
            )
        except (ValueError, IndexError, RuntimeError) as error:
            raise FormatError(f"{self.header.path} cannot be decoded ({error}); copy it again") from error
        codes = [self.signals[column].format for column in columns]
        leads = [
            _marked(lead[: (last - first) * self.per_frame].astype(stored_type(code)), code)
            for lead, code in zip(record.e_d_signal, codes, strict=True)
        ]
        return np.column_stack([widened(lead, self.dtype) for lead in leads])

    def failed_checksums(self) -> list[int]:
        """The columns whose sums differ from the header's. A checksum of 0 is a placeholder."""
        columns = [i for i, signal in enumerate(self.signals) if signal.checksum and not signal.skew]
        if not (columns and self.header.frames) or any(
            f.format in _LEFT_TO_WFDB for f in self.files.values()
        ):
            return []
        mark = int(np.iinfo(self.dtype).min)
        excess = [-self.signals[column].checksum for column in columns]
        for block in blocks(self.frames * self.per_frame, max(1, _VALUES_IN_A_READ // 8 // len(columns))):
            leads = np.ascontiguousarray(self.load(block.start, block.stop, columns).T)
            for i, (column, lead) in enumerate(zip(columns, leads, strict=True)):
                lowest = -(2 ** (_BITS[self.signals[column].format] - 1))
                excess[i] += int(lead.sum(dtype=self.dtype))  # it may wrap: only 16 bits count
                excess[i] += int(np.count_nonzero(lead == mark)) * (lowest - mark)
        return [column for column, value in zip(columns, excess, strict=True) if value % 2**16]
