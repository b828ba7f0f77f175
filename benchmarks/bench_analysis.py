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
from ecgfast.datasets.databases.mitdb import RECORDS

FS = 360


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


@case("analyze, 2.4 hours of two leads from a file")
def long_record():
    folder = tempfile.TemporaryDirectory()
    short, day = holter(folder.name, 2.4), holter(folder.name, 24)

    def analyze(path, keep=folder):
        return ecgfast.analyze(ecgfast.io.open_record(path))

    return Workload(lambda: analyze(short), tenfold=lambda: analyze(day))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for length in (2.4, 24):
            command = [sys.executable, "-m", "ecgfast", "analyze", holter(scratch, length)]
            start = time.perf_counter()
            _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
            assert status == 0
            print(f"{length} hours: {time.perf_counter() - start:.2f} s, {usage.ru_maxrss / 1024:.0f} MB")
