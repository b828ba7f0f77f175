"""WFDB records out."""

import re
from pathlib import Path

import numpy as np

from ecgfast._base.errors import InputError
from ecgfast._base.storage import atomic_path
from ecgfast.io._channels import printable
from ecgfast.io._quantise import Coding, encode, fit, survey, too_wide
from ecgfast.io._record_file import RecordFile, pieces


def wfdb_files(target: Path) -> list[Path]:
    """The header and the samples of the record that `target` names."""
    name = target.stem if target.suffix.lower() in (".hea", ".dat") else target.name
    if not re.fullmatch(r"[-\w]+", name, re.ASCII):
        raise InputError(f"WFDB does not allow the record name {name!r}; use only letters, digits, _ and -")
    return [target.with_name(f"{name}.hea"), target.with_name(f"{name}.dat")]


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
