"""Signal quality."""

import numpy as np
from workload import Workload, case

from ecgfast import assess_quality
from ecgfast.datasets import synthetic_ecg


@case("quality, 12 leads, 10 s", 30)
def twelve_leads():
    import neurokit2

    fs = 500
    long = synthetic_ecg(100, fs, n_leads=12).record.signal
    signal = long[: 10 * fs]

    def zhao2018(lead):
        cleaned = neurokit2.ecg_clean(lead, fs)
        peaks = neurokit2.ecg_peaks(cleaned, fs)[1]["ECG_R_Peaks"]
        return neurokit2.ecg_quality(cleaned, peaks, fs, method="zhao2018")

    def check(ours, theirs, peer):
        np.testing.assert_array_equal(ours.lead_acceptable, [grade != "Unacceptable" for grade in theirs])

    return Workload(
        ours=lambda: assess_quality(signal, fs),
        peers={"NeuroKit2": lambda: [zhao2018(lead) for lead in signal.T]},
        check=check,
        tenfold=lambda: assess_quality(long, fs),
        units=(1, "record"),
    )


@case("quality, 2 leads, 30 min")
def holter():
    signal = synthetic_ecg(1800, 360, n_leads=2, ectopy=0.05).record.signal
    long = np.tile(signal, (10, 1))
    return Workload(
        ours=lambda: assess_quality(signal, 360),
        tenfold=lambda: assess_quality(long, 360),
        units=(signal.size, "sample"),
    )
