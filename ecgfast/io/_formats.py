"""The registry of file formats. A format's module is imported only when a file may be of that format."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Reader:
    """`function(path, options)` returns a `RecordFile`.

    `content` is a pattern: as bytes it must match at the start of the file, and as a string anywhere in the
    start of its text. `confirm(path)` then has the last word. A file with one of the `suffixes` counts as a
    recording in a folder even if it is damaged.
    """

    title: str
    function: str
    content: bytes | str
    suffixes: str = ""
    confirm: str = ""
    outranks_header: bool = False  # read as itself even where a WFDB header names it as a signal file


@dataclass(frozen=True)
class Writer:
    """`function(source, *paths)` writes a `RecordFile`; `files(target)` gives the paths if there are more."""

    name: str
    function: str
    suffixes: tuple[str, ...]
    files: str = ""


@dataclass(frozen=True)
class Refusal:
    """A kind of file that is known, by a pattern as in `Reader`, but is not read."""

    what: str
    content: bytes | str


_EDF = rb"\xffBIOSEMI|0[ \0]{7}(?![^\n]{0,247}\n)"
# Version 4 has no signature, only a plausible description of its first matrix, in either byte order.
_MAT = (
    rb"MATLAB|[\0-\x34]\0\0\0(...[\0-\x7f]){2}[\0\1]\0\0\0[\2-\x40]\0\0\0\w+\0"
    rb"|\0\0(\x03[\xe8-\xff]|\x04[\0-\x1c])([\0-\x7f]...){2}\0\0\0[\0\1]\0\0\0[\2-\x40]\w+\0"
)

# These two have no pattern: WFDB is known by its header, and any other text is tried as a table.
WFDB = Reader("WFDB", "wfdb._reader.open_wfdb", b"", ".hea")
TABLE = Reader("delimited text", "text._reader.open_table", "", ".csv .tsv")

# The first that fits is taken.
READERS: tuple[Reader | Refusal, ...] = (
    Reader("EDF, BDF", "edf._reader.open_edf", _EDF, ".edf .bdf", outranks_header=True),
    Reader("ECGZ", "_ecgz.open_archive", rb"\x89ECGZ\r\n\x1a", ".ecgz", outranks_header=True),
    Reader("NPY", "arrays._numpy.open_npy", rb"\x93NUMPY", ".npy", outranks_header=True),
    Reader("NPZ", "arrays._numpy.open_npz", rb"PK\x03\x04.{26}[^\0]+?\.npy"),
    Reader("MAT", "arrays._mat.open_mat", _MAT, ".mat"),
    Reader("OpenSignals", "devices._opensignals.open_opensignals", r"(?is)\A.{0,200}opensignals text file"),
    Refusal("a PDF, which holds a picture and no samples", rb"%PDF"),
    Refusal("a picture, which holds no samples", rb"\x89PNG|\xff\xd8\xff"),
    Refusal("a ZIP archive or a workbook; unpack it, or save the sheet as CSV", rb"PK\x03\x04"),
    Refusal("a packed file; unpack it first", rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ"),
    Refusal("an Excel workbook", rb"\xd0\xcf\x11\xe0"),
    Refusal("an HDF5 file", rb"\x89HDF"),
    Refusal("a DICOM file", rb".{128}DICM"),
    Refusal("an ISHNE file", rb"ISHNE1\.0"),
    Refusal("an XML or HTML document", rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|html)"),
    Refusal("a Git LFS pointer; run git lfs pull", rb"version https://git-lfs"),
)

WRITERS = (
    Writer("wfdb", "wfdb._writer.write_wfdb", (".hea", ".dat", ""), files="wfdb._writer.wfdb_files"),
    Writer("edf", "edf._writer.write_edf", (".edf",)),
    Writer("bdf", "edf._writer.write_bdf", (".bdf",)),
    Writer("csv", "text._writer.write_csv", (".csv",)),
)


def all_readers() -> list[Reader]:
    return [WFDB, *(entry for entry in READERS if isinstance(entry, Reader)), TABLE]


def function(name: str) -> Callable[..., Any]:
    """What an entry names, below this package."""
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(f"ecgfast.io.{module}"), attribute)
