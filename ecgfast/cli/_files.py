"""Opening a command's input, and guarding its outputs."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ecgfast._base.errors import EcgfastError, InputError, MissingDataError

if TYPE_CHECKING:
    from ecgfast.io import RecordFile

SALVAGED = 3  # the exit code when samples were lost


def open_with_lead(path: Path, fs: float | None, unit: str | None, lead: str | None) -> "RecordFile":
    """Open a record, calibrated or not. A lead that is named is read even if it does not look like an ECG."""
    from ecgfast.io import open_record

    opened = partial(open_record, path, fs=fs, unit=unit, allow_uncalibrated=True)
    try:
        source = opened()
        if lead is not None:
            source.lead(lead)
    except EcgfastError as error:
        if lead is None:
            raise
        try:
            return opened(channels=[lead])
        except EcgfastError as named:
            # If the name is no channel's it may be a lead's number, and the first complaint is the true one.
            raise (
                error if "it has no channel" in str(named) and "--lead" not in str(error) else named
            ) from None
    return source


def target_of(source: Path, output: Path | None, suffix: str) -> Path:
    name = (source.stem if source.is_file() else source.name) + suffix  # a WFDB record's name has no suffix
    if output is None:
        return source.with_name(name)
    return output / name if output.is_dir() else output


def check_targets(targets: Iterable[Path], source: Path | None, force: bool) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace a file unasked."""
    seen = set()
    for target in targets:
        if not target.parent.is_dir():
            raise MissingDataError(
                f"cannot write {target}: there is no folder {target.parent}; create it first"
            )
        if target.resolve() in seen:
            raise InputError(f"{target} is named for two outputs; give each its own file")
        seen.add(target.resolve())
        if not os.path.lexists(target):
            continue
        if source and target.exists() and any(map(target.samefile, _input_files(source))):
            raise InputError(f"{target} is the input; give the output another name")
        if not force:
            raise InputError(f"{target} exists; give the output another name, or overwrite it with --force")


def _input_files(source: Path) -> list[Path]:
    from ecgfast.io._shared import signal_files

    header = source.with_suffix(".hea") if source.is_file() else Path(f"{source}.hea")
    files = [source]
    if source.suffix.lower() != ".ecgz" and header.is_file():
        parts = set(signal_files(header))
        files += [header, *(file for file in header.parent.iterdir() if file.name.lower() in parts)]
    return [file for file in files if file.exists()]
