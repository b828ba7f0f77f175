"""The Long-Term AF Database (Petrutiu, Sahakian and Swiryn, PhysioNet): only its beats and rhythm marks."""

from pathlib import Path

from ecgfast._base.storage import PathLike
from ecgfast.datasets._database import Database
from ecgfast.datasets._folders import database_folder
from ecgfast.datasets.databases.afdb import MarkedIntervals, marked_intervals

DATABASE = Database(
    title="Long-Term AF Database",
    project="ltafdb/1.0.0",
    wanted=r"\d+\.(hea|atr)",
    unzipped="long-term-af-database-*",
    marker="0[0-8].atr",
    shelf="af-intervals",
)

FS = 128.0


def records(root: PathLike | None = None) -> list[Path]:
    return sorted(path.with_suffix("") for path in database_folder("ltafdb", root).glob("*.atr"))


def intervals(record: Path) -> MarkedIntervals:
    """Flutter has no mark of its own here."""
    return marked_intervals(record, "atr", FS)
