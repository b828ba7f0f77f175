"""Each shipped model on whole databases, against a floor just under the figure in its card.

Raise a floor when a model gets better; never lower one.
"""

import json

import pytest


@pytest.fixture
def evaluate(run_cli):
    return lambda *arguments: json.loads(run_cli("evaluate", *arguments, "--json").out)


def below(figures, floors):
    return {name: figures[name] for name, floor in floors.items() if not figures[name] >= floor}


@pytest.mark.parametrize(
    ("name", "method", "least_f1", "beats"),
    [
        ("mitdb", "auto", 99.92, 109_494),
        ("mitdb", "pan-tompkins", 99.7, 109_494),
        ("mitdb", "wavelet", 99.65, 109_494),
        ("nstdb", "auto", 94.5, 25_590),
    ],
)
def test_detector(database, evaluate, name, method, least_f1, beats):
    figures = evaluate("qrs", database(name), "--method", method)
    assert figures["found"] + figures["missed"] == beats
    assert figures["f1"] >= least_f1


@pytest.mark.parametrize(
    ("name", "options", "least_f1"),
    [("mitdb", ["--all-leads"], 99.95), ("nstdb", ["--all-leads"], 96), ("mitdb", ["--speed", "2.5"], 99.7)],
)
def test_detector_on_both_leads_and_on_fast_hearts(database, evaluate, name, options, least_f1):
    assert evaluate("qrs", database(name), *options)["f1"] >= least_f1


def test_waves_on_the_held_out_half_of_ludb_and_on_qtdb(database, evaluate):
    database("ludb"), database("qtdb")
    figures = evaluate("waves", "--no-peers")
    marks = figures["methods"]["ecgfast"]
    assert figures["records"] == 100
    f1 = {name: mark["f1"] for name, mark in marks.items()}
    assert below(f1, {"p_peak": 97.4, "r": 99.75, "t_peak": 99.15}) == {}
    for name, widest in {"p_onset": 16.1, "qrs_onset": 9.2, "qrs_offset": 10.6, "t_offset": 18.8}.items():
        assert marks[name]["sd_ms"] <= widest and abs(marks[name]["mean_ms"]) <= 3, name
    for row, widest in {
        "LUDB, all leads": (13, 8.7, 9.5, 15.8),
        "qtdb trained on, first lead": (23.3, 13, 17.3, 33.8),
        "qtdb trained on, both leads": (19.3, 11.9, 15, 31.2),
    }.items():
        for (name, mark), sd in zip(figures["bounds"][row].items(), widest, strict=True):
            assert mark["sd_ms"] <= sd and mark["sensitivity"] >= 96, (row, name)


def test_waves_at_a_newborns_speed(database, evaluate):
    database("ludb")
    marks = evaluate("waves", "--no-peers", "--speed", 2.5)["methods"]["ecgfast"]
    assert marks["p_peak"]["f1"] >= 94.5 and marks["t_peak"]["f1"] >= 98
    for name, widest in {"p_onset": 19.5, "qrs_onset": 16.5, "qrs_offset": 12.8, "t_offset": 21.8}.items():
        assert marks[name]["sd_ms"] <= widest and abs(marks[name]["mean_ms"]) <= 6, name


def test_quality_on_set_a_and_on_other_recorders(database, evaluate):
    for name in ("cinc2011", "cinc2017", "ludb", "mitdb", "nstdb"):
        database(name)
    figures = evaluate("quality")
    accepted = figures["windows"]
    assert below(figures["nested"], {"accuracy": 93.1, "sensitivity": 82.5, "specificity": 95.8}) == {}
    assert figures["tables"][0]["rows"][2][1] >= 93.8  # the shipped window judge itself
    floors = {"MIT-BIH, all": 98.4, "LUDB": 99, "motion noise, 18 dB": 98, "Challenge 2017, af": 92}
    assert below(accepted, floors) == {}
    assert accepted["motion noise, 0 dB"] < 2 and accepted["Challenge 2017, noisy"] < 24


@pytest.mark.parametrize(
    ("name", "floors"),
    [
        ("svdb", {"S Se": 88, "S +P": 79, "V Se": 93.3, "V +P": 94.3}),
        ("mitdb", {"S Se": 89.5, "S +P": 86, "V Se": 98, "V +P": 97.7, "Q Se": 96.8}),
    ],
)
def test_beat_classes(database, evaluate, name, floors):
    """The model was trained on all these records, so the floors say nothing of new patients."""
    figures = evaluate("beats", database(name), "-j", 1)
    assert below(figures["own detector"], floors) == below(figures["all leads, own detector"], floors) == {}


def test_rhythm_on_the_challenge_and_af_on_mit_bih(database, evaluate):
    """The model was trained on the Challenge's records, and on no rhythm of MIT-BIH."""
    database("cinc2017"), database("mitdb")
    figures = evaluate("rhythm", "--model", "shipped", "-j", 1)
    assert figures["records"] == 8528
    assert below(figures["f1"], {"score": 0.88, "af": 0.878, "other": 0.83, "noisy": 0.82}) == {}
    assert below(figures, {"af_sensitivity": 97.5, "af_precision": 88}) == {}


def test_af_in_all_leads_in_long_recordings_and_in_noise(database, evaluate):
    for name in ("afdb", "ltafdb", "ludb", "mitdb", "nstdb"):
        database(name)
    figures = evaluate("af", "-j", 1)
    names = ("af_sensitivity", "af_precision", "af_short_episodes_hit")
    floors = {
        "mitdb": (97, 87, 90),
        "afdb": (98.5, 99.3, 70),
        "ltafdb": (96, 88.5, 70),
        "fast": (93.5, 74, 0),
    }
    for part, least in floors.items():
        assert below(figures[part], dict(zip(names, least, strict=True))) == {}, part
    called_af = {kind: labels["af"] for kind, labels in figures["ludb"].items() if labels["af"]}
    assert list(called_af) == ["atrial fibrillation"] and called_af["atrial fibrillation"] >= 9
    assert figures["noise"]["false_seconds"] == 0


def test_events_on_their_training_records_and_in_noise(database, evaluate):
    """The card's figures are by folds, and lower."""
    names = ("cudb", "vfdb", "mitdb", "nstdb")
    flags = [word for name in names if database(name) for word in ("--database", name)]
    figures = evaluate("events", "--model", "shipped", "-j", 1, *flags)
    floors = {"vf_sensitivity": 89.5, "vf_precision": 92.5, "vt_sensitivity": 68, "vt_precision": 88}
    floors |= {"vt_or_vf_sensitivity": 95, "pauses_hit_mitdb": 35, "mitdb_svt_sensitivity": 55}
    floors |= {"mitdb_bigeminy_sensitivity": 92, "mitdb_bigeminy_precision": 88}
    floors |= {"mitdb_trigeminy_sensitivity": 91, "mitdb_couplet_precision": 85, "pauses_hit_vfdb": 4}
    assert below(figures, floors) == {}
    assert figures["false_vf_mitdb"] + figures["false_vf_nstdb"] == figures["false_pause_mitdb"] == 0
    assert figures["false_vt_nstdb"] + figures["false_pause_nstdb"] <= 2
