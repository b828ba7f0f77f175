"""`analyze`, `detect` and `demo`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ecgfast._base.errors import InputError
from ecgfast._base.validate import one_of
from ecgfast.cli._app import (
    BAD_INPUT,
    SOME_FAILED,
    Force,
    Json,
    Lead,
    Rate,
    Seed,
    Species,
    Unit,
    app,
    err,
    out,
)
from ecgfast.cli._files import check_targets, open_with_lead
from ecgfast.cli._job import Job, write_outputs
from ecgfast.cli._live import analyze_input
from ecgfast.cli._summary import show_summary
from ecgfast.qrs import METHODS, SPECIES
from ecgfast.rhythm import EventRules

BeatsCsv = Annotated[Path | None, typer.Option("--csv", help="Write the beats, with labels and intervals.")]
EventsCsv = Annotated[Path | None, typer.Option("--events", help="Write the events as CSV.")]
Rules = Annotated[
    list[str] | None,
    typer.Option("--rule", help="Set a threshold of the events, such as pause_seconds=3; may be repeated."),
]
Annotations = Annotated[Path | None, typer.Option(help="Write WFDB annotations, such as out/100.qrs.")]
Report = Annotated[Path | None, typer.Option(help="Write a self-contained HTML page.")]
Model = Annotated[Path | None, typer.Option(help="A model file in place of the shipped one.")]


def _given(**outputs: Path | None) -> dict[str, Path]:
    return {kind: path for kind, path in outputs.items() if path is not None}


def _rules(settings: list[str]) -> EventRules:
    values: dict[str, Any] = {}
    for setting in settings:
        name, _, value = setting.partition("=")
        name = one_of(name.strip().replace("-", "_"), tuple(vars(EventRules())), "the name in --rule")
        try:
            values[name] = int(value) if name.endswith("_beats") else float(value)
        except ValueError:
            example = f"{name}={getattr(EventRules, name):g}"
            raise InputError(f"--rule {setting} has no fitting number; write it like {example}") from None
    return EventRules(**values)


def _say_written(outputs: dict[str, Path]) -> None:
    for path in outputs.values():
        err.print(f"wrote {path}", soft_wrap=True)


@app.command()
def analyze(
    paths: Annotated[
        list[Path], typer.Argument(help="Recordings, folders of them, or - for standard input.")
    ],
    lead: Lead = None,
    fs: Rate = None,
    unit: Unit = None,
    as_json: Json = False,
    csv: BeatsCsv = None,
    annotations: Annotations = None,
    report: Report = None,
    time_of_day: Annotated[bool, typer.Option("--time-of-day", help="Give times by the clock.")] = False,
    dates: Annotated[bool, typer.Option("--dates", help="The same, with the recording's date.")] = False,
    force: Force = False,
    jobs: Annotated[
        int, typer.Option("--jobs", "-j", help="Records at once, or threads for one; -1 for all cores.")
    ] = -1,
    quality_model: Model = None,
    beat_model: Model = None,
    rhythm_model: Model = None,
    event_model: Model = None,
    events: EventsCsv = None,
    rule: Rules = None,
    species: Species = "human",
) -> None:
    """Events, quality, beats, waves and rhythm of a recording, or of many.

    With - and --fs, lines of samples are read as they arrive, and each beat and event is a line of JSON.
    With several records, --csv, --events, --annotations and --report name folders.
    The exit code is 0 if all were analysed, 1 if some failed, and 2 if all did.
    """
    outputs = _given(csv=csv, events=events, annotations=annotations, report=report)
    models = {
        "quality_model": quality_model,
        "beat_model": beat_model,
        "rhythm_model": rhythm_model,
        "event_model": event_model,
    }
    times = {"time_of_day": time_of_day, "dates": dates}
    job = Job(
        paths[0],
        fs,
        unit,
        lead,
        force,
        outputs,
        models,
        times,
        _rules(rule or []),
        one_of(species, SPECIES, "--species"),
    )
    if Path("-") in paths:
        if len(paths) > 1:
            raise InputError("standard input is analysed by itself; name the files in another command")
        analyze_input(job)
        return
    if len(paths) == 1 and not job.path.is_dir():
        summary = job.run(jobs)
        print(json.dumps(summary, indent=1)) if as_json else show_summary(summary)
        _say_written(outputs)
        return
    from ecgfast.cli._batch import plan, run_all, show_outcomes

    outcomes = run_all(plan(paths, job), jobs)
    print(json.dumps(outcomes, indent=1)) if as_json else show_outcomes(outcomes)
    if failed := sum("error" in outcome for outcome in outcomes):
        raise typer.Exit(BAD_INPUT if failed == len(outcomes) else SOME_FAILED)


@app.command()
def detect(
    path: Annotated[Path, typer.Argument(help="A recording.")],
    method: Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")] = "auto",
    lead: Lead = None,
    fs: Rate = None,
    unit: Unit = None,
    as_json: Json = False,
    annotations: Annotations = None,
    force: Force = False,
    species: Species = "human",
) -> None:
    """Print the sample and time of each beat, as CSV.

    The default method weighs all leads, unless --lead names one. The others read the best lead.
    """
    from ecgfast import detect_qrs
    from ecgfast._base.spans import LazySamples
    from ecgfast.analysis._shared import chosen_lead, first_and_the_rest
    from ecgfast.io import write_annotations

    source, outputs = open_with_lead(path, fs, unit, lead), _given(annotations=annotations)
    check_targets(outputs.values(), path, force)
    column = chosen_lead(source, lead, species)
    is_alone = lead is not None or method != "auto"
    columns = first_and_the_rest(column, source)
    signal = LazySamples(
        (len(source), len(columns)), lambda start, stop: source.signal[start:stop][:, columns]
    )
    peaks = detect_qrs(source.lead(column) if is_alone else signal, source.fs, method, species=species)
    if annotations:
        write_annotations(annotations, peaks, fs=source.fs)
    if as_json:
        found = {"lead": source.leads[column], "fs": source.fs, "method": method, "peaks": peaks.tolist()}
        print(json.dumps({"path": str(path), **found}))
    else:
        print("sample,time_s")
        sys.stdout.writelines(f"{peak},{peak / source.fs:.4f}\n" for peak in peaks.tolist())
    for note in source.notes:
        err.print(f"note: {note}", soft_wrap=True)
    err.print(f"{len(peaks):,} beats in {source.leads[column]}")
    _say_written(outputs)


@app.command()
def demo(report: Report = None, csv: BeatsCsv = None, seed: Seed = 0, force: Force = False) -> None:
    """Analyse a built-in synthetic ECG, and compare the result with its known beats."""
    from ecgfast import analyze
    from ecgfast.datasets._shared import demo_ecg
    from ecgfast.qrs._shared import match_beats

    outputs = _given(csv=csv, report=report)
    check_targets(outputs.values(), None, force)
    made = demo_ecg(seed)
    analysis = analyze(made.record)
    out.print("A synthetic ECG, not a person's, with premature beats and a burst of noise.\n")
    show_summary(analysis.summary())
    known, found = match_beats(made.peaks, analysis.peaks, 0.15 * analysis.fs)
    right, reliable = made.labels[known] == analysis.labels[found], analysis.reliable[found]
    out.print(
        f"\nFound {len(known)} of the {len(made.peaks)} generated beats, "
        f"and {len(analysis.peaks) - len(found)} false ones.\n"
        f"The label is right for {right[reliable].sum()} of {reliable.sum()} reliable beats, "
        f"and {right[~reliable].sum()} of {(~reliable).sum()} in the noise."
    )
    write_outputs(analysis, made.record, outputs)
    _say_written(outputs)
