import json

import numpy as np
import pytest
from made_hearts import gaussian_heart

import ecgfast
from ecgfast import InputError, Record, analyze


def mouse():
    return Record(gaussian_heart(2000, 10, 600, 0.12)[0], 2000)


def test_a_mouse_gets_its_rate_but_no_labels():
    summary = analyze(mouse(), species="mouse").summary()
    assert summary["beats"] == {"total": 100, "unreliable": 0, "counts": {}, "unreliable_counts": {}}
    assert summary["heart_rate"]["mean_bpm"] == pytest.approx(600, abs=1)
    assert summary["heart_rate"]["sdnn_ms"] == pytest.approx(2 / np.sqrt(2), abs=0.2)
    assert summary["quality"]["acceptable"]
    assert (summary["rhythm"]["label"], summary["events"]) == (None, [])
    assert "human" in summary["notes"][0]
    assert "human" in summary["variability"]["reasons"]["hf_ms2"]


@pytest.mark.parametrize(("rate", "scale"), [(600, 0.12), (400, 0.2), (260, 0.35)])
def test_without_the_option_a_note_names_it(rate, scale):
    (note,) = analyze(Record(gaussian_heart(2000, 10, rate, scale)[0], 2000)).notes
    assert int(note.split()[2]) == pytest.approx(rate, abs=2)
    assert "--species" in note


@pytest.mark.parametrize(("rate", "scale"), [(72, 1), (160, 0.4), (190, 0.4), (220, 0.8)])
def test_people_get_no_such_note(rate, scale):
    assert analyze(Record(gaussian_heart(1000, 20, rate, scale)[0], 1000)).notes == ()


def test_noise_gets_no_such_note():
    assert analyze(Record(np.random.default_rng(0).normal(size=20_000), 1000)).notes == ()


@pytest.mark.parametrize(("name", "species"), [("Mouse_24", "mouse"), ("Rabbit_02_part_2", "rabbit")])
def test_real_animals(database, name, species):
    record = ecgfast.read(database("physiozoo") / name)
    assert "--species" in analyze(record).notes[0]
    assert analyze(record, species=species).reliable.mean() > 0.95


def test_the_commands_and_their_files(run_cli, tmp_path):
    path, out = tmp_path / "mouse.csv", tmp_path / "out"
    ecgfast.io.write(mouse(), path)
    outputs = ("--csv", f"{out}.csv", "--report", f"{out}.html", "--annotations", f"{out}.qrs")
    assert "not judged in an animal" in run_cli("analyze", path, "--species", "mouse", *outputs).out
    assert "Normal" not in out.with_suffix(".html").read_text()
    assert len(out.with_suffix(".csv").read_text().splitlines()) == 101
    assert "600" in run_cli("analyze", path, path, "--species", "mouse", "-j", "1").out
    assert len(json.loads(run_cli("detect", path, "--species", "mouse", "--json").out)["peaks"]) == 100
    assert json.loads(run_cli("hrv", path, "--species", "mouse", "--json").out)["n_intervals"] == 99


def test_models_of_human_rhythm_are_refused():
    with pytest.raises(InputError, match="leave out"):
        analyze(mouse(), species="mouse", beat_model="model.npz")


@pytest.mark.parametrize(("rate", "scale"), [(300, 0.4), (600, 0.12)])
def test_the_rate_of_given_peaks_has_no_upper_limit(rate, scale):
    peaks = gaussian_heart(2000, 10, rate, scale)[1]
    assert ecgfast.rhythm.heart_rate(peaks, 2000).mean_bpm == pytest.approx(rate, abs=1)
