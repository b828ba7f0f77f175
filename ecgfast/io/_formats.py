"""What kind of file this is, by its content."""

import re
import struct
from pathlib import Path

from ecgfast._base.errors import EcgfastError, FormatError, InputError, MissingDataError
from ecgfast.io._bytes import first_bytes
from ecgfast.io.edf._header import is_edf
from ecgfast.io.text._decoding import decode, is_text
from ecgfast.io.wfdb._header import existing_case, looks_like_header, read_header

HEAD_SIZE = 2**14
_SIGNATURES = {b"\x89ECGZ\r\n\x1a": "ecgz", b"\x93NUMPY": "npy"}
_FOREIGN = {
    rb"%PDF": "a PDF, which holds a picture and no samples",
    rb"\x89PNG|\xff\xd8\xff": "a picture, which holds no samples",
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ": "a packed file; unpack it first",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook",
    rb"\x89HDF": "an HDF5 file",
    rb".{128}DICM": "a DICOM file",
    rb"ISHNE1\.0": "an ISHNE file",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|html)": "an XML or HTML document",
    rb"version https://git-lfs": "a Git LFS pointer; run git lfs pull",
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_KNOWN = "ecgfast reads WFDB, EDF, BDF, NPY, MAT and delimited text"


def identify(path: Path) -> tuple[str, Path]:
    """The format, and the file to open: for any file of a WFDB record, its header."""
    if not path.is_file():
        return "wfdb", _header_of_record(path)
    head = first_bytes(path, HEAD_SIZE)
    if signed := by_signature(head):
        return signed, path
    header = existing_case(path.with_suffix(".hea"))
    if path.suffix.lower() == ".hea" or (header.is_file() and path.name.lower() in signal_files(header)):
        return "wfdb", path if path.suffix.lower() == ".hea" else header
    if not head:
        raise FormatError("it is empty; copy it again")
    if head.startswith(b"MATLAB") or _is_mat_4(head):
        return "mat", path
    if head.startswith(b"PK\x03\x04"):
        return "npz", path
    for signature, what in _FOREIGN.items():
        if re.match(signature, head, re.DOTALL):
            raise FormatError(f"it is {what}; {_KNOWN}")
    if is_text(head) and (
        path.suffix.lower() in _TABLE_SUFFIXES or (not header.is_file() and head.strip(b"\0"))
    ):
        return "wfdb" if looks_like_header(decode(head)) else "table", path
    if header.is_file() or (header := _header_that_names(path)).is_file():
        return "wfdb", header
    if path.suffix.lower() == ".dat":
        raise MissingDataError(f"it looks like WFDB samples, but has no header; put {header.name} beside it")
    raise FormatError(f"it is not a kind of ECG file that is known; {_KNOWN}")


def by_signature(head: bytes) -> str | None:
    if is_edf(head):
        return "edf"
    return next((name for signature, name in _SIGNATURES.items() if head.startswith(signature)), None)


def signal_files(header: Path) -> set[str]:
    """The names, in lower case, of the files that a header refers to; none if it is damaged."""
    try:
        found = read_header(header)
    except (EcgfastError, OSError):
        return set()
    return {s.file.lower() for s in found.signals} | {f"{name.lower()}.hea" for name, _ in found.segments}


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


def _is_mat_4(head: bytes) -> bool:
    """Version 4 has no signature, only a plausible description of its first matrix."""
    for order, types in ("<", range(53)), (">", range(1000, 1053)):
        kind, rows, columns, imaginary, name_size = struct.unpack(f"{order}5i", head[:20].ljust(20))
        name = head[20 : 20 + name_size] if 1 < name_size <= 64 else b""
        if (
            kind in types
            and min(rows, columns) >= 0
            and imaginary in (0, 1)
            and re.fullmatch(rb"\w+\0", name)
        ):
            return True
    return False
