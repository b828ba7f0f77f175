"""Heart-rate variability of real sinus intervals, against the same measures by NeuroKit2."""

import numpy as np
from workload import Workload, case

import ecgfast
from ecgfast.datasets._folders import database_folder
from ecgfast.datasets.databases.mitdb import reference_beats

SINUS_RECORDS = ("122", "115", "117", "121", "103", "112", "212", "230")  # with hardly an ectopic beat


def intervals(minutes):
    rr = (
        np.concatenate(
            [np.diff(reference_beats(database_folder("mitdb") / name).peaks) for name in SINUS_RECORDS]
        )
        / 0.36
    )
    rr = np.resize(rr, 120 * minutes)
    return rr[rr.cumsum() <= 60_000 * minutes]


def the_same_measures(rr):
    """What `variability` gives, but for the Burg spectrum, which takes NeuroKit2 seconds."""
    import neurokit2

    given = {"RRI": rr, "RRI_Time": rr.cumsum() / 1000}
    neurokit2.signal_fixpeaks(np.rint(rr.cumsum()).astype(int), 1000, iterative=False)
    measures = neurokit2.hrv_time(given).iloc[0].to_dict()
    neurokit2.hrv_frequency(given, normalize=False)
    neurokit2.entropy_sample(rr, dimension=2, tolerance=0.2 * rr.std(ddof=1))
    for sizes in (np.arange(4, 12), np.arange(12, min(64, len(rr) // 10) + 1)):
        neurokit2.fractal_dfa(rr, scale=sizes)
    return measures


def against_neurokit(minutes):
    rr, longer = intervals(minutes), intervals(10 * minutes)

    def agree(ours, theirs, peer):
        assert abs(ours.sdnn_ms / theirs["HRV_SDNN"] - 1) < 0.02, peer
        assert abs(ours.rmssd_ms / theirs["HRV_RMSSD"] - 1) < 0.05, peer

    return Workload(
        lambda: ecgfast.variability(rr),
        {
            "NeuroKit2, the same measures": lambda: the_same_measures(rr),
        },
        agree,
        tenfold=lambda: ecgfast.variability(longer),
        units=(len(rr), "beat"),
    )


for length in (5, 30):
    case(f"variability, {length} minutes", target=50)(lambda length=length: against_neurokit(length))


@case("variability, a day")
def a_day():
    rr = intervals(24 * 60)
    return Workload(lambda: ecgfast.variability(rr))
