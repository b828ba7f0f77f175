"""A recording that is packed with gzip, bzip2 or xz, or is alone in a ZIP archive."""

import bz2
import gzip
import lzma
import re
import shutil
import weakref
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp
from typing import IO, Any

from ecgfast._base.errors import FormatError
from ecgfast.io._bytes import first_bytes
from ecgfast.io._channels import printable
from ecgfast.io._find import find_records
from ecgfast.io._identify import identify
from ecgfast.io._limits import check_unpacked_size
from ecgfast.io._open import open_by_content
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import NoEcgError, as_damage
from ecgfast.io.wfdb._header import last_name

_OPENERS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
_MOST_MEMBERS = 64  # a WFDB record may have an annotation file for each lead


class Scratch:
    """A temporary folder that lasts as long as the recordings that are read from it."""

    def __init__(self, origin: Path) -> None:
        self.origin, self.written = origin, 0
        self.folder = Path(mkdtemp(prefix="ecgfast-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def count(self, size: int) -> None:
        self.written += size
        check_unpacked_size(self.written, self.origin)

    def save(self, stream: IO[bytes], name: str) -> Path:
        with open(self.folder / name, "xb") as file:
            while chunk := stream.read(2**20):
                self.count(file.write(chunk))
        return self.folder / name

    def unpack(self) -> Path:
        """What the origin holds, if it is packed as one stream; else the origin."""
        opener = _OPENERS.get(first_bytes(self.origin, 2))
        if opener is None:
            return self.origin
        with as_damage("a packed file"), opener(self.origin) as stream:
            return self.save(stream, re.sub(r"(?i)(?<=.)\.(gz|bz2|xz)$", "", self.origin.name))

    def hold(self, source: RecordFile) -> RecordFile:
        """The same source, named after the origin, with references that keep the folder alive."""
        return replace(
            source,
            name=printable(Path(re.sub(r"(?i)\.(gz|bz2|xz|zip)$", "", self.origin.name)).stem),
            _load=lambda start, stop, columns: (self, source._load(start, stop, columns))[1],
            _extras=lambda: (self, source.extras.in_memory())[1],
        )


def open_packed(path: Path, options: Options) -> RecordFile:
    scratch = Scratch(path)
    inner = scratch.unpack()
    for suffix in (".info", ".json"):  # descriptions that lie beside the packed file
        sidecar = path.with_name(inner.name).with_suffix(suffix)
        if inner.suffix != suffix and sidecar.is_file():
            shutil.copyfile(sidecar, scratch.folder / sidecar.name)
    return _open_inner(scratch, inner, options)


def open_zip(path: Path, options: Options) -> RecordFile:
    scratch = Scratch(path)
    with as_damage("a ZIP archive"), zipfile.ZipFile(path) as archive:
        members = [
            (name, member)
            for member in archive.infolist()
            if (name := last_name(member.filename)) and not name.startswith(".")
        ]
        if len(members) > _MOST_MEMBERS or len({name.casefold() for name, _ in members}) < len(members):
            raise NoEcgError(f"it is a ZIP archive of {len(members):,} files; unpack it")
        if any(member.flag_bits & 1 for _, member in members):
            raise FormatError("it is a ZIP archive with a password; unpack it")
        for name, member in members:
            with archive.open(member) as stream:
                scratch.save(stream, name.replace(":", "_"))
    files = list(scratch.folder.iterdir())
    records = files if len(files) == 1 else find_records(scratch.folder)
    if len(records) != 1:
        raise NoEcgError(f"it is a ZIP archive of {len(records) or 'no'} recordings; unpack it")
    return _open_inner(scratch, records[0], options)


def _open_inner(scratch: Scratch, inner: Path, options: Options) -> RecordFile:
    if identify(inner)[0].function.startswith("_packed."):
        raise FormatError("it is packed twice; unpack it")
    return scratch.hold(open_by_content(inner, options))
