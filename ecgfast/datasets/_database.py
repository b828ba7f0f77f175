"""What a module of `databases` says of its database, so that it can be fetched and found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module

from ecgfast._base.errors import InputError
from ecgfast.datasets.databases import DATABASES


@dataclass(frozen=True, kw_only=True)
class Database:
    title: str
    project: str  # PhysioNet's name and version for it
    wanted: str  # a pattern for the files to fetch, among those in PhysioNet's checksums or in `archive`
    unzipped: str  # a pattern for the folder in PhysioNet's ZIP file
    marker: str  # a pattern for a file that only the folder of the records has
    records: str = ""  # that folder, within the database's
    shelf: str = ""  # a folder within the data folder, in which the database's may stand too
    archive: str = ""  # one file that holds all the records
    loose: tuple[str, ...] = ()  # files to fetch beside the archive
    digests: Mapping[str, str] = field(default_factory=dict)  # SHA-256, for where PhysioNet lists none


def known_database(name: str) -> Database:
    if name not in DATABASES:
        raise InputError(f"there is no database {name!r}; choose from {', '.join(DATABASES)}")
    return import_module(f"ecgfast.datasets.databases.{name}").DATABASE
