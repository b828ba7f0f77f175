"""The protocol of the compression paper: Table 1, Figure 3, the ratio of 12, and what each stage adds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import atomic_path
from ecgfast._base.threads import ordered_map
from ecgfast.beats import classify_beats
from ecgfast.codec import (
    TemplateBank,
    compress,
    decompress,
    distortion,
    filter_by_period,
    filter_by_templates,
    filter_by_waves,
)
from ecgfast.codec._shared import (
    Bound,
    Settings,
    Stages,
    cut_waves,
    decode_block,
    encode_block,
    encode_with_templates,
    stored_samples,
)
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.dsp import remove_baseline, remove_mains, remove_noise
from ecgfast.qrs import delineate, detect_qrs
from ecgfast.qrs._shared import match_beats
from ecgfast.record import Record
from ecgfast.studies.evaluate.compression import (
    MITDB_BITS,
    Score,
    first_lead,
    mitdb_record,
    pooled_ratio,
    score,
)
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.papers.compression_adaptation import (
    GENERATIONS,
    codebook_table,
    irregular_table,
    whitening_table,
)
from ecgfast.studies.papers.compression_entropy import coded_sizes, residuals

# Theoretic entropy, Huffman and the paper's coder. The paper names no unit.
PAPER_TABLE = {
    "102": (161677, 193419, 163589),
    "103": (171223, 201448, 173295),
    "107": (169442, 200102, 171142),
    "202": (162735, 192781, 164814),
    "205": (182493, 214923, 184456),
    "220": (167321, 198274, 169121),
    "223": (180039, 211952, 181935),
}
PAPER_RATIO = 12
_ECTOPIC_RECORDS = ("200", "233")  # the paper's seven have few ventricular beats
_METHODS = ("template", "auto")
_WAVES = ("R", "T", "P", "ectopic")
_TOLERANCE = 0.04  # seconds that a peak may move
_ENTROPY_PRDN = 2.0  # gives about the paper's two bits a sample
_STAGE_PRDN = 5.0
_BEAT_FILTERS = (filter_by_waves, filter_by_period, filter_by_templates)
_STAGES = {
    "prediction from the last samples": Stages((), False, (1,)),
    "+ QRS templates": Stages(("qrs",), False, (1,)),
    "+ P and T templates": Stages(matched_filter=False, strengths=(1,)),
    "+ whitening and matched filter": Stages(strengths=(1,)),
    "with the filter adapted by LMS": Stages(strengths=(1,), adaptation=0),
    "with it adapted by genetic search too": Stages(strengths=(1,), adaptation=GENERATIONS),
    "with the learnt codebook": Stages(strengths=(1,), codebook="learnt"),
    "with smoothing forced to k=2": Stages(strengths=(2,)),
    "with smoothing forced to k=4": Stages(strengths=(4,)),
}


def _entropy_table(names: Sequence[str], data: Path | None, seconds: float | None) -> Table:
    rows = []
    for name in names:
        lead = stored_samples(mitdb_record(name, data, seconds))[:, 0]
        ideal, huffman, ours = coded_sizes(residuals(lead, _ENTROPY_PRDN))
        paper = np.array(PAPER_TABLE[name])
        excesses = 100 * (np.array([huffman, ours]) / ideal - 1), 100 * (paper[1:] / paper[0] - 1)
        rows.append([name, round(ideal), round(huffman), ours, *excesses[0], *excesses[1]])
    return Table(
        "Table 1: bytes of entropy-coded residuals",
        [
            "record",
            "ideal",
            "Huffman",
            "ours",
            "Huffman +%",
            "ours +%",
            "paper: Huffman +%",
            "paper: its coder +%",
        ],
        rows,
        f"First lead, rounded to PRDN {_ENTROPY_PRDN:g}, after a predictor of 32 parameters.",
    )


def _waves(record: Record) -> list[NDArray[np.int64]]:
    lead = record.lead(0)
    peaks = detect_qrs(lead, record.fs)
    marks, labels = delineate(lead, record.fs, peaks), classify_beats(lead, record.fs, peaks).labels
    return [peaks, marks.t_peak.compressed(), marks.p_peak.compressed(), peaks[labels == "V"]]


def _sweep(record: Record, levels: Sequence[float]) -> NDArray[np.float64]:
    """Methods by levels by (bits, PRD, PRDN, the waves still found, the waves in the original)."""
    before, rows = _waves(record), []
    for method in _METHODS:
        for level in levels:
            archive = compress(record, prdn=level, method=method)
            decoded = decompress(archive)
            found = distortion(record, decoded)
            kept = [
                len(match_beats(*pair, _TOLERANCE * record.fs)[0])
                for pair in zip(before, _waves(decoded), strict=True)
            ]
            rows.append(
                [8 * len(archive) / len(record), found.prd[0], found.prdn[0], *kept, *map(len, before)]
            )
    return np.reshape(rows, (len(_METHODS), len(levels), -1))


def _recognition_table(sweeps: NDArray[np.float64], levels: Sequence[float]) -> tuple[Table, dict[str, Any]]:
    kept, present = np.split(sweeps.sum(axis=0)[..., 3:], 2, axis=-1)
    shares = 100 * kept / np.maximum(present, 1)
    rows = [
        [method, level, *sweeps[:, m, n, :3].mean(axis=0), *shares[m, n]]
        for m, method in enumerate(_METHODS)
        for n, level in enumerate(levels)
    ]
    counts = ", ".join(f"{count:.0f} {wave}" for count, wave in zip(present[0, 0], _WAVES, strict=True))
    table = Table(
        "Figure 3a: percent of waves still found",
        ["method", "prdn=", "bits a sample", "PRD", "PRDN", *_WAVES],
        rows,
        f"Of those that ecgfast finds in the originals ({counts}), within {1000 * _TOLERANCE:g} ms.",
    )
    return table, {method: dict(zip(_WAVES, shares[m].T, strict=True)) for m, method in enumerate(_METHODS)}


def _at_paper_ratio(record: Record, method: str, levels: Sequence[float], bits: NDArray[np.float64]) -> Score:
    """Interpolate the bound between the sizes known so far, and try it."""
    known, wanted = dict(zip(levels, bits, strict=True)), MITDB_BITS / PAPER_RATIO
    for _ in range(4):
        ranked = sorted(known, key=known.__getitem__)
        level = float(np.interp(np.log(wanted), np.log([known[each] for each in ranked]), ranked))
        result = score(record, {"prdn": level, "method": method})
        known[level] = result.bits
        if abs(result.bits / wanted - 1) < 0.01:
            break
    return result


def _ratio_table(
    records: Sequence[Record], sweeps: NDArray[np.float64], levels: Sequence[float], n_jobs: int
) -> Table:
    def measure(index: int) -> list[Score]:
        return [
            _at_paper_ratio(records[index], method, levels, sweeps[index, m, :, 0])
            for m, method in enumerate(_METHODS)
        ]

    results = np.array(
        [
            [list(vars(each).values()) for each in row]
            for row in ordered_map(measure, range(len(records)), n_jobs)
        ]
    )
    rows = [
        [method, pooled_ratio(bits), bits.mean(), prd.mean(), prdn.mean(), prdn.min(), prdn.max()]
        for method, (bits, prd, prdn) in zip(_METHODS, results.transpose(1, 2, 0), strict=True)
    ]
    return Table(
        f"The distortion at the paper's ratio of {PAPER_RATIO}",
        ["method", "ratio", "bits a sample", "PRD", "PRDN", "lowest PRDN", "highest PRDN"],
        rows,
        "The paper's records. Ratios are pooled, and the rest are means.",
    )


def _stage_scores(record: Record) -> list[tuple[float, float]]:
    """Bits a sample and PRDN against the unfiltered input. The bits leave the file's header out."""
    assert record.gain and record.baseline
    stored, gain, baseline = stored_samples(record), record.gain[0], record.baseline[0]
    settings = Settings(record.fs, record.gain, Bound(prdn=_STAGE_PRDN), 2)

    def measure(payload: bytes) -> tuple[float, float]:
        decoded = Record(
            decode_block(payload, len(stored), 1, stored.dtype), record.fs, gain=gain, baseline=baseline
        )
        return 8 * len(payload) / len(record), distortion(record, decoded).prdn[0]

    payloads = [encode_with_templates(stored, settings, stages) for stages in _STAGES.values()]
    without_hum = remove_mains(stored[:, 0], record.fs)
    for lead in without_hum, remove_noise(without_hum, record.fs):
        payloads.append(encode_with_templates(np.rint(lead).astype(stored.dtype)[:, np.newaxis], settings))
    for apply in _BEAT_FILTERS:
        lead = apply(stored[:, 0], record.fs)
        lead += (
            stored[:, 0] - lead - remove_baseline(stored[:, 0] - lead, record.fs)
        )  # the wander goes back in
        payloads.append(encode_with_templates(np.rint(lead).astype(stored.dtype)[:, np.newaxis], settings))
    return [measure(payload) for payload in (*payloads, encode_block(stored, settings))]


def _stage_table(records: Sequence[Record], n_jobs: int) -> Table:
    names = [
        *_STAGES,
        "all, after remove_mains",
        "all, after remove_noise too",
        *(f"all, after {apply.__name__}" for apply in _BEAT_FILTERS),
        'method="auto", for comparison',
    ]
    scores = np.array(list(ordered_map(_stage_scores, records, n_jobs))).transpose(1, 2, 0)
    return Table(
        f"What each stage adds, at prdn={_STAGE_PRDN:g}",
        ["stage", "bits a sample", "ratio", "PRDN"],
        [
            [name, bits.mean(), pooled_ratio(bits), prdn.mean()]
            for name, (bits, prdn) in zip(names, scores, strict=True)
        ],
        "The paper's records, pooled, without the files' headers. PRDN is against the unfiltered input.",
        digits=3,
    )


def _clusters(
    record: Record, data: Path | None
) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.str_]]:
    """Each reference beat's complex in 32 dimensions, its cluster, and its reference class."""
    reference = reference_beats(database_folder("mitdb", data) / record.name)
    inside = reference.peaks < len(record)
    lead = remove_baseline(record.lead(0).astype(np.float32), record.fs)
    waves = cut_waves(lead, reference.peaks[inside], "qrs", record.fs)[1].astype(np.float64)
    columns = np.linspace(0, waves.shape[1] - 1, 32).round().astype(np.int64)
    return waves[:, columns], TemplateBank("qrs").add(waves), reference.labels[inside]


def reproduce_compression(
    output: Path, data: Path | None = None, *, quick: bool = False, n_jobs: int = 1
) -> Findings:
    from ecgfast.studies.papers.compression_plots import cluster_figure, recognition_figure

    names = list(PAPER_TABLE)[1:2] if quick else list(PAPER_TABLE)
    levels = (0, 5, 20) if quick else (0, 1, 2, 5, 10, 15, 20)
    records = [
        first_lead(mitdb_record(name, data, 20 if quick else 300))
        for name in (*names, *_ECTOPIC_RECORDS[quick:])
    ]
    sweeps = np.array(list(ordered_map(lambda record: _sweep(record, levels), records, n_jobs)))
    recognition, curves = _recognition_table(sweeps, levels)
    findings = Findings(
        [
            _entropy_table(names, data, 120 if quick else None),
            recognition,
            _ratio_table(records[: len(names)], sweeps, levels, n_jobs),
            _stage_table(records[: len(names)], n_jobs),
            irregular_table(records[: len(names)], data, quick, n_jobs),
            whitening_table(records[: len(names)], records[-1]),
            codebook_table(records),
        ],
        {"prdn": levels, "waves_found": curves},
    )
    findings.save(output, "compression")
    figures = {
        "recognition": recognition_figure(levels, curves),
        "clusters": cluster_figure(*_clusters(records[-1], data), f"Record {records[-1].name}"),
    }
    for name, figure in figures.items():
        with atomic_path(output / f"compression-{name}.png") as path:
            figure.savefig(path, dpi=130)
    return findings
