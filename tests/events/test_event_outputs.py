"""Events on the terminal, in files and in the report."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from made_rhythms import FS, arrest, lead, sinus

from ecgfast import Record, analyze
from ecgfast.io import write
from ecgfast.report import write_report
from ecgfast.report._shared import rhythm_notes
from ecgfast.rhythm import Event


@pytest.fixture
def holter(tmp_path):
    """A pause, and then fibrillation."""
    x = np.concatenate((lead([*sinus(20), ("N", 4), *sinus(5)], tail=0.4)[0], arrest()[0]))
    write(Record(x, FS, name="holter"), tmp_path / "holter.hea")
    return tmp_path / "holter.hea"


def test_every_output_has_the_same_events(run_cli, holter, tmp_path):
    paths = {"events": "events.csv", "annotations": "out.qrs", "report": "page.html"}
    flags = [word for flag, name in paths.items() for word in (f"--{flag}", tmp_path / name)]
    summary = json.loads(run_cli("analyze", holter, "--json", *flags).out)
    pause, vf = events = summary["events"]
    assert [event["kind"] for event in events] == ["pause", "vf"]

    with open(tmp_path / "events.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["kind"], float(row["start_s"]), int(row["stop"]) / FS, row["beats"]) for row in rows] == [
        (*event.values(), "0") for event in events
    ]

    marks = wfdb.rdann(str(tmp_path / "out"), "qrs")
    is_note = np.array(marks.symbol) == "+"
    assert np.array(marks.aux_note)[is_note].tolist() == ["(N", "(ASYS", "(N", "(VF", "(N"]
    edges = [0, pause["start_s"], pause["stop_s"], vf["start_s"], vf["stop_s"]]
    assert (marks.sample[is_note] / FS).tolist() == edges and (~is_note).sum() == summary["beats"]["total"]

    page = (tmp_path / "page.html").read_text().partition("<body>")[2]
    order = [
        page.index(words) for words in ("Ventricular fibrillation", "Pause", "Heart rate", 'id="event-1"')
    ]
    assert order == sorted(order) and page.count('id="event-') == 2 and "not a medical device" in page


def test_the_printed_summary_leads_with_the_gravest(run_cli, holter):
    lines = run_cli("analyze", holter).out.splitlines()
    assert lines[1].startswith("Events") and "ventricular fibrillation" in lines[1]
    assert "pause: 4 s from 0:00:16" in lines[2]
    assert "pause" not in run_cli("analyze", holter, "--rule", "pause_seconds=5", "--rule", "vt-beats=4").out


def test_a_folder_gets_tables_of_events_that_are_no_recordings(run_cli, holter):
    for _ in range(2):
        outcome = run_cli("analyze", holter.parent, "--events", holter.parent, "-j", 1, "--force")
        assert " vf " in outcome.out and "1 analysed, 0 failed" in outcome.out
    assert (holter.parent / "holter.events.csv").is_file()


@pytest.mark.parametrize(
    ("rule", "cause"),
    [("pause=3", "'pause_seconds'"), ("vt_beats", "like vt_beats=3"), ("pause_seconds=0", "at least 1.5")],
)
def test_a_bad_rule_is_refused(run_cli, holter, rule, cause):
    outcome = run_cli("analyze", holter, "--rule", rule)
    assert outcome.code == 2 and cause in outcome.err


def test_overlapping_events_give_the_note_of_the_graver_and_many_give_few_strips(tmp_path):
    record = Record(lead(sinus(100))[0], FS)
    plain = analyze(record)
    assert rhythm_notes(plain) == {}
    events = Event("af", 0, 9000), Event("vt", 500, 900), Event("tachycardia", 8000, plain.n_samples)
    assert rhythm_notes(replace(plain, events=events)) == {
        0: "(AFIB",
        500: "(VT",
        900: "(AFIB",
        9000: "(TACH",
    }
    many = tuple(Event("couplet", 300 * at, 300 * at + 100 + at) for at in range(50))
    write_report(replace(plain, events=many), record, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert page.count('id="event-') == 1 and "<td>50</td>" in page
