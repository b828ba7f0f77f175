"""`train events` and `evaluate events`."""

from pathlib import Path
from typing import Annotated

import typer

from ecgfast.cli._app import Data, Jobs, Json, Quick, Seed, evaluate, out, train
from ecgfast.cli._show import show


@train.command("events")
def train_events(
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")] = Path(
        "event-model.npz"
    ),
    data: Data = None,
    quick: Quick = False,
    jobs: Jobs = -1,
    seed: Seed = 0,
) -> None:
    """Train the model of ventricular fibrillation and tachycardia, against other rhythms and real noise."""
    from ecgfast.studies.train import events

    model = events.train_events(output, data, quick=quick, n_jobs=jobs, seed=seed)
    out.print(f"wrote {output}, which has {model.svm.n_support:,} support vectors", soft_wrap=True)


@evaluate.command("events")
def evaluate_events(
    database: Annotated[
        list[str] | None, typer.Option(help="Score only this one, such as cudb; may be repeated.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(help="Score this file, or 'shipped', as it is, instead of retraining for each fold."),
    ] = None,
    data: Data = None,
    quick: Quick = False,
    jobs: Jobs = -1,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Score the events of `analyze` by patient-wise folds, and count the false ones in noise."""
    from ecgfast._base.validate import one_of
    from ecgfast.rhythm._shared import EVENT_MODELS
    from ecgfast.studies.evaluate.events import compare_events, fold_models, score_events
    from ecgfast.studies.event_records import DATABASES, FOLDS

    databases = [one_of(name, DATABASES, "--database") for name in database or DATABASES]
    if model is None:
        how, models = "one for each fold", fold_models(data, quick=quick, n_jobs=jobs, seed=seed)
    else:
        how, models = model, [EVENT_MODELS.chosen(None if model == "shipped" else model)] * FOLDS
    show(score_events(compare_events(data, databases, models, quick=quick, n_jobs=jobs), how), as_json)
