"""What kind of file this is, by its content."""

import re
from functools import cache, partial
from pathlib import Path

from ecgfast._base.errors import EcgfastError, FormatError, InputError, MissingDataError
from ecgfast.io._bytes import first_bytes
from ecgfast.io._encoding import decode, is_text
from ecgfast.io._formats import READERS, TABLE, WFDB, Reader, Refusal, all_readers, function
from ecgfast.io.wfdb._header import existing_case, last_name, looks_like_header, read_header

HEAD_SIZE = 2**14
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def identify(path: Path) -> tuple[Reader, Path]:
    """The format, and the file to open: for any file of a WFDB record, its header."""
    if not path.is_file():
        return WFDB, _header_of_record(path)
    head = first_bytes(path, HEAD_SIZE)
    header = existing_case(path.with_suffix(".hea"))
    is_header = path.suffix.lower() == ".hea"
    is_of_record = is_header or (header.is_file() and path.name.lower() in signal_files(header))
    entry = by_content(path, head, against_header=is_of_record)
    if isinstance(entry, Reader):
        return entry, path
    if is_of_record:
        return WFDB, path if is_header else header
    if not head:
        raise FormatError("it is empty; copy it again")
    if entry:
        raise FormatError(f"it is {entry.what}" + ("" if ";" in entry.what else f"; {_what_is_read()}"))
    if is_text(head) and (
        path.suffix.lower() in _TABLE_SUFFIXES or (not header.is_file() and head.strip(b"\0"))
    ):
        return WFDB if looks_like_header(decode(head)) else TABLE, path
    if header.is_file() or (header := _header_that_names(path)).is_file():
        return WFDB, header
    if path.suffix.lower() == ".dat":
        raise MissingDataError(f"it looks like WFDB samples, but has no header; put {header.name} beside it")
    raise FormatError(f"it is not a kind of ECG file that is known; {_what_is_read()}")


def by_content(path: Path, head: bytes, *, against_header: bool = False) -> Reader | Refusal | None:
    """The first entry of the registry that fits a file which begins with `head`."""
    text = cache(partial(_as_text, head))  # decoding takes longer than opening most binary files
    for entry in READERS:
        if against_header and not (isinstance(entry, Reader) and entry.outranks_header):
            continue
        pattern = entry.content
        fits = re.search(pattern, text()) if isinstance(pattern, str) else re.match(pattern, head, re.DOTALL)
        if fits and (isinstance(entry, Refusal) or not entry.confirm or function(entry.confirm)(path)):
            return entry
    return None


def _as_text(head: bytes) -> str:
    return re.sub(r"\r\n?", "\n", decode(head)) if is_text(head) else ""


def _what_is_read() -> str:
    return f"ecgfast reads {', '.join(dict.fromkeys(reader.title for reader in all_readers()))}"


def signal_files(header: Path) -> set[str]:
    """The names, in lower case, of the files that a header refers to; none if it is damaged."""
    try:
        found = read_header(header)
    except (EcgfastError, OSError):
        return set()
    names = [signal.file for signal in found.signals] + [f"{name}.hea" for name, _ in found.segments]
    return {last_name(name).lower() for name in names}


def _header_of_record(path: Path) -> Path:
    header = existing_case(path.parent / f"{path.name}.hea")
    if header.is_file():
        return header
    if path.is_dir():
        raise InputError("it is a folder; name one record in it")
    if path.exists():
        raise InputError("it is a pipe or a device; save it to a file first")
    raise MissingDataError("there is no such file or WFDB record; check the path")


def _header_that_names(path: Path) -> Path:
    """A signal file need not share its record's name."""
    headers = (file for file in sorted(path.parent.glob("*.hea")) if path.name.lower() in signal_files(file))
    return next(headers, path.with_suffix(".hea"))
