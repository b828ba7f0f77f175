"""The MIT-BIH Atrial Fibrillation Database (Moody and Mark, PhysioNet): only its beats and rhythm marks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.datasets._database import Database
from ecgfast.datasets._folders import database_folder
from ecgfast.io._shared import annotation_columns

DATABASE = Database(
    title="MIT-BIH Atrial Fibrillation Database",
    project="afdb/1.0.0",
    wanted=r"\d+\.(hea|atr|qrs)",
    unzipped="mit-bih-atrial-fibrillation-database-*",
    marker="0[0-9][0-9][0-9][0-9].qrs",
    shelf="af-intervals",
)

FS = 250.0


@dataclass(frozen=True)
class MarkedIntervals:
    """Each beat's time in seconds, its symbol, and the rhythm that it lies in, such as "(AFIB"."""

    times: NDArray[np.float64]
    symbols: NDArray[np.str_]
    rhythms: NDArray[np.str_]


def records(root: PathLike | None = None) -> list[Path]:
    return sorted(path.with_suffix("") for path in database_folder("afdb", root).glob("*.atr"))


def intervals(record: Path) -> MarkedIntervals:
    """The beats are a detector's, which nobody audited, and all are "N"."""
    return marked_intervals(record, "qrs", FS)


def marked_intervals(record: Path, annotator: str, fs: float) -> MarkedIntervals:
    """Of any record with its beats in the file of `annotator`, and its rhythm marks in "atr"."""
    starts, names = rhythm_marks(record)
    samples, symbols, _ = _columns(record.with_suffix(f".{annotator}"))
    is_beat = np.isin(symbols, ("N", "A", "V", "Q"))
    peaks = samples[is_beat]
    return MarkedIntervals(peaks / fs, symbols[is_beat], names[starts.searchsorted(peaks, "right") - 1])


def rhythm_marks(record: Path) -> tuple[NDArray[np.int64], NDArray[np.str_]]:
    """The sample at which each rhythm of any record starts, and its name. The first is "", at 0."""
    samples, symbols, texts = _columns(record.with_suffix(".atr"))
    changes = [row for row in texts if symbols[row] == "+"]
    return np.append(0, samples[changes]), np.array(["", *(texts[row].rstrip("\0") for row in changes)])


def _columns(path: Path) -> tuple[NDArray[np.int64], NDArray[np.str_], dict[int, str]]:
    if not path.is_file():
        raise MissingDataError(f"there is no annotation file {path}; fetch its database again")
    if (columns := annotation_columns(path.read_bytes())) is None:
        raise FormatError(f"{path} is not a sound WFDB annotation file; fetch it again")
    return columns
