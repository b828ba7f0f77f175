"""The MIT-BIH Noise Stress Test Database (Moody, Muldrow and Mark, PhysioNet), and marks of noise."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.datasets._database import Database
from ecgfast.datasets._folders import database_folder
from ecgfast.io import read
from ecgfast.record import Record

DATABASE = Database(
    title="MIT-BIH Noise Stress Test Database",
    project="nstdb/1.0.0",
    wanted=r"\w+\.(hea|dat|atr)",
    unzipped="mit-bih-noise-stress-test-*",
    marker="em.hea",
)

FS = 360.0
SOURCES = ("118", "119")  # the MIT-BIH records that the noise was added to
DECIBELS = (24, 18, 12, 6, 0, -6)
_FIRST_NOISE, _NOISE_SPAN = 300, 120  # seconds; noisy and clean spans then take turns


def noise_record(kind: str, root: PathLike | None = None) -> NDArray[np.float64]:
    """Two uncalibrated leads of baseline wander ("bw"), electrode motion ("em") or muscle noise ("ma")."""
    return read(database_folder("nstdb", root) / kind).signal


def stress_record(source: str, decibels: int, root: PathLike | None = None) -> Record:
    """One of `SOURCES` with the "em" noise of the same instant added, wherever `has_added_noise`."""
    return read(database_folder("nstdb", root) / f"{source}e{decibels:02d}".replace("-", "_"))


def has_added_noise(seconds: NDArray[np.float64]) -> NDArray[np.bool_]:
    return (seconds >= _FIRST_NOISE) & ((seconds - _FIRST_NOISE) // _NOISE_SPAN % 2 == 0)


def marked_noisy(record_path: PathLike, length: int) -> NDArray[np.bool_]:
    """Samples by two leads: where the annotators of an MIT-BIH record marked noise."""
    import wfdb

    if not Path(f"{record_path}.atr").is_file():
        raise MissingDataError(f"there is no annotation file {record_path}.atr; run: ecgfast fetch mitdb")
    marks = wfdb.rdann(str(Path(record_path).absolute()), "atr")
    noisy = np.zeros((length, 2), bool)
    for start, symbol, leads in zip(marks.sample, marks.symbol, marks.subtype, strict=True):
        if symbol == "~":  # its subtype has a bit for each noisy lead
            noisy[start:] = leads & 1, leads & 2
    return noisy
