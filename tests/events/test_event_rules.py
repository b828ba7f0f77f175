"""Pauses, rates and patterns of ectopy."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_rhythms import FS, events_of, kinds_of, lead, sinus
from pytest import approx

from ecgfast import InputError, Record, analyze
from ecgfast._base.spans import bridged, merged, runs_of, without
from ecgfast.datasets import synthetic_ecg
from ecgfast.qrs._series import series_at
from ecgfast.rhythm import EventRules
from ecgfast.rhythm.events._ectopy import couplets, patterns, supraventricular_runs

SPANS = st.lists(st.tuples(st.integers(0, 60), st.integers(1, 15)), max_size=6)


def paused(seconds, seed=0):
    return lead([*sinus(25), ("N", seconds), *sinus(25)], seed=seed)


@given(SPANS, SPANS, st.integers(0, 5))
def test_spans_are_cut_and_bridged_as_masks_are(some, others, gap):
    masks = np.zeros((2, 90), bool)
    for mask, pairs in zip(masks, (some, others), strict=True):
        for start, length in pairs:
            mask[start : start + length] = True
    holes = np.array([(start, start + length) for start, length in others], np.int64).reshape(-1, 2)
    assert without(runs_of(masks[0]), holes).tolist() == runs_of(masks[0] & ~masks[1]).tolist()
    filled = re.finditer(f"1(0{{0,{gap}}}1)*", "".join(map(str, masks[1].astype(int))))
    assert bridged(merged(holes), gap).tolist() == [list(match.span()) for match in filled]


@pytest.mark.parametrize("seconds", [2.6, 4.5, 14, 40])
def test_a_pause_runs_from_beat_to_beat_and_is_no_noise(seconds):
    x, times = paused(seconds)
    result = analyze(Record(x, FS))
    assert [(event.kind, event.start, event.stop) for event in result.events] == [
        ("pause", *result.peaks[24:26])
    ]
    assert result.rr[25] == approx(seconds, abs=0.01) and result.peaks[24] == approx(times[24] * FS, abs=2)
    assert result.quality.usable.all() and result.rhythm.label != "noisy"


def test_the_shortest_pause_can_be_set_and_the_rate_stays():
    assert kinds_of(paused(2.2)[0]) == []
    assert kinds_of(paused(2.2)[0], event_rules=EventRules(pause_seconds=2)) == ["pause"]
    result = analyze(Record(paused(2.8)[0], FS), event_rules=EventRules(pause_seconds=3))
    assert (result.events, result.heart_rate.longest_rr_s) == ((), approx(2.8, abs=0.01))


@pytest.mark.parametrize(("beats", "seconds"), [(5, 6), (25, 5), (25, 60)])
def test_asystole_lasts_to_the_end(beats, seconds):
    x, times = lead(sinus(beats), tail=seconds)
    assert events_of(x) == [("pause", approx(times[-1], abs=0.02), len(x) / FS)]


def test_p_waves_go_on_in_a_ventricular_standstill():
    x, times = lead([*sinus(25), ("P", 0.64), *[("P", 0.8)] * 4, ("N", 0.96), *sinus(20)])
    assert events_of(x) == [("pause", approx(times[24], abs=0.02), approx(times[30], abs=0.02))]


@pytest.mark.parametrize("fault", ["missing", "held", "silent", "hum", "jump", "small beats"])
def test_a_fault_of_the_lead_is_no_pause(fault):
    x, times = lead(sinus(70))
    span = slice(int((times[29] + 0.5) * FS), int((times[37] + 0.5) * FS))
    t = np.arange(span.stop - span.start) / FS
    noise = np.random.default_rng(1).normal(0, 0.01, len(t))
    x[span] = {
        "missing": np.nan,
        "held": 0.1,
        "silent": noise / 20,
        "hum": noise + 0.4 * np.sin(2 * np.pi * 60 * t),
        "jump": noise + 3 * np.exp(-t / 2),
        "small beats": noise + 0.12 * x[span],
    }[fault]
    result = analyze(Record(x, FS))
    assert "pause" not in [event.kind for event in result.events]
    assert result.heart_rate.n_long_intervals == 0


def test_a_pause_needs_every_lead_that_can_be_read():
    x, times = paused(4.8)
    beating = lead([*sinus(25), *[("N", 0.8)] * 6, *sinus(25)], seed=1)[0][: len(x)]
    assert "pause" not in kinds_of(np.column_stack((x, beating)))
    lost = paused(4.8, seed=1)[0]
    lost[int(times[20] * FS) : int(times[30] * FS)] = np.nan
    assert kinds_of(np.column_stack((lost, x))) == kinds_of(np.column_stack((x, lost))) == ["pause"]


def test_a_slow_and_a_fast_stretch():
    ramp = [("N", rr) for rr in np.linspace(0.8, 0.5, 16)]
    x, times = lead(
        [*sinus(20), *sinus(15, 1.3), *sinus(20), *ramp, *sinus(40, 0.5), *ramp[::-1], *sinus(10)]
    )
    assert events_of(x) == [
        ("bradycardia", approx(times[19], abs=1.5), approx(times[34], abs=1.5)),
        ("tachycardia", approx(times[65], abs=1.5), approx(times[116], abs=1.5)),
    ]
    assert kinds_of(x, event_rules=EventRules(bradycardia_bpm=45, tachycardia_bpm=130)) == []
    assert kinds_of(x, event_rules=EventRules(rate_seconds=23)) == ["tachycardia"]


@pytest.mark.parametrize("count", [5, 60])
def test_a_paroxysm_of_narrow_beats_is_svt(count):
    x, times = lead([*sinus(30), *[("S", 0.36)] * count, ("N", 1.0), *sinus(25)])
    assert events_of(x) == [("svt", approx(times[30], abs=0.4), approx(times[29 + count] + 0.36, abs=0.4))]


@pytest.mark.parametrize(
    ("kind", "cycle", "repeats"),
    [
        ("bigeminy", [("V", 0.5), ("N", 1.1)], 5),
        ("trigeminy", [("V", 0.5), ("N", 1.1), ("N", 0.8)], 4),
        ("couplet", [("V", 0.5), ("V", 0.45), ("N", 1.2)], 1),
    ],
)
def test_patterns_of_ventricular_beats(kind, cycle, repeats):
    x, times = lead([*sinus(25), *cycle * repeats, *sinus(25)])
    ((found, start, stop),) = events_of(x)
    last = 25 + "".join(shape for shape, _ in cycle * repeats).rindex("V")
    assert (found, start) == (kind, approx(times[25], abs=0.05)) and times[last] < stop < times[
        last + 1
    ] + 0.05


@given(st.lists(st.sampled_from(["N", "NV", "NNV", "V", "S", "SS"]), max_size=25).map("".join))
def test_patterns_are_those_of_regular_expressions(text):
    labels, series, rules = np.array(list(text), "U1"), series_at(0.55 * np.arange(len(text))), EventRules()

    def spans(pattern):
        return [list(match.span()) for match in re.finditer(pattern, text)]

    assert couplets(labels == "V", series).tolist() == spans("(?<!V)VV(?!V)")
    assert patterns(labels, series, 2, rules).tolist() == spans("V([NS]V){2,}")
    assert patterns(labels, series, 3, rules).tolist() == spans("V([NS][NS]V){2,}")
    assert supraventricular_runs(labels, series, rules).tolist() == spans("SS(S|[NV]SS)+")


def test_atrial_fibrillation_is_the_rhythms_episodes():
    record = synthetic_ecg(90, FS, rhythm="af", heart_rate=80).record
    result = analyze(record)
    episodes = [[event.start, event.stop] for event in result.events if event.kind == "af"]
    assert episodes == result.rhythm.af_episodes.tolist() != []
    assert "af" not in kinds_of(record.signal, event_rules=EventRules(af_seconds=120))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"pause_seconds": 1}, "at least 1.5"),
        ({"pause_seconds": "3"}, "must be a number"),
        ({"certainty": np.nan}, "from 0.5 to 0.95"),
        ({"vt_beats": 3.5}, "whole number"),
        ({"svt_bpm": 0}, "positive"),
        ({"bradycardia_bpm": 110}, "over tachycardia_bpm"),
    ],
)
def test_a_bad_threshold_is_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        EventRules(**settings)


def test_rules_must_be_rules():
    with pytest.raises(InputError, match="EventRules, not dict"):
        analyze(Record(np.zeros(999), FS), event_rules={"pause_seconds": 3})
