"""`ecgfast fetch`."""

from typing import Annotated

import typer

from ecgfast.cli._app import Data, app, err, out
from ecgfast.datasets.databases import DATABASES


@app.command()
def fetch(
    names: Annotated[
        list[str],
        typer.Argument(metavar="DATABASE...", help=f"{', '.join(DATABASES)}, or all."),
    ],
    data: Data = None,
    mirror: Annotated[
        str | None,
        typer.Option(
            help="Address to use in place of https://physionet.org/files (default: $ECGFAST_MIRROR)."
        ),
    ] = None,
) -> None:
    """Download public databases from PhysioNet, or mend the copies that are here."""
    from ecgfast.datasets._shared import known_database

    wanted = list(DATABASES) if "all" in names else list(dict.fromkeys(name.lower() for name in names))
    titles = [known_database(name).title for name in wanted]
    for name, title in zip(wanted, titles, strict=True):
        _fetch_one(name, title, data, mirror)


def _fetch_one(name: str, title: str, data: Data, mirror: str | None) -> None:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    from ecgfast import datasets

    columns = TextColumn(name), BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}")
    with Progress(*columns, TimeRemainingColumn(), console=err, transient=True) as bar:
        task = bar.add_task("checking", total=None)

        def progress(what: str, done: int, total: int | None) -> None:
            bar.update(task, description=what, completed=done, total=total or done)

        fetched = datasets.fetch(name, data, mirror=mirror, progress=progress)
    state = f"{fetched.new_files:,} files written to" if fetched.new_files else "already complete in"
    out.print(f"{name}: {state} {fetched.folder}", soft_wrap=True)
    if fetched.unverified:
        out.print(f"  no checksum is published for: {', '.join(fetched.unverified)}", soft_wrap=True)
    out.print(f"  Credit the {title} and PhysioNet wherever you use it.", soft_wrap=True)
