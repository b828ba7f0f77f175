"""`LiveAnalysis` on recordings played a second at a time: its labels, and how soon it tells events."""

from dataclasses import dataclass
from functools import reduce
from operator import add
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Spans, overlap
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import ordered_map
from ecgfast.analysis import LiveAnalysis, analyze
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases.mitdb import DS2, reference_beats
from ecgfast.io import read
from ecgfast.rhythm import EVENT_KINDS
from ecgfast.rhythm._shared import spans_of
from ecgfast.studies.beat_scores import Confusion, aami_figures, aami_table
from ecgfast.studies.evaluate.beats import matched_confusion
from ecgfast.studies.event_records import Source, sources
from ecgfast.studies.findings import Findings, Table

_IN_TIME = 10  # seconds
_QUICK_RECORDS = ("233",)


@dataclass(frozen=True)
class Played:
    peaks: NDArray[np.int64]
    labels: NDArray[np.str_]
    events: dict[str, NDArray[np.int64]]  # rows of start, stop, and the sample at which it was first told


def played(signal: NDArray[Any], fs: float, model: PathLike | None = None) -> Played:
    live = LiveAnalysis(fs, signal.shape[1], label_model=model)
    stops = np.minimum(np.rint(np.arange(1, len(signal) / fs + 1) * fs), len(signal)).astype(int).tolist()
    updates = [live.push(signal[start:stop]) for start, stop in zip([0, *stops], stops, strict=False)]
    updates.append(live.flush())
    told: dict[tuple[str, int], int] = {}
    rows: dict[str, list[tuple[int, int, int]]] = {kind: [] for kind in EVENT_KINDS}
    for now, update in zip([*stops, len(signal)], updates, strict=True):
        for event in update.events:
            first = told.setdefault((event.kind, event.start), now)
            if event.stop is not None:
                rows[event.kind].append((event.start, event.stop, first))
    return Played(
        np.concatenate([update.peaks for update in updates]),
        np.concatenate([update.labels for update in updates]),
        {kind: np.array(own, np.int64).reshape(-1, 3) for kind, own in rows.items()},
    )


def evaluate_labels(
    model: Path | None, data: PathLike | None = None, *, quick: bool = False, n_jobs: int = 1
) -> Findings:
    """A test only if `model` has seen none of DS2."""
    folder = database_folder("mitdb", data)

    def score(name: str) -> list[Confusion]:
        record, reference = read(folder / name), reference_beats(folder / name)
        given = (played(signal, record.fs, model) for signal in (record.signal, record.signal[:, :1]))
        truth = reference.peaks, reference.labels
        return [matched_confusion(*truth, each.peaks, each.labels, record.fs) for each in given]

    by_view = zip(*ordered_map(score, _QUICK_RECORDS if quick else DS2, n_jobs), strict=True)
    figures = {
        view: aami_figures(reduce(add, confusions))
        for view, confusions in zip(("all leads", "first lead"), by_view, strict=True)
    }
    return Findings([aami_table("Live beat classes on DS2", figures, "Behind the detector.")], figures)


def evaluate_delays(data: PathLike | None = None, *, quick: bool = False, n_jobs: int = 1) -> Findings:
    """Against what `analyze` finds in the whole recording, with the shipped models."""
    chosen = list(sources(data, ("cudb", "vfdb", "mitdb"), quick=quick))[:: 5 if quick else 1]
    records = list(ordered_map(_compared, chosen, n_jobs))
    figures = {}
    for kind in records[0]:
        delays, is_extra = (
            np.concatenate(parts) for parts in zip(*(one[kind] for one in records), strict=True)
        )
        told = delays[np.isfinite(delays)]
        figures[kind] = {
            "batch episodes": len(delays),
            "told": 100 * len(told) / len(delays) if len(delays) else np.nan,
            f"within {_IN_TIME} s": 100 * np.mean(delays <= _IN_TIME) if len(delays) else np.nan,
            "median delay, s": np.median(told) if len(told) else np.nan,
            "live episodes": len(is_extra),
            "not in batch": int(is_extra.sum()),
        }
    table = Table(
        "Live events against the batch ones, on cudb, vfdb and MIT-BIH",
        ("kind", *figures["vf"]),
        [(kind, *row.values()) for kind, row in figures.items()],
        "Percent of the batch episodes that a live one of that kind overlaps, and that is told in time.",
        digits=1,
    )
    return Findings([table], figures)


def _compared(source: Source) -> dict[str, tuple[NDArray[np.float64], NDArray[np.bool_]]]:
    """For each kind, the delay of each batch episode, and which live ones the batch analysis lacks."""
    record = source.load()
    events, live = analyze(record).events, played(record.signal, record.fs).events
    compared = {}
    for kinds in (("vf", "vt"), *((kind,) for kind in EVENT_KINDS)):
        batch, rows = spans_of(events, *kinds), np.concatenate([live[kind] for kind in kinds])
        compared[" or ".join(kinds)] = _delays(batch, rows) / record.fs, overlap(batch, *rows.T[:2]) == 0
    return compared


def _delays(batch: Spans, live: NDArray[np.int64]) -> NDArray[np.float64]:
    """In samples; infinite for an episode that was never told."""
    meets = (live[:, 0] < batch[:, 1:]) & (live[:, 1] > batch[:, :1])
    return np.maximum(np.where(meets, live[:, 2], np.inf).min(axis=1, initial=np.inf) - batch[:, 0], 0)
