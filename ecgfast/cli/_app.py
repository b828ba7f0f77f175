"""The command tree, and the options that many commands share."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from ecgfast.qrs import SPECIES

SOME_FAILED, BAD_INPUT = 1, 2  # exit codes


def _group(description: str) -> typer.Typer:
    return typer.Typer(
        help=description, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )


app = _group("Fast ECG analysis. Research software, not a medical device.")
train = _group("Rebuild a shipped model from the public databases.")
evaluate = _group("Score a detector or a model against reference annotations.")
reproduce = _group("Run a paper's protocol, and print its figures beside ours.")
app.add_typer(train, name="train")
app.add_typer(evaluate, name="evaluate")
app.add_typer(reproduce, name="reproduce")

# Without markup, text from a user's file is printed as it is.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

Data = Annotated[
    Path | None,
    typer.Option("--data", help="Folder of the databases (default: $ECGFAST_DATA, else ~/.cache/ecgfast)."),
]
Results = Annotated[Path, typer.Option("--output", "-o", help="Folder for tables, JSON and plots.")]
Quick = Annotated[
    bool, typer.Option("--quick", help="A small run that checks the pipeline, not the figures.")
]
Jobs = Annotated[int, typer.Option("--jobs", "-j", help="Threads to use; -1 for all cores.")]
Seed = Annotated[int, typer.Option("--seed", help="Seed of every random choice.")]
Seeds = Annotated[
    int | None,
    typer.Option("--seeds", help="Instead, score each reading that the paper leaves open, on so many seeds."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a summary.")]
Force = Annotated[bool, typer.Option("--force", "-f", help="Overwrite output files that exist.")]
Rate = Annotated[
    float | None, typer.Option("--fs", help="Sampling rate in hertz, where the file does not say.")
]
Unit = Annotated[
    str | None,
    typer.Option("--unit", help="V, mV, uV, or a gain such as 200/mV, where the file does not say."),
]
Species = Annotated[str, typer.Option(help=f"One of {', '.join(SPECIES)}; human is any age.")]
Lead = Annotated[str | None, typer.Option("--lead", help="Name of the lead, or its number from 0.")]
