"""Prints the Markdown table of a benchmark run: table.py RUN.json BASELINE.json"""

import json
import sys
from pathlib import Path

COLUMNS = (
    "job", "ecgfast", "fastest peer", "ratio", "target", "other peers", "SIMD gain", "2 threads", "10× input",
    "reading alone",
)  # fmt: skip


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if seconds >= size or unit == "ns":
            return f"{seconds / size:.3g} {unit}"


def times(ratio):
    if ratio is None:
        return "-"
    return f"{ratio:.0f}×" if ratio >= 30 else f"{ratio:.1f}×" if ratio >= 3 else f"{ratio:.2f}×"


def row(result, baseline_seconds):
    info, seconds = result["extra_info"], result["stats"]["min"]
    ratios = sorted((ratio, name) for name, ratio in info["ratios"].items())
    ratio, peer = ratios[0] if ratios else (None, "-")
    target = f"{info['target']:.3g}×" if info["target"] else "-"
    judged = info["ratios"][info["against"]] if info["against"] else ratio
    if info["against"] and info["against"] != peer:
        target += f" {info['against']}"
    if info["target"] and judged < info["target"]:
        target += " (short)"
    return (
        info["case"],
        f"{duration(seconds / info['units'][0])}/{info['units'][1]}" if info["units"] else duration(seconds),
        peer,
        times(ratio),
        target,
        ", ".join(f"{name} {times(other)}" for other, name in ratios[1:]) or "-",
        times(baseline_seconds / seconds if baseline_seconds else None),
        times(info.get("two_threads")),
        times(info.get("growth")),
        f"{100 * info['reading']:.2g}%" if "reading" in info else "-",
    )


def main(run_path, baseline_path):
    run, baseline = (json.loads(Path(path).read_text()) for path in (run_path, baseline_path))
    plain = {result["name"]: result["stats"]["min"] for result in baseline["benchmarks"]}
    rows = [row(result, plain.get(result["name"])) for result in run["benchmarks"]]
    for cells in (COLUMNS, ["---"] * len(COLUMNS), *rows):
        print(f"| {' | '.join(cells)} |")
    machine = run["machine_info"]
    processor = machine["cpu"].get("brand_raw", machine["machine"])
    print(f"\n{processor}, {machine['cpu']['count']} cores, Python {machine['python_version']}")


if __name__ == "__main__":
    main(*sys.argv[1:])
