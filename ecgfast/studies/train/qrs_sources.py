"""The recordings that the default detector learns from.

The noise stress test stays unseen: neither its patients (118, 119) nor its noise (`em`) are used.
The two challenges mark no beats, so their strips are model-labelled, where the classical methods agree.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import runs_of
from ecgfast._base.storage import PathLike
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases import cinc2011, cinc2017
from ecgfast.datasets.databases.mitdb import DS1, reference_beats
from ecgfast.io import read
from ecgfast.qrs import detect_qrs
from ecgfast.record import Record
from ecgfast.studies.train.qrs_strip import Floats, Strip

TRAINING_RECORDS = (*(name for name in DS1 if name not in ("118", "119")), "102", "107")
SVDB_RECORDS = (
    "800", "802", "805", "807", "810", "812", "824", "825", "827", "829", "842", "844",
    "846", "848", "851", "852", "855", "857", "859", "860", "863", "864", "867", "868",
    "870", "874", "877", "878", "881", "882", "885", "887", "889", "890", "894",
)  # fmt: skip
CUDB_RECORDS = (
    "cu01", "cu04", "cu07", "cu10", "cu13", "cu16", "cu19", "cu22", "cu25", "cu28", "cu31", "cu34",
)  # fmt: skip
_AGREEING_LEADS = 8  # of twelve
_LOUD = 4  # times the heart that may be hidden in it


@dataclass(frozen=True)
class Sources:
    holter: list[Strip]
    coarse_holter: list[Strip]  # at 128 Hz
    monitors: list[Strip]  # one lead of a failing heart
    resting: list[Strip]
    handheld: list[Strip]
    mobile: list[Strip]  # twelve leads, some of them noisy
    wander: Floats  # two channels, like the next
    muscle: Floats
    artefacts: Floats  # in units of the QRS complexes that may be hidden in them


def load_sources(data: PathLike | None, quick: bool) -> Sources:
    paths, labels = cinc2017.labelled_records(data)
    graded = list(cinc2011.graded_records(data, 20 if quick else 1))
    noisy = [read(path) for path, label in zip(paths, labels, strict=True) if label == "noisy"]
    noisy += [record for record, is_acceptable in graded if is_acceptable is False]
    readable = [path for path, label in zip(paths, labels, strict=True) if label != "noisy"]
    wander, muscle = (read(database_folder("nstdb", data) / name).signal.T.copy() for name in ("bw", "ma"))
    return Sources(
        list(_holter("mitdb", data, TRAINING_RECORDS[:: 8 if quick else 1])),
        list(_holter("svdb", data, SVDB_RECORDS[:: 40 if quick else 1])),
        list(_holter("cudb", data, CUDB_RECORDS[:: 40 if quick else 1])),
        list(_ludb(data, range(1, 200, 50 if quick else 2))),
        [strip for path in readable[:: 200 if quick else 2] for strip in _handheld(read(path))],
        [strip for record, _ in graded for strip in _mobile(record)],
        wander,
        muscle,
        np.concatenate([part for record in noisy for part in _loud_parts(record)])[np.newaxis],
    )


def _holter(database: str, data: PathLike | None, names: Sequence[str]) -> Iterator[Strip]:
    for name in names:
        path = database_folder(database, data) / name
        record, reference = read(path), reference_beats(path)
        kept = np.isfinite(record.signal).all(axis=1)
        for start, stop in reference.flutter_spans:
            kept[start:stop] = False
        peaks = reference.peaks[reference.peaks < len(record)]
        peaks = np.cumsum(kept)[peaks[kept[peaks]]] - 1
        yield Strip(record.signal[kept].T.copy(), record.fs, peaks)


def _ludb(data: PathLike | None, numbers: range) -> Iterator[Strip]:
    for number in numbers:
        path = database_folder("ludb", data) / str(number)
        record, peaks = read(path), reference_beats(path, "ii").peaks
        margin = round(0.3 * record.fs)  # the beats at both ends are not marked
        yield Strip(record.signal.T.copy(), record.fs, peaks).cut(
            max(0, peaks[0] - margin), peaks[-1] + margin
        )


def _agree(first: NDArray[np.int64], second: NDArray[np.int64], fs: float) -> bool:
    return len(first) == len(second) > 3 and np.abs(first - second).max() < 0.08 * fs


def _inner(strip: Strip) -> Strip:
    """Without the first and last beats, beyond which one may have been missed."""
    return strip.cut(strip.peaks[0] + strip.samples(0.15), strip.peaks[-1] - strip.samples(0.15))


def _handheld(record: Record) -> Iterator[Strip]:
    """The strip, if three methods find the same beats, all of one shape, and leave no room for another."""
    x = record.lead(0)[round(3 * record.fs) :]  # the fingers are still settling
    peaks, *others = (detect_qrs(x, record.fs, method) for method in ("pan-tompkins", "wavelet", "jqrs"))
    if all(_agree(peaks, other, record.fs) for other in others):
        reach, intervals = round(0.07 * record.fs), np.diff(peaks)
        beats = x[np.clip(peaks[:, None] + np.arange(-reach, reach), 0, len(x) - 1)]
        likeness = np.corrcoef(np.median(beats, axis=0), beats)[0]
        if likeness.min() > 0.7 and intervals.max() < 1.7 * np.median(intervals):
            yield _inner(Strip(x[np.newaxis], record.fs, peaks))


def _mobile(record: Record) -> Iterator[Strip]:
    """The leads that are connected, if most find the same beats."""
    leads = [lead for lead in record.signal.T if np.mean(np.diff(lead) != 0) > 0.2 and np.ptp(lead) < 15]
    found = [detect_qrs(lead, record.fs, "pan-tompkins") for lead in leads]
    for peaks in found:
        agreeing = [other for other in found if _agree(peaks, other, record.fs)]
        if len(agreeing) >= _AGREEING_LEADS:
            yield _inner(Strip(np.array(leads), record.fs, np.median(agreeing, axis=0).astype(np.int64)))
            return


def _loud_parts(record: Record) -> Iterator[Floats]:
    """Seconds that dwarf the lead's quietest ones, and so its heart. Each part begins and ends at zero."""
    second = round(record.fs)
    for lead in record.signal.T[1::4] if len(record.leads) > 1 else record.signal.T:
        seconds = lead[: len(lead) // second * second].reshape(-1, second)
        spans = np.ptp(seconds, axis=1)
        heart = np.clip(np.maximum(spans[1:], spans[:-1]).min(), 0.3, 1.5)
        for start, stop in runs_of((spans > _LOUD * heart) & (spans < 50 * heart)):
            part = seconds[start:stop].ravel()
            yield (part - np.linspace(part[0], part[-1], len(part))) / heart
