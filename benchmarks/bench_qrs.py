"""QRS detection and start-up time."""

import subprocess
import sys
from functools import partial

import numpy as np
from workload import Workload, case

import ecgfast
from ecgfast.datasets._folders import database_folder
from ecgfast.qrs._matching import match_beats

FS = 360


def same_beats(ours, theirs, peer):
    shared = len(match_beats(ours, np.asarray(theirs, np.int64), 0.15 * FS)[0])
    assert 2 * shared > 0.97 * (len(ours) + len(theirs)), peer


def detection(method):
    import neurokit2
    import sleepecg

    # Five minutes each of a clean, a noisy and four arrhythmic records.
    names = ("100", "105", "119", "208", "213", "233")
    x = np.concatenate([ecgfast.read(database_folder("mitdb") / name).lead(0)[: 300 * FS] for name in names])
    peers = {"sleepecg": lambda: sleepecg.detect_heartbeats(x, FS)}
    if method == "auto":
        peers["NeuroKit2"] = lambda: neurokit2.ecg_findpeaks(neurokit2.ecg_clean(x, FS), FS)["ECG_R_Peaks"]
    return Workload(
        partial(ecgfast.detect_qrs, x, FS, method),
        peers,
        same_beats,
        tenfold=partial(ecgfast.detect_qrs, np.tile(x, 10), FS, method),
        units=(len(x), "sample"),
        given=[x],
    )


for name in ("auto", "pan-tompkins", "wavelet", "difference", "jqrs"):
    case(f"detect_qrs, {name}", target=10 if name == "auto" else 5)(partial(detection, name))


@case("import and first detection", target=0.67)
def start_up():
    def run(code):
        return subprocess.run([sys.executable, "-c", code], check=True).returncode

    def both_ran(ours, theirs, peer):
        assert ours == theirs == 0

    first_detection = "import ecgfast, numpy; ecgfast.detect_qrs(numpy.sin(numpy.arange(3600.0)), 360)"
    return Workload(partial(run, first_detection), {"import numpy": partial(run, "import numpy")}, both_ran)
