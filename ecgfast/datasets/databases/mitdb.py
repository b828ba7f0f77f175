"""The MIT-BIH databases (Moody and Mark, PhysioNet): reference beats, classes and the patient split."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.datasets._database import Database

DATABASE = Database(
    title="MIT-BIH Arrhythmia Database",
    project="mitdb/1.0.0",
    wanted=r"\d+\.(hea|dat|atr)",
    unzipped="mit-bih-arrhythmia-database-*",
    marker="[12][0-3][0-9].atr",
)

DS1 = (
    "101", "106", "108", "109", "112", "114", "115", "116", "118", "119", "122",
    "124", "201", "203", "205", "207", "208", "209", "215", "220", "223", "230",
)  # fmt: skip
DS2 = (
    "100", "103", "105", "111", "113", "117", "121", "123", "200", "202", "210",
    "212", "213", "214", "219", "221", "222", "228", "231", "232", "233", "234",
)  # fmt: skip
PACED = ("102", "104", "107", "217")
RECORDS = tuple(sorted(DS1 + DS2 + PACED))

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
_AAMI_SYMBOLS = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
_AAMI_CLASS = {symbol: label for label, symbols in _AAMI_SYMBOLS.items() for symbol in symbols}


@dataclass(frozen=True)
class ReferenceBeats:
    """A record's annotations. Spans are rows of (start, stop); one left open stops at the int64 limit."""

    peaks: NDArray[np.int64]
    symbols: NDArray[np.str_]
    flutter_spans: NDArray[np.int64]
    af_spans: NDArray[np.int64]
    fs: float | None = None  # of these positions, where the files say

    @property
    def labels(self) -> NDArray[np.str_]:
        """The AAMI class of each beat, as de Chazal et al. (2004) group the symbols."""
        return np.array([_AAMI_CLASS[symbol] for symbol in self.symbols], dtype="U1")

    @property
    def bxb_labels(self) -> NDArray[np.str_]:
        """As WFDB's bxb, the reference for ANSI/AAMI EC57, groups them: with e and j in S."""
        return np.where(np.isin(self.symbols, ("e", "j")), "S", self.labels)


def reference_beats(record_path: PathLike, extension: str = "atr", fs: float | None = None) -> ReferenceBeats:
    """Read the annotations of any WFDB record, given its path without an extension.

    A file may count time at a rate of its own. Positions are then brought to the nearest sample at `fs`, as
    WFDB does; without `fs` they stay at that rate.
    """
    import wfdb

    file = Path(f"{record_path}.{extension}")
    if not file.is_file():
        raise MissingDataError(f"there is no annotation file {file}; check the record and the annotator")
    try:
        marks = wfdb.rdann(str(Path(record_path).absolute()), extension)
    except (IndexError, ValueError) as error:
        raise FormatError(f"{file} is not a sound WFDB annotation file ({error}); fetch it again") from error
    positions = np.asarray(marks.sample, dtype=np.int64)
    if fs and marks.fs and marks.fs != fs:
        positions = np.floor(positions * (fs / marks.fs) + 0.5).astype(np.int64)
    symbols = np.array(marks.symbol, dtype=np.str_)
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    is_flutter_mark = np.isin(symbols, ("[", "]"))
    is_rhythm_mark = symbols == "+"
    starts_af = np.array([note.startswith("(AFIB") for note in marks.aux_note], dtype=bool)
    return ReferenceBeats(
        positions[is_beat],
        symbols[is_beat],
        _spans(positions[is_flutter_mark], symbols[is_flutter_mark] == "["),
        _spans(positions[is_rhythm_mark], starts_af[is_rhythm_mark]),
        fs or marks.fs,
    )


def _spans(positions: NDArray[np.int64], switches_on: NDArray[np.bool_]) -> NDArray[np.int64]:
    states = np.concatenate(([False], switches_on, [False]))
    edges = np.append(positions, np.iinfo(np.int64).max)[states[1:] != states[:-1]]
    return edges.reshape(-1, 2)
