"""The time of day and the date only on request, and no millivolts where there are none."""

import json
import re
from datetime import datetime, time

import pytest

import ecgfast
from ecgfast.datasets import synthetic_ecg
from ecgfast.report import write_report

MADE = synthetic_ecg(30, 250, n_leads=2).record
START = datetime(2021, 3, 4, 23, 59, 47)


def like_made(**changes):
    return ecgfast.Record(MADE.digital, 250, MADE.leads, gain=MADE.gain, baseline=MADE.baseline, **changes)


@pytest.mark.parametrize(
    ("flags", "start"), [((), None), (("--time-of-day",), "23:59:47"), (("--dates",), "2021-03-04T23:59:47")]
)
def test_the_clock_and_the_date_appear_only_on_request(tmp_path, run_cli, flags, start):
    ecgfast.io.write(like_made(start_time=START), tmp_path / "r.edf", dates=True)
    printed = run_cli("analyze", tmp_path / "r.edf", "--json", "--report", tmp_path / "r.html", *flags).out
    assert json.loads(printed).get("start_time") == start
    page = (tmp_path / "r.html").read_text()
    assert ("2021-03-04" in page, "23:59:47" in page) == (flags == ("--dates",), bool(flags))
    strips = re.findall(r"<time>from (.*?)</time>", page)[-3:]
    assert strips == (["23:59:47", "23:59:57", "00:00:07"] if flags else ["0:00", "0:10", "0:20"])
    ticks = re.findall(r'class="middle"[^>]*>(\d\d:\d\d:\d\d)<', page)
    assert ticks[:3] == (["23:59:50", "23:59:55", "00:00:00"] if flags else [])


def test_the_time_of_a_sample():
    analysis = ecgfast.analyze(like_made(start_time=START))
    assert analysis.time_at(20 * 250) == time(0, 0, 7)
    assert analysis.time_at(20 * 250, dates=True) == datetime(2021, 3, 5, 0, 0, 7)
    assert ecgfast.analyze(MADE).summary(time_of_day=True)["start_time"] is None


def test_episodes_by_the_clock(database):
    strip = ecgfast.io.open_record(database("mitdb") / "201").read(0, 300 * 360)
    summary = ecgfast.analyze(ecgfast.Record(strip.signal, 360, start_time=time(7))).summary(time_of_day=True)
    stop = int(summary["rhythm"]["af_episodes_s"][0][1])
    assert summary["rhythm"]["af_episodes_time"][0][1] == f"07:{stop // 60:02}:{stop % 60:02}"


@pytest.mark.parametrize("calibrated", [True, False])
def test_an_uncalibrated_recording_has_no_millivolt_scale(tmp_path, calibrated):
    record = like_made(calibrated=calibrated)
    write_report(ecgfast.analyze(record), record, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert ("mV" in page, 'h1.5"' in page, "uncalibrated" not in page) == (calibrated,) * 3
