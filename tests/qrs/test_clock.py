import numpy as np
import pytest

import ecgfast
from ecgfast._base.spans import LazySamples
from ecgfast.datasets import synthetic_ecg
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.qrs._clock import clock_of, clock_of_samples, slowed
from ecgfast.qrs._prepared import PreparedLead


def clock(made, speed=1.0, added=0.0):
    leads = [PreparedLead(x + added, speed * made.record.fs) for x in made.record.signal.T]
    return clock_of(leads, made.peaks)


@pytest.mark.parametrize("fs", [50, 128, 360, 10_000])
@pytest.mark.parametrize("heart_rate", [20, 72, 150, 220, 300])
def test_an_adult_has_a_clock_of_one_at_any_rate(fs, heart_rate):
    assert clock(synthetic_ecg(12, fs, heart_rate=heart_rate, noise=0.03)) == 1


@pytest.mark.parametrize("speed", [2, 2.5, 4, 7])
@pytest.mark.parametrize("n_leads", [1, 12])
def test_a_quickened_heart_gives_its_speed(speed, n_leads):
    assert clock(synthetic_ecg(20, 250, ectopy=0.1, n_leads=n_leads), speed) == pytest.approx(speed, rel=0.2)


def test_narrow_complexes_count_in_a_slow_heart_too():
    assert clock(synthetic_ecg(60, 250, heart_rate=20), 2.6) > 1.8


@pytest.mark.parametrize("size", [0.1, 0.3, 4])
def test_hum_that_keeps_step_with_the_beats_is_no_narrow_complex(size):
    seconds, peaks = np.arange(10_000) / 500, np.arange(200, 9900, 200)
    x = np.exp(-0.5 * ((seconds[:, None] - peaks / 500) / 0.01) ** 2).sum(axis=1)
    assert clock_of_samples([x + size * np.sin(2 * np.pi * 50 * seconds)], 500, peaks) == 1


@pytest.mark.parametrize("count", [0, 1, 2, 3, 500])
def test_no_heart_gives_one(count):
    rng = np.random.default_rng(count)
    peaks = np.sort(rng.choice(5000, count, replace=False))
    for x in rng.normal(size=5000), np.zeros(5000), np.full(5000, np.nan), np.full(5000, 1e300):
        assert clock_of_samples([x], 500, peaks) == 1


def test_dead_and_drowned_leads_have_no_say():
    made = synthetic_ecg(20, 250)
    x = made.record.signal[:, 0]
    others = [np.zeros_like(x), np.full_like(x, np.nan), np.random.default_rng(0).normal(0, 9, len(x))]
    alone = clock_of_samples([x], 625, made.peaks)
    assert (
        clock_of_samples([*others, LazySamples(x.shape, lambda a, b: x[a:b])], 625, made.peaks) == alone > 2
    )


def test_a_slowed_lead_is_the_lead_at_a_lower_rate():
    x = synthetic_ecg(10, 250).record.signal[:, 0]
    lead = PreparedLead(x, 500)
    assert len(lead.cleaned) < len(slowed(lead, 2).cleaned)
    np.testing.assert_array_equal(slowed(lead, 2).cleaned, PreparedLead(x, 250).cleaned)
    assert slowed(lead, 1) is lead and lead.fs == 500 and slowed(lead, 20).fs == 50


@pytest.mark.parametrize("name", ["100", "102", "207", "209", "215", "222"])
def test_mit_bih_is_adult(database, name):
    path = database("mitdb") / name
    record, peaks = ecgfast.read(path), reference_beats(path).peaks
    assert clock_of_samples(list(record.signal.T), record.fs, peaks) == 1
