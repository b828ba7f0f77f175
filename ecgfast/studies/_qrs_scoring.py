"""Scores a QRS detector on a folder of annotated WFDB records."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._errors import MissingDataError
from ecgfast._threads import ordered_map
from ecgfast.datasets._mitdb import ReferenceBeats, reference_beats
from ecgfast.io import read
from ecgfast.qrs._matching import match_beats
from ecgfast.studies._results import Findings, Table

TOLERANCE = 0.150  # seconds
Detector = Callable[[NDArray[Any], float], Any]


@dataclass(frozen=True)
class Counts:
    found: int = 0
    false: int = 0
    missed: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(self.found + other.found, self.false + other.false, self.missed + other.missed)

    def percentages(self) -> dict[str, float]:
        def share(errors: float) -> float:
            return 100 * self.found / (self.found + errors) if self.found + errors else np.nan

        return {
            "sensitivity": share(self.missed),
            "precision": share(self.false),
            "f1": share((self.missed + self.false) / 2),
        }


def count_beats(reference: ReferenceBeats, peaks: NDArray[np.int64], fs: float) -> Counts:
    """One-to-one matches within 150 ms, with flutter spans left out."""
    truth = reference.peaks
    for start, stop in reference.flutter_spans:
        truth, peaks = (beats[(beats < start) | (beats > stop)] for beats in (truth, peaks))
    found = len(match_beats(truth, peaks, TOLERANCE * fs)[0])
    return Counts(found, len(peaks) - found, len(truth) - found)


def score_detector(
    detector: Detector,
    folder: Path,
    *,
    records: Sequence[str] = (),
    annotator: str = "atr",
    lead: int | str = 0,
    n_jobs: int = 1,
) -> Findings:
    names = list(records) or sorted(
        header.stem for header in folder.glob("*.hea") if header.with_suffix(f".{annotator}").is_file()
    )
    if not names:
        raise MissingDataError(
            f"{folder} holds no WFDB record with .{annotator} annotations; check the folder and --annotator"
        )

    def count(name: str) -> Counts:
        record = read(folder / name)
        peaks = np.sort(np.asarray(detector(record.lead(lead), record.fs), dtype=np.int64))
        return count_beats(reference_beats(folder / name, annotator), peaks, record.fs)

    counts = dict(zip(names, ordered_map(count, names, n_jobs), strict=True))
    gross = sum(counts.values(), Counts())
    table = Table(
        f"QRS detection on {folder.name}",
        ("record", "found", "false", "missed", "Se %", "+P %", "F1"),
        [
            (name, *asdict(row).values(), *row.percentages().values())
            for name, row in (*counts.items(), ("gross", gross))
        ],
        "One-to-one match within 150 ms, over whole records; flutter spans are left out.",
    )
    return Findings([table], {**asdict(gross), **gross.percentages()})
