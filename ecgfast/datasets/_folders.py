"""Where the public databases are on this machine."""

import os
from pathlib import Path

from ecgfast._errors import MissingDataError
from ecgfast._storage import PathLike

_RECORD_FOLDERS = {
    "mitdb": "mitdb",
    "nstdb": "nstdb",
    "ludb": "ludb/data",
    "cinc2011": "cinc2011/set-a",
    "cinc2017": "cinc2017",
}


def data_folder(root: PathLike | None = None) -> Path:
    """The folder of all databases: `root`, else `$ECGFAST_DATA`, else `~/.cache/ecgfast`."""
    return Path(root or os.environ.get("ECGFAST_DATA") or "~/.cache/ecgfast").expanduser()


def database_folder(name: str, root: PathLike | None = None) -> Path:
    """The folder that holds the records of a database."""
    folder = data_folder(root) / _RECORD_FOLDERS[name]
    if not folder.is_dir():
        raise MissingDataError(
            f"the database {name} is not in {data_folder(root)}; run: ecgfast fetch {name}"
        )
    return folder
