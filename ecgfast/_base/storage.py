"""Stored things: written whole or not at all, versioned, and free of pickle."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError, MissingDataError

PathLike: TypeAlias = str | os.PathLike[str]
_HEADER = "__header__"


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` if the block succeeds, and is removed if not."""
    target = Path(path)
    if not target.parent.is_dir():
        raise MissingDataError(f"cannot write {target}: there is no folder {target.parent}; create it first")
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder; give a file name")
    temporary = target.with_name(f".{os.urandom(6).hex()}.part{target.suffix}")
    try:
        yield temporary
        with open(temporary, "r+b") as written:
            os.fsync(written.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def plain_json(value: Any) -> Any:
    """Strict JSON: no NumPy types, and null for NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_json(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


@dataclass(frozen=True)
class Bundle:
    """The contents of a model or checkpoint file."""

    version: int
    settings: dict[str, Any]
    arrays: dict[str, NDArray[Any]]


def save_bundle(
    path: PathLike, kind: str, version: int, settings: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]
) -> None:
    """Write an NPZ file of `arrays`, with a JSON header that holds the rest."""
    header = json.dumps({"kind": kind, "version": version, "settings": dict(settings)})
    members: dict[str, Any] = {_HEADER: np.frombuffer(header.encode(), np.uint8), **arrays}
    for name, array in members.items():
        if np.asarray(array).dtype.hasobject:
            raise InputError(f"{name} holds Python objects, which cannot be stored; use numbers or strings")
    with atomic_path(path) as temporary, open(temporary, "wb") as file:
        np.savez_compressed(file, **members)


def load_bundle(path: PathLike, kind: str, newest_version: int) -> Bundle:
    """Read what `save_bundle` wrote, refusing another kind of file or a later version."""
    if not os.path.isfile(path):
        raise MissingDataError(f"there is no {kind} file at {path}; check the path")
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
        header = json.loads(arrays.pop(_HEADER).tobytes())
        found, version, settings = header["kind"], int(header["version"]), dict(header["settings"])
    except PermissionError:
        raise
    except (
        OSError,
        EOFError,
        KeyError,
        RuntimeError,
        TypeError,
        ValueError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise FormatError(f"{path} is damaged, or is not an ecgfast {kind}; write it again") from error
    if found != kind:
        raise FormatError(f"{path} holds a {found}, but a {kind} is needed; check the path")
    if version > newest_version:
        raise FormatError(
            f"{path} has format version {version}, and this release reads up to {newest_version}; "
            "upgrade ecgfast"
        )
    return Bundle(version, settings, arrays)
