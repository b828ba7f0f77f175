import numpy as np
import pytest

from ecgfast import InputError
from ecgfast.datasets import synthetic_ecg
from ecgfast.dsp._adaptive_noise import remove_noise
from ecgfast.dsp._mains import detect_mains, remove_mains

pytestmark = pytest.mark.filterwarnings("error")


def clean_lead(fs, seconds=20, noise=0.003):
    return synthetic_ecg(seconds, fs, noise=noise).record.lead(0)


@pytest.mark.parametrize(("fs", "mains"), [(360, 60.0), (500, 49.92), (128, 50.1), (1000.5, 59.95)])
def test_hum_is_found_and_removed_up_to_the_ends(fs, mains):
    clean = clean_lead(fs)
    phases = 2 * np.pi * mains * np.arange(len(clean)) / fs
    noisy = clean + 0.3 * np.sin(phases + 1) + 0.1 * np.sin(3 * phases) * (3 * mains < fs / 2 - 2)
    assert detect_mains(noisy, fs) == round(mains, -1)
    errors = remove_mains(noisy, fs) - clean
    assert errors.std() < 0.004 and np.abs(errors).max() < 0.03


def test_a_lead_without_hum_is_left_alone():
    clean = clean_lead(360)
    assert detect_mains(clean, 360) is None
    assert np.array_equal(remove_mains(clean, 360), clean)
    assert np.abs(remove_mains(clean, 360, mains=50) - clean).max() < 0.005


def test_gaps_stay_and_do_not_spread():
    clean = clean_lead(500)
    noisy = clean + 0.2 * np.sin(2 * np.pi * 50 * np.arange(len(clean)) / 500)
    noisy[3000:3777], noisy[7000] = np.nan, np.inf
    cleaned, present = remove_mains(noisy, 500), np.isfinite(noisy)
    assert np.array_equal(cleaned[~present], noisy[~present], equal_nan=True)
    assert np.abs(cleaned - clean)[present].max() < 0.02
    assert np.array_equal(np.isfinite(remove_noise(noisy, 500)), present)


@pytest.mark.parametrize("fs", [125, 360, 1000])
def test_noise_is_lowered_and_peaks_keep_their_height(fs):
    made = synthetic_ecg(25, fs, noise=0)
    clean = made.record.lead(0)
    cleaned = remove_noise(clean + np.random.default_rng(0).normal(0, 0.03, len(clean)), fs)
    assert (cleaned - clean).std() < 0.7 * 0.03
    assert cleaned[made.peaks].mean() == pytest.approx(clean[made.peaks].mean(), rel=0.02)
    assert np.abs(remove_noise(clean, fs) - clean).max() < 0.01


@pytest.mark.parametrize(
    "x", [[], [1.0], np.zeros(900, np.int16), np.full(900, np.nan), np.ones(400, np.float32)]
)
def test_odd_leads_come_back_unchanged(x):
    assert detect_mains(x, 360) is None
    for cleaned in remove_mains(x, 360, mains=60), remove_noise(x, 360):
        np.testing.assert_allclose(cleaned, x, atol=1e-6)


def test_mains_above_half_the_rate_is_refused():
    with pytest.raises(InputError, match="half the rate"):
        remove_mains(np.zeros(500), 100, mains=50)
