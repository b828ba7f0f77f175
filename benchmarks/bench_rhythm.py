"""From a raw lead to its rhythm. NeuroKit2 gives no rhythm; its pipeline is the yardstick."""

from workload import Workload, case

import ecgfast
from ecgfast.datasets import synthetic_ecg
from ecgfast.rhythm import rhythm_features

FS = 300


def _lead(seconds: float):
    return synthetic_ecg(seconds, FS, ectopy=0.03).record.signal[:, 0]


@case("classify_rhythm, 30 s", target=100)
def short_record() -> Workload:
    import neurokit2

    x, longer = _lead(30), _lead(300)

    def both_read_the_lead(ours, theirs, name):
        assert ours.label in ("normal", "other")
        assert abs(len(theirs[1]["ECG_R_Peaks"]) - len(ecgfast.detect_qrs(x, FS))) <= 1, name

    return Workload(
        ours=lambda: ecgfast.classify_rhythm(x, FS),
        peers={"neurokit2.ecg_process": lambda: neurokit2.ecg_process(x, FS)},
        check=both_read_the_lead,
        tenfold=lambda: ecgfast.classify_rhythm(longer, FS),
        units=(len(x), "sample"),
    )


@case("rhythm_features, 30 s")
def forty_features() -> Workload:
    x, longer = _lead(30), _lead(300)
    return Workload(
        ours=lambda: rhythm_features(x, FS),
        tenfold=lambda: rhythm_features(longer, FS),
        units=(len(x), "sample"),
    )
