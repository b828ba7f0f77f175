"""Signal quality: a verdict on each lead of real records, from their raw samples."""

import numpy as np
from workload import Workload, case

from ecgfast import assess_quality, read
from ecgfast.datasets._folders import database_folder
from ecgfast.datasets.databases.cinc2011 import graded_records


@case("quality, 12 leads, 10 s", 30)
def twelve_leads():
    """Acceptable records of the Challenge 2011, since NeuroKit2 fails on a lead without beats."""
    import neurokit2

    fs = 500
    signals = [record.signal for record, grade in graded_records(None, 37) if grade][:8]
    long = [np.tile(signal, (10, 1)) for signal in signals]

    def zhao2018(lead):
        cleaned = neurokit2.ecg_clean(lead, fs)
        peaks = neurokit2.ecg_peaks(cleaned, fs)[1]["ECG_R_Peaks"]
        return neurokit2.ecg_quality(cleaned, peaks, fs, method="zhao2018")

    def check(ours, theirs, peer):
        verdicts = np.array([quality.lead_acceptable for quality in ours])
        assert np.mean(verdicts == (np.array(theirs) != "Unacceptable")) > 0.85, peer

    return Workload(
        ours=lambda: [assess_quality(signal, fs) for signal in signals],
        peers={"NeuroKit2": lambda: [[zhao2018(lead) for lead in signal.T] for signal in signals]},
        check=check,
        tenfold=lambda: [assess_quality(signal, fs) for signal in long],
        units=(len(signals), "record"),
        given=signals,
    )


@case("quality, 2 leads, 30 min")
def holter():
    signal = read(database_folder("mitdb") / "105").signal
    long = np.tile(signal, (10, 1))
    return Workload(
        ours=lambda: assess_quality(signal, 360),
        tenfold=lambda: assess_quality(long, 360),
        units=(signal.size, "sample"),
        given=[signal],
    )
