"""The records in a folder."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from ecgfast._base.errors import EcgfastError, MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.io._bytes import first_bytes
from ecgfast.io._encoding import decode, is_text
from ecgfast.io._formats import READERS, TABLE, WFDB, Reader
from ecgfast.io._identify import HEAD_SIZE, by_content, signal_files

_RECORD_SUFFIXES = {suffix for entry in (WFDB, *READERS, TABLE) for suffix in entry.suffixes.split()}
_SHARED_SUFFIXES = {".dat", ".npz"}  # beside a header of the same name, these are not records
_FEWEST_NUMBERS = 100
_PAPERWORK = re.compile(
    r"(?i:readme|licen[cs]e|copying|changelog|(sha\d*|md5)sums?|checksums?)\b.*|(RECORDS|ANNOTATORS|REFERENCE)\b.*"
)


def find_records(folder: PathLike, *, recursive: bool = True) -> list[Path]:
    """List the recordings in a folder, sorted, with one path for each.

    A WFDB record is listed by its header; its signal files, segments and annotations are not. Nor are
    hidden files, licences, checksums and other files that hold no recording. A damaged recording is
    listed, so that reading it reports the damage.

    Parameters
    ----------
    folder : str or path
    recursive : bool
        Whether to search its subfolders too.

    Returns
    -------
    list of Path

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.io import find_records
    >>> _ = ecgfast.io.write(ecgfast.datasets.synthetic_ecg(10, 250).record, "strip.hea")
    >>> [path.name for path in find_records(".")]
    ['strip.hea']
    """
    if not os.path.isdir(folder):
        raise MissingDataError(f"there is no folder {folder}; check the path")
    found: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if recursive and not name.startswith((".", "__MACOSX"))]
        visible = (
            name for name in names if not name.startswith((".", "~$")) and not _PAPERWORK.fullmatch(name)
        )
        found += _records([file for name in visible if (file := Path(parent, name)).is_file()])
    return sorted(found)


def _records(files: list[Path]) -> Iterator[Path]:
    headers = [file for file in files if file.suffix.lower() == ".hea"]
    parts = {name for header in headers for name in signal_files(header)}
    stems = {header.stem.lower() for header in headers}
    for file in files:
        suffix = file.suffix.lower()
        if file.name.lower() in parts:
            continue
        stands_alone = file.stem.lower() not in stems
        if suffix in _RECORD_SUFFIXES or (
            stands_alone and (suffix in _SHARED_SUFFIXES or _holds_samples(file))
        ):
            yield file


def _holds_samples(file: Path) -> bool:
    try:
        head = first_bytes(file, HEAD_SIZE)
    except OSError:
        return file.suffix.lower() == ".txt"
    if file.suffix.lower() == ".json" and len(re.findall(r"\d[,\]}]", decode(head))) < _FEWEST_NUMBERS:
        return False  # settings, such as those beside a BIDS recording
    try:
        if (entry := by_content(file, head)) is not None:
            return isinstance(entry, Reader)
    except EcgfastError:  # known, but not readable as it is
        return True
    lines = [line for line in decode(head).splitlines() if line.strip(" !")] if is_text(head) else []
    numeric = sum(
        bool(re.match(r"""[\s"'\[]*[-+−]?[.,]?\d[\d.,:eET/+-]*["'\]]?([\s,;|]|$)""", line)) for line in lines
    )
    return numeric > max(10, len(lines) / 2) and file.suffix.lower() not in (
        ".json",
        ".html",
        ".md",
        ".sha256",
    )
