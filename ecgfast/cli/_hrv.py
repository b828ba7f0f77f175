"""`hrv` and `evaluate variability`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecgfast._base.validate import one_of
from ecgfast.cli._app import Force, Jobs, Json, Lead, Rate, Species, Unit, app, err, evaluate, out
from ecgfast.cli._files import check_targets
from ecgfast.cli._show import show, show_table
from ecgfast.qrs import SPECIES
from ecgfast.report._shared import MEASURE_NAMES
from ecgfast.studies.findings import Table

if TYPE_CHECKING:
    from ecgfast.rhythm import Variability


@app.command()
def hrv(
    path: Annotated[
        Path, typer.Argument(help="A recording, a list of RR intervals or beat times, or WFDB annotations.")
    ],
    lead: Lead = None,
    fs: Rate = None,
    unit: Unit = None,
    artefacts: Annotated[
        bool,
        typer.Option("--find-artefacts/--keep-all", help="For a list of beats: leave out faulty intervals."),
    ] = True,
    csv: Annotated[
        Path | None, typer.Option("--csv", help="Write the trend, a row for every 5 minutes.")
    ] = None,
    as_json: Json = False,
    force: Force = False,
    species: Species = "human",
) -> None:
    """Heart rate and its variability."""
    from dataclasses import asdict

    from ecgfast._base.storage import plain_json
    from ecgfast.cli._beat_sources import beats_in
    from ecgfast.rhythm._shared import variability_of

    check_targets([csv] if csv else [], path, force)
    beats = beats_in(path, fs, unit, lead, artefacts, one_of(species, SPECIES, "--species"))
    measures = variability_of(beats.series, species == "human")
    summary = plain_json(
        {
            "path": str(path),
            "source": beats.source,
            "notes": beats.notes,
            "heart_rate": asdict(beats.heart_rate),
            **measures.summary(),
            "trend": measures.trend._asdict(),
        }
    )
    print(json.dumps(summary, indent=1)) if as_json else _show(summary)
    if csv:
        _write_trend(measures, csv)
        err.print(f"wrote {csv}", soft_wrap=True)


@evaluate.command("variability")
def evaluate_variability(
    folder: Annotated[Path, typer.Argument(help="A folder of annotated WFDB records.")],
    annotator: Annotated[str, typer.Option(help="Extension of the reference annotations.")] = "atr",
    jobs: Jobs = -1,
    as_json: Json = False,
) -> None:
    """Compare RMSSD from `analyze` with that of the annotated normal beats."""
    from ecgfast.studies.evaluate.variability import evaluate_variability

    show(evaluate_variability(folder, annotator=annotator, n_jobs=jobs), as_json)


def _show(summary: dict[str, Any]) -> None:
    from ecgfast.cli._summary import left_out, rate_in_words

    out.print(f"{summary['path']}: {summary['source']}", style="bold", soft_wrap=True)
    out.print(f"Heart rate: {rate_in_words(summary['heart_rate'])}")
    out.print(f"{summary['n_intervals']:,} normal-to-normal intervals; {left_out(summary)}\n")
    rows = [
        (title, summary[name], summary.get(f"burg_{name}", ""), unit)
        for name, (title, unit) in MEASURE_NAMES.items()
        if summary[name] is not None
    ]
    if rows:
        show_table(Table("Variability", ("measure", "value", "by Burg", "unit"), rows))
    missing: dict[str, list[str]] = {}
    for name, (title, _) in MEASURE_NAMES.items():
        if name in summary["reasons"]:
            missing.setdefault(summary["reasons"][name], []).append(title)
    for reason, titles in missing.items():
        out.print(f"No {', '.join(titles) if rows else 'variability'}: {reason}.")
    for note in summary["notes"]:
        out.print(f"Note: {note}")
    out.print("Research software, not a medical device.", style="dim")


def _write_trend(measures: "Variability", path: Path) -> None:
    from ecgfast._base.storage import write_text

    rows = [
        ["" if value != value else f"{value:.3f}" for value in row]
        for row in zip(*measures.trend, strict=True)
    ]
    write_text(path, "".join(",".join(row) + "\n" for row in [measures.trend._fields, *rows]))
