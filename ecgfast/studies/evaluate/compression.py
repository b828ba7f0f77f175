"""Sizes and distortions of the codec on public databases, counting every byte of each file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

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


def _is_lossy(mode: dict[str, Any]) -> bool:
    return bool(mode.keys() & _BOUNDS)


def _label(mode: dict[str, Any]) -> str:
    return ", ".join(
        [*([] if _is_lossy(mode) else ["lossless"]), *(f"{key}={value}" for key, value in mode.items())]
    )


def _scores(
    load: Callable[[Any], Record], names: Sequence[Any], measure: Callable[[Record], list[Score]], n_jobs: int
) -> Any:
    """An array of modes by (bits, PRD, PRDN) by records."""
    rows = ordered_map(
        lambda name: [list(vars(each).values()) for each in measure(load(name))], names, n_jobs
    )
    return np.array(list(rows)).transpose(1, 2, 0)


def _mitdb_table(data: Path | None, quick: bool, n_jobs: int) -> Table:
    names = RECORDS[:1] if quick else RECORDS
    scores = _scores(
        lambda name: mitdb_record(name, data, 60 if quick else None),
        names,
        lambda record: [
            score(first_lead(record) if _is_lossy(mode) else record, mode) for mode in _MITDB_MODES
        ],
        n_jobs,
    )
    untuned = ~np.isin(names, DS1)
    rows = []
    for mode, (bits, prd, prdn) in zip(_MITDB_MODES, scores, strict=True):
        ratios = MITDB_BITS / bits
        rows.append(
            [
                _label(mode),
                bits.mean(),
                ratios.mean(),
                ratios[untuned].mean(),
                ratios.min(),
                prd.mean(),
                prdn.mean(),
            ]
        )
    return Table(
        f"MIT-BIH Arrhythmia, {len(names)} records",
        ["mode", "bits a sample", "ratio", "ratio outside DS1", "lowest ratio", "PRD", "PRDN"],
        rows,
        "Means over records. Lossless: both leads; lossy: the first. Ratios are against 11 bits a sample. "
        "The codec was tuned on parts of DS1.",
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
        [[_label(mode), *figures.mean(axis=1)] for mode, figures in zip(modes, scores, strict=True)],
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
            rows.append([name, len(paths), _label(mode), *figures.mean(axis=1)])
    return Table(
        "Short records, all leads",
        ["database", "records", "mode", "bits a sample", "PRD", "PRDN"],
        rows,
        "Means over evenly spaced records. A lossy effort=1 uses no beat shapes.",
        digits=3,
    )


def evaluate_compression(data: Path | None = None, *, quick: bool = False, n_jobs: int = 1) -> Findings:
    return Findings([table(data, quick, n_jobs) for table in (_mitdb_table, _other_table, _stream_table)])
