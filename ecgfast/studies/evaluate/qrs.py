"""Scores a QRS detector on a folder of annotated WFDB records."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import MissingDataError
from ecgfast._base.scores import Counts
from ecgfast._base.threads import ordered_map
from ecgfast.datasets.databases.mitdb import ReferenceBeats, reference_beats
from ecgfast.io import read
from ecgfast.qrs._shared import match_beats
from ecgfast.studies.findings import Findings, Table

TOLERANCE = 0.150  # seconds
Detector = Callable[[NDArray[Any], float], Any]


def count_beats(
    reference: ReferenceBeats, peaks: NDArray[np.int64], fs: float, tolerance: float = TOLERANCE
) -> Counts:
    """One-to-one matches, with flutter spans left out."""
    truth = reference.peaks
    for start, stop in reference.flutter_spans:
        truth, peaks = (beats[(beats < start) | (beats > stop)] for beats in (truth, peaks))
    found = len(match_beats(truth, peaks, tolerance * fs)[0])
    return Counts(found, len(peaks) - found, len(truth) - found)


def annotated_records(folder: Path, annotator: str) -> list[str]:
    names = sorted(
        header.stem for header in folder.glob("*.hea") if header.with_suffix(f".{annotator}").is_file()
    )
    if not names:
        raise MissingDataError(
            f"{folder} holds no WFDB record with .{annotator} annotations; check the folder and --annotator"
        )
    return names


def score_detector(
    detector: Detector,
    folder: Path,
    *,
    records: Sequence[str] = (),
    annotator: str = "atr",
    lead: int | str | None = 0,
    speed: float = 1,
    tolerance: float = TOLERANCE,
    n_jobs: int = 1,
) -> Findings:
    """With no `lead`, the detector gets them all."""
    names = list(records) or annotated_records(folder, annotator)

    def count(name: str) -> Counts:
        record = read(folder / name)
        x = record.signal if lead is None else record.lead(lead)
        peaks = np.sort(np.asarray(detector(x, speed * record.fs), dtype=np.int64))
        return count_beats(reference_beats(folder / name, annotator, record.fs), peaks, record.fs, tolerance)

    counts = dict(zip(names, ordered_map(count, names, n_jobs), strict=True))
    gross = sum(counts.values(), Counts())
    table = Table(
        f"QRS detection on {folder.name}",
        ("record", "found", "false", "missed", "Se %", "+P %", "F1"),
        [
            (name, *asdict(row).values(), *row.percentages().values())
            for name, row in (*counts.items(), ("gross", gross))
        ],
        f"One-to-one match within {1000 * tolerance:g} ms, over whole records; flutter spans are left out.",
    )
    return Findings([table], {**asdict(gross), **gross.percentages()})
