"""Delineation of given beats, against the faster of NeuroKit2's methods (`dwt` is far slower)."""

import numpy as np
from workload import Workload, case

import ecgfast
from ecgfast.datasets import synthetic_ecg

FS = 360


def _same_t_peaks(ours, theirs, name):
    found = np.array(theirs[1]["ECG_T_Peaks"], float)
    assert np.mean(np.abs(ours.t_peak.filled() - found) <= 0.03 * FS) > 0.9, name


def _workload(seconds: float) -> Workload:
    import neurokit2

    made, longer = synthetic_ecg(seconds, FS), synthetic_ecg(10 * seconds, FS)
    x, longer_x = made.record.signal[:, 0], longer.record.signal[:, 0]
    return Workload(
        ours=lambda: ecgfast.delineate(x, FS, made.peaks),
        peers={
            "neurokit2 prominence": lambda: neurokit2.ecg_delineate(x, made.peaks, FS, method="prominence")
        },
        check=_same_t_peaks,
        tenfold=lambda: ecgfast.delineate(longer_x, FS, longer.peaks),
        units=(len(made.peaks), "beat"),
    )


@case("delineate, 10 s", target=50)
def strip() -> Workload:
    return _workload(10)


@case("delineate, 10 min", target=50)
def ten_minutes() -> Workload:
    return _workload(600)
