"""A recording that stays in its file until a span of it is asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.extras import Extras, Moment, Trace, later
from ecgfast._base.spans import LazySamples, blocks
from ecgfast._base.validate import lead_column
from ecgfast._core.io import unpack
from ecgfast.io._limits import MOST_VALUES_IN_MEMORY
from ecgfast.record import Record, description

# (start, stop, columns) -> samples by those columns: stored integers as in `Record.digital`, or floats.
Loader: TypeAlias = Callable[[int, int, Sequence[int]], NDArray[Any]]

_VALUES_IN_A_PIECE = 2**20


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordFile:
    """A recording that is read a span at a time; `open_record` returns one.

    It holds no open file, so there is nothing to close, and several threads may share it.

    Attributes
    ----------
    fs, leads, gain, baseline, resolution, name, comments, notes, start_time, calibrated
        As in `Record`. `gain` and `baseline` are None where the file holds floats.

    Examples
    --------
    >>> import ecgfast
    >>> _ = ecgfast.io.write(ecgfast.datasets.synthetic_ecg(60, 250, n_leads=2).record, "holter.hea")
    >>> file = ecgfast.io.open_record("holter")
    >>> len(file), file.signal[500:750].shape
    (15000, (250, 2))
    """

    fs: float
    leads: tuple[str, ...]
    gain: tuple[float, ...] | None = None
    baseline: tuple[float, ...] | None = None
    resolution: tuple[int, ...] | None = None
    name: str = ""
    comments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    start_time: Moment | None = None
    calibrated: bool = True
    _extras: Callable[[], Extras] = field(default=Extras, repr=False)
    _length: int = field(repr=False)
    _load: Loader = field(repr=False)

    @classmethod
    def from_record(cls, record: "Record | RecordFile") -> "RecordFile":
        """Give a record in memory the same interface."""
        if isinstance(record, RecordFile):
            return record
        if not isinstance(record, Record):
            raise InputError(f"a Record is needed, not {type(record).__name__}; pass Record(signal, fs)")
        samples = record.signal if record.digital is None else record.digital
        return cls(
            **description(record),
            _length=len(record),
            _load=array_loader(samples),
            _extras=lambda: record.extras,
        )

    @cached_property
    def extras(self) -> Extras:
        """The file's other channels and its annotations, which are looked for on first use."""
        return self._extras()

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

    def read(self, start: int = 0, stop: int | None = None, *, extras: bool = False) -> Record:
        """Samples `start:stop` of all leads, counted as in a slice; with `extras`, those of the span too."""
        if not isinstance(start, Integral) or not isinstance(stop, Integral | None):
            raise InputError("start and stop must be whole sample indices; multiply seconds by fs and round")
        start, stop, _ = slice(start, stop).indices(len(self))
        if (stop - start) * len(self.leads) > MOST_VALUES_IN_MEMORY:
            raise InputError(
                f"{stop - start:,} samples of {len(self.leads)} leads are too many to hold in memory; "
                "read shorter spans through ecgfast.io.open_record"
            )
        stop = max(start, stop)
        return Record(
            np.ascontiguousarray(self._load(start, stop, range(len(self.leads)))),
            **description(self) | {"start_time": later(self.start_time, start / self.fs)},
            extras=self.extras.span(start, stop, len(self), self.fs).in_memory() if extras else None,
        )

    def _millivolts(self, start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        stored = self._load(start, stop, columns)
        if self.gain is None or self.baseline is None:
            return stored
        baseline, gain = [self.baseline[i] for i in columns], [self.gain[i] for i in columns]
        return to_millivolts(stored, baseline, gain, "F")  # the analysers take a lead at a time


def to_millivolts(
    stored: NDArray[Any], baseline: Sequence[float], gain: Sequence[float], order: Literal["C", "F"] = "C"
) -> NDArray[Any]:
    out = np.empty(stored.shape, order=order)
    unpack.millivolts(stored, np.array(baseline, np.float64), np.array(gain, np.float64), out)
    return out


def pieces(source: RecordFile, values: int = _VALUES_IN_A_PIECE) -> Iterator[Record]:
    """The whole recording, a little at a time."""
    for block in blocks(len(source), max(1, values // len(source.leads))):
        yield source.read(block.start, block.stop)


def as_trace(source: RecordFile, unit: str, position: int) -> Trace:
    """The first lead of a source whose values are in `unit`."""
    samples = LazySamples((len(source),), lambda start, stop: source._load(start, stop, [0])[:, 0])
    gain, baseline, bits = source.gain or [1.0], source.baseline or [0.0], source.resolution or [None]
    return Trace(source.leads[0], unit, source.fs, samples, gain[0], baseline[0], bits[0], position)


def as_source(traces: Sequence[Trace]) -> RecordFile:
    """Traces of one rate side by side, still in their units. The shorter ones end in missing samples."""
    kinds = [np.asarray(trace.samples[:0]).dtype for trace in traces]
    is_float = any(kind.kind == "f" for kind in kinds)
    dtype = np.result_type(np.float32 if is_float else np.int16, *kinds)

    def load(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        span = missing_samples(stop - start, len(columns), dtype)
        for target, trace in zip(span.T, (traces[column] for column in columns), strict=True):
            part = np.asarray(trace.samples[start:stop])
            target[: len(part)] = in_its_unit(trace, part) if is_float else widened(part, dtype)
        return span

    bits = tuple(trace.resolution or 0 for trace in traces)
    return RecordFile(
        fs=traces[0].fs,
        leads=tuple(trace.name for trace in traces),
        gain=None if is_float else tuple(float(trace.gain) for trace in traces),
        baseline=None if is_float else tuple(float(trace.baseline) for trace in traces),
        resolution=bits if all(bits) else None,
        _length=max(len(trace.samples) for trace in traces),
        _load=load,
    )


def in_its_unit(trace: Trace, stored: NDArray[Any]) -> NDArray[Any]:
    """Some of a trace's samples as floats."""
    if stored.dtype.kind == "f":
        return stored
    stored = widened(stored, np.result_type(np.int16, stored.dtype))
    return to_millivolts(stored[:, np.newaxis], [trace.baseline], [trace.gain])[:, 0]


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


def widened(samples: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """Stored integers in a type at least as wide, with that type's mark for a missing sample."""
    if samples.dtype == dtype:
        return samples
    wide = samples.astype(dtype)
    if samples.dtype.kind == "i" and samples.itemsize > 1:
        wide[samples == np.iinfo(samples.dtype).min] = np.iinfo(dtype).min
    return wide
