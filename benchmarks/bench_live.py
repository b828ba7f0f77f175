"""Streams of two leads at 250 Hz in chunks of one second. Run as a script, it serves 1,000 in turn."""

import time

import numpy as np
from workload import Workload, case

import ecgfast
from ecgfast.datasets._folders import database_folder
from ecgfast.datasets.databases.mitdb import RECORDS
from ecgfast.dsp._shared import resample

FS = 250


def stretches(count, seconds):
    """From all MIT-BIH records in turn, each time from another place."""
    records = [ecgfast.read(database_folder("mitdb") / name) for name in RECORDS[:count]]
    signals = [np.column_stack([resample(lead, one.fs, FS) for lead in one.signal.T]) for one in records]
    starts = np.random.default_rng(0).integers(len(signals[0]) - seconds * FS, size=count)
    return [signals[at % len(signals)][start : start + seconds * FS] for at, start in enumerate(starts)]


def serve(signals):
    """The count of beats in each stream."""
    streams, beats = [ecgfast.LiveAnalysis(FS, 2) for _ in signals], np.zeros(len(signals), int)
    for start in range(0, len(signals[0]), FS):
        beats += [
            len(live.push(x[start : start + FS]).peaks) for live, x in zip(streams, signals, strict=True)
        ]
    return beats + [len(live.flush().peaks) for live in streams]


@case("LiveAnalysis, 48 streams of two leads for a minute")
def streams():
    signals = stretches(48, 60)
    return Workload(lambda: serve(signals), units=(48 * 60, "push"))


if __name__ == "__main__":
    count, seconds = 1000, 120
    signals = stretches(count, seconds)
    start = time.process_time()
    beats = serve(signals)
    spent = time.process_time() - start
    batch = sum(len(ecgfast.detect_qrs(x, FS)) for x in signals)
    assert 0.995 * batch < beats.sum() <= batch  # there are none in flutter
    print(f"{count} streams of {seconds} s took {spent:.1f} s: one core serves {count * seconds / spent:.0f}")
