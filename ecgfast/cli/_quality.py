"""`train quality`, `evaluate quality` and `reproduce quality`."""

from pathlib import Path
from typing import Annotated

import typer

from ecgfast._base.storage import atomic_path
from ecgfast.cli._app import (
    Data,
    Jobs,
    Json,
    Quick,
    Results,
    Seed,
    Seeds,
    err,
    evaluate,
    out,
    reproduce,
    train,
)
from ecgfast.cli._show import show


@train.command("quality")
def train_quality(
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")] = Path(
        "quality-model.npz"
    ),
    data: Data = None,
    quick: Quick = False,
    seed: Seed = 0,
) -> None:
    """Train the signal quality model on ECG with added noise, and on Challenge 2011 set A."""
    from ecgfast.studies.train.quality import train_quality

    with atomic_path(output) as path:  # refuses a bad path before the training, not after it
        train_quality(data, quick=quick, seed=seed).save(path)
    out.print(f"wrote {output}", soft_wrap=True)


@evaluate.command("quality")
def evaluate_quality(
    data: Data = None,
    model: Annotated[Path | None, typer.Option(help="A model that `train quality` wrote.")] = None,
    quick: Quick = False,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Score the signal quality model on set A by nested cross-validation, and on other recorders."""
    from ecgfast.studies.evaluate.quality import evaluate_quality

    show(evaluate_quality(data, model=model, quick=quick, seed=seed), as_json)


@reproduce.command("quality")
def reproduce_quality(
    output: Results = Path("results"),
    data: Data = None,
    quick: Quick = False,
    seed: Seed = 0,
    seeds: Seeds = None,
    jobs: Jobs = -1,
    as_json: Json = False,
) -> None:
    """Lead fall and a GA-tuned SVM on Challenge 2011 set A (Zhang et al., 2014)."""
    from ecgfast.studies.papers.quality import reproduce_quality
    from ecgfast.studies.papers.readings import quality_readings, seed_range

    if seeds is not None:
        show(quality_readings(data, seed_range(seed, seeds), quick=quick, n_jobs=jobs), as_json)
        return
    findings = reproduce_quality(output, data, quick=quick, seed=seed, n_jobs=jobs, progress=err.is_terminal)
    show(findings, as_json)
    err.print(f"wrote tables and plots to {output}", soft_wrap=True)
