"""Commands of the codec. None of them deletes its input, or overwrites a file without --force."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecgfast._base.errors import InputError
from ecgfast.cli._app import (
    Data,
    Force,
    Jobs,
    Json,
    Quick,
    Rate,
    Results,
    Seed,
    Unit,
    app,
    err,
    evaluate,
    out,
    reproduce,
    train,
)
from ecgfast.cli._files import SALVAGED, check_targets, target_of
from ecgfast.cli._show import show

if TYPE_CHECKING:
    from ecgfast.codec import Archive
    from ecgfast.io import Extras, RecordFile

_CHECKED_VALUES = 2**22
_MISMATCH = "the archive does not match the input, which may have changed meanwhile; try again"

EcgOnly = Annotated[bool, typer.Option("--ecg-only", help="Leave out other channels and annotations.")]


def _optional(name: str, description: str) -> Any:
    return typer.Option(name, help=description, show_default=False)


@app.command()
def compress(
    source: Annotated[Path, typer.Argument(help="A recording in any format that ecgfast reads.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="File or folder (default: beside the input, as .ecgz)."),
    ] = None,
    prdn: Annotated[
        float | None, _optional("--prdn", "Allow this error, in percent of each lead's variation.")
    ] = None,
    prd: Annotated[
        float | None, _optional("--prd", "The same, of the stored values with their baseline.")
    ] = None,
    max_error: Annotated[
        float | None, _optional("--max-error", "Allow this error in any sample, in mV.")
    ] = None,
    keep: Annotated[
        str | None, _optional("--keep", "diagnosis: as small as it can be while the analysis stays the same.")
    ] = None,
    method: Annotated[str, typer.Option(help="auto, or template for the paper's pipeline.")] = "auto",
    effort: Annotated[int, typer.Option(help="From 1 (fastest) to 3 (smallest).")] = 2,
    block_seconds: Annotated[
        float | None, _optional("--block-seconds", "The span that decodes alone.")
    ] = None,
    fs: Rate = None,
    unit: Unit = None,
    lead: Annotated[
        str | None, typer.Option(help="The channel that is the ECG, if none is named so.")
    ] = None,
    ecg_only: EcgOnly = False,
    jobs: Jobs = -1,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Compress a recording to an .ecgz file, by default without loss, and check the result."""
    from ecgfast._base.storage import atomic_path
    from ecgfast.codec import Archive, write_archive
    from ecgfast.io import Extras, open_record
    from ecgfast.io._shared import printable

    record = open_record(source, fs=fs, unit=unit, channels=[lead] if lead else None)
    target = target_of(source, output, ".ecgz")
    check_targets([target], source, force)
    extras = Extras() if ecg_only else record.extras
    for note in record.notes:
        if ecg_only or not note.startswith("left out"):  # of the ECG, but not of the archive
            err.print(f"note: {note}", soft_wrap=True)
    if extras.left_behind:
        err.print(f"note: the archive does not keep {', '.join(extras.left_behind)}", soft_wrap=True)
    with atomic_path(target) as temporary:
        write_archive(
            record,
            temporary,
            prd=prd,
            prdn=prdn,
            max_error=max_error,
            keep=keep,
            method=method,
            effort=effort,
            block_seconds=block_seconds,
            n_jobs=jobs,
            extras=not ecg_only,
        )
        archive, size = Archive(temporary), temporary.stat().st_size
        samples = len(record) * len(record.leads) + sum(len(trace.samples) for trace in extras.channels)
        summary: dict[str, Any] = {"bytes": size, "bits_per_sample": 8 * size / max(samples, 1)}
        summary |= _checked_leads(record, archive, jobs) | _checked_extras(extras, archive.extras)
    if as_json:
        print(json.dumps({"output": str(target), **summary}, indent=1))
        return
    out.print(
        f"{target}: {summary['bytes']:,} bytes, {summary['bits_per_sample']:.3f} bits a sample",
        soft_wrap=True,
    )
    kept = [printable(trace.name) or "a channel without a name" for trace in extras.channels]
    kept += [f"{len(extras.annotations):,} annotations"] * bool(extras.annotations)
    if kept:
        out.print(f"kept exactly: {', '.join(kept)}", soft_wrap=True)
    if summary["lossless"]:
        out.print("checked: every sample comes back exactly")
        return
    if keep:
        out.print(
            "checked: analyze finds the same beats and events, and labels and waves within their limits"
        )
    for found in summary["leads"]:
        out.print(
            "{name}: PRD {prd:.3f}%, PRDN {prdn:.2f}%, largest error {max_error:.4g} mV".format(**found)
        )


def _checked_leads(record: "RecordFile", archive: "Archive", jobs: int) -> dict[str, Any]:
    """Decode the whole archive, and compare it with the input."""
    from ecgfast._base.spans import blocks
    from ecgfast.codec._shared import DistortionMeter

    meter = DistortionMeter(len(record.leads))
    for block in blocks(len(record), _CHECKED_VALUES // len(record.leads)):
        meter.add(record.read(block.start, block.stop), archive.read(block.start, block.stop, n_jobs=jobs))
    found = meter.result()
    for name, limit in (archive.bound or {"max_error": 0}).items():
        if name != "keep" and not (getattr(found, name) <= limit).all():
            raise InputError(_MISMATCH)
    leads = [
        {"name": name, **{measure: float(values[lead]) for measure, values in vars(found).items()}}
        for lead, name in enumerate(record.leads)
    ]
    return {"lossless": not found.max_error.any(), "leads": leads}


def _checked_extras(given: "Extras", decoded: "Extras") -> dict[str, Any]:
    from ecgfast._base.spans import blocks

    spans = (
        (one.samples[block.start : block.stop], other.samples[block.start : block.stop])
        for one, other in zip(given.channels, decoded.channels, strict=True)
        for block in blocks(len(one.samples), _CHECKED_VALUES)
    )
    if given.annotations != decoded.annotations or any(
        one.tobytes() != other.tobytes() for one, other in spans
    ):
        raise InputError(_MISMATCH)
    return {"other_channels": [trace.name for trace in given.channels], "annotations": len(given.annotations)}


@app.command()
def decompress(
    source: Annotated[Path, typer.Argument(help="An .ecgz file.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A .hea, .edf, .bdf or .csv file, or a folder (default: beside the input)."
        ),
    ] = None,
    start: Annotated[float, typer.Option(help="Seconds from the record's start.")] = 0.0,
    stop: Annotated[
        float | None, _optional("--stop", "Seconds from the record's start (default: its end).")
    ] = None,
    salvage: Annotated[
        bool,
        typer.Option(
            "--salvage", help=f"Keep the sound blocks of a damaged file; exit with {SALVAGED} if any is lost."
        ),
    ] = False,
    ecg_only: EcgOnly = False,
    jobs: Jobs = -1,
    force: Force = False,
) -> None:
    """Decode an .ecgz file, or a span of it: by default to WFDB, or to CSV if its ECG is floats.

    WFDB and EDF get back the date and time of the start, the other channels and the annotations.
    """
    from ecgfast.cli._decompress import decompress_file

    raise typer.Exit(decompress_file(source, output, start, stop, salvage, ecg_only, jobs, force))


@evaluate.command("compression")
def evaluate_compression(
    keep: Annotated[
        str | None, _optional("--keep", "diagnosis: measure that mode, and what it keeps, instead.")
    ] = None,
    method: Annotated[str, typer.Option(help="With --keep: auto or template.")] = "auto",
    data: Data = None,
    quick: Quick = False,
    jobs: Jobs = -1,
    as_json: Json = False,
) -> None:
    """Sizes and distortions on MIT-BIH, and on the databases that the codec was not tuned on."""
    from ecgfast._base.validate import one_of
    from ecgfast.studies.evaluate.compression import evaluate_compression
    from ecgfast.studies.evaluate.compression_diagnosis import evaluate_diagnosis

    if keep is not None:
        one_of(keep, ("diagnosis",), "--keep")
        show(evaluate_diagnosis(data, method=method, quick=quick, n_jobs=jobs), as_json)
    elif method != "auto":
        raise InputError(
            "--method goes with --keep; for the template method's sizes, run: reproduce compression"
        )
    else:
        show(evaluate_compression(data, quick=quick, n_jobs=jobs), as_json)


@evaluate.command("filters")
def evaluate_filters(data: Data = None, quick: Quick = False, jobs: Jobs = -1, as_json: Json = False) -> None:
    """The filters' gains on clean MIT-BIH records with nstdb's noise, beside a band-pass and wavelets."""
    from ecgfast.studies.evaluate.filters import evaluate_filters

    show(evaluate_filters(data, quick=quick, n_jobs=jobs), as_json)


@train.command("codebook")
def train_codebook(
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")] = Path("codebook.npz"),
    data: Data = None,
    quick: Quick = False,
    seed: Seed = 0,
) -> None:
    """Learn the template bank's general shapes from the odd-numbered LUDB records and svdb."""
    from ecgfast.studies.train.codebook import train_codebook

    counts = train_codebook(output, data, quick=quick, seed=seed)
    shapes = ", ".join(f"{count} of {kind.upper()}" for kind, count in counts.items())
    out.print(f"wrote {output}, with these shapes: {shapes}", soft_wrap=True)


@reproduce.command("compression")
def reproduce_compression(
    output: Results = Path("results"),
    data: Data = None,
    quick: Quick = False,
    jobs: Jobs = -1,
    as_json: Json = False,
) -> None:
    """Entropy coding, wave recognition against distortion, and the stages of the template method."""
    from ecgfast.studies.papers.compression import reproduce_compression

    show(reproduce_compression(output, data, quick=quick, n_jobs=jobs), as_json)
    err.print(f"wrote tables and plots to {output}", soft_wrap=True)
