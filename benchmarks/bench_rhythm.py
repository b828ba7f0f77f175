"""From a raw lead of the Challenge 2017 to its rhythm. No peer does this job."""

from workload import Workload, case

import ecgfast
from ecgfast.datasets._folders import database_folder
from ecgfast.rhythm import rhythm_features


def _workload(job) -> Workload:
    strip = ecgfast.read(database_folder("cinc2017") / "A00001")
    holter = ecgfast.read(database_folder("mitdb") / "100")
    x, longer = strip.lead(0), holter.lead(0)[: 10 * len(strip)]
    return Workload(
        ours=lambda: job(x, strip.fs),
        tenfold=lambda: job(longer, holter.fs),
        units=(len(x), "sample"),
        given=[x],
    )


@case("classify_rhythm, 30 s")
def short_record() -> Workload:
    return _workload(ecgfast.classify_rhythm)


@case("rhythm_features, 30 s")
def forty_features() -> Workload:
    return _workload(rhythm_features)
