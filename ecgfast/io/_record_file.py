"""A recording that stays in its file until a span of it is asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.spans import LazySamples, blocks
from ecgfast._base.validate import lead_column
from ecgfast._core.io import unpack
from ecgfast.io._limits import MOST_VALUES_IN_MEMORY
from ecgfast.record import Record

# (start, stop, columns) -> samples by those columns: stored integers as in `Record.digital`, or floats.
Loader: TypeAlias = Callable[[int, int, Sequence[int]], NDArray[Any]]

_VALUES_IN_A_PIECE = 2**20


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordFile:
    """A recording that is read a span at a time; `open_record` returns one.

    It holds no open file, so there is nothing to close, and several threads may share it.

    Attributes
    ----------
    fs, leads, gain, baseline, resolution, name, comments, notes
        As in `Record`. `gain` and `baseline` are None where the file holds floats.
    """

    fs: float
    leads: tuple[str, ...]
    gain: tuple[float, ...] | None = None
    baseline: tuple[float, ...] | None = None
    resolution: tuple[int, ...] | None = None
    name: str = ""
    comments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _length: int = field(repr=False)
    _load: Loader = field(repr=False)

    @classmethod
    def from_record(cls, record: "Record | RecordFile") -> "RecordFile":
        """Give a record in memory the same interface."""
        if isinstance(record, RecordFile):
            return record
        if not isinstance(record, Record):
            raise InputError(f"a Record is needed, not {type(record).__name__}; pass Record(signal, fs)")
        return cls(
            fs=record.fs,
            leads=record.leads,
            gain=record.gain,
            baseline=record.baseline,
            resolution=record.resolution,
            name=record.name,
            comments=record.comments,
            notes=record.notes,
            _length=len(record),
            _load=array_loader(record.signal if record.digital is None else record.digital),
        )

    def __len__(self) -> int:
        return self._length

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self) / self.fs

    @property
    def signal(self) -> LazySamples:
        """Millivolts, samples by leads, read when sliced: ``file.signal[start:stop]``."""
        columns = range(len(self.leads))
        return LazySamples((len(self), len(columns)), lambda a, b: self._millivolts(a, b, columns))

    def lead(self, lead: int | str = 0) -> LazySamples:
        """Millivolts of one lead, chosen by column or by name, read when sliced."""
        columns = [lead_column(self.leads, lead)]
        return LazySamples((len(self),), lambda a, b: self._millivolts(a, b, columns)[:, 0])

    def read(self, start: int = 0, stop: int | None = None) -> Record:
        """Samples `start:stop` of all leads, with the meaning of a slice."""
        if not isinstance(start, Integral) or not isinstance(stop, Integral | None):
            raise InputError("start and stop must be whole sample indices; multiply seconds by fs and round")
        start, stop, _ = slice(start, stop).indices(len(self))
        if (stop - start) * len(self.leads) > MOST_VALUES_IN_MEMORY:
            raise InputError(
                f"{stop - start:,} samples of {len(self.leads)} leads are too many to hold in memory; "
                "read shorter spans through ecgfast.io.open_record"
            )
        return Record(
            np.ascontiguousarray(self._load(start, max(start, stop), range(len(self.leads)))),
            self.fs,
            self.leads,
            gain=self.gain,
            baseline=self.baseline,
            resolution=self.resolution,
            name=self.name,
            comments=self.comments,
            notes=self.notes,
        )

    def _millivolts(self, start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        stored = self._load(start, stop, columns)
        if self.gain is None or self.baseline is None:
            return stored
        return to_millivolts(stored, [self.baseline[i] for i in columns], [self.gain[i] for i in columns])


def to_millivolts(stored: NDArray[Any], baseline: Sequence[float], gain: Sequence[float]) -> NDArray[Any]:
    out = np.empty(stored.shape)
    unpack.millivolts(stored, np.array(baseline, np.float64), np.array(gain, np.float64), out)
    return out


def pieces(source: RecordFile, values: int = _VALUES_IN_A_PIECE) -> Iterator[Record]:
    """The whole recording, a little at a time."""
    for block in blocks(len(source), max(1, values // len(source.leads))):
        yield source.read(block.start, block.stop)


def array_loader(samples: NDArray[Any]) -> Loader:
    return lambda start, stop, columns: take_columns(samples[start:stop], columns)


def take_columns(samples: NDArray[Any], columns: Sequence[int]) -> NDArray[Any]:
    """`samples[:, columns]`, without a copy where the columns are neighbours."""
    first, count = columns[0], len(columns)
    if list(columns) == list(range(first, first + count)):
        return samples[:, first : first + count]
    return samples.take(columns, axis=1)


def missing_samples(length: int, leads: int, dtype: Any) -> NDArray[Any]:
    return np.full((length, leads), np.nan if np.dtype(dtype).kind == "f" else np.iinfo(dtype).min, dtype)
