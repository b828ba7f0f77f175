"""What `keep="diagnosis"` costs and keeps on MIT-BIH, counted apart from the encoder's own check."""

import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.threads import ordered_map
from ecgfast.analysis import Analysis, Diagnosis, analyze
from ecgfast.codec import compress, decompress, distortion
from ecgfast.datasets.databases.mitdb import DS1, RECORDS
from ecgfast.qrs._shared import match_beats
from ecgfast.record import Record
from ecgfast.studies.evaluate.compression import MITDB_BITS, mitdb_record
from ecgfast.studies.findings import Findings, Table

_INTERVALS = {"PR": "pr", "QRS": "qrs", "QT": "qt"}
_UNVERIFIED_PRDN = 10  # gives about the same distortion
_ST_SECONDS = 0.06  # after the end of the complex
_ST_LIMIT = 0.05  # millivolts


def _st_levels(record: Record, original: Analysis) -> NDArray[np.float64]:
    """Against the level at each complex's onset, in every lead, at the original's marks."""
    onsets, points = original.waves.qrs_onset, original.waves.qrs_offset + round(_ST_SECONDS * record.fs)
    known = ~np.ma.getmaskarray(onsets + points) & (points.filled(0) < len(record))
    return record.signal[points.data[known]] - record.signal[onsets.data[known]]


def _counts(record: Record, original: Analysis, options: dict[str, Any]) -> Counter[str]:
    start = time.thread_time()
    archive = compress(record, **options)
    seconds = time.thread_time() - start
    decoded = decompress(archive)
    found, error = analyze(decoded), distortion(record, decoded)
    ours, theirs = match_beats(original.peaks, found.peaks, 0.15 * record.fs)
    had_p, has_p = (~np.ma.getmaskarray(each.waves.p_peak) for each in (original, found))
    kinds = [Counter(event.kind for event in each.events) for each in (original, found)]
    st_shifts = np.abs(_st_levels(decoded, original) - _st_levels(record, original))
    counts: dict[str, Any] = {
        "records": 1,
        "seconds": seconds,
        "bits": 8 * len(archive),
        "samples": record.signal.size,
        "PRD": error.prd.mean(),
        "PRDN": error.prdn.mean(),
        "beats": len(original.peaks),
        "beats changed": len(original.peaks) + len(found.peaks) - 2 * len(ours),
        "labels kept": np.sum(original.labels[ours] == found.labels[theirs]),
        "P waves": had_p.sum(),
        "P waves changed": had_p.sum() + has_p.sum() - 2 * np.sum(had_p[ours] & has_p[theirs]),
        "events": len(original.events),
        "events changed": (kinds[0] - kinds[1]).total() + (kinds[1] - kinds[0]).total(),
        "ST": st_shifts.size,
        "ST kept": np.sum(st_shifts <= _ST_LIMIT),
    }
    for name, field in _INTERVALS.items():
        changes = (
            1000 * (getattr(found.waves, field)[theirs] - getattr(original.waves, field)[ours]).compressed()
        )
        counts[name], counts[f"{name} change"] = len(changes), changes.sum()
        counts[f"{name} kept"] = np.sum(np.abs(changes) <= getattr(Diagnosis(), f"{field}_ms"))
    return Counter({name: float(value) for name, value in counts.items()})


def _figures(records: Sequence[Counter[str]]) -> dict[str, float]:
    total = {name: sum(each[name] for each in records) for name in records[0]}

    def percent(part: str, whole: str) -> float:
        return 100 * total[part] / total[whole] if total[whole] else np.nan

    ratios = [MITDB_BITS * each["samples"] / each["bits"] for each in records]
    return {
        "records": len(records),
        "pooled ratio": MITDB_BITS * total["samples"] / total["bits"],
        "lowest ratio": min(ratios),
        "highest ratio": max(ratios),
        "bits a sample": total["bits"] / total["samples"],
        **{name: total[name] / len(records) for name in ("PRD", "PRDN")},
        **{name: round(total[name]) for name in ("beats", "beats changed", "events", "events changed")},
        "labels unchanged, %": percent("labels kept", "beats"),
        "P waves unchanged, %": 100 - percent("P waves changed", "P waves"),
        **{f"{name} within its limit, %": percent(f"{name} kept", name) for name in _INTERVALS},
        **{f"mean change of {name}, ms": percent(f"{name} change", name) / 100 for name in _INTERVALS},
        f"ST level within {_ST_LIMIT} mV, %": percent("ST kept", "ST"),
        "CPU seconds a record": total["seconds"] / len(records),
        "most CPU seconds": max(each["seconds"] for each in records),
    }


def evaluate_diagnosis(
    data: Path | None = None, *, method: str = "auto", quick: bool = False, n_jobs: int = 1
) -> Findings:
    names = RECORDS[:2] if quick else RECORDS
    modes = {"keep": "diagnosis", "method": method}, {"prdn": _UNVERIFIED_PRDN, "method": method}

    def measure(name: str) -> list[Counter[str]]:
        record = mitdb_record(name, data, 60 if quick else None)
        original = analyze(record)
        return [_counts(record, original, mode) for mode in modes]

    verified, unverified = zip(*ordered_map(measure, names, n_jobs), strict=True)
    columns = {
        "keep=diagnosis": _figures(verified),
        "the same, outside DS1": _figures(
            [v for v, name in zip(verified, names, strict=True) if name not in DS1]
        ),
        f"prdn={_UNVERIFIED_PRDN}, unverified": _figures(unverified),
    }
    table = Table(
        f"Compression by diagnosis: MIT-BIH Arrhythmia, both leads, method {method}",
        ["", *columns],
        [[row, *(column[row] for column in columns.values())] for row in columns["keep=diagnosis"]],
        "The reference is ecgfast's analysis of each original. Changed beats, events and P waves are those "
        "gained plus those lost. PRD and PRDN are means over leads. These records were in view in tuning.",
        digits=3,
    )
    ratios = {name: MITDB_BITS * v["samples"] / v["bits"] for v, name in zip(verified, names, strict=True)}
    return Findings([table], {"pooled": columns["keep=diagnosis"], "ratios": ratios})
