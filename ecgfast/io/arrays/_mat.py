"""MAT files."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast.io._bytes import first_bytes
from ecgfast.io._limits import check_size_to_read_whole
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import as_damage
from ecgfast.io.arrays._hdf5 import read_hdf5, top_names
from ecgfast.io.arrays._variables import Variables, from_variables


def open_mat(path: Path, options: Options) -> RecordFile:
    return from_variables(read_mat(path), options)


def read_mat(path: Path) -> Variables:
    """The arrays and texts, also of structs, without their axes of length 1."""
    if _is_hdf5(path):
        return read_hdf5(path)
    from scipy.io import loadmat

    check_size_to_read_whole(path)
    with open(path, "rb") as file:
        try:
            contents = loadmat(file, simplify_cells=True)
        except Exception as error:  # SciPy raises nearly every kind for a damaged file
            raise FormatError(f"it is not a sound MAT file ({error}); save it again") from error
    return dict(_flattened(contents))


def has_variables(path: Path, *names: str) -> bool:
    """Without reading their values. Damage is left for `read_mat` to report."""
    if _is_hdf5(path):
        return set(names) <= top_names(path)
    from scipy.io import whosmat

    with suppress(FormatError), as_damage("a MAT file"), open(path, "rb") as file:
        return set(names) <= {name for name, *_ in whosmat(file)}
    return False


def _is_hdf5(path: Path) -> bool:
    return first_bytes(path, 128).endswith((b"\0\2IM", b"\2\0MI"))  # version 7.3


def _flattened(contents: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in contents.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            yield prefix + name, np.asarray(value)
