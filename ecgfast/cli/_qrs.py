"""`evaluate qrs` and `train qrs`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgfast._base.errors import InputError
from ecgfast._base.validate import positive_number
from ecgfast.cli._app import Data, Jobs, Json, Quick, Seed, Species, evaluate, out, train
from ecgfast.cli._show import show
from ecgfast.qrs import METHODS, detect_qrs

if TYPE_CHECKING:
    from ecgfast.studies.evaluate.qrs import Detector


@evaluate.command("qrs")
def evaluate_qrs(
    folder: Annotated[
        Path | None, typer.Argument(help="A folder of annotated WFDB records (default: MIT-BIH).")
    ] = None,
    method: Annotated[
        str, typer.Option(help=f"{', '.join(METHODS)}, or MODULE:FUNCTION taking (x, fs).")
    ] = "auto",
    record: Annotated[list[str] | None, typer.Option(help="Score only this record; repeatable.")] = None,
    annotator: Annotated[str, typer.Option(help="Extension of the reference annotations.")] = "atr",
    lead: Annotated[str, typer.Option(help="Name of the lead, or its number from 0.")] = "0",
    all_leads: Annotated[
        bool, typer.Option("--all-leads", help="Give the detector samples by leads.")
    ] = False,
    speed: Annotated[float, typer.Option(help="Tell it that the rate is so many times the true one.")] = 1,
    tolerance: Annotated[
        float, typer.Option(help="Milliseconds of the recording within which beats match.")
    ] = 150,
    species: Species = "human",
    data: Data = None,
    jobs: Jobs = 1,
    as_json: Json = False,
) -> None:
    """Score a QRS detector against reference annotations."""
    from ecgfast.datasets._shared import database_folder
    from ecgfast.studies.evaluate.qrs import score_detector

    findings = score_detector(
        _detector(method, species),
        folder or database_folder("mitdb", data),
        records=record or (),
        annotator=annotator,
        lead=None if all_leads else lead,
        speed=positive_number(speed, "--speed"),
        tolerance=positive_number(tolerance, "--tolerance") / 1000,
        n_jobs=jobs,
    )
    show(findings, as_json)


def _detector(method: str, species: str) -> "Detector":
    import pkgutil

    if ":" not in method:
        return partial(detect_qrs, method=method, species=species)
    try:
        function: Detector = pkgutil.resolve_name(method)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot load the detector {method}: {error}; check its name") from error
    return function


@train.command("qrs")
def train_qrs(
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="The model (.npz) or its C header (.h). Default: qrs-model.npz and qrs_weights.h.",
        ),
    ] = None,
    data: Data = None,
    quick: Quick = False,
    seed: Seed = 0,
) -> None:
    """Fit the networks of the default QRS detector."""
    from ecgfast.studies.train.qrs import train_detector

    paths = [output] if output else [Path("qrs-model.npz"), Path("qrs_weights.h")]
    train_detector(paths, data, quick=quick, seed=seed, log=out.print)
    out.print(
        f"Wrote {' and '.join(map(str, paths))}. A build takes its model from ecgfast/qrs/detector.npz."
    )
