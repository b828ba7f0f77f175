"""The training set of the PhysioNet/CinC Challenge 2017 (Clifford et al.; recorded by AliveCor)."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.datasets._database import Database
from ecgfast.datasets._folders import database_folder

DATABASE = Database(
    title="PhysioNet/CinC Challenge 2017, training set",
    project="challenge-2017/1.0.0",
    wanted=r"A\d+\.(hea|mat)|RECORDS",
    unzipped="*challenge-2017*",
    marker="REFERENCE-v3.csv",
    archive="training2017.zip",
    loose=("REFERENCE-v3.csv",),
    digests={  # as other users of the files publish them
        "training2017.zip": "25fdbab36bb6724b66a4d2c26ff89f6b9d6ff87e6aed714d24cf5bf071cd1255",
        "REFERENCE-v3.csv": "ae517e474b0bc89a7517ad876b5b4dadc6c94f680d0665c04746db9432df855b",
    },
)

_LABELS = {"N": "normal", "A": "af", "O": "other", "~": "noisy"}


def labelled_records(root: PathLike | None = None) -> tuple[list[Path], NDArray[np.str_]]:
    """The headers of the records that are present, and their labels of version 3."""
    reference = database_folder("cinc2017", root) / "REFERENCE-v3.csv"
    if not reference.is_file():
        raise MissingDataError(f"there is no {reference}; run: ecgfast fetch cinc2017")
    # PhysioNet keeps the records in folders of a thousand, or all in one.
    headers = {path.stem: path for path in reference.parent.rglob("*.hea")}
    try:
        rows = [line.split(",") for line in reference.read_text().split()]
        labels = {Path(name).name: _LABELS[symbol] for name, symbol in rows}
    except (KeyError, ValueError) as error:
        raise FormatError(f"{reference} is damaged; run: ecgfast fetch cinc2017") from error
    names = sorted(labels.keys() & headers.keys())
    if not names:
        raise MissingDataError(f"{reference.parent} holds no records; run: ecgfast fetch cinc2017")
    return [headers[name] for name in names], np.array([labels[name] for name in names])
