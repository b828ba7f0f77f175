"""Many records, on all cores; a bad one does not stop the rest."""

import multiprocessing
import signal
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.progress import track

from ecgfast._base.errors import EcgfastError, InputError, MissingDataError
from ecgfast._base.threads import thread_count
from ecgfast.cli._app import err, out
from ecgfast.cli._job import SUFFIXES, Job
from ecgfast.cli._show import show_table
from ecgfast.cli._summary import clock
from ecgfast.io import find_records
from ecgfast.io._shared import NoEcgError, printable
from ecgfast.rhythm import EVENT_KINDS
from ecgfast.studies.findings import Table

Outcome = dict[str, Any]  # a summary, or a path and an error
_PASSED_OVER = "passed over"  # in place of "error", for a file that is no recording


class _FoundInFolder(Job):
    """Nobody named this file, so it is no failure if it holds no ECG."""


def plan(paths: Sequence[Path], template: Job) -> list[Job]:
    """A job for each record. The template's outputs are folders, which mirror the folders of the input."""
    names: dict[Path, Path] = {}
    for path in paths:
        records = (
            [record for record in find_records(path) if not _is_our_table(record)] if path.is_dir() else []
        )
        if path.is_dir() and not records:
            raise MissingDataError(f"{path} holds no recordings; check the path")
        names |= {record: record.relative_to(path) for record in records} or {path: Path(path.name)}
    for folder in template.outputs.values():
        if folder.is_file() or (folder.suffix.lower() in (".csv", ".html", ".qrs") and not folder.is_dir()):
            raise InputError(f"with several records an output is a folder, but {folder} names a file")
    jobs = []
    for path, name in zip(names, _distinct(list(names.values())), strict=True):
        outputs = {kind: folder / f"{name}{SUFFIXES[kind]}" for kind, folder in template.outputs.items()}
        for target in outputs.values():
            target.parent.mkdir(parents=True, exist_ok=True)
        job = replace(template, path=path, outputs=outputs)
        jobs.append(job if path in paths else _FoundInFolder(**vars(job)))
    return jobs


def _is_our_table(path: Path) -> bool:
    return path.name.endswith((SUFFIXES["csv"], SUFFIXES["events"]))


def _distinct(names: list[Path]) -> Iterator[str]:
    """Names without their suffixes, numbered where two would be alike."""
    taken = set()
    for name in names:
        stem = candidate = str(name.with_suffix(""))
        number = 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{stem}-{number}"
        taken.add(candidate.casefold())
        yield candidate


def run_all(jobs: list[Job], n_jobs: int) -> list[Outcome]:
    outcomes = _outcomes(jobs, min(thread_count(n_jobs), len(jobs)))
    done = list(
        track(outcomes, "Analysing", len(jobs), console=err, transient=True, disable=not err.is_terminal)
    )
    for outcome in done:
        if _PASSED_OVER in outcome:
            err.print(
                printable(f"note: passed over {outcome['path']}: {outcome[_PASSED_OVER]}"), soft_wrap=True
            )
    if all(_PASSED_OVER in outcome for outcome in done):
        raise MissingDataError("none of the files holds an ECG; check the path")
    return [outcome for outcome in done if _PASSED_OVER not in outcome]


def _outcomes(jobs: list[Job], workers: int) -> Iterator[Outcome]:
    if workers == 1:
        yield from map(_attempt, jobs)
        return
    # Processes, because reading text and building reports hold the GIL.
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        for job, future in zip(jobs, [pool.submit(_attempt, job) for job in jobs], strict=True):
            try:
                yield future.result()
            except BrokenProcessPool:
                yield {"path": str(job.path), "error": "a worker process was killed; try again with --jobs 1"}
    finally:
        pool.shutdown(cancel_futures=True)


def _attempt(job: Job) -> Outcome:
    try:
        return job.run()
    except (EcgfastError, OSError) as error:
        message = str(error).removeprefix(f"{job.path}: ")
        if isinstance(error, NoEcgError) and isinstance(job, _FoundInFolder):
            return {"path": str(job.path), _PASSED_OVER: message}
    except Exception as error:  # a fault of ours in one record must not cost the others
        message = f"unexpected {type(error).__name__}: {error}; analyse this record alone for the traceback"
    return {"path": str(job.path), "error": message}


def _gravest(outcome: Outcome) -> str | None:
    return min((event["kind"] for event in outcome["events"]), key=EVENT_KINDS.index, default=None)


def _rhythm(outcome: Outcome) -> str | None:
    label: str | None = outcome["rhythm"]["label"]
    return label and label + ("" if outcome["rhythm"]["reliable"] else "?")


def show_outcomes(outcomes: list[Outcome]) -> None:
    done = [outcome for outcome in outcomes if "error" not in outcome]
    uses = Counter(outcome["name"] for outcome in done)
    rows = [
        (
            printable(outcome["name"] if uses[outcome["name"]] == 1 else outcome["path"]),
            clock(outcome["duration_s"]),
            outcome["lead"],
            "good" if outcome["quality"]["acceptable"] else "poor",
            _rhythm(outcome),
            outcome["heart_rate"]["mean_bpm"],
            outcome["beats"]["total"],
            *(outcome["beats"]["counts"].get(label, 0) if _rhythm(outcome) else None for label in "SV"),
            _gravest(outcome),
        )
        for outcome in done
    ]
    if rows:
        columns = ("record", "length", "lead", "quality", "rhythm", "rate", "beats", "S", "V", "event")
        doubtful = any("?" in (_rhythm(outcome) or "") for outcome in done)
        show_table(
            Table("Records", columns, rows, "? marks a rhythm from a poor signal." * doubtful, digits=0)
        )
    for outcome in outcomes:
        if "error" in outcome:
            out.print(printable(f"failed: {outcome['path']}: {outcome['error']}"), soft_wrap=True)
    out.print(f"{len(done)} analysed, {len(outcomes) - len(done)} failed")
