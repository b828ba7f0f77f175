import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import wfdb

import ecgfast
from ecgfast.datasets import synthetic_ecg
from ecgfast.io import write

MADE = synthetic_ecg(40, 250, ectopy=0.1, n_leads=2)


@pytest.fixture
def record(tmp_path):
    write(MADE.record, tmp_path / "one.hea")
    return tmp_path / "one"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in/sub").mkdir(parents=True)
    for name in ("a.hea", "a.edf", "sub/a.csv"):
        write(MADE.record, tmp_path / "in" / name)
    return tmp_path / "in"


def test_demo_says_that_it_is_synthetic_and_finds_its_beats(run_cli, tmp_path):
    outcome = run_cli("demo", "--report", tmp_path / "demo.html")
    assert outcome.code == 0
    assert "synthetic" in outcome.out
    assert "unreliable" in outcome.out
    assert (tmp_path / "demo.html").read_text().lower().startswith("<!doctype html")


def test_summary_and_json(run_cli, record):
    expected = ecgfast.analyze(ecgfast.read(record)).summary()
    assert json.loads(run_cli("analyze", record, "--json").out) == {"path": str(record), **expected}
    text = run_cli("analyze", record).out
    assert all(word in text for word in ("acceptable", "Rhythm", "SDNN", "QTc", str(len(MADE.peaks))))


def test_beats_as_csv_and_annotations(run_cli, record, tmp_path):
    outputs = ("--csv", tmp_path / "beats.csv", "--annotations", tmp_path / "one.qrs")
    assert run_cli("analyze", record, *outputs).code == 0
    expected, marks = ecgfast.analyze(MADE.record), wfdb.rdann(str(record), "qrs")
    with open(tmp_path / "beats.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [int(row["sample"]) for row in rows] == marks.sample.tolist() == expected.peaks.tolist()
    assert [row["label"] for row in rows] == marks.symbol == expected.labels.tolist()
    assert rows[0]["rr_ms"] == ""
    np.testing.assert_allclose([float(row["rr_ms"]) for row in rows[1:]], 1000 * expected.rr[1:], atol=0.051)
    np.testing.assert_allclose(expected.rr[1:], np.diff(expected.peaks) / 250, atol=0.006)
    assert [row["p_peak"] == "" for row in rows] == expected.waves.p_peak.mask.tolist()


def test_no_file_is_overwritten_unasked_and_the_input_never(run_cli, record, tmp_path):
    kept = tmp_path / "kept.csv"
    kept.write_text("mine")
    assert "--force" in run_cli("analyze", record, "--csv", kept).err
    assert kept.read_text() == "mine"
    assert run_cli("analyze", record, "--csv", kept, "--force").code == 0
    assert "is the input" in run_cli("analyze", record, "--annotations", tmp_path / "one.dat", "--force").err
    assert "two outputs" in run_cli("analyze", record, "--csv", kept, "--report", kept, "--force").err


@pytest.mark.parametrize("command", ["analyze", "detect"])
def test_bad_input_is_one_line_and_code_two(run_cli, record, command):
    for arguments, cause in (((f"{record}-missing",), "one-missing"), ((record, "--lead", "V9"), "II, V1")):
        outcome = run_cli(command, *arguments)
        assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
        assert cause in outcome.err


def test_a_named_channel_is_read_even_if_it_is_no_ecg_by_name(run_cli, tmp_path):
    write(ecgfast.Record(MADE.record.signal, 250, ["II", "EEG"]), tmp_path / "sleep.edf")
    assert (
        json.loads(run_cli("analyze", tmp_path / "sleep.edf", "--lead", "eeg", "--json").out)["lead"] == "EEG"
    )


@pytest.mark.parametrize("method", ["auto", "wavelet"])
def test_detect(run_cli, record, method):
    expected = ecgfast.detect_qrs(MADE.record.lead(1), 250, method).tolist()
    arguments = ("detect", record, "--method", method, "--lead", "1")
    assert json.loads(run_cli(*arguments, "--json").out)["peaks"] == expected
    assert [int(line.split(",")[0]) for line in run_cli(*arguments).out.splitlines()[1:]] == expected
    assert "beats in II" in run_cli("detect", record).err


def test_a_folder_goes_on_past_a_bad_file(run_cli, folder):
    assert run_cli("analyze", folder, "-j", 1).code == 0
    (folder / "0-broken.edf").write_bytes(b"0       " + bytes(50))
    outcome = run_cli("analyze", folder, "-j", 1)
    assert outcome.code == 1
    assert "0-broken.edf" in outcome.out
    assert "3 analysed, 1 failed" in outcome.out
    alone, together = (json.loads(run_cli("analyze", folder, "--json", "-j", jobs).out) for jobs in (1, 2))
    assert alone == together
    assert ["error" in outcome for outcome in together] == [True, False, False, False]


def test_outputs_of_a_folder_do_not_collide_or_become_inputs(run_cli, folder):
    assert run_cli("analyze", folder, "--csv", folder, "-j", 1).code == 0
    written = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.beats.csv"))
    assert written == ["a-2.beats.csv", "a.beats.csv", "sub/a.beats.csv"]
    assert "3 analysed, 0 failed" in run_cli("analyze", folder, "-j", 1).out
    assert "names a file" in run_cli("analyze", folder, "--report", folder / "all.html").err


def test_a_folder_with_nothing_to_analyse(run_cli, tmp_path):
    assert "no recordings" in run_cli("analyze", tmp_path).err
    (tmp_path / "empty.csv").touch()
    assert run_cli("analyze", tmp_path).code == 2


def test_info_shows_the_forced_simd_path():
    def info(path):
        command = [sys.executable, "-m", "ecgfast", "info", "--json"]
        return subprocess.run(
            command, env=os.environ | {"ECGFAST_SIMD": path}, capture_output=True, text=True
        )

    assert json.loads(info("baseline").stdout)["simd"] == "baseline"
    assert "ECGFAST_SIMD=mmx is not available" in info("mmx").stderr
