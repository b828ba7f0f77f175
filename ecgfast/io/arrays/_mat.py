"""MAT files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast.io._limits import check_size_to_read_whole
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io.arrays._variables import from_variables


def open_mat(path: Path, options: Options) -> RecordFile:
    from scipy.io import loadmat

    check_size_to_read_whole(path)
    with open(path, "rb") as file:
        try:
            contents = loadmat(file, simplify_cells=True)
        except NotImplementedError as error:
            raise FormatError("it is a version 7.3 MAT file; save it again with save(..., '-v7')") from error
        except Exception as error:  # SciPy raises nearly every kind for a damaged file
            raise FormatError(f"it is not a sound MAT file ({error}); save it again") from error
    return from_variables(dict(_flattened(contents)), options)


def _flattened(contents: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in contents.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            yield prefix + name, np.asarray(value)
