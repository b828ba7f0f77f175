"""`analyze -`, `train live` and `evaluate live`."""

import json
import sys
from dataclasses import replace
from io import BufferedIOBase
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from ecgfast._base.errors import InputError, MissingDataError
from ecgfast._base.validate import analysis_rate, lead_column
from ecgfast.cli._app import Data, Jobs, Json, Quick, Seed, err, evaluate, train
from ecgfast.cli._job import Job
from ecgfast.cli._show import show

if TYPE_CHECKING:
    from ecgfast.analysis import LiveUpdate

_BLOCK = 1 << 16  # bytes


def analyze_input(job: Job) -> None:
    """Print a line of JSON for each beat and event in standard input, as soon as it is known."""
    from ecgfast.analysis import LiveAnalysis
    from ecgfast.io._shared import piped_samples

    fs, stream = _checked_rate(job), cast(BufferedIOBase, sys.stdin.buffer)
    blocks = iter(lambda: stream.read1(_BLOCK), b"")
    chunks = piped_samples(blocks, fs, job.unit, lambda note: err.print(f"note: {note}", soft_wrap=True))
    first = next(chunks)
    columns = list(range(first.shape[1]))
    if job.lead is not None:
        columns = [lead_column(tuple(f"ECG{column + 1}" for column in columns), job.lead)]
    live = LiveAnalysis(fs, len(columns), event_rules=job.rules, event_model=job.models["event_model"])
    step, pushed = round(fs), 0
    try:
        for chunk in chain([first], chunks):
            while len(chunk):  # by whole seconds, so that the rate beside a beat is that of its time
                piece, chunk = chunk[: step - pushed % step], chunk[step - pushed % step :]
                pushed += len(piece)
                _print(live.push(piece[:, columns]), fs)
    except KeyboardInterrupt:
        pass  # the usual way to stop a port, after which the last beats are still wanted
    _print(live.flush(), fs)


def _checked_rate(job: Job) -> float:
    others = [*job.outputs, *(name for name, value in (job.models | job.times).items() if value)]
    others = [name for name in others if name != "event_model"] + ["species"] * (job.species != "human")
    if others:
        raise InputError(
            f"--{others[0].replace('_', '-')} needs a whole recording; leave it out, or name a file"
        )
    if job.fs is None:
        raise InputError("standard input does not give its sampling rate; pass --fs")
    return analysis_rate(job.fs)


def _print(update: "LiveUpdate", fs: float) -> None:
    state = {
        "heart_rate": None if update.heart_rate is None else round(update.heart_rate, 1),
        "acceptable": None if update.quality is None else update.quality.acceptable,
    }
    lines: list[dict[str, Any]] = [
        {"type": "beat", "sample": peak, "time_s": round(peak / fs, 4), "label": label, **state}
        for peak, label in zip(update.peaks.tolist(), update.labels.tolist(), strict=True)
    ]
    for event in update.events:
        stop = None if event.stop is None else round(event.stop / fs, 4)
        lines.append(
            {"type": "event", "kind": event.kind, "start_s": round(event.start / fs, 4), "stop_s": stop}
        )
    if lines:
        print(*map(json.dumps, lines), sep="\n", flush=True)


@train.command("live")
def train_live(
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")] = Path(
        "live-model.npz"
    ),
    data: Data = None,
    quick: Quick = False,
    seed: Seed = 0,
    jobs: Jobs = -1,
) -> None:
    """Train the model that labels beats as they arrive, on the beat model's records."""
    from ecgfast.beats._shared import save_live_model
    from ecgfast.studies.train import beats, live

    if output.is_dir() or not output.parent.is_dir():
        raise MissingDataError(f"cannot write the model to {output}; name a file in a folder that exists")
    records = beats.QUICK_RECORDS if quick else beats.RECORDS
    save_live_model(live.train_live(records, data, seed=seed, quick=quick, n_jobs=jobs), output)
    err.print(f"wrote {output}", soft_wrap=True)


@evaluate.command("live")
def evaluate_live(
    model: Annotated[
        Path | None, typer.Option(help="A model file of the labels. Default: one trained without DS2.")
    ] = None,
    data: Data = None,
    quick: Quick = False,
    seed: Seed = 0,
    jobs: Jobs = -1,
    as_json: Json = False,
) -> None:
    """Score the live labels on DS2, and time the live events against those of the whole analysis."""
    from ecgfast.beats._shared import save_live_model
    from ecgfast.studies.evaluate.live import evaluate_delays, evaluate_labels
    from ecgfast.studies.train import beats, live

    with TemporaryDirectory() as folder:
        if model is None:
            err.print("training without DS2, because the shipped model has seen it")
            records, model = beats.QUICK_RECORDS if quick else beats.TUNING_RECORDS, Path(folder, "live.npz")
            save_live_model(live.train_live(records, data, seed=seed, quick=quick, n_jobs=jobs), model)
        labels = evaluate_labels(model, data, quick=quick, n_jobs=jobs)
    delays = evaluate_delays(data, quick=quick, n_jobs=jobs)
    figures = {"labels": labels.figures, "events": delays.figures}
    show(replace(labels, tables=[*labels.tables, *delays.tables], figures=figures), as_json)
