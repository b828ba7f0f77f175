"""The public databases, from PhysioNet into the data folder."""

import gzip
import os
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from ecgfast._base.errors import FormatError, InputError
from ecgfast._base.storage import PathLike, write_text
from ecgfast._base.threads import ordered_map
from ecgfast.datasets._database import Database, known_database
from ecgfast.datasets._download import DamagedError, NotOnServerError, download, sha256
from ecgfast.datasets._folders import data_folder

PHYSIONET = "https://physionet.org/files"
_CHECKSUMS = "SHA256SUMS.txt"
_RECEIPT = ".ecgfast.sha256"
_CONNECTIONS = 4
_MOST_BYTES_UNPACKED = 2**31
_PAPERWORK = r"RECORDS|ANNOTATORS|README|LICENSE\.txt"

Progress = Callable[[str, int, int | None], None]


@dataclass(frozen=True)
class Fetched:
    """`new_files` is 0 if all were there; `unverified` names downloads that had no published checksum."""

    folder: Path
    new_files: int
    unverified: tuple[str, ...] = ()


def fetch(
    name: str, root: PathLike | None = None, *, mirror: str | None = None, progress: Progress | None = None
) -> Fetched:
    """Download a database, or mend the copy that is there. A new copy appears whole or not at all.

    Parameters
    ----------
    name : str
        Such as "mitdb"; ``ecgfast fetch --help`` lists them.
    root : str or path, optional
        As for `data_folder`.
    mirror : str, optional
        An address laid out like https://physionet.org/files; by default ``$ECGFAST_MIRROR``, else that.
    progress : callable, optional
        Called with what is being counted, the count so far, and the total or None.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.datasets import fetch
    >>> try:
    ...     fetch("no-such-database")
    ... except ecgfast.InputError as error:
    ...     print(type(error).__name__)
    InputError
    >>> record = ecgfast.read(fetch("mitdb") / "100")  # doctest: +SKIP
    """
    database, target = known_database(name), data_folder(root) / name
    if _is_intact(target):
        return Fetched(target, 0)
    base = f"{_address(mirror)}/{database.project}"
    # The staging folder outlives a failure, so that the next run goes on from there.
    job = _Job(base, target.with_name(f".{name}.partial"), progress or (lambda *_: None))
    published = job.checksums(required=not database.archive)
    if database.archive:
        digests = {**database.digests, **published}
        files = job.unpack(database, digests)
        unverified = tuple(file for file in (database.archive, *database.loose) if file not in digests)
    else:
        wanted = re.compile(f"{database.wanted}|{_PAPERWORK}")
        files = {file: digest for file, digest in published.items() if wanted.fullmatch(file)}
        job.download_all({file: digest for file, digest in files.items() if sha256(target / file) != digest})
        unverified = ()
    if not any(file.endswith((".hea", ".txt")) and file != "LICENSE.txt" for file in files):
        raise FormatError(f"{base} holds no records of {name}; try another --mirror")
    return Fetched(target, job.install(files, target), unverified)


def _address(mirror: str | None) -> str:
    address = mirror or os.environ.get("ECGFAST_MIRROR") or PHYSIONET
    if not re.fullmatch(r"https?://[!-~]+", address):
        raise InputError(
            f"the mirror must be an address that begins with https:// or http://, not {address!r}"
        )
    return address.rstrip("/")


def _parse_checksums(path: Path) -> dict[str, str]:
    lines = re.findall(r"(?m)^([0-9a-fA-F]{64}) +\*?(?:\./)?(\S+)", path.read_text("utf-8-sig", "replace"))
    return {file: digest.lower() for digest, file in lines}


def _is_intact(folder: Path) -> bool:
    files = _parse_checksums(folder / _RECEIPT) if (folder / _RECEIPT).is_file() else {}
    return bool(files) and all(sha256(folder / file) == digest for file, digest in files.items())


@dataclass(frozen=True)
class _Job:
    base: str
    staging: Path
    progress: Progress

    def checksums(self, required: bool) -> dict[str, str]:
        def check(path: Path) -> None:
            if not _parse_checksums(path):
                raise DamagedError("it is no list of checksums")

        try:
            download(f"{self.base}/{_CHECKSUMS}", self.staging / _CHECKSUMS, check)
        except NotOnServerError:
            if required:
                raise
            return {}
        return _parse_checksums(self.staging / _CHECKSUMS)

    def download(self, file: str, digest: str | None, *, show_bytes: bool = False) -> None:
        def check(path: Path) -> None:
            if digest and sha256(path) != digest:
                raise DamagedError("its checksum is wrong")
            if not digest and file.endswith(".gz"):
                _check_gzip(path)

        def on_bytes(received: int, size: int | None) -> None:
            self.progress(f"kB of {file}", received // 1000, size and size // 1000)

        # A file gets its name only once it is whole and checked.
        if not (self.staging / file).is_file() or (digest and sha256(self.staging / file) != digest):
            download(f"{self.base}/{file}", self.staging / file, check, on_bytes if show_bytes else None)

    def download_all(self, files: Mapping[str, str]) -> None:
        arrivals = ordered_map(lambda file: self.download(file, files[file]), files, _CONNECTIONS)
        for count, _ in enumerate(arrivals, 1):
            self.progress("files", count, len(files))

    def unpack(self, database: Database, digests: Mapping[str, str]) -> dict[str, str]:
        """Only a member's last name is used, so none can be written outside the staging folder."""
        for file in (*database.loose, database.archive):
            self.download(file, digests.get(file), show_bytes=file == database.archive)
        files, room = list(database.loose), _MOST_BYTES_UNPACKED
        (self.staging / database.records).mkdir(exist_ok=True)
        try:
            for member, size, stream in _members(self.staging / database.archive):
                if re.fullmatch(database.wanted, last_name := PurePosixPath(member).name):
                    if (room := room - size) < 0:
                        raise DamagedError("it is far larger than it should be")
                    files.append(str(PurePosixPath(database.records, last_name)))
                    with open(self.staging / files[-1], "wb") as unpacked:
                        shutil.copyfileobj(stream, unpacked)
                    self.progress("files unpacked", len(files), None)
        except (DamagedError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error) as error:
            (self.staging / database.archive).unlink()
            raise FormatError(
                f"{database.archive} cannot be unpacked ({error}); try another --mirror"
            ) from error
        return {file: sha256(self.staging / file) or "" for file in files}

    def install(self, files: Mapping[str, str], target: Path) -> int:
        """Move the files into place, and return how many were new."""
        for path in list(self.staging.rglob("*")):
            if path.is_file() and path.relative_to(self.staging).as_posix() not in files:
                path.unlink()
        new = [file for file in files if (self.staging / file).is_file()]
        write_text(self.staging / _RECEIPT, "".join(f"{digest}  {file}\n" for file, digest in files.items()))
        if not target.exists():
            self.staging.rename(target)
            return len(new)
        for file in (*new, _RECEIPT):
            (target / file).parent.mkdir(exist_ok=True)
            shutil.move(self.staging / file, target / file)
        shutil.rmtree(self.staging)
        return len(new)


def _check_gzip(path: Path) -> None:
    """Reading to the end checks its CRC."""
    try:
        with gzip.open(path) as file:
            while file.read(2**20):
                if file.tell() > _MOST_BYTES_UNPACKED:
                    raise DamagedError("it is far larger than it should be")
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise DamagedError(f"it is damaged: {error}") from error


def _members(archive: Path) -> Iterator[tuple[str, int, IO[bytes]]]:
    """The name, size and content of each ordinary file."""
    if archive.suffix == ".zip":
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                with zipped.open(entry) as stream:
                    yield entry.filename, entry.file_size, stream
        return
    with tarfile.open(archive, "r|gz") as tarred:
        for member in tarred:
            if member.isfile() and (content := tarred.extractfile(member)):
                yield member.name, member.size, content
