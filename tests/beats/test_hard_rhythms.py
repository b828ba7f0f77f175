"""Rhythms that are easily mistaken, drawn from Gaussians, which the model never learned from."""

import numpy as np
import pytest

from ecgfast import classify_beats

pytestmark = pytest.mark.filterwarnings("error")

# Seconds from the peak, SD in seconds, and height.
P, T = (-0.16, 0.022, 0.12), (0.26, 0.045, 0.3)
NARROW = [(-0.025, 0.008, -0.1), (0, 0.01, 1), (0.027, 0.009, -0.2), T]
WIDE = [(0, 0.028, 1.5), (0.07, 0.025, -0.4), (0.24, 0.055, -0.5)]
BLOCKED = [(-0.19, 0.022, 0.12), (-0.022, 0.017, 0.8), (0.028, 0.018, 0.9), (0.29, 0.055, -0.3)]
STRAP = [(-0.16, 0.022, 0.04), (-0.025, 0.008, -0.1), (0, 0.01, 1), (0.027, 0.009, -1), T]
SPIKE = (-0.075, 0.0015, 1.0)
BREATH = np.array([1.3, 1.27, 1.24, 1.2, 1.15, 1.08, 1, 0.92, 0.86, 0.82, 0.83, 0.95, 1.15])


def labels_of(stretches, fs=250, noise=0.015, speed=1.0):
    """`stretches` are pairs of the intervals before some beats, and their waves. One array for each."""
    rng = np.random.default_rng(0)
    intervals = np.concatenate([part for part, _ in stretches])
    times = np.cumsum(intervals * rng.normal(1, 0.005, len(intervals)))
    x = rng.normal(0, noise, int((times[-1] + 0.5) * fs))
    for time, waves in zip(times, (waves for part, waves in stretches for _ in part), strict=True):
        near = np.arange(max(0, int((time - 0.3) * fs)), min(len(x), int((time + 0.5) * fs)))
        x[near] += sum(
            height * np.exp(-0.5 * ((near / fs - time - at) / sd) ** 2) for at, sd, height in waves
        )
    labels = classify_beats(x, fs * speed, np.rint(times * fs).astype(int)).labels
    return np.split(labels, np.cumsum([len(part) for part, _ in stretches])[:-1])


@pytest.mark.parametrize("breath", [BREATH, BREATH[::-1], 0.75 * BREATH, 1 + 0.15 * np.sin(np.arange(44))])
def test_breathing_on_a_chest_strap_is_not_ectopy(breath):
    (labels,) = labels_of([(np.resize(breath, 104), STRAP)], fs=130, noise=0.04)
    assert set(labels) == {"N"}


@pytest.mark.parametrize("length", [5, 40, 900])
def test_a_ventricular_run_of_any_length_is_v(length):
    sinus = ([0.85] * 40, [P, *NARROW])
    before, run, after = labels_of([sinus, ([0.4] * length, WIDE), sinus])
    assert np.mean(run == "V") > 0.97
    assert set(before) == set(after) == {"N"}


@pytest.mark.parametrize("interval", [0.3, 0.36, 0.45])
@pytest.mark.parametrize("length", [25, 300])
def test_ventricular_tachycardia_that_fills_the_recording_is_v(interval, length):
    assert np.mean(labels_of([([interval] * length, WIDE)])[0] == "V") > 0.9


@pytest.mark.parametrize("interval", [0.6, 0.8, 1.2])
def test_bundle_branch_block_is_n(interval):
    assert set(labels_of([([interval] * 60, BLOCKED)])[0]) == {"N"}


@pytest.mark.parametrize("length", [8, 60, 400])
@pytest.mark.parametrize("late_wave", [-0.5, 1.2])
def test_block_that_comes_and_goes_is_n(length, late_wave):
    conducted = [P, *NARROW]
    blocked = [*conducted, (0.05, 0.02, late_wave), (0.27, 0.055, -0.25 * late_wave)]
    stretches = [([0.72] * 30, conducted), ([0.69] * length, blocked)] * 2
    assert np.mean(np.concatenate(labels_of(stretches)[1::2]) == "N") > 0.97


def test_a_long_supraventricular_tachycardia_is_s():
    sinus = ([0.85] * 60, [P, *NARROW])
    assert np.mean(labels_of([sinus, ([0.38] * 300, NARROW), sinus])[1] == "S") > 0.9


@pytest.mark.parametrize("interval", [0.36, 0.42])
def test_a_beat_lost_at_each_end_makes_no_run_of_a_fast_heart(interval):
    intervals = [interval, 2 * interval, *[interval] * 300, 2 * interval]
    assert np.mean(labels_of([(intervals, NARROW)])[0] == "N") > 0.95


@pytest.mark.parametrize("fs", [360, 1000])
@pytest.mark.parametrize("atrium", [[], [(-0.22, 0.022, 0.12)]])
def test_a_wide_beat_after_a_spike_is_paced(fs, atrium):
    assert np.mean(labels_of([([0.85] * 40, [*atrium, SPIKE, *WIDE])], fs)[0] == "Q") > 0.9


@pytest.mark.parametrize("speed", [0.8, 1.5, 2, 2.5])
def test_a_small_heart_gets_the_labels_of_a_large_one(speed):
    sinus, early_p = [P, *NARROW], (-0.13, 0.02, -0.1)
    cycle = [
        ([0.8] * 6, sinus),
        ([0.5], WIDE),
        ([1.1] + [0.8] * 5, sinus),
        ([0.55], [early_p, *NARROW]),
        ([0.9], sinus),
    ]
    assert "".join(np.concatenate(labels_of(cycle * 6, speed=speed))) == "NNNNNNVNNNNNNSN" * 6
