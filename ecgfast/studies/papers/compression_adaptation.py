"""The compression paper's irregular stretches, whitening and codebook, each by its own measure."""

import time
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from ecgfast._base.errors import MissingDataError
from ecgfast._base.spans import overlap
from ecgfast._base.threads import ordered_map
from ecgfast.codec import TemplateBank, WhiteningFilter, irregular_stretches
from ecgfast.codec._shared import Bound, Settings, Stages, cut_waves, encode_with_templates, stored_samples
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases import cudb, nstdb
from ecgfast.datasets.databases.vfdb import marked_rhythms
from ecgfast.dsp import remove_baseline
from ecgfast.io import read
from ecgfast.qrs import delineate
from ecgfast.record import Record
from ecgfast.studies.evaluate.compression import first_lead
from ecgfast.studies.findings import Table

GENERATIONS = 5
_PRDN = 5.0


def _irregular_figures(record: Record) -> list[float]:
    """Samples, those in irregular stretches, and the bits without the recognition and with it."""
    settings = Settings(record.fs, record.gain or (1.0,), Bound(prdn=_PRDN), 2)
    bits = [
        8
        * len(encode_with_templates(stored_samples(record), settings, Stages(strengths=(1,), irregular=used)))
        for used in (False, True)
    ]
    return [len(record), np.diff(irregular_stretches(record.lead(0), record.fs)).sum(), *bits]


def _fibrillation_found(paths: Sequence[Path], records: Sequence[Record]) -> float:
    found = marked = 0.0
    for path, record in zip(paths, records, strict=True):
        spans = marked_rhythms(path, len(record))["vf"]
        found += overlap(irregular_stretches(record.lead(0), record.fs), *spans.T).sum()
        marked += np.diff(spans).sum()
    return 100 * found / marked


def irregular_table(papers: Sequence[Record], data: Path | None, quick: bool, n_jobs: int) -> Table:
    groups = {"the paper's records": papers}
    note = f"The template method at prdn={_PRDN:g}, without smoothing or headers."
    with suppress(MissingDataError):
        noisy = [nstdb.stress_record(source, 0, data) for source in nstdb.SOURCES[quick:]]
        span = slice(round(300 * nstdb.FS), round((330 if quick else 900) * nstdb.FS))
        groups["nstdb at 0 dB, minutes 5 to 15"] = [
            Record(stored_samples(each)[span, :1], each.fs, gain=200) for each in noisy
        ]
    with suppress(MissingDataError):
        paths = [
            database_folder("cudb", data) / name for name in cudb.TRAINING_RECORDS[: 1 if quick else None]
        ]
        records = groups[f"cudb, {len(paths)} records"] = [first_lead(read(path)) for path in paths]
        note += (
            f" The stretches cover {_fibrillation_found(paths, records):.0f}% of cudb's marked fibrillation."
        )
    rows = []
    for name, group in groups.items():
        samples, irregular, without, with_it = np.sum(
            list(ordered_map(_irregular_figures, group, n_jobs)), axis=0
        )
        rows.append([name, 100 * irregular / samples, without / samples, with_it / samples])
    note += "" if len(groups) == 3 else " Fetch nstdb and cudb for the other rows."
    columns = ["records", "irregular, % of the time", "bits a sample without", "with the recognition"]
    return Table("Irregular stretches, coded without templates", columns, rows, note, digits=3)


def whitening_table(records: Sequence[Record], stranger: Record) -> Table:
    """A filter learns from the first third of a lead, adapts on the second, and is judged on the last."""
    rows = []
    for source in "the same patient", "another patient":
        ratios: dict[str, list[Any]] = {"none": [], "LMS": [], "genetic search and LMS": []}
        for record in records:
            first, second, last = np.array_split(record.lead(0), 3)
            learnt = WhiteningFilter(
                first if source == "the same patient" else stranger.lead(0)[: len(first)]
            )
            for name, generations in zip(ratios, (None, 0, GENERATIONS), strict=True):
                start = time.thread_time()
                adapted = (
                    learnt if generations is None else copy(learnt).adapt(second, generations=generations)
                )
                seconds = time.thread_time() - start
                ratios[name].append((adapted.whiten(last).std() / np.diff(last).std(), seconds))
        rows += [[source, name, *np.mean(figures, axis=0)] for name, figures in ratios.items()]
    return Table(
        "The whitening filter's adaptation",
        ["learnt from", "adaptation", "error", "CPU seconds"],
        rows,
        "The error of prediction on the last third of each lead, over that of repeating the last sample. "
        f"The other patient is record {stranger.name}. Means over the paper's records.",
        digits=3,
    )


def codebook_table(records: Sequence[Record]) -> Table:
    counts = np.zeros((2, 3, 3))  # codebooks by kinds by (waves, those in general clusters, clusters)
    for record in records:
        lead, waves = (
            remove_baseline(record.lead(0).astype(np.float32), record.fs),
            delineate(record.lead(0), record.fs),
        )
        peaks = {"qrs": waves.peaks, "p": waves.p_peak.compressed(), "t": waves.t_peak.compressed()}
        for row, codebook in zip(counts, ("textbook", "learnt"), strict=True):
            for cell, (kind, positions) in zip(row, peaks.items(), strict=True):
                bank = TemplateBank(kind, codebook=codebook)
                labels = bank.add(cut_waves(lead, positions, kind, record.fs)[1])
                cell += len(labels), np.sum(labels < bank.n_general), np.count_nonzero(bank.counts)
    return Table(
        "The general codebook",
        ["codebook", "QRS, %", "P, %", "T, %", "clusters a record"],
        [
            [name, *(100 * row[:, 1] / np.maximum(row[:, 0], 1)), row[:, 2].sum() / len(records)]
            for name, row in zip(("textbook", "learnt"), counts, strict=True)
        ],
        "The waves in a cluster that began as a general shape. The learnt ones are from other databases.",
        digits=1,
    )
