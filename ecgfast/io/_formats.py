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
    """`function(source, *paths)` writes a `RecordFile`; `files(source, target)` names several paths."""

    name: str
    function: str
    suffixes: tuple[str, ...]
    files: str = ""


@dataclass(frozen=True)
class Refusal:
    """A kind of file that is known, by a pattern as in `Reader`, but is not read."""

    what: str
    content: bytes | str
    suffixes: str = ""


def _xml_root(name: str) -> str:
    """After any declaration, comments and document type."""
    return rf"(?s)\A(?>\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(\[.*?\]\s*)?>)*+<(\w+:)?{name}[\s>]"


LONG_LIST = (
    r"(?<![-+.\deE])(?:[-+]?[.\d][-+.\deE]*+[,;|\t \"]++(?:(?:[nN]a[nN]|!)[,;|\t ]++)*+){100}"  # on one line
)
# A tag, unless it is a cell like <NA> or the title of a column.
_XML = r"\A\s*<([?!]|(?!NA>)[A-Za-z_][\w:.-]*(\s+[\w:.-]+\s*=|\s*/?>(?![,;\t]<?\w)))"
_ACQ = rb"..(\0\0\0[\x1e-\xff]|[\x1e-\xff]\0\0\0)"  # its version, in either byte order
_EDF = rb"\xffBIOSEMI|0[ \0]{7}(?![^\n]{0,247}\n)"
# Version 4 has no signature, only a plausible description of its first matrix, in either byte order.
_MAT = (
    rb"MATLAB|[\0-\x34]\0\0\0(...[\0-\x7f]){2}[\0\1]\0\0\0[\2-\x40]\0\0\0\w+\0"
    rb"|\0\0(\x03[\xe8-\xff]|\x04[\0-\x1c])([\0-\x7f]...){2}\0\0\0[\0\1]\0\0\0[\2-\x40]\w+\0"
)

# These two have no pattern: WFDB is known by its header, and any other text is tried as a table.
WFDB = Reader("WFDB", "wfdb._reader.open_wfdb", b"", ".hea")
TABLE = Reader("delimited text", "text._reader.open_table", "", ".csv .tsv")

# The first that fits is taken. Patterns of text come late, so that most binary files are never decoded.
READERS: tuple[Reader | Refusal, ...] = (
    Reader("EDF, BDF", "edf._reader.open_edf", _EDF, ".edf .bdf", outranks_header=True),
    Reader("ECGZ", "_ecgz.open_archive", rb"\x89ECGZ\r\n\x1a", ".ecgz", outranks_header=True),
    Reader("NPY", "arrays._numpy.open_npy", rb"\x93NUMPY", ".npy", outranks_header=True),
    Reader("NPZ", "arrays._numpy.open_npz", rb"PK\x03\x04.{26}[^\0]+?\.npy", confirm="arrays._numpy.is_npz"),
    Reader("DICOM", "hospital._dicom.open_dicom", rb".{128}DICM", ".dcm"),
    Reader("ISHNE", "hospital._ishne.open_ishne", rb"ISHNE1\.0"),
    Reader("XDF", "devices._xdf.open_xdf", rb"XDF:", ".xdf"),
    Reader("Biopac", "devices._biopac.open_acq", _ACQ, ".acq", confirm="devices._biopac.is_acq"),
    Reader("Biopac", "devices._biopac.open_mat_export", _MAT, confirm="devices._biopac.is_mat_export"),
    Reader("LabChart", "devices._labchart.open_mat_export", _MAT, confirm="devices._labchart.is_mat_export"),
    Reader("MAT", "devices._physiobank.open_with_info", _MAT, confirm="devices._physiobank.has_info"),
    Reader("MAT", "arrays._mat.open_mat", _MAT, ".mat"),
    Reader("HDF5", "arrays._hdf5.open_hdf5", rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n", ".h5 .hdf5"),
    Reader("WAV", "arrays._wav.open_wav", rb"(RIF[FX]|RF64)....WAVE", ".wav"),
    Reader("Parquet", "text._parquet.open_parquet", rb"PAR1[\x15\x19]", ".parquet"),
    Reader(
        "xlsx", "text._workbook.open_workbook", rb"PK\x03\x04", ".xlsx", confirm="text._workbook.is_workbook"
    ),
    Reader("HL7 aECG", "hospital._aecg.open_aecg", _xml_root("AnnotatedECG")),
    Reader("GE MUSE", "hospital._muse.open_muse", _xml_root("RestingECG")),
    Reader("Philips XML", "hospital._philips.open_philips", _xml_root("restingecgdata")),
    Refusal("an XML or HTML document of no known layout", _XML),
    Reader("Biopac", "devices._biopac.open_text_export", r"(?i)\wec/sample\W*\n\W*\d+ channel"),
    Reader("LabChart", "devices._labchart.open_text_export", r'(?im)^"?Interval=[\t,;|" ]+[\d.,e-]+ \w*s'),
    Reader("OpenSignals", "devices._opensignals.open_opensignals", r"(?is)\A.{0,200}opensignals text file"),
    Reader(
        "BIDS physio", "devices._bids.open_physio", rb"\x1f\x8b|[-+.\d\sn]", confirm="devices._bids.is_physio"
    ),
    Reader(
        "JSON", "arrays._json.open_json", r'\A\s*(\{\s*["}]|\[\s*[-\d\[{"nN])', confirm="arrays._json.is_json"
    ),
    Reader(
        "delimited text", "text._sample_lists.open_lists", LONG_LIST, confirm="text._sample_lists.holds_lists"
    ),
    Reader("gzip", "_packed.open_packed", rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ"),
    Reader("ZIP", "_packed.open_zip", rb"PK\x03\x04"),
    Refusal("an SCP-ECG file, which is not read; export it as DICOM or aECG", rb".{16}SCPECG", ".scp"),
    Refusal("a Kardia (AliveCor) .atc file, which is not read; convert it to EDF", rb"ALIVE\0", ".atc"),
    Refusal("an MFER file, which is not read; export it as DICOM or aECG", rb"@ MFR "),
    Refusal("an ISHNE annotation file; name the .ecg file beside it", rb"ANN  1\.0"),
    Refusal("a LabChart data file; export it as text or MAT", rb"CFWB"),
    Refusal("a PDF, which holds a picture and no samples", rb"%PDF"),
    Refusal("a picture, which holds no samples", rb"\x89PNG|\xff\xd8\xff"),
    Refusal("a tar archive; unpack it", rb".{257}ustar[\0 ]"),
    Refusal("an Excel 97 workbook or another Office file; save it as xlsx or CSV", rb"\xd0\xcf\x11\xe0"),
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
