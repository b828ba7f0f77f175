"""Sizes and distortions of the codec on public databases, counting every byte of each file."""

import shutil
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.threads import ordered_map
from ecgfast.codec import compress, decompress, distortion
from ecgfast.codec._shared import stored_samples
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases.mitdb import DS1, DS2, RECORDS
from ecgfast.io import find_records, open_record, read
from ecgfast.record import Record
from ecgfast.studies.findings import Findings, Table

MITDB_BITS = 11
_BOUNDS = {"prd", "prdn", "max_error"}
_SAMPLED_RECORDS = 100
_MITDB_MODES: tuple[dict[str, Any], ...] = (
    {"effort": 1},
    {},
    {"effort": 3},
    {"prd": 0.53},
    {"prd": 1.71},
    {"prdn": 5},
    {"max_error": 0.02},
)
_OTHER_MODES: tuple[dict[str, Any], ...] = ({}, {"effort": 3}, {"prdn": 5, "effort": 1}, {"prdn": 5})


@dataclass(frozen=True)
class Score:
    """Bits a sample, and the leads' mean PRD and PRDN."""

    bits: float
    prd: float
    prdn: float


def pooled_ratio(bits: NDArray[np.float64]) -> float:
    """Of MIT-BIH records of one length, from each one's bits a sample. A mean of ratios would flatter."""
    return MITDB_BITS / float(bits.mean())


def first_lead(record: Record) -> Record:
    def first(values: Sequence[Any] | None) -> Any:
        return values and values[:1]

    return Record(
        stored_samples(record)[:, :1],
        record.fs,
        record.leads[:1],
        gain=first(record.gain),
        baseline=first(record.baseline),
        resolution=first(record.resolution),
        name=record.name,
        comments=record.comments,
    )


def mitdb_record(name: str, data: Path | None, seconds: float | None = None) -> Record:
    file = open_record(database_folder("mitdb", data) / name)
    return file.read(0, None if seconds is None else round(seconds * file.fs))


def score(record: Record, mode: dict[str, Any]) -> Score:
    archive = compress(record, **mode)
    found = distortion(record, decompress(archive))
    for name in mode.keys() & _BOUNDS or {"max_error"}:
        if not getattr(found, name).max() <= mode.get(name, 0):
            raise AssertionError(f"record {record.name} broke its bound in mode {mode}")
    return Score(
        8 * len(archive) / stored_samples(record).size, float(found.prd.mean()), float(found.prdn.mean())
    )


def _flac_score(record: Record) -> Score:
    """At its best preset, with neither padding nor a table for seeking. `--verify` decodes it again."""
    samples = stored_samples(record)
    layout = (
        f"--channels={samples.shape[1]} --sample-rate={record.fs:.0f} --bps=16 --endian=little --sign=signed"
    )
    options = f"-8 --verify --no-padding --no-seektable --force-raw-format {layout} --silent --stdout -"
    done = subprocess.run(
        ["flac", *options.split()], input=samples.astype("<i2").tobytes(), capture_output=True, check=True
    )
    return Score(8 * len(done.stdout) / samples.size, 0.0, 0.0)


def _is_lossy(mode: dict[str, Any]) -> bool:
    return bool(mode.keys() & _BOUNDS)


def _label(mode: dict[str, Any]) -> str:
    return ", ".join(
        [*([] if _is_lossy(mode) else ["lossless"]), *(f"{key}={value}" for key, value in mode.items())]
    )


def _scores(
    load: Callable[[Any], Record], names: Sequence[Any], measure: Callable[[Record], list[Score]], n_jobs: int
) -> Any:
    """An array of modes by (bits, PRD, PRDN, the record's samples) by records."""

    def row(name: Any) -> list[list[float]]:
        record = load(name)
        return [[*vars(each).values(), stored_samples(record).size] for each in measure(record)]

    return np.array(list(ordered_map(row, names, n_jobs))).transpose(1, 2, 0)


def _pooled(figures: NDArray[np.float64]) -> list[float]:
    """All bits over all samples, and the mean PRD and PRDN."""
    bits, prd, prdn, samples = figures
    return [np.average(bits, weights=samples), prd.mean(), prdn.mean()]


def _mitdb_table(data: Path | None, quick: bool, n_jobs: int) -> Table:
    names = RECORDS[:1] if quick else RECORDS
    has_flac = shutil.which("flac") is not None

    def measure(record: Record) -> list[Score]:
        ours = [score(first_lead(record) if _is_lossy(mode) else record, mode) for mode in _MITDB_MODES]
        return [*ours, _flac_score(record)] if has_flac else ours

    scores = _scores(lambda name: mitdb_record(name, data, 60 if quick else None), names, measure, n_jobs)
    untuned = ~np.isin(names, DS1)
    rows = [
        [
            label,
            bits.mean(),
            pooled_ratio(bits),
            pooled_ratio(bits[untuned]),
            MITDB_BITS / bits.max(),
            prd.mean(),
            prdn.mean(),
        ]
        for label, (bits, prd, prdn, _) in zip([*map(_label, _MITDB_MODES), "flac -8"], scores, strict=False)
    ]
    return Table(
        f"MIT-BIH Arrhythmia, {len(names)} records",
        ["mode", "bits a sample", "ratio", "ratio outside DS1", "lowest ratio", "PRD", "PRDN"],
        rows,
        "Lossless: both leads; lossy: the first. Ratios are pooled: 11 bits a sample over all bits. "
        "PRD and PRDN are means. The codec was tuned on parts of DS1."
        + ("" if has_flac else " Install the flac program for its row."),
        digits=3,
    )


def _stream_table(data: Path | None, quick: bool, n_jobs: int) -> Table:
    """A stream's blocks are those of a file with `block_seconds` equal to its delay."""
    modes = [{"block_seconds": delay, **bound} for bound in ({}, {"prdn": 5}) for delay in (1, 2, 10)]
    scores = _scores(
        lambda name: mitdb_record(name, data, 10 if quick else 60),
        DS2[:1] if quick else DS2,
        lambda record: [score(record, mode) for mode in modes],
        n_jobs,
    )
    return Table(
        "Streams: the first minute of each DS2 record, both leads",
        ["mode", "bits a sample", "PRD", "PRDN"],
        [[_label(mode), *_pooled(figures)] for mode, figures in zip(modes, scores, strict=True)],
        digits=3,
    )


def _other_table(data: Path | None, quick: bool, n_jobs: int) -> Table:
    rows = []
    for name, options in ("ludb", {}), ("cinc2011", {"fs": 500, "unit": "200/mV"}), ("cinc2017", {}):
        paths = [path for path in find_records(database_folder(name, data)) if path.stem[-1].isdigit()]
        paths = paths[2:3] if quick else paths[1 :: max(len(paths) // _SAMPLED_RECORDS, 1)][:_SAMPLED_RECORDS]
        scores = _scores(
            lambda path, options=options: read(path, **options),  # type: ignore[misc]
            paths,
            lambda record: [score(record, mode) for mode in _OTHER_MODES],
            n_jobs,
        )
        for mode, figures in zip(_OTHER_MODES, scores, strict=True):
            rows.append([name, len(paths), _label(mode), *_pooled(figures)])
    return Table(
        "Short records, all leads",
        ["database", "records", "mode", "bits a sample", "PRD", "PRDN"],
        rows,
        "Evenly spaced records. Bits are pooled; PRD and PRDN are means. effort=1 uses no beat shapes.",
        digits=3,
    )


def evaluate_compression(data: Path | None = None, *, quick: bool = False, n_jobs: int = 1) -> Findings:
    return Findings([table(data, quick, n_jobs) for table in (_mitdb_table, _other_table, _stream_table)])
