"""Scores of wave delineation on the test half of LUDB, beside NeuroKit2's."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.scores import Counts
from ecgfast._base.storage import PathLike
from ecgfast.datasets.databases.ludb import RATE, TEST_HALF, MarkedLead, marked_leads
from ecgfast.qrs import detect_qrs
from ecgfast.qrs._shared import (
    MARK_NAMES,
    WAVE_COLUMNS,
    WAVE_MODELS,
    PreparedLead,
    delineate_with,
    match_beats,
)
from ecgfast.studies.findings import Findings, Table

# Takes a lead and its beats, and returns positions by the name of the mark.
Delineator: TypeAlias = Callable[[NDArray[np.float64], NDArray[np.int64]], Mapping[str, Any]]

_TOLERANCE = 0.15 * RATE
_WAVE_PEAKS = {"P": "p_peak", "QRS": "r", "T": "t_peak"}
_NEUROKIT_NAMES = {
    "p_onset": "P_Onsets", "p_peak": "P_Peaks", "p_offset": "P_Offsets",
    "qrs_onset": "R_Onsets", "qrs_offset": "R_Offsets",
    "t_onset": "T_Onsets", "t_peak": "T_Peaks", "t_offset": "T_Offsets",
}  # fmt: skip


@dataclass
class _Tally:
    errors: list[int] = field(default_factory=list)
    missed: int = 0
    invented: int = 0

    def add(self, reference: NDArray[np.int64], found: NDArray[np.int64], span: tuple[int, int]) -> None:
        in_reference, in_found = match_beats(reference, found, _TOLERANCE)
        extra = np.delete(found, in_found)
        self.errors.extend(found[in_found] - reference[in_reference])
        self.missed += len(reference) - len(in_reference)
        self.invented += int(np.count_nonzero((extra >= span[0]) & (extra <= span[1])))

    def figures(self) -> dict[str, float]:
        errors = np.array(self.errors if self.errors else np.nan) * 1000 / RATE
        return {
            **Counts(len(self.errors), self.invented, self.missed).percentages(empty=0),
            "mean_ms": float(errors.mean()),
            "sd_ms": float(errors.std()),
        }


def evaluate_waves(
    data: PathLike | None = None, *, model: PathLike | None = None, peers: bool = True, quick: bool = False
) -> Findings:
    networks = WAVE_MODELS.chosen(model)

    def ours(x: NDArray[np.float64], peaks: NDArray[np.int64]) -> Mapping[str, Any]:
        return dict(
            zip(MARK_NAMES, delineate_with(networks, PreparedLead(x, RATE), peaks).marks.T, strict=True)
        )

    methods: dict[str, Delineator] = {"ecgfast": ours}
    has_peers = find_spec("neurokit2") is not None
    if peers and has_peers:
        methods |= {f"NeuroKit2 {name}": partial(_neurokit, name) for name in ("dwt", "prominence")}
    numbers = TEST_HALF[:4] if quick else TEST_HALF
    figures = score_delineators(methods, (lead for n in numbers for lead in marked_leads(n, data)))
    note = (
        f"{len(numbers)} even-numbered LUDB records, 12 leads, each lead alone; tuning used the odd ones. "
        "Every method starts from the beats of detect_qrs. Marks match one to one within 150 ms."
    )
    if peers and not has_peers:
        note += " Install neurokit2 to see its methods beside ours."
    return Findings(_tables(figures, note), {"records": len(numbers), "methods": figures})


def score_delineators(
    methods: Mapping[str, Delineator], leads: Iterable[MarkedLead]
) -> dict[str, dict[str, dict[str, float]]]:
    """Figures by method and mark."""
    tallies: dict[str, dict[str, _Tally]] = {method: {} for method in methods}
    for lead in leads:
        peaks = detect_qrs(lead.x, RATE)
        for method, delineator in methods.items():
            found = delineator(lead.x, peaks)
            for wave, columns in WAVE_COLUMNS.items():
                for column, reference in zip(columns, lead.waves[wave].T, strict=True):
                    name = MARK_NAMES[column]
                    tally = tallies[method].setdefault(name, _Tally())
                    tally.add(_present(reference), _present(found.get(name, ())), lead.span)
    return {method: {name: t.figures() for name, t in marks.items()} for method, marks in tallies.items()}


def _present(positions: Any) -> NDArray[np.int64]:
    values = np.asarray(positions, np.float64)
    return np.unique(values[values >= 0].astype(np.int64))


def _neurokit(method: str, x: NDArray[np.float64], peaks: NDArray[np.int64]) -> Mapping[str, Any]:
    import neurokit2

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            clean = neurokit2.ecg_clean(x, int(RATE))
            _, marks = neurokit2.ecg_delineate(clean, peaks, int(RATE), method=method)
        except (ValueError, IndexError, KeyError, ZeroDivisionError):
            return {"r": peaks}  # it gives up on some leads, whose waves then count as missed
    return {"r": peaks, **{name: marks[f"ECG_{theirs}"] for name, theirs in _NEUROKIT_NAMES.items()}}


def _tables(figures: Mapping[str, Mapping[str, Mapping[str, float]]], note: str) -> list[Table]:
    detection = [
        [f"{wave}, {method}", *(marks[name][key] for key in ("sensitivity", "precision", "f1"))]
        for wave, name in _WAVE_PEAKS.items()
        for method, marks in figures.items()
    ]
    errors = [
        [name, *(f"{marks[name]['mean_ms']:.1f} ± {marks[name]['sd_ms']:.1f}" for marks in figures.values())]
        for name in _NEUROKIT_NAMES
    ]
    return [
        Table("Waves found (%)", ["wave, method", "Se", "+P", "F1"], detection),
        Table("Error of each mark in ms, mean ± SD", ["mark", *figures], errors, note),
    ]
