"""`train waves` and `evaluate waves`."""

from pathlib import Path
from typing import Annotated

import typer

from ecgfast.cli._app import Data, Json, Quick, Seed, evaluate, out, train
from ecgfast.cli._show import show


@evaluate.command("waves")
def evaluate_waves(
    data: Data = None,
    model: Annotated[Path | None, typer.Option(help="Networks that `train waves` wrote.")] = None,
    peers: Annotated[bool, typer.Option(help="Also score NeuroKit2, if it is installed.")] = True,
    quick: Quick = False,
    as_json: Json = False,
    folds: Annotated[
        bool, typer.Option("--folds", help="Train anew, to score each QT Database record unseen (minutes).")
    ] = False,
    speed: Annotated[float, typer.Option(help="Play the records so many times faster, as a child's.")] = 1.0,
    seed: Seed = 0,
) -> None:
    """Score wave delineation on the half of LUDB that it was not trained on, and on the QT Database."""
    from ecgfast.studies.evaluate import waves as _waves

    found = _waves.evaluate_waves(
        data, model=model, peers=peers, quick=quick, folds=folds, speed=speed, seed=seed
    )
    show(found, as_json)


@train.command("waves")
def train_waves(
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")] = Path(
        "waves-model.npz"
    ),
    data: Data = None,
    quick: Quick = False,
    seed: Seed = 0,
) -> None:
    """Train the delineator's networks on the odd-numbered LUDB records, qtdb and cinc2011."""
    from ecgfast.studies.train.waves import train_waves

    train_waves(output, data, quick=quick, seed=seed)
    out.print(f"wrote {output}", soft_wrap=True)
