"""The Lobachevsky University database (Kalyakulina et al., PhysioNet): twelve leads with their waves."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.datasets._database import Database
from ecgfast.datasets._folders import database_folder

DATABASE = Database(
    title="Lobachevsky University Electrocardiography Database",
    project="ludb/1.0.1",
    wanted=r"data/\d+\.\w+|ludb\.csv",
    unzipped="lobachevsky-*",
    marker="*.avf",
    records="data",
)

TUNING_HALF = tuple(range(1, 201, 2))
TEST_HALF = tuple(range(2, 201, 2))
RATE = 500.0
_PEAK_SYMBOLS = {"p": "p", "qrs": "N", "t": "t"}


@dataclass(frozen=True)
class MarkedLead:
    """`waves` maps "p", "qrs" and "t" to rows of (onset, peak, offset); a bound not marked is -1."""

    x: NDArray[np.float64]
    waves: dict[str, NDArray[np.int64]]

    @property
    def span(self) -> tuple[int, int]:
        """The first and last mark. The beats at both ends of a record are not marked."""
        marks = np.concatenate([rows[rows >= 0] for rows in self.waves.values()])
        return int(marks.min()), int(marks.max())


def marked_leads(number: int, root: PathLike | None = None) -> list[MarkedLead]:
    """The twelve leads of a record, in their standard order."""
    import wfdb

    path = database_folder("ludb", root).absolute() / str(number)
    if not path.with_suffix(".hea").is_file():
        raise MissingDataError(f"record {number} is not in {path.parent}; run: ecgfast fetch ludb")
    record = wfdb.rdrecord(str(path))
    return [
        MarkedLead(np.ascontiguousarray(x), _waves(path, name))
        for x, name in zip(record.p_signal.T, record.sig_name, strict=True)
    ]


def _waves(path: Path, lead: str) -> dict[str, NDArray[np.int64]]:
    import wfdb

    marks = wfdb.rdann(str(path), lead)
    symbols = np.array(["", *marks.symbol, ""])
    positions = np.concatenate(([-1], marks.sample, [-1])).astype(np.int64)
    waves = {}
    for wave, symbol in _PEAK_SYMBOLS.items():
        at = np.flatnonzero(symbols == symbol)
        onsets = np.where(symbols[at - 1] == "(", positions[at - 1], -1)
        offsets = np.where(symbols[at + 1] == ")", positions[at + 1], -1)
        waves[wave] = np.column_stack((onsets, positions[at], offsets))
    return waves
