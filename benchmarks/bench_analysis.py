"""The whole analysis of a day-long file. Run as a script, it also measures the command's peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from workload import Workload, case

import ecgfast
from ecgfast.datasets._folders import database_folder
from ecgfast.datasets.databases.ludb import TEST_HALF
from ecgfast.datasets.databases.mitdb import RECORDS
from ecgfast.qrs._matching import match_beats

FS = 360
PEER = "sleepecg (detection in one lead)"


def holter(folder, hours):
    """MIT-BIH records end to end, as one format-212 record of two leads."""
    name, samples = f"holter{round(10 * hours)}", round(hours * 3600 * FS)
    with open(Path(folder, f"{name}.dat"), "wb") as file:
        for record in np.resize(RECORDS, samples // 650_000 + 1):
            file.write((database_folder("mitdb") / f"{record}.dat").read_bytes())
        file.truncate(3 * samples)
    leads = "".join(f"{name}.dat 212 200 11 1024\n" for _ in range(2))
    Path(folder, f"{name}.hea").write_text(f"{name} 2 {FS} {samples}\n{leads}")
    return Path(folder, name)


@case("analyze, 2.4 hours of two leads from a file", target=1 / 3)
def long_record():
    import sleepecg

    folder = tempfile.TemporaryDirectory()
    short, day = holter(folder.name, 2.4), holter(folder.name, 24)

    def analyze(path, n_jobs=1, keep=folder):
        return ecgfast.analyze(ecgfast.io.open_record(path), n_jobs=n_jobs)

    def check(ours, theirs, _):
        assert len(match_beats(ours.peaks, theirs, 0.15 * FS)[0]) > 0.97 * len(theirs)

    first = ecgfast.read(short).lead(0).copy()
    return Workload(
        lambda: analyze(short),
        {PEER: lambda: sleepecg.detect_heartbeats(first, FS)},
        check,
        tenfold=lambda: analyze(day),
        threads=(lambda: analyze(day), lambda: analyze(day, n_jobs=2)),
        given=[short.with_suffix(".dat")],
    )


@case("analyze, 23 new records of two leads and 15 min", target=1 / 3)
def new_records():
    """The QT Database's sudden deaths. Only the delineator has seen them, and that changes no time."""
    import sleepecg

    records = [ecgfast.read(database_folder("qtdb") / f"sel{number}") for number in range(30, 53)]
    firsts = [record.lead(0).copy() for record in records]

    def check(ours, theirs, _):
        shared = sum(len(match_beats(a.peaks, b, 0.15 * 250)[0]) for a, b in zip(ours, theirs, strict=True))
        assert shared > 0.9 * sum(map(len, theirs))

    return Workload(
        lambda: [ecgfast.analyze(record) for record in records],
        {PEER: lambda: [sleepecg.detect_heartbeats(x, 250) for x in firsts]},
        check,
        units=(len(records), "record"),
        given=[record.digital for record in records],
    )


@case("analyze, 12 leads, 10 s")
def resting_records():
    records = [ecgfast.read(database_folder("ludb") / str(number)) for number in TEST_HALF[:40]]
    return Workload(
        lambda: [ecgfast.analyze(record) for record in records],
        units=(len(records), "record"),
        given=[record.digital for record in records],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for length in (2.4, 24):
            command = [sys.executable, "-m", "ecgfast", "analyze", holter(scratch, length)]
            start = time.perf_counter()
            _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
            assert status == 0
            print(f"{length} hours: {time.perf_counter() - start:.2f} s, {usage.ru_maxrss / 1024:.0f} MB")
