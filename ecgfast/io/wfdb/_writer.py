"""WFDB records and annotations out."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ecgfast._base.errors import InputError
from ecgfast._base.storage import PathLike, atomic_path
from ecgfast._base.validate import beat_positions, positive_number
from ecgfast.io._channels import printable
from ecgfast.io._quantise import Coding, encode, fit, survey, too_wide
from ecgfast.io._source import RecordFile, pieces

_SYMBOLS = frozenset('NLRaVFJASEj/Q~|sT*D"=pB^t+u?![]en@xf()r')
_END_OF_ANNOTATIONS = b"\0\0"


def check_record_name(name: str) -> None:
    if not re.fullmatch(r"[-\w]+", name, re.ASCII):
        raise InputError(f"WFDB does not allow the record name {name!r}; use only letters, digits, _ and -")


def write_wfdb(source: RecordFile, header: Path, samples: Path) -> None:
    """Format 16, or 32 where the samples need it. wfdb's own writer would hold the record in memory."""
    found, count = survey(source), len(source.leads)
    for bits in (16, 32):
        if codings := fit(source, found, bits, keep_lowest_free=[True] * count):
            break
    else:
        raise too_wide("WFDB", "write CSV")
    sums, firsts = np.zeros(count, np.int64), None
    # The inner path is renamed first, so that a header never promises samples that are not there.
    with atomic_path(header) as new_header, atomic_path(samples) as new_samples:
        with open(new_samples, "wb") as file:
            for piece in pieces(source):
                leads = encode(piece, codings, [-(2 ** (bits - 1))] * count)
                sums = (sums + leads.sum(axis=1, dtype=np.int64)) % 2**16
                firsts = leads[:, 0].tolist() if firsts is None else firsts
                file.write(leads.T.astype(f"<i{bits // 8}", order="C").data)
        assert firsts is not None  # an empty record is refused earlier
        lines = [f"{header.stem} {count} {_decimal(source.fs)} {len(source)}"]
        for lead, (coding, first, total) in enumerate(
            zip(codings, firsts, sums.astype(np.int16), strict=True)
        ):
            resolution = min(bits, source.resolution[lead]) if source.resolution else bits
            lines.append(
                f"{samples.name} {bits} {_decimal(coding.gain)}({round(coding.baseline)})/mV {resolution} "
                f"{_converter_zero(coding, resolution)} {first} {total} 0 {printable(source.leads[lead])}"
            )
        lines += [f"# {printable(line)}" for comment in source.comments for line in comment.splitlines()]
        new_header.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="")


def _decimal(number: float) -> str:
    return np.format_float_positional(number, trim="-")


def _converter_zero(coding: Coding, resolution: int) -> int:
    """The middle of the converter's range: 0, unless the samples show it to be unipolar."""
    half = 2 ** (resolution - 1)
    return half if coding.lowest >= 0 and coding.highest >= half else 0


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
