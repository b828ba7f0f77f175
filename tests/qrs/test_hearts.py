"""Detection in small and fast hearts, in animals, under hum, and where R and S are of one size."""

import numpy as np
import pytest
from made_hearts import gaussian_heart, wrong_beats

import ecgfast
from ecgfast import InputError, QrsStream, detect_qrs
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.qrs import METHODS
from ecgfast.qrs._shared import frozen_beats
from ecgfast.studies.evaluate.qrs import count_beats

every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize("fs", [250, 360, 1000])
@pytest.mark.parametrize(
    ("rate", "scale"), [(15, 1), (15, 0.4), (60, 0.4), (160, 0.4), (220, 0.4), (250, 0.55), (300, 0.4)]
)
def test_people_of_any_age(method, fs, rate, scale):
    x, truth = gaussian_heart(fs, 40, rate, scale)
    assert wrong_beats(truth, detect_qrs(x, fs, method), 0.03 * fs) == (0, 0)


def test_a_short_run_may_exceed_400_a_minute_but_never_the_room_that_c_callers_give():
    x, truth = gaussian_heart(1000, 60, 430, 0.35)
    found = detect_qrs(x, 1000)
    assert np.diff(found).min() < 140
    assert len(found) <= (60 + 0.75) / 0.15 + 1 < len(truth)


@pytest.mark.parametrize(
    ("species", "rate", "scale"),
    [("dog", 110, 0.7), ("rabbit", 260, 0.4), ("rat", 400, 0.2), ("mouse", 700, 0.12)],
)
def test_an_animal_in_one_piece_and_as_a_stream(species, rate, scale):
    x, truth = gaussian_heart(2000, 10, rate, scale)
    found, stream = detect_qrs(x, 2000, species=species), QrsStream(2000, species=species)
    assert wrong_beats(truth, found, 4) == (0, 0)
    assert np.array_equal(np.concatenate([*map(stream.push, np.array_split(x, 70)), stream.flush()]), found)


@pytest.mark.parametrize(
    ("name", "species", "least"),
    [("Mouse_24", "mouse", 99), ("Rabbit_02_part_2", "rabbit", 98), ("Dog_03", "dog", 98)],
)
def test_real_animals(database, name, species, least):
    path = database("physiozoo") / name
    record = ecgfast.read(path)
    found = detect_qrs(record.lead(0), record.fs, species=species)
    assert 100 * count_beats(reference_beats(path, "qrs"), found, record.fs, 0.03).f1() > least


def test_an_unknown_species_is_refused():
    with pytest.raises(InputError, match="'mouse'"):
        detect_qrs(np.zeros(9), 360, species="cat")


@pytest.mark.parametrize("fs", [128, 250, 360, 1000, 5000])
@pytest.mark.parametrize("hertz", [50, 50.3, 59.8, 60])
def test_hum_four_times_the_r_wave_costs_no_beat(fs, hertz):
    x, truth = gaussian_heart(fs, 30)
    found = detect_qrs(x + 4 * np.sin(2 * np.pi * hertz * np.arange(len(x)) / fs + 1), fs)
    assert wrong_beats(truth, found, 0.02 * fs) == (0, 0)


def test_hum_that_comes_and_goes_and_a_mouse_under_hum():
    x, truth = gaussian_heart(500, 60)
    seconds = np.arange(len(x)) / 500
    x += np.interp(seconds, [10, 12, 30, 32], [0, 3, 3, 0]) * np.sin(2 * np.pi * 50 * seconds)
    assert wrong_beats(truth, detect_qrs(x, 500), 10) == (0, 0)
    x, truth = gaussian_heart(2000, 10, 640, 0.12)
    x += 2 * np.sin(2 * np.pi * 50 * np.arange(len(x)) / 2000)
    assert sum(wrong_beats(truth, detect_qrs(x, 2000, species="mouse"), 10)) <= 1


def test_the_released_features_still_see_the_hum():
    x, truth = gaussian_heart(360, 30)
    x += 4 * np.sin(2 * np.pi * 50 * np.arange(len(x)) / 360)
    assert len(detect_qrs(x, 360, "difference")) == len(truth) != len(frozen_beats(x, 360, "difference"))


@every_method
@pytest.mark.parametrize("fs", [130, 250, 500])
@pytest.mark.parametrize("depth", [0.85, 1, 1.15])
def test_the_mark_stays_on_r_or_on_s(method, fs, depth):
    seconds, beats = np.arange(120 * fs)[:, None] / fs, np.arange(0.5, 119.5, 0.903)
    breath = depth * (1 + 0.2 * np.sin(2 * np.pi * beats / 12))
    waves = ((0.08, -0.16, 0.022), (1, 0, 0.01), (-breath, 0.03, 0.009), (0.3, 0.26, 0.045))
    x = sum((size * np.exp(-0.5 * ((seconds - beats - at) / sd) ** 2)).sum(axis=1) for size, at, sd in waves)
    x += np.random.default_rng(0).normal(0, 0.04, len(x))
    found = detect_qrs(x, fs, method)
    assert len(found) == len(beats)
    assert len(set(np.sign(x[found]))) == 1
