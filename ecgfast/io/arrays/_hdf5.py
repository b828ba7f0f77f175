"""HDF5 files, which MAT files of version 7.3 are too."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast.io._limits import MOST_CHANNELS, check_unpacked_size
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import as_damage, library
from ecgfast.io.arrays._variables import Variables, from_variables

_WHAT = "an HDF5 or MAT 7.3 file"
_MOST_OBJECTS = 10_000


def open_hdf5(path: Path, options: Options) -> RecordFile:
    return from_variables(read_hdf5(path), options)


def top_names(path: Path) -> set[str]:
    h5py = library("h5py", _WHAT)
    with as_damage(_WHAT), h5py.File(path, "r") as file:
        return set(file)


def read_hdf5(path: Path) -> Variables:
    """Datasets and attributes, by their paths. Links and data in other files are not followed."""
    h5py = library("h5py", _WHAT)
    with as_damage(_WHAT), h5py.File(path, "r") as file:
        objects = {"": file}
        # The walk stops at the first visit that returns something.
        file.visititems(
            lambda name, item: objects.update({name: item}) or len(objects) > _MOST_OBJECTS or None
        )
        if len(objects) > _MOST_OBJECTS:
            raise FormatError(f"it holds over {_MOST_OBJECTS:,} arrays and groups; save one recording")
        datasets = {
            name: item
            for name, item in objects.items()
            if isinstance(item, h5py.Dataset)
            and item.shape is not None
            and not (item.external or item.is_virtual)
        }
        check_unpacked_size(sum(item.nbytes for item in datasets.values()), path)
        variables: dict[str, NDArray[Any]] = {}
        for name, item in objects.items():
            if name.startswith("#"):  # MATLAB's store for the contents of cells
                continue
            dotted = name.replace("/", ".")
            if name in datasets:
                variables.update(_fields(dotted, _values(item, datasets)))
            if "MATLAB_class" not in item.attrs:
                variables |= {f"{dotted}.{key}".lstrip("."): _plain(item.attrs[key]) for key in item.attrs}
        return variables


def _values(dataset: Any, datasets: dict[str, Any]) -> NDArray[Any]:
    matlab_class = _plain(dataset.attrs.get("MATLAB_class", "")).item()
    if not matlab_class:
        return _plain(dataset[()])
    values = np.asarray(dataset[()]).T  # MATLAB's axes are stored in reverse
    if dataset.attrs.get("MATLAB_empty", 0):
        return np.empty(0)
    if matlab_class == "char":
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values).tolist()])
    if matlab_class == "cell" and values.size <= MOST_CHANNELS:
        cells = (datasets.get(dataset.file[reference].name.lstrip("/")) for reference in values.flat)
        words = (cell for cell in cells if cell is not None and cell.dtype == np.uint16 and cell.size < 2**10)
        return np.array(["".join(map(chr, cell[()].flat)) for cell in words])
    return values.squeeze()


def _plain(value: Any) -> NDArray[Any]:
    """With bytes as text."""
    array = np.asarray(value)
    if array.dtype.kind not in "SO":
        return array
    items = [
        item.decode(errors="replace") if isinstance(item, bytes) else item for item in array.ravel().tolist()
    ]
    return np.array(items) if all(isinstance(item, str) for item in items) else np.empty(0)


def _fields(name: str, array: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    if array.dtype.names:
        yield from ((f"{name}.{field}", _plain(array[field])) for field in array.dtype.names)
    else:
        yield name, array
