"""Delineation of the annotated beats of MIT-BIH, against the faster of NeuroKit2's methods.

NeuroKit2 gets the cleaned lead that it needs, and the cleaning is not timed.
"""

import numpy as np
from workload import Workload, case

import ecgfast
from ecgfast.datasets._folders import database_folder
from ecgfast.datasets.databases.mitdb import reference_beats

FS = 360
RECORDS = ("101", "103", "117", "123")  # with upright T waves, on whose peaks the two can agree


def _same_t_peaks(ours, theirs, name):
    mine = np.concatenate([waves.t_peak.filled() for waves in ours])
    found = np.concatenate([np.array(marks[1]["ECG_T_Peaks"], float) for marks in theirs])
    assert np.mean(np.abs(mine - found) <= 0.03 * FS) > 0.9, name


def _strip(name: str, seconds: int):
    """The record is repeated if it is too short."""
    path = database_folder("mitdb") / name
    x, peaks = ecgfast.read(path).lead(0), reference_beats(path).peaks
    peaks = (peaks + len(x) * np.arange(seconds * FS // len(x) + 1)[:, np.newaxis]).ravel()
    return np.resize(x, seconds * FS), peaks[(peaks > FS / 2) & (peaks < (seconds - 0.6) * FS)]


def _workload(seconds: int) -> Workload:
    import neurokit2

    strips, longer = ([_strip(name, length) for name in RECORDS] for length in (seconds, 10 * seconds))
    cleaned = [(neurokit2.ecg_clean(x, FS), peaks) for x, peaks in strips]
    return Workload(
        ours=lambda: [ecgfast.delineate(x, FS, peaks) for x, peaks in strips],
        peers={
            "neurokit2 prominence": lambda: [
                neurokit2.ecg_delineate(x, peaks, FS, method="prominence") for x, peaks in cleaned
            ]
        },
        check=_same_t_peaks,
        tenfold=lambda: [ecgfast.delineate(x, FS, peaks) for x, peaks in longer],
        units=(sum(len(peaks) for _, peaks in strips), "beat"),
        given=[x for x, _ in strips],
    )


@case("delineate, 10 s", target=50)
def strip() -> Workload:
    return _workload(10)


@case("delineate, 10 min", target=50)
def ten_minutes() -> Workload:
    return _workload(600)
