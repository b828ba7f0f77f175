"""WFDB records out."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from itertools import accumulate
from pathlib import Path

import numpy as np

from ecgfast._base.errors import InputError
from ecgfast._base.extras import Moment
from ecgfast._base.spans import blocks
from ecgfast._base.storage import atomic_path
from ecgfast.io._channels import printable
from ecgfast.io._frames import Column, Frames
from ecgfast.io._quantise import Coding, Survey, folded, integer_survey, survey_for_16_bits, too_wide
from ecgfast.io._record_file import RecordFile
from ecgfast.io._units import ascii_unit
from ecgfast.io.wfdb._annotations import annotation_bytes, annotator_of

_VALUES_IN_A_WRITE = 2**20


def wfdb_files(source: RecordFile, target: Path) -> list[Path]:
    """The header, the samples and the annotation files of the record that `target` names."""
    name = target.stem if target.suffix.lower() in (".hea", ".dat") else target.name
    if not re.fullmatch(r"[-\w]+", name, re.ASCII):
        raise InputError(f"WFDB does not allow the record name {name!r}; use only letters, digits, _ and -")
    annotators = dict.fromkeys(map(annotator_of, source.extras.annotations))
    return [target.with_name(f"{name}.{suffix}") for suffix in ("hea", "dat", *annotators)]


def write_wfdb(source: RecordFile, header: Path, samples: Path, *annotation_files: Path) -> None:
    """Format 16, or 32 where the samples need it. wfdb's own writer would hold the record in memory."""
    frames = Frames(source, whole=True, survey=survey_for_16_bits)
    for bits in (32,) if frames.has_other_floats else (16, 32):
        if codings := frames.fit(bits, always_mark_gaps=True):
            break
    else:
        raise too_wide("WFDB", "write CSV")
    # The header is renamed last, so that it never promises samples that are not there.
    with ExitStack() as stack:
        new_header, new_samples, *new_annotations = (
            stack.enter_context(atomic_path(path)) for path in (header, samples, *annotation_files)
        )
        signals = _write_samples(new_samples, frames, codings, bits)
        lines = [
            f"{header.stem} {len(codings)} {_decimal(frames.rate)} {frames.count}{_start(source.start_time)}"
        ]
        for column, (coding, first, total) in zip(frames.columns, signals, strict=True):
            calibration = _calibration(column, coding, bits)
            lines.append(f"{samples.name} {calibration} {first} {total} 0 {printable(column.name)}")
        lines += [f"# {printable(line)}" for comment in source.comments for line in comment.splitlines()]
        new_header.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="")
        for path, new in zip(annotation_files, new_annotations, strict=True):
            marks = [
                mark
                for mark in source.extras.annotations
                if f"{header.stem}.{annotator_of(mark)}" == path.name
            ]
            new.write_bytes(annotation_bytes(marks, frames.rate, source.fs))


def _write_samples(
    path: Path, frames: Frames, codings: Sequence[Coding], bits: int
) -> list[tuple[Coding, int, int]]:
    """Return each signal's coding with the range that was written, its first value and its checksum."""
    *starts, width = accumulate((column.per_frame for column in frames.columns), initial=0)
    sums, surveys = np.zeros(width, np.int64), []
    firsts: list[int] = []
    with open(path, "wb") as file:
        for block in blocks(frames.count, max(1, _VALUES_IN_A_WRITE // width)):
            rows = frames.rows(block.start, block.stop, codings, bits)
            sums = (sums + folded(np.add, rows)) % 2**16
            found = integer_survey(rows)
            lowest, highest = np.fmin.reduceat(found.lowest, starts), np.fmax.reduceat(found.highest, starts)
            surveys.append(Survey(lowest, highest, found.has_gaps[starts]))
            firsts = firsts or rows[0, starts].tolist()
            file.write(rows.data)
    found = Survey.joined(surveys, len(codings))
    written = [
        replace(coding, lowest=int(lowest), highest=int(highest))
        for coding, lowest, highest in zip(codings, found.lowest, found.highest, strict=True)
    ]
    return list(zip(written, firsts, np.add.reduceat(sums, starts).astype(np.int16).tolist(), strict=True))


def _calibration(column: Column, coding: Coding, bits: int) -> str:
    """The fields of a signal's line from its format to its converter's zero."""
    layout = f"{bits}x{column.per_frame}" if column.per_frame > 1 else str(bits)
    unit = re.sub(r"[^-\w^?%/]", "_", ascii_unit(column.unit).replace(".", ""))
    resolution = min(bits, column.resolution or bits)
    gain = f"{_decimal(coding.gain)}({round(coding.baseline)}){'/' if unit else ''}{unit}"
    return f"{layout} {gain} {resolution} {_converter_zero(coding, resolution)}"


def _start(moment: Moment | None) -> str:
    if moment is None:
        return ""
    fraction = f".{moment.microsecond:06}".rstrip("0").rstrip(".")
    return f" {moment:%H:%M:%S}{fraction}" + (f" {moment:%d/%m/%Y}" if isinstance(moment, datetime) else "")


def _decimal(number: float) -> str:
    return np.format_float_positional(number, trim="-")


def _converter_zero(coding: Coding, resolution: int) -> int:
    """The middle of the converter's range: 0, unless the samples show it to be unipolar."""
    half = 2 ** (resolution - 1)
    return half if coding.lowest >= 0 and coding.highest >= half else 0
