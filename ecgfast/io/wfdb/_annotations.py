"""WFDB annotation files."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ecgfast._base.errors import InputError
from ecgfast._base.storage import PathLike, atomic_path
from ecgfast._base.validate import beat_positions, positive_number

_SYMBOLS = frozenset('NLRaVFJASEj/Q~|sT*D"=pB^t+u?![]en@xf()r')
_END_OF_ANNOTATIONS = b"\0\0"


def write_annotations(
    path: PathLike, peaks: ArrayLike, labels: Sequence[str] | ArrayLike | None = None, *, fs: float
) -> None:
    """Write beats as a WFDB annotation file, which ``wfdb.rdann`` reads.

    Parameters
    ----------
    path : str or path
        The record's name with the annotator as its suffix, such as "out/100.qrs".
    peaks : array of int
        Sorted sample indices.
    labels : sequence of str, optional
        A WFDB symbol for each beat, such as "N", "S", "V", "F" or "Q"; all "N" by default.
    fs : float
        Sampling rate in hertz.
    """
    import wfdb

    positions, rate = beat_positions(peaks, 2**62), positive_number(fs, "fs (the sampling rate in hertz)")
    symbols = ["N"] * len(positions) if labels is None else [str(label) for label in np.ravel(labels)]
    if len(symbols) != len(positions):
        raise InputError(f"there are {len(positions)} peaks but {len(symbols)} labels; give one for each")
    if unknown := sorted(set(symbols) - _SYMBOLS):
        raise InputError(f"{unknown[0]!r} is no WFDB symbol; label beats with N, S, V, F, Q and the like")
    if not Path(path).suffix:
        raise InputError(f"{path} has no suffix to name the annotator; write to {path}.qrs, for example")
    with atomic_path(path) as temporary, tempfile.TemporaryDirectory() as folder:
        if len(positions):  # wfdb writes no empty file, and few names
            wfdb.wrann("beats", "ann", positions, symbols, fs=rate, write_dir=folder)
        temporary.write_bytes(Path(folder, "beats.ann").read_bytes() if symbols else _END_OF_ANNOTATIONS)
