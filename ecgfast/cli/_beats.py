"""`train beats`, `evaluate beats`, `reproduce beats-grid` and `reproduce beats-pso`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgfast._base.errors import InputError, MissingDataError
from ecgfast.cli._app import Data, Jobs, Json, Quick, Results, Seed, Seeds, err, evaluate, reproduce, train
from ecgfast.cli._show import show

if TYPE_CHECKING:
    from collections.abc import Callable

    from ecgfast.beats import BeatModel
    from ecgfast.studies.findings import Findings

SaveModel = Annotated[
    Path | None, typer.Option("--save-model", help="Write the model tuned on training data to this file.")
]


@train.command("beats")
def train_beats(
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")] = Path(
        "beats-model.npz"
    ),
    ds1: Annotated[
        bool, typer.Option("--ds1", help="Train on DS1 alone, without svdb; DS2 stays a test.")
    ] = False,
    data: Data = None,
    quick: Quick = False,
    seed: Seed = 0,
    jobs: Jobs = -1,
    as_json: Json = False,
) -> None:
    """Train the beat model on MIT-BIH and 52 records of svdb, with a patient-wise K-fold grid search."""
    from ecgfast.datasets.databases.mitdb import DS1
    from ecgfast.studies.train import beats as recipe

    records = recipe.QUICK_RECORDS if quick else DS1 if ds1 else recipe.RECORDS
    _run(lambda: recipe.train_beats(records, data, seed=seed, quick=quick, n_jobs=jobs), output, as_json)


@evaluate.command("beats")
def evaluate_beats(
    folder: Annotated[
        Path | None, typer.Argument(help="A folder of annotated WFDB records (default: DS2 of MIT-BIH).")
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option(
            help="A model file. Default: the shipped one for a folder; for DS2, one trained without it."
        ),
    ] = None,
    annotator: Annotated[str, typer.Option(help="Extension of the folder's annotations.")] = "atr",
    lead: Annotated[
        str, typer.Option(help="The lead that is also scored alone: a name, or a number from 0.")
    ] = "0",
    data: Data = None,
    quick: Quick = False,
    seed: Seed = 0,
    jobs: Jobs = -1,
    as_json: Json = False,
    folds: Annotated[
        bool, typer.Option("--folds", help="Score svdb and MIT-BIH by patient-wise folds.")
    ] = False,
) -> None:
    """Score a beat model in one lead and in all, at the annotated positions and behind the QRS detector."""
    from ecgfast.beats._shared import BEAT_MODELS
    from ecgfast.studies.evaluate.beats import evaluate_ds2, evaluate_folder, evaluate_folds
    from ecgfast.studies.train import beats as recipe

    if folds:
        if folder is not None or model is not None:
            raise InputError(
                "--folds trains its own models on the public databases; leave out FOLDER and --model"
            )
        show(evaluate_folds(data, seed=seed, quick=quick, n_jobs=jobs), as_json)
        return
    if folder is None and model is None:
        err.print("training without DS2, because the shipped model has seen it")
        records = recipe.QUICK_RECORDS if quick else recipe.TUNING_RECORDS
        classifier, _ = recipe.train_beats(records, data, seed=seed, quick=quick, n_jobs=jobs)
    else:
        err.print(
            "records that the model was trained on are no test; the shipped one has seen all of MIT-BIH, "
            "and 52 records of svdb"
        )
        classifier = BEAT_MODELS.chosen(model)
    if folder is None:
        show(evaluate_ds2(classifier, data, seed=seed, quick=quick, n_jobs=jobs), as_json)
    else:
        show(evaluate_folder(classifier, folder, annotator=annotator, lead=lead, n_jobs=jobs), as_json)


@reproduce.command("beats-grid")
def reproduce_grid(
    output: Results = Path("results"),
    save_model: SaveModel = None,
    data: Data = None,
    quick: Quick = False,
    seed: Seed = 0,
    seeds: Seeds = None,
    jobs: Jobs = -1,
    as_json: Json = False,
) -> None:
    """Three-domain features and a grid-searched SVM on MIT-BIH (Fang et al., 2020)."""
    from ecgfast.studies.papers.beats_grid import reproduce_grid
    from ecgfast.studies.papers.readings import grid_readings, seed_range

    if seeds is not None:
        show(grid_readings(data, seed_range(seed, seeds), quick=quick, n_jobs=jobs), as_json)
        return
    _run(lambda: reproduce_grid(output, data, quick=quick, seed=seed, n_jobs=jobs), save_model, as_json)
    err.print(f"wrote tables and plots to {output}", soft_wrap=True)


@reproduce.command("beats-pso")
def reproduce_pso(
    output: Results = Path("results"),
    save_model: SaveModel = None,
    data: Data = None,
    quick: Quick = False,
    seed: Seed = 0,
    jobs: Jobs = -1,
    as_json: Json = False,
) -> None:
    """Peak and valley features and a swarm-tuned SVM on MIT-BIH (Khazaee, 2013)."""
    from ecgfast.studies.papers.beats_pso import reproduce_pso

    _run(lambda: reproduce_pso(output, data, quick=quick, seed=seed, n_jobs=jobs), save_model, as_json)
    err.print(f"wrote tables and plots to {output}", soft_wrap=True)


def _run(study: "Callable[[], tuple[BeatModel, Findings]]", model_path: Path | None, as_json: bool) -> None:
    if model_path is not None and (model_path.is_dir() or not model_path.parent.is_dir()):
        raise MissingDataError(f"cannot write the model to {model_path}; name a file in a folder that exists")
    model, findings = study()
    show(findings, as_json)
    if model_path is not None:
        model.save(model_path)
        err.print(f"wrote {model_path}", soft_wrap=True)
