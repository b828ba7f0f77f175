"""`ecgfast hrv` on each kind of file, and the scoring of annotations that have a rate of their own."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
import wfdb

import ecgfast
from ecgfast.datasets import synthetic_ecg
from ecgfast.io import write, write_annotations

RR = np.rint(833 + 30 * np.sin(np.arange(200)) + 20 * np.sin(0.4 * np.arange(200))).astype(int)
ENDS = RR.cumsum()
BEATS = np.append(0, ENDS) + 500
STAMPS = [
    (datetime(2020, 1, 1, 23, 59) + timedelta(milliseconds=int(end))).isoformat("T", "milliseconds")
    for end in ENDS
]
EXPORTS = {
    "bare milliseconds": RR,
    "bare seconds": [f"{rr / 1000:.3f}" for rr in RR],
    "decimal commas": [f"{rr / 1000:.3f}".replace(".", ",") for rr in RR],
    "a title": ["RR-interval [ms]", *RR],
    "notes above": ["Name: none", "Age: 45", "", "IBI", *RR],
    "units in the cells": ["RR", *(f"{rr} ms" for rr in RR)],
    "one line": [", ".join(map(str, RR))],
    "phone stamps": [
        "Phone timestamp;RR-interval [ms]",
        *(f"{at};{rr}" for at, rr in zip(STAMPS, RR, strict=True)),
    ],
    "logger": [
        "timestamp, rr, since_start",
        *(f"{1577880000000 + at}, {rr}, {at}" for at, rr in zip(ENDS, RR, strict=True)),
    ],
    "wristband": [
        "1577880000.000000, IBI",
        *(f"{at / 1000:.6f},{rr / 1000:.6f}" for at, rr in zip(ENDS, RR, strict=True)),
    ],
    "times and intervals": [f"{at / 1000:.3f}\t{rr}" for at, rr in zip(ENDS, RR, strict=True)],
    "polar hrm": [
        "[Params]",
        "Version=106",
        "Interval=238",
        "",
        "[HRZones]",
        "190",
        "180",
        "",
        "[HRData]",
        *RR,
    ],
    "beat times": [f"{at / 1000:.3f}" for at in BEATS],
    "beat times in ms": ["time (ms)", *BEATS],
    "numbered beats": ["beat,time_s", *(f"{n},{at / 1000:.3f}" for n, at in enumerate(BEATS))],
}


@pytest.fixture
def hrv(run_cli, tmp_path):
    def run(lines, *flags):
        (tmp_path / "beats.txt").write_text("".join(f"{line}\r\n" for line in lines))
        outcome = run_cli("hrv", tmp_path / "beats.txt", "--json", *flags)
        return json.loads(outcome.out) if outcome.code == 0 else outcome.err

    return run


def assert_all_intervals(found):
    assert found["n_intervals"] == len(RR), found
    assert found["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(np.diff(RR) ** 2.0)), abs=0.01)
    assert found["heart_rate"]["mean_bpm"] == pytest.approx(60_000 / RR.mean())


@pytest.mark.parametrize("name", EXPORTS)
def test_exports(hrv, name):
    assert_all_intervals(hrv(EXPORTS[name]))


def test_whole_numbers_need_their_rate(hrv):
    assert "--fs" in hrv(BEATS)
    assert_all_intervals(hrv(2 * BEATS, "--fs", 2000))


@pytest.mark.parametrize("name", ["phone stamps", "wristband"])
def test_lost_packets_are_a_gap(hrv, name):
    found = hrv(EXPORTS[name][:50] + EXPORTS[name][56:])
    assert (found["n_intervals"], found["left_out"]["gap"]) == (len(RR) - 6, 1)
    assert found["trend"]["stop_s"] == [pytest.approx(ENDS[-1] / 1000)]


def test_faulty_intervals_are_kept_only_on_request(hrv):
    rr = [*RR[:90], RR[90] + RR[91], 0, *RR[92:]]
    assert (hrv(rr)["left_out"]["missed"], hrv(rr)["left_out"]["gap"]) == (1, 1)
    assert hrv(rr, "--keep-all")["rmssd_ms"] > 2 * hrv(rr)["rmssd_ms"]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["rr", *RR[:50], "8x0", *RR[50:]], "line 52"),
        (["rr", *RR[:50], -800, *RR[50:]], "line 52"),
        (["time,rr", "0.8,about 800", *EXPORTS["wristband"][2:]], "line 2"),
        ([EXPORTS["phone stamps"][0], *(f"{at};" for at in STAMPS)], "holds no numbers"),
        (["RR (s)", *RR], "unit"),
        ([f"{at / 1000:.3f}" for at in np.insert(BEATS, 50, 7)], "line 51"),
        (["[Params]", "Interval=5", "[HRData]", 70, 71, 72], "heart rates"),
        (synthetic_ecg(30, 200).record.digital[:, 0] + 512, "--fs"),  # an ECG in counts is no list of beats
    ],
)
def test_bad_lists_name_their_cause(hrv, lines, cause):
    assert cause in hrv(lines)


def test_analyze_points_to_hrv(run_cli, tmp_path):
    (tmp_path / "rr.txt").write_text("".join(f"{line}\n" for line in EXPORTS["a title"]))
    assert "ecgfast hrv" in run_cli("analyze", tmp_path / "rr.txt").err


@pytest.mark.parametrize("name", ["made.hea", "made.csv"])
def test_a_recording_gives_what_analyze_gives(run_cli, tmp_path, name):
    write(synthetic_ecg(130, 250, ectopy=0.03).record, tmp_path / name)
    expected = ecgfast.analyze(ecgfast.read(tmp_path / name)).variability
    found = json.loads(run_cli("hrv", tmp_path / name, "--json").out)
    assert expected.summary().items() <= found.items()
    text = run_cli("hrv", tmp_path / name, "--csv", tmp_path / "trend.csv").out
    assert f"{expected.rmssd_ms:.2f}" in text and "needs 5 min" in text
    assert np.genfromtxt(tmp_path / "trend.csv", delimiter=",", names=True)["sdnn_ms"] == round(
        expected.sdnn_ms, 3
    )


def test_annotations_bring_their_rate_labels_and_rhythm(run_cli, tmp_path):
    labels = ["N"] * len(BEATS)
    write_annotations(tmp_path / "plain.qrs", BEATS, labels, fs=1000)
    assert_all_intervals(json.loads(run_cli("hrv", tmp_path / "plain.qrs", "--json").out))
    labels[20], labels[149], notes = "V", "+", [""] * 149 + ["(AFIB"] + [""] * 51
    wfdb.wrann("marked", "atr", BEATS, labels, aux_note=notes, write_dir=str(tmp_path))
    assert "--fs" in run_cli("hrv", tmp_path / "marked.atr").err
    found = json.loads(run_cli("hrv", tmp_path / "marked.atr", "--fs", 1000, "--json").out)
    assert (found["left_out"]["ectopic"], found["left_out"]["fibrillation"]) == (2, 51)


@pytest.mark.parametrize("rate", [128, 1000])
def test_annotations_at_their_own_rate_are_rescaled(run_cli, tmp_path, rate):
    made = synthetic_ecg(60, 360, ectopy=0.1)
    write(made.record, tmp_path / "made.hea")
    write_annotations(tmp_path / "made.atr", np.rint(made.peaks * rate / 360), made.labels, fs=rate)
    assert json.loads(run_cli("evaluate", "qrs", tmp_path, "--json").out)["f1"] == 100
    assert json.loads(run_cli("evaluate", "beats", tmp_path, "--json").out)["own detector"]["accuracy"] > 95


def test_both_groupings_of_beats_are_scored(run_cli, tmp_path):
    made = synthetic_ecg(120, 360, ectopy=0.2, seed=1)
    write(made.record, tmp_path / "made.hea")
    early = np.flatnonzero(ecgfast.classify_beats(made.record.lead(0), 360, made.peaks).labels == "S")
    symbols = np.full(len(made.peaks), "N")
    symbols[early], symbols[early[:3]] = "A", ["e", "j", "Q"]
    write_annotations(tmp_path / "made.atr", made.peaks, symbols, fs=360)
    figures = json.loads(run_cli("evaluate", "beats", tmp_path, "--json").out)
    assert figures["annotated positions"]["S +P"] == pytest.approx(100 - 300 / len(early))
    assert figures["annotated positions as bxb"]["S +P"] == 100
