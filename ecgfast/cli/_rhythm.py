"""`train` and `evaluate` for `rhythm` and `af`, and `reproduce rhythm`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ecgfast.cli._app import Data, Jobs, Json, Quick, Results, Seed, Seeds, evaluate, out, reproduce, train
from ecgfast.cli._show import show


class Database(StrEnum):
    both = "both"
    cinc2017 = "cinc2017"
    mitdb = "mitdb"


@train.command("rhythm")
def train_rhythm(
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")] = Path(
        "rhythm-model.npz"
    ),
    data: Data = None,
    quick: Quick = False,
    jobs: Jobs = -1,
    seed: Seed = 0,
) -> None:
    """Train the rhythm classifier on the Challenge 2017 records, and on pure noise."""
    from ecgfast.studies.train import rhythm as _rhythm_training

    model = _rhythm_training.train_rhythm(output, data, quick=quick, n_jobs=jobs, seed=seed)
    out.print(f"wrote {output}, which reads {len(model.features)} features", soft_wrap=True)


@evaluate.command("rhythm")
def evaluate_rhythm(
    database: Annotated[
        Database, typer.Option(help="cinc2017 for the Challenge's score, mitdb for AF episodes.")
    ] = Database.both,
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
    """Score the rhythm classifier by nested cross-validation, and its AF episodes on MIT-BIH."""
    from ecgfast.rhythm._shared import FEATURE_SET, RHYTHM_MODELS
    from ecgfast.studies.evaluate.af_episodes import evaluate_episodes
    from ecgfast.studies.evaluate.rhythm import evaluate_model, evaluate_recipe
    from ecgfast.studies.findings import Findings
    from ecgfast.studies.train.rhythm_noise import noise_features
    from ecgfast.studies.train.rhythm_table import feature_table

    classifier = RHYTHM_MODELS.chosen(None if model == "shipped" else model)
    parts = []
    if database != Database.cinc2017:  # the short part first, so that a missing database is found early
        parts.append(evaluate_episodes(data, classifier, quick=quick, n_jobs=jobs))
    if database != Database.mitdb and model is None:
        noise = noise_features(data, quick=quick, seed=seed)
        table = feature_table(data, feature_set=FEATURE_SET, to_train=True, quick=quick, n_jobs=jobs)
        parts.insert(0, evaluate_recipe(table, noise, quick=quick, n_jobs=jobs, seed=seed))
    elif database != Database.mitdb:
        table = feature_table(data, feature_set=classifier.feature_set, quick=quick, n_jobs=jobs)
        parts.insert(0, evaluate_model(table, classifier))
    figures = {name: value for part in parts for name, value in part.figures.items()}
    show(Findings([table for part in parts for table in part.tables], figures), as_json)


@train.command("af")
def train_af(
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")] = Path(
        "af-model.npz"
    ),
    data: Data = None,
    quick: Quick = False,
    jobs: Jobs = -1,
    seed: Seed = 0,
) -> None:
    """Train the network that finds atrial fibrillation beat by beat."""
    from ecgfast.studies.train import af as _af_training

    _af_training.train_af(output, data, quick=quick, n_jobs=jobs, seed=seed)
    out.print(f"wrote {output}", soft_wrap=True)


@evaluate.command("af")
def evaluate_af(
    model: Annotated[Path | None, typer.Option(help="Score this file instead of the shipped model.")] = None,
    data: Data = None,
    quick: Quick = False,
    jobs: Jobs = -1,
    as_json: Json = False,
) -> None:
    """Score the AF episodes on records that the model never saw: Holters, strips, noise and fast hearts."""
    from ecgfast.rhythm._shared import AF_MODELS
    from ecgfast.studies.evaluate import af as _af_study

    show(_af_study.evaluate_af(data, AF_MODELS.chosen(model), quick=quick, n_jobs=jobs), as_json)


@reproduce.command("rhythm")
def reproduce_rhythm(
    output: Results = Path("results"),
    data: Data = None,
    quick: Quick = False,
    jobs: Jobs = -1,
    seed: Seed = 0,
    seeds: Seeds = None,
    as_json: Json = False,
) -> None:
    """The cuckoo-search paper's Table 1: ten-fold F1 of its forty features."""
    from ecgfast._base.storage import atomic_path
    from ecgfast.report import convergence_figure
    from ecgfast.studies.papers import rhythm as _rhythm_paper
    from ecgfast.studies.papers.readings import rhythm_readings, seed_range
    from ecgfast.studies.train.rhythm_table import feature_table

    if seeds is not None:
        show(rhythm_readings(data, seed_range(seed, seeds), quick=quick, n_jobs=jobs), as_json)
        return
    table = feature_table(data, feature_set=None, quick=quick, n_jobs=jobs)
    output.mkdir(parents=True, exist_ok=True)
    findings, search = _rhythm_paper.reproduce_rhythm(table, quick=quick, n_jobs=jobs, seed=seed)
    findings.save(output, "rhythm")
    with atomic_path(output / "rhythm-convergence.png") as temporary:
        convergence_figure(search).savefig(temporary)
    show(findings, as_json)
