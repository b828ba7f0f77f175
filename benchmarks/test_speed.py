"""Times every case: ours by pytest-benchmark, then in turns with its peers, two threads, and more input."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

BUDGET = 1.0  # seconds of repeats for each contender
LONG = 10.0  # a call that takes longer runs once
TURNS = 3


def timed(call):
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def in_turns(*calls):
    """The least time of each call, and its result. Taking turns lets a slow spell of the machine hit all."""
    times, results = map(list, zip(*map(timed, calls), strict=True))
    for _ in range(TURNS):
        for index, call in enumerate(calls):
            stop = time.perf_counter() + BUDGET / TURNS
            while times[index] < LONG and time.perf_counter() < stop:
                times[index] = min(times[index], timed(call)[0])
    return times, results


def time_ratio(first, second):
    times, _ = in_turns(first, second)
    return times[0] / times[1]


def repeated(call, count):
    def calls():
        for _ in range(count):
            call()

    return calls


def read_once(given):
    """What no code could beat: one pass over each byte."""
    for each in given:
        data = each.read_bytes() if isinstance(each, Path) else each
        data = data.ravel("K") if isinstance(data, np.ndarray) else data
        np.frombuffer(data, np.uint8).max()


def gain_from_two_threads(workload, seconds):
    if workload.threads:
        return time_ratio(*workload.threads)
    batch = repeated(workload.ours, math.ceil(0.05 / seconds))
    with ThreadPoolExecutor(2) as pool:

        def on_threads(count):
            return lambda: [job.result() for job in [pool.submit(batch) for _ in range(count)]]

        return 2 * time_ratio(on_threads(1), on_threads(2))


def test_speed(case, benchmark, pytestconfig):
    workload = case.build()
    report = benchmark.extra_info
    report.update(case=case.name, target=case.target, against=case.against, units=workload.units)
    benchmark.pedantic(workload.ours, rounds=min(200, math.ceil(BUDGET / timed(workload.ours)[0])))
    if pytestconfig.getoption("--ours-only"):
        return
    (seconds, *peer_times), (ours, *peer_results) = in_turns(workload.ours, *workload.peers.values())
    for name, theirs in zip(workload.peers, peer_results, strict=True):
        workload.check(ours, theirs, name)
    report["ratios"] = {name: peer / seconds for name, peer in zip(workload.peers, peer_times, strict=True)}
    report["two_threads"] = gain_from_two_threads(workload, seconds)
    if workload.given:
        report["reading"] = time_ratio(partial(read_once, workload.given), workload.ours)
    if workload.tenfold:
        report["growth"] = 10 * time_ratio(workload.tenfold, repeated(workload.ours, 10))
