"""Compresses a record, block by block."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.criteria import CRITERIA, Criterion
from ecgfast._base.errors import InputError
from ecgfast._base.extras import Extras, Trace
from ecgfast._base.storage import PathLike, atomic_path
from ecgfast._base.threads import ordered_map
from ecgfast._base.validate import one_of, positive_number
from ecgfast.codec._bounds import Bound, stored_samples
from ecgfast.codec._verified import verified_payloads
from ecgfast.codec.blocks._encoder import Settings, encode_block
from ecgfast.codec.container._annotations import annotation_bytes
from ecgfast.codec.container._description import NO_SECTIONS, Contents
from ecgfast.codec.container._frame import (
    MOST_BLOCK_VALUES,
    IndexWriter,
    block_bytes,
    block_entry,
    header_bytes,
    read_header,
)
from ecgfast.codec.container._sections import directory_bytes
from ecgfast.codec.lossless._decoder import SHORTEST_IN_LANES
from ecgfast.record import Record

METHODS = ("auto", "template")
_SHORT_SECONDS = 300
_LONG_SECONDS = 600  # where each block pays for its own beat shapes, or the time for its fields counts
_USUAL_BLOCK_VALUES = 2**20


class SpanReader(Protocol):
    """A record that stays in its file, as from `ecgfast.io.open_record`."""

    def __len__(self) -> int: ...

    def read(self, start: int = 0, stop: int | None = None) -> Record: ...


@dataclass(frozen=True)
class _ChannelReader:
    """Another channel, as a record of one lead."""

    trace: Trace
    number: int

    def __len__(self) -> int:
        return len(self.trace.samples)

    def read(self, start: int = 0, stop: int | None = None) -> Record:
        trace = self.trace
        samples = np.asarray(trace.samples[start:stop])
        gain, baseline = (None, None) if samples.dtype.kind == "f" else (trace.gain, trace.baseline)
        return Record(
            samples,
            trace.fs,
            [""],
            gain=gain,
            baseline=baseline,
            resolution=trace.resolution,
            name=str(self.number),
        )


class BlockWriter:
    """Frames blocks, and remembers them for the index."""

    def __init__(
        self,
        record: Record,
        length: int | None,
        bound: Bound,
        method: str,
        effort: int,
        contents: Contents = NO_SECTIONS,
        allows_lanes: bool = False,
    ) -> None:
        if method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
        if isinstance(effort, bool) or effort not in (1, 2, 3):
            raise InputError(f"effort must be 1 (fastest), 2 or 3 (smallest), not {effort!r}")
        if bound.max_error and not record.calibrated:
            raise InputError("the record is uncalibrated, so an error in millivolts means nothing; use prdn")
        self.opening = header_bytes(record, length, bound, contents, allows_lanes)
        self.header = read_header(self.opening)
        self.settings = Settings(
            record.fs, record.gain or (1.0,) * len(record.leads), bound, int(effort), allows_lanes
        )
        self.index = IndexWriter(self.header)
        self.encode_payload: Callable[[NDArray[Any], Settings], bytes] = encode_block
        if method == "template":
            from ecgfast.codec.template._method import encode_with_templates

            self.encode_payload = encode_with_templates

    def encode(self, start: int, samples: NDArray[Any]) -> bytes:
        """Safe from several threads."""
        return block_bytes(self.header, start, len(samples), self.encode_payload(samples, self.settings))

    def add(self, block: bytes) -> bytes:
        self.index.add(block_entry(self.header, block, 0))
        return block


def _block_edges(length: int, header: Record, bound: Bound, effort: int, seconds: float | None) -> list[int]:
    most = MOST_BLOCK_VALUES // len(header.leads)
    if seconds is not None:
        size = int(min(max(np.rint(positive_number(seconds, "block_seconds") * header.fs), 1), most))
        return [*range(0, length, size), length]
    usual = (_SHORT_SECONDS if bound.lossless and effort != 1 else _LONG_SECONDS) * header.fs
    usual = min(max(usual, 2**14), _USUAL_BLOCK_VALUES // len(header.leads))
    count = max(round(length / usual), 1)  # equal blocks, since a short last one would code badly
    return sorted({length * block // count for block in range(count + 1)})


def _keep_scratch_mapped() -> None:
    """glibc returns freed memory beyond twice the largest piece that it has freed, if that is under 32 MB.

    A lossy block's arrays are small and many, so paging them in again would take a quarter of its time.
    """
    np.empty(30 * 2**20, np.uint8)


def _pieces(
    record: Record | SpanReader,
    bound: Bound,
    method: str,
    effort: int,
    seconds: float | None,
    n_jobs: int | None,
    with_extras: bool,
    allows_lanes: bool = True,
    criterion: Criterion | None = None,
) -> Iterator[bytes]:
    if not isinstance(record, Record) and not (hasattr(record, "read") and hasattr(record, "__len__")):
        raise InputError(
            f"compress takes a Record, not {type(record).__name__}; "
            "use ecgfast.Record(signal, fs) or ecgfast.read(path)"
        )
    header = record if isinstance(record, Record) else record.read(0, 0)
    extras = getattr(record, "extras", Extras()) if with_extras else Extras()
    edges = _block_edges(len(record), header, bound, effort, seconds)
    # The lane code trades a few bytes for speed, in long blocks.
    allows_lanes &= bound.lossless and method == "auto" and effort != 3
    allows_lanes &= len(edges) > 1 and edges[1] >= SHORTEST_IN_LANES
    writer = BlockWriter(header, len(record), bound, method, effort, Contents.of(extras), allows_lanes)

    def read(start: int, stop: int) -> NDArray[Any]:
        if isinstance(record, Record):
            return stored_samples(record)[start:stop]
        samples = stored_samples(record.read(start, stop))
        if samples.dtype != writer.header.dtype or len(samples) != stop - start:
            raise InputError("the record changed while it was read; compress it when it is complete")
        return samples

    def encode(span: tuple[int, int]) -> bytes:
        return writer.encode(span[0], read(*span))

    blocks: Iterable[bytes]
    if criterion and bound.keep and len(record):
        payloads = verified_payloads(
            writer.header.record, read, edges, writer.settings, writer.encode_payload, criterion, n_jobs
        )
        blocks = (
            block_bytes(writer.header, start, stop - start, payload)
            for (start, stop), payload in zip(pairwise(edges), payloads, strict=True)
        )
    else:
        blocks = ordered_map(encode, pairwise(edges), n_jobs)
    if not bound.lossless:
        _keep_scratch_mapped()
    yield writer.opening
    yield from map(writer.add, blocks)
    yield writer.index.finished()
    sections: list[Iterable[bytes]] = [
        _pieces(_ChannelReader(trace, number), Bound(), "auto", effort, seconds, n_jobs, False, allows_lanes)
        for number, trace in enumerate(extras.channels)
    ]
    if extras.annotations:
        sections.insert(0, [annotation_bytes(writer.header, extras.annotations)])
    sizes = [0] * len(sections)
    for number, section in enumerate(sections):
        for piece in section:
            sizes[number] += len(piece)
            yield piece
    if sections:
        yield directory_bytes(writer.header, sizes)


def _criterion(keep: str | Criterion | None) -> Criterion | None:
    if keep is None or (isinstance(keep, Criterion) and not isinstance(keep, type)):
        return keep
    return CRITERIA[one_of(keep, tuple(CRITERIA), "keep")]()


def compress(
    record: Record | SpanReader,
    *,
    prd: float | None = None,
    prdn: float | None = None,
    max_error: float | None = None,
    keep: str | Criterion | None = None,
    method: str = "auto",
    effort: int = 2,
    block_seconds: float | None = None,
    n_jobs: int | None = None,
    extras: bool = True,
) -> bytes:
    """Compress a record to the bytes of an .ecgz file: without loss, within a bound, or by diagnosis.

    A bound holds for every lead in every block, and so for the whole record. It is checked on the decoded
    samples. Gaps, the rate, the calibration, names, comments and the start time always come back exactly.

    Parameters
    ----------
    record : Record, or a file from `ecgfast.io.open_record`
        Without a bound or `keep`, every bit of its integers or floats is kept.
    prd : float, optional
        The root of the squared error over the squared samples, in percent. Stored integers count with
        their baseline (1024 in MIT-BIH), as in the literature, so prefer `prdn`.
    prdn : float, optional
        The same, over the squared samples less their mean.
    max_error : float, optional
        The largest error of any sample, in millivolts.
    keep : "diagnosis" or ecgfast.analysis.Diagnosis, optional
        Code coarsely, and then more finely wherever `analyze` would find something else in the decoded
        record. `Diagnosis` says what stays the same. A bound may be given too, and then both hold.
    method : {"auto", "template"}
        "auto" predicts samples or codes wavelets, whichever is shorter. "template" is the pipeline of
        docs/papers/compression.md, which is slower and compresses less.
    effort : {1, 2, 3}
        From fastest to smallest.
    block_seconds : float, optional
        The span that decodes alone, and that one damaged byte can lose. By default about 5 minutes, or
        10 with a bound or `effort=1`.
    n_jobs : int, optional
        Threads; -1 for all cores. The bytes do not depend on it.
    extras : bool
        Keep the record's other channels and annotations, which no bound applies to. A `Record` from
        `ecgfast.read` has them only if it was read with ``extras=True``.

    Returns
    -------
    bytes

    Examples
    --------
    >>> import ecgfast
    >>> record = ecgfast.datasets.synthetic_ecg(30, 360, ectopy=0.1).record
    >>> small = ecgfast.compress(record, keep="diagnosis")
    >>> len(small) < len(ecgfast.compress(record)) / 3
    True
    >>> ecgfast.analyze(ecgfast.decompress(small)).beats.counts == ecgfast.analyze(record).beats.counts
    True
    """
    criterion = _criterion(keep)
    bound = Bound.checked("diagnosis" if criterion else None, prd=prd, prdn=prdn, max_error=max_error)
    return b"".join(
        _pieces(record, bound, method, effort, block_seconds, n_jobs, extras, criterion=criterion)
    )


def write_archive(
    record: Record | SpanReader,
    path: PathLike,
    *,
    prd: float | None = None,
    prdn: float | None = None,
    max_error: float | None = None,
    keep: str | Criterion | None = None,
    method: str = "auto",
    effort: int = 2,
    block_seconds: float | None = None,
    n_jobs: int | None = None,
    extras: bool = True,
) -> None:
    """Like `compress`, but to a file, with a few blocks in memory. It replaces `path` once it is whole.

    Parameters
    ----------
    record : Record or RecordFile
    path : str or path
    prd, prdn, max_error, keep, method, effort, block_seconds, n_jobs, extras
        As in `compress`.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.codec import write_archive
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> _ = write_archive(record, "holter.ecgz")
    >>> np.array_equal(ecgfast.read("holter.ecgz").digital, record.digital)
    True
    """
    criterion = _criterion(keep)
    bound = Bound.checked("diagnosis" if criterion else None, prd=prd, prdn=prdn, max_error=max_error)
    with atomic_path(path) as temporary, open(temporary, "wb") as file:
        file.writelines(
            _pieces(record, bound, method, effort, block_seconds, n_jobs, extras, criterion=criterion)
        )
