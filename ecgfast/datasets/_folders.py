"""Where the public databases are on this machine."""

import os
from collections.abc import Iterator
from pathlib import Path

from ecgfast._base.errors import MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.datasets._database import known_database


def data_folder(root: PathLike | None = None) -> Path:
    """The folder of all databases: `root`, else `$ECGFAST_DATA`, else `~/.cache/ecgfast`.

    Parameters
    ----------
    root : str or path, optional

    Returns
    -------
    Path

    Examples
    --------
    >>> from ecgfast.datasets import data_folder
    >>> data_folder("databases").name
    'databases'
    """
    return Path(root or os.environ.get("ECGFAST_DATA") or "~/.cache/ecgfast").expanduser()


def database_folder(name: str, root: PathLike | None = None) -> Path:
    """The folder that holds the records of a database, in our layout or in one of PhysioNet's."""
    database, top = known_database(name), data_folder(root)
    for place in _places(name, top):
        for folder in (place / database.records, place, place / "files"):
            if any(folder.glob(database.marker)):
                return folder
    partial = top / name / database.records
    if partial.is_dir() and any(partial.iterdir()):
        return partial  # its loader names the file that is missing
    option = f" --data {root}" if root else ""
    raise MissingDataError(f"the database {name} is not in {top}; run: ecgfast fetch {name}{option}")


def _places(name: str, top: Path) -> Iterator[Path]:
    """Where `fetch`, wget, a sync of the bucket, wfdb's downloader or unzipping would have put it."""
    database = known_database(name)
    yield top / name
    yield top / database.shelf / name
    for parent in (top, top / name):
        for mirror in ("", "physionet.org/files", "files"):
            yield parent / mirror / database.project
        yield parent / database.project.partition("/")[0]
        yield from sorted(parent.glob(database.unzipped))
    yield top
