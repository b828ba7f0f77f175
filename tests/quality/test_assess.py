import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from made_hearts import gaussian_heart
from numpy.testing import assert_allclose, assert_array_equal

from ecgfast import InputError, assess_quality, read
from ecgfast._base.spans import LazySamples
from ecgfast.datasets import synthetic_ecg
from ecgfast.quality import Fault
from ecgfast.quality._measures import MARGIN

FS = 500
SECONDS = np.arange(10 * FS) / FS
TWELVE = synthetic_ecg(10, FS, n_leads=12).record.signal
V3 = 8


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def jolts(length):
    return np.convolve(noise(length), np.hanning(FS // 8), "same") / 8


def with_v3(lead):
    signal = TWELVE.copy()
    signal[:, V3] = lead
    return signal


@pytest.mark.parametrize("fs", [50, 128, 257.3, 360, 10_000])
@pytest.mark.parametrize("n_leads", [1, 2, 6, 12])
def test_clean_ecg_is_acceptable_at_any_rate(fs, n_leads):
    quality = assess_quality(synthetic_ecg(10, fs, n_leads=n_leads, noise=0.005).record.signal, fs)
    assert quality.acceptable is True and quality.score > 0.9 and quality.reasons == ()


@pytest.mark.parametrize(
    "heart", [{"heart_rate": 30}, {"heart_rate": 220}, {"rhythm": "af"}, {"ectopy": 1}, {"noise": 0}]
)
def test_arrhythmia_is_not_noise(heart):
    quality = assess_quality(synthetic_ecg(30, 250, n_leads=2, seed=101, **heart).record.signal, 250)
    assert quality.usable.all() and quality.reasons == ()


@pytest.mark.parametrize("scale", [-1, 0.3, 1000])
def test_gain_polarity_and_offset_do_not_matter(scale):
    assert assess_quality(scale * TWELVE + 40, FS).usable.all()


@pytest.mark.parametrize(
    ("lead", "reason"),
    [
        (0.4, "V3 is flat"),
        (TWELVE[:, V3] * (SECONDS < 4), "V3 is flat"),
        (np.nan, "V3 has missing samples"),
        (np.clip(10 * TWELVE[:, V3], -1, 1), "V3 saturates"),
    ],
)
def test_a_lost_lead_is_named_and_fails_the_record(lead, reason):
    quality = assess_quality(with_v3(lead), FS)
    assert not quality.acceptable
    assert quality.reasons == quality.lead_reasons("v3") == quality.window_reasons(0) == (reason,)
    assert np.flatnonzero(~quality.lead_acceptable).tolist() == [V3] and quality.lead_reasons(0) == ()


@pytest.mark.parametrize("n_leads", [1, 2, 12])
@pytest.mark.parametrize(
    ("added", "reason"),
    [
        (6 * np.sin(2 * SECONDS), "baseline wander"),
        (0.6 * noise(len(SECONDS)), "muscle noise"),
        (jolts(len(SECONDS)), "motion artefact"),
        (np.sin(2 * np.pi * 50.2 * SECONDS), "mains interference"),
        (np.sin(2 * np.pi * 60 * SECONDS), "mains interference"),
    ],
)
def test_heavy_noise_is_named_and_fails_the_record(n_leads, added, reason):
    quality = assess_quality(TWELVE[:, :n_leads] + added[:, np.newaxis], FS)
    assert not quality.acceptable and any(reason in text for text in quality.reasons)


@pytest.mark.parametrize(
    "x", [noise(5000), noise(5000).cumsum() / 20, SECONDS, *(np.sin(w * SECONDS) for w in (7, 31, 63))]
)
def test_what_is_no_ecg_fails(x):
    assert not assess_quality(x, FS).acceptable


def test_more_noise_lowers_the_score():
    scores = [assess_quality(TWELVE + level * noise(TWELVE.shape), FS).score for level in (0, 0.1, 0.2, 0.5)]
    assert scores == sorted(scores, reverse=True)


def test_mild_wander_is_mentioned_but_passes():
    quality = assess_quality(TWELVE[:, 1] + np.sin(2 * SECONDS), FS, leads=["II"])
    assert quality.acceptable and quality.reasons == ("baseline wander in II",)


def test_one_ruined_lead_of_two_fails_but_leaves_the_other_usable():
    quality = assess_quality(np.column_stack((TWELVE[:, 1], noise(5000))), FS)
    assert not quality.acceptable and quality.lead_acceptable.tolist() == [True, False]


def test_short_gaps_pass():
    signal = np.where(np.random.default_rng(0).random(TWELVE.shape) < 0.02, np.inf, TWELVE + 3)
    signal[2000:2400] = np.nan
    assert assess_quality(signal, FS).usable.all()


def test_a_long_record_is_judged_window_by_window():
    signal = synthetic_ecg(63, FS, n_leads=2).record.signal
    signal[20 * FS : 30 * FS, 1] = 0
    quality = assess_quality(signal, FS, leads=("II", "V1"))
    assert (quality.windows / FS).tolist() == [[0, 10], [10, 20], [20, 30], [30, 40], [40, 50], [50, 63]]
    assert quality.acceptable and quality.reasons == ()
    assert np.flatnonzero(~quality.window_acceptable).tolist() == [2]
    assert quality.faults[2].tolist() == [0, Fault.FLAT] and quality.window_reasons(2) == ("V1 is flat",)
    positions = [-1, 0, 20 * FS - 1, 20 * FS, 30 * FS, 63 * FS]
    assert quality.usable_at(positions, "V1").tolist() == [False, True, True, False, True, False]

    signal[30 * FS : 50 * FS, 1] = 0
    quality = assess_quality(signal, FS, leads=("II", "V1"))
    assert not quality.acceptable and quality.reasons == ("V1 is flat (3 of 6 windows)",)


@pytest.mark.parametrize("columns", [0, slice(None)])
def test_a_file_is_read_in_blocks_and_judged_like_an_array(columns):
    signal = synthetic_ecg(700, 1000, n_leads=2, noise=0.1).record.signal[:, columns]
    lengths = []

    def load(start, stop):
        lengths.append(stop - start)
        return signal[start:stop]

    lazy = assess_quality(LazySamples(signal.shape, load), 1000)
    assert_array_equal(lazy.scores, assess_quality(signal, 1000).scores)
    assert sum(lengths) == len(signal) + 2 * MARGIN * 1000 * (len(lengths) - 1) and len(lengths) > 1


@pytest.mark.parametrize("length", [0, 1, 7, FS])
def test_a_short_record_fails_with_a_reason(length):
    quality = assess_quality(TWELVE[:length], FS)
    assert not quality.acceptable and quality.reasons == ("the record is too short to judge",)
    assert quality.lead_acceptable.tolist() == [False] * 12 and not quality.usable_at([0], 0).any()


def test_two_beats_are_enough():
    assert assess_quality(TWELVE[: 2 * FS, 1], FS).acceptable


def test_types_and_layouts_agree():
    expected = assess_quality(TWELVE, FS).scores
    for signal in (TWELVE.astype(">f4"), np.asfortranarray(TWELVE), np.rint(TWELVE * 200).astype("i2")):
        signal.flags.writeable = False
        assert_allclose(assess_quality(signal, FS).scores, expected, atol=1e-6)


@given(
    arrays(np.float64, st.tuples(st.integers(0, 900), st.sampled_from([1, 2, 7]))),
    st.sampled_from([50, 53.7, 130]),
)
def test_any_numbers_get_a_score_and_failures_a_reason(signal, fs):
    with np.errstate(all="raise", under="ignore"):
        quality = assess_quality(signal, fs)
    assert 0 <= quality.score <= 1 and np.isfinite(quality.scores).all()
    assert quality.acceptable or quality.reasons
    assert quality.faults[~quality.usable].all()


def test_threads_agree():
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(lambda _: assess_quality(TWELVE, FS).score, range(9)))) == 1


def test_needs_only_numpy():
    code = (
        "import sys, numpy, ecgfast; ecgfast.assess_quality(numpy.ones((5000, 12)), 500);"
        "assert not {'scipy', 'sklearn', 'wfdb', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: assess_quality(TWELVE, 10), "fs"),
        (lambda: assess_quality(TWELVE.T, FS), "signal.T"),
        (lambda: assess_quality(TWELVE, FS, leads=["I"]), "one name for each"),
        (lambda: assess_quality(TWELVE, FS, model=3), "QualityModel"),
        (lambda: assess_quality(TWELVE, FS).window_reasons(1), "no window"),
        (lambda: assess_quality(TWELVE, FS).lead_reasons("X"), "no lead"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize("noise", [0, 0.002, 0.01])
@pytest.mark.parametrize("heart_rate", [15, 20, 30])
def test_the_still_baseline_of_a_slow_heart_is_no_flat_lead(heart_rate, noise):
    seconds = np.arange(60 * 250) / 250
    since = (seconds + 0.4) % (60 / heart_rate) - 0.7
    x = np.random.default_rng(0).normal(0, noise, len(seconds))
    for at, sd, size in (-0.16, 0.022, 0.12), (0, 0.01, 1), (0.027, 0.009, -0.2), (0.28, 0.05, 0.3):
        x += size * np.exp(-0.5 * ((since - at) / sd) ** 2)
    quality = assess_quality(x, 250)
    assert quality.acceptable and quality.reasons == ()


@pytest.mark.parametrize(("species", "speed"), [("dog", 1.4), ("rabbit", 3), ("rat", 4.5), ("mouse", 7)])
def test_an_animal_is_judged_at_its_own_pace_and_mains_at_ours(species, speed):
    fs = 250 * speed
    x = synthetic_ecg(24 * speed, 250).record.signal[:, 0].copy()
    quality = assess_quality(x, fs, species=species)
    assert quality.usable.all() and quality.reasons == ()
    assert quality.windows.tolist() == [[0, 10 * fs], [10 * fs, len(x)]]
    for hertz in 50, 60:
        hum = 0.6 * np.sin(2 * np.pi * hertz * np.arange(len(x)) / fs)
        assert assess_quality(x + hum, fs, species=species).reasons == ("mains interference in ECG1",)
    x[round(10 * fs) :] += np.random.default_rng(0).normal(0, 0.5, len(x) - round(10 * fs))
    assert assess_quality(x, fs, species=species).usable[:, 0].tolist() == [True, False]


@pytest.mark.parametrize(
    ("name", "species"), [("Dog_03", "dog"), ("Rabbit_02_part_2", "rabbit"), ("Mouse_24", "mouse")]
)
def test_the_animals_of_physiozoo_are_acceptable(database, name, species):
    record = read(database("physiozoo") / name)
    quality = assess_quality(record.signal, record.fs, species=species)
    assert quality.usable.mean() > 0.9 and quality.reasons == ()


@pytest.mark.parametrize(("rate", "scale"), [(160, 0.4), (220, 0.5), (300, 0.4)])
def test_a_newborn_is_acceptable_and_its_noise_is_not(rate, scale):
    x = gaussian_heart(500, 60, rate, scale)[0]
    rng = np.random.default_rng(0)
    x += rng.normal(0, 0.03, len(x))
    x[20_000:25_000] += rng.normal(0, 0.5, 5000)
    assert assess_quality(x, 500).usable[:, 0].tolist() == [True, True, True, True, False, True]


def test_a_mouse_does_not_pass_for_a_child(database):
    record = read(database("physiozoo") / "Mouse_24")
    assert not assess_quality(record.signal[:60_000], record.fs).acceptable


@pytest.mark.parametrize("speed", [2, 2.5, 3])
@pytest.mark.parametrize("name", ["100", "113"])
def test_quickened_holter_records_are_usable_throughout(database, name, speed):
    assert assess_quality(read(database("mitdb") / name).signal[:36_000], 360 * speed).usable.all()
