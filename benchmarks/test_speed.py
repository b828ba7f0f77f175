"""Times every case: ours by pytest-benchmark, then its peers, two threads, and ten times the input."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

BUDGET = 1.0  # seconds of repeats for each contender; a slower one runs once
MOST_ROUNDS = 200


def timed(call):
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def rounds_for(seconds):
    return min(MOST_ROUNDS, int(BUDGET / seconds))


def best_time(call):
    """The least time of a call, and its result. The first call counts only if it is a long one."""
    first, result = timed(call)
    repeats = max(rounds_for(first), 1 if first < 3 * BUDGET else 0)
    return min([first] + [timed(call)[0] for _ in range(repeats)]), result


def gain_from_two_threads(workload, seconds):
    if workload.threads:
        one, two = workload.threads
        return best_time(one)[0] / best_time(two)[0]
    if seconds > 3 * BUDGET:
        return None

    def batch():
        for _ in range(math.ceil(0.1 / seconds)):
            workload.ours()

    def on_threads(count):
        return best_time(lambda: [job.result() for job in [pool.submit(batch) for _ in range(count)]])[0]

    with ThreadPoolExecutor(2) as pool:
        return 2 * on_threads(1) / on_threads(2)


def test_speed(case, benchmark, pytestconfig):
    workload = case.build()
    report = benchmark.extra_info
    report.update(case=case.name, target=case.target, against=case.against, units=workload.units, peers={})
    ours = benchmark.pedantic(workload.ours, rounds=max(1, rounds_for(timed(workload.ours)[0])))
    if pytestconfig.getoption("--ours-only"):
        return
    for name, peer in workload.peers.items():
        report["peers"][name], theirs = best_time(peer)
        assert workload.check, "a case with peers must check that the results agree"
        workload.check(ours, theirs, name)
    seconds = benchmark.stats.stats.min
    report["two_threads"] = gain_from_two_threads(workload, seconds)
    report["growth"] = best_time(workload.tenfold)[0] / seconds if workload.tenfold else None
