"""The work of `ecgfast decompress`, without Typer and Rich: hours of ECG decode while those load."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecgfast._base.errors import InputError
from ecgfast._base.extras import later
from ecgfast.cli._files import SALVAGED, check_targets, target_of
from ecgfast.codec import Archive
from ecgfast.codec._shared import loss_note, stored_samples
from ecgfast.io import Extras, RecordFile, write
from ecgfast.io._shared import fits_a_table, output_paths, printable, take_columns

_FLAGS = {"-f": "force", "--force": "force", "--salvage": "salvage", "--ecg-only": "ecg_only"}
_VALUES = {
    **dict.fromkeys(("-o", "--output"), ("output", Path)),
    **dict.fromkeys(("-j", "--jobs"), ("jobs", int)),
    "--start": ("start", float),
    "--stop": ("stop", float),
}


def plain_arguments(words: Sequence[str]) -> dict[str, Any] | None:
    """Those of `decompress_file`, or None if the words need Typer: for help, an error or a rarer spelling."""
    arguments: dict[str, Any] = {}
    left = iter(words)
    for word in left:
        if word in _FLAGS:
            arguments[_FLAGS[word]] = True
        elif word in _VALUES:
            name, convert = _VALUES[word]
            try:
                arguments[name] = convert(next(left))
            except (StopIteration, ValueError):
                return None
        elif word.startswith("-") or "source" in arguments:
            return None
        else:
            arguments["source"] = Path(word)
    return arguments if "source" in arguments else None


def decompress_file(
    source: Path,
    output: Path | None = None,
    start: float = 0.0,
    stop: float | None = None,
    salvage: bool = False,
    ecg_only: bool = False,
    jobs: int = -1,
    force: bool = False,
) -> int:
    """Returns the exit code."""
    archive = Archive(source, salvage=salvage)
    holds_floats = archive.header.digital is None
    target = target_of(source, output, ".csv" if holds_floats else ".hea")
    span = _span_of(archive, start, stop, jobs, ecg_only)
    check_targets(output_paths(span, target), source, force)
    losses = [loss_note(*lost, archive.header.fs) for lost in archive.lost]
    losses += [f"Lost to damage: {what}." for what in span.extras.left_behind]
    for line in (*losses, *(f"note: {note}" for note in _shortfalls(span, target))):
        print(line, file=sys.stderr)
    written = write(span, target, extras=True, dates=True)
    print("wrote", " and ".join(map(str, written)))
    return SALVAGED if losses else 0


def _shortfalls(span: RecordFile, target: Path) -> Iterator[str]:
    """What the target's format cannot hold."""
    others = span.extras.channels
    if target.suffix.lower() != ".csv":
        if span.gain is None or any(trace.samples[:0].dtype.kind == "f" for trace in others):
            yield "this format rounds the archive's floats; .csv keeps them"
        return
    unfit = [printable(trace.name) for trace in others if not fits_a_table(trace, span)]
    unfit += ["the annotations"] * bool(span.extras.annotations) + ["the start time"] * bool(span.start_time)
    if unfit:
        yield f"CSV does not hold {', '.join(unfit)}; .hea and .edf do"


def _span_of(archive: Archive, start: float, stop: float | None, jobs: int, ecg_only: bool) -> RecordFile:
    fs = archive.header.fs
    duration = len(archive) / fs
    if not (0 <= start < duration and (stop is None or start < stop)):
        raise InputError(
            f"the span holds no samples: the record has {duration:g} s; put --start before its end and --stop"
        )
    first, last = round(start * fs), len(archive) if stop is None else round(min(stop, duration) * fs)

    def load(low: int, high: int, columns: Sequence[int]) -> Any:
        return take_columns(stored_samples(archive.read(first + low, first + high, n_jobs=jobs)), columns)

    extras = Extras() if ecg_only else archive.extras.span(first, last, len(archive), fs)
    start_time = later(archive.header.start_time, first / fs)
    return replace(
        RecordFile.from_record(archive.header),
        start_time=start_time,
        _length=last - first,
        _load=load,
        _extras=lambda: extras,
    )
