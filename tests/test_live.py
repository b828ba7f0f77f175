import io
import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_rhythms import FS, arrest, lead, sinus

import ecgfast
from ecgfast import InputError, LiveAnalysis
from ecgfast.analysis import LiveEvent
from ecgfast.beats._shared import LIVE_MODELS
from ecgfast.datasets import synthetic_ecg
from ecgfast.rhythm import EventRules

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ECG = synthetic_ecg(60, FS, ectopy=0.15, n_leads=2)
SIGNAL = ECG.record.signal


def play(signal, sizes=(FS,), fs=FS, **options):
    """Each update, with the seconds that had been pushed by then."""
    live, at, updates = LiveAnalysis(fs, signal.shape[1] if signal.ndim > 1 else 1, **options), 0, []
    while at < len(signal):
        chunk = signal[at : at + sizes[len(updates) % len(sizes)]]
        at += len(chunk)
        updates.append((at / fs, live.push(chunk)))
    return [*updates, (at / fs, live.flush())]


def gathered(updates):
    return (
        [peak for _, update in updates for peak in update.peaks.tolist()],
        "".join(label for _, update in updates for label in update.labels),
        [event for _, update in updates for event in update.events],
    )


def told(updates, kind):
    """When, and the start and stop, in seconds."""
    return [
        (now, event.start / FS, None if event.stop is None else event.stop / FS)
        for now, update in updates
        for event in update.events
        if event.kind == kind
    ]


def test_beats_are_the_detectors_and_come_within_3_s():
    updates = play(SIGNAL, (5,))
    peaks, labels, _ = gathered(updates)
    assert peaks == ecgfast.detect_qrs(SIGNAL, FS).tolist()
    assert labels[4:] == "".join(ECG.labels[4:])
    assert max(now - update.peaks[0] / FS for now, update in updates if len(update.peaks)) <= 3


@pytest.mark.parametrize("fs", [50, 130, 360.5, 2000])
def test_any_rate(fs):
    ecg = synthetic_ecg(30, fs, ectopy=0.1)
    updates = play(ecg.record.signal, (max(1, int(fs / 40)),), fs)
    assert len(gathered(updates)[0]) == len(ecg.peaks)
    assert max(now - update.peaks[0] / fs for now, update in updates if len(update.peaks)) <= 3


@settings(max_examples=8)
@given(st.lists(st.integers(0, 4000), min_size=1, max_size=6).filter(lambda sizes: sum(sizes) > 30))
def test_the_sizes_of_the_chunks_do_not_matter(sizes):
    signal = np.concatenate((SIGNAL[:5000, 0], arrest()[0], lead([*sinus(9), ("N", 5), *sinus(9)])[0]))
    signal[2000:2300] = np.nan
    whole, pieces = play(signal, (len(signal),)), play(signal, sizes)
    assert gathered(pieces) == gathered(whole)
    assert {"vf", "pause"} <= {event.kind for event in gathered(whole)[2]}
    assert pieces[-1][1].heart_rate == whole[-1][1].heart_rate
    assert pieces[-1][1].quality.score == whole[-1][1].quality.score


def test_rate_and_quality():
    x = lead(sinus(50))[0]
    x[30 * FS :] = np.random.default_rng(0).normal(0, 1, len(x) - 30 * FS)
    updates = dict(play(x)[:-1])
    assert updates[1].heart_rate is None and updates[9].quality is None
    assert updates[25].heart_rate == pytest.approx(75, abs=1)
    assert updates[25].quality.acceptable and updates[25].quality.windows.tolist() == [[10 * FS, 20 * FS]]
    assert not updates[40].quality.acceptable


def test_fibrillation_is_told_as_it_begins_and_is_no_noise():
    x, start, stop = arrest()
    updates = play(x)
    (first, begins, lasts), (_, again, ends) = told(updates, "vf")
    assert lasts is None and begins == again == pytest.approx(start, abs=2) and first < start + 8
    assert ends == pytest.approx(stop, abs=2)
    during = [update for now, update in updates if first < now < stop]
    assert all(u.heart_rate is None and u.quality.acceptable and not len(u.peaks) for u in during)


@pytest.mark.parametrize("length", [4, 60])
def test_ventricular_tachycardia_is_told_within_10_s(length):
    x, times = lead([*sinus(30), *[("V", 0.36)] * length, ("N", 1.1), *sinus(20)])
    events = told(play(x), "vt")
    assert events[0][0] < times[30] + 10
    assert events[-1][1:] == pytest.approx((times[30], times[29 + length] + 0.36), abs=1.5)


@pytest.mark.parametrize("seconds", [4.5, 12, 90])
def test_a_pause_is_told_while_it_lasts(seconds):
    x, times = lead([*sinus(30), ("N", seconds), *sinus(20)])
    (first, start, stop), last = told(play(x), "pause")
    assert stop is None and first < times[29] + 4
    assert (start, *last[1:]) == pytest.approx((times[29], times[29], times[30]), abs=0.1)


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_lost_packets_are_no_pause_and_no_interval(filler):
    x = lead(sinus(70))[0]
    x[20 * FS : 26 * FS] = x[40 * FS : 42 * FS] = filler
    updates = play(x)
    assert gathered(updates)[2] == []
    assert all(abs(update.heart_rate - 75) < 2 for _, update in updates if update.heart_rate)


def test_a_lead_that_falls_off_costs_nothing():
    signal = SIGNAL.copy()
    signal[20 * FS : 40 * FS, 0] = np.nan
    assert gathered(play(signal))[1][4:] == "".join(ECG.labels[4:])


def test_the_other_events_are_the_batch_ones():
    bigeminy = [("V", 0.5), ("N", 1.1)] * 12
    x, _ = lead(
        [*sinus(25), *bigeminy, *sinus(20), ("V", 0.5), ("V", 0.45), ("N", 1.3), *sinus(15), *sinus(50, 1.3)]
    )
    over = sorted((event for event in gathered(play(x))[2] if event.stop), key=lambda event: event.start)
    batch = ecgfast.analyze(ecgfast.Record(x, FS)).events
    assert (
        [event.kind for event in over]
        == [event.kind for event in batch]
        == ["bigeminy", "couplet", "bradycardia"]
    )
    assert over == [LiveEvent(event.kind, event.start, event.stop) for event in batch]
    assert not told(play(x, event_rules=EventRules(bradycardia_bpm=40)), "bradycardia")


def test_memory_is_constant():
    live, sizes = LiveAnalysis(FS, 2), []
    for _ in range(4):
        live.push(SIGNAL)
    tracemalloc.start()
    for _ in range(3):
        for _ in range(4):
            live.push(SIGNAL)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] - sizes[1] < 20_000


@given(st.integers(0, 2**32 - 1), st.integers(0, 4000), st.floats(50, 1000))
def test_any_samples_give_closed_events(seed, length, fs):
    rng = np.random.default_rng(seed)
    signal = rng.standard_cauchy((length, 2)) * 10 ** rng.uniform(-20, 20, 2)
    for column in signal.T:
        column[rng.integers(length + 1) :][: rng.integers(900)] = rng.choice([0, np.nan, np.inf, 1e30])
    peaks, labels, events = gathered(play(signal, (333,), fs))
    assert peaks == sorted(set(peaks)) and set(labels) <= set("NSVFQ")
    assert {(e.kind, e.start) for e in events} == {(e.kind, e.start) for e in events if e.stop is not None}


def test_bad_input():
    live = LiveAnalysis(FS, 2)
    for chunk in (np.zeros(10), np.zeros((2, 10)), np.zeros((1, 1, 2))):
        with pytest.raises(InputError, match="n_leads=2"):
            live.push(chunk)
    assert len(live.push([]).peaks) == len(live.flush().peaks) == len(live.flush().peaks) == 0
    with pytest.raises(InputError, match="has been flushed"):
        live.push(SIGNAL)
    with pytest.raises(InputError, match="event_rules"):
        LiveAnalysis(FS, event_rules={})


def lines_of(signal, separator=",", style="%.4f"):
    text = io.StringIO()
    np.savetxt(text, signal, style, separator)
    return text.getvalue()


@pytest.fixture
def pipe(run_cli, monkeypatch):
    def run(text, *options, encoding="utf-8"):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode(encoding))))
        return run_cli("analyze", "-", *options)

    return run


SHORT = SIGNAL[: 15 * FS].round(3)
CLOCKED = np.column_stack((np.arange(len(SHORT)) / FS, SHORT))
SPELLINGS = {
    "commas": (lines_of(SHORT), []),
    "titles": (
        "\N{BYTE ORDER MARK}ECG monitor v1.2\r\nI\tII\r\n" + lines_of(SHORT, "\t").replace("\n", "\r\n"),
        [],
    ),
    "empty rows and cells": ("Ward 3,,\n,,\nI,II,\n" + lines_of(SHORT).replace("\n", ",\n"), []),
    "decimal commas": (lines_of(SHORT, ";").replace(".", ","), []),
    "decimal commas and spaces": (lines_of(SHORT, " ").replace(".", ","), []),
    "a clock": (lines_of(CLOCKED, ", ").rstrip(), []),
    "counts": (lines_of(1000 * SHORT, " ", "%.0f"), ["--unit", "uV"]),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_command_reads_standard_input(pipe, spelling):
    text, options = SPELLINGS[spelling]
    beats = [
        line for line in map(json.loads, pipe(text, "--fs", FS, *options).out.splitlines()) if "label" in line
    ]
    assert ([beat["sample"] for beat in beats], "".join(beat["label"] for beat in beats)) == gathered(
        play(SHORT)
    )[:2]
    assert beats[-1]["acceptable"] and beats[-1]["time_s"] == beats[-1]["sample"] / FS


def test_a_garbled_line_is_a_lost_sample(pipe):
    lines = lines_of(SHORT).splitlines()
    lines[0], lines[700], lines[900] = "12", "0.1,\x00?", "1,2,3"
    outcome = pipe("\n".join(lines), "--fs", FS, "--lead", 1, encoding="utf-16")
    assert "3 lines could not be read" in outcome.err
    assert [json.loads(line)["sample"] for line in outcome.out.splitlines()] == gathered(play(SHORT[:, 1]))[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1\n", [], "pass --fs"),
        ("", ["--fs", FS], "no samples"),
        ("hello\n" * 500, ["--fs", FS], "no numbers"),
        ("1\n", ["--fs", FS, "--report", "a.html"], "--report needs a whole recording"),
        ("1\n", ["--fs", FS, "other.edf"], "by itself"),
    ],
)
def test_the_command_refuses(pipe, text, options, message):
    outcome = pipe(text, *options)
    assert outcome.code == 2 and message in outcome.err


def test_the_command_prints_before_its_input_ends():
    command = [sys.executable, "-m", "ecgfast", "analyze", "-", "--fs", str(FS)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        process.stdin.write(lines_of(lead(sinus(12), tail=8)[0]))
        process.stdin.flush()
        lines = [json.loads(process.stdout.readline()) for _ in range(13)]
        process.communicate()
    assert lines[-1] == {"type": "event", "kind": "pause", "start_s": lines[-2]["time_s"], "stop_s": None}


def test_scores_on_real_records(database, run_cli):
    for name in ("mitdb", "cudb", "vfdb"):
        database(name)
    outcome = run_cli("evaluate", "live", "--model", LIVE_MODELS.shipped_path, "--quick", "--json", "-j", 1)
    figures = json.loads(outcome.out)
    assert min(figures["labels"]["all leads"][name] for name in ("V Se", "V +P")) > 98
    assert figures["events"]["vf"]["within 10 s"] == 100


def test_training(database, run_cli, tmp_path):
    database("mitdb"), database("nstdb")
    assert run_cli("train", "live", "--quick", "-o", tmp_path / "live.npz").code == 0
    labels = np.array(list(gathered(play(SIGNAL, label_model=tmp_path / "live.npz"))[1]))
    assert np.mean(labels == ECG.labels) > 0.8
