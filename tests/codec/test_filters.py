import json

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from ecgfast import InputError
from ecgfast.codec import filter_by_period, filter_by_templates, filter_by_waves, irregular_stretches
from ecgfast.codec.filters._stretches import low_passed
from ecgfast.datasets import synthetic_ecg

pytestmark = pytest.mark.filterwarnings("error")
each_filter = pytest.mark.parametrize("apply", [filter_by_period, filter_by_templates, filter_by_waves])

FS = 250
MADE = synthetic_ecg(140, FS, ectopy=0.1, noise=0)
CLEAN = sosfiltfilt(butter(2, 0.5, "highpass", fs=FS, output="sos"), MADE.record.lead(0))
NOISE = np.random.default_rng(0).normal(size=len(CLEAN))


def with_fibrillation(start, stop):
    lead, phase = CLEAN[: 60 * FS].copy(), np.cumsum(5 + 25 * low_passed(NOISE, FS, 3)[0]) / FS
    lead[start:stop] = (0.5 * np.sin(2 * np.pi * phase) * (1 + 4 * low_passed(NOISE[::-1], FS, 2)[0]))[
        start:stop
    ]
    return lead


def test_the_low_pass_is_a_butterworth_filter_run_both_ways():
    expected = sosfiltfilt(butter(2, 8, fs=FS, output="sos"), CLEAN)
    np.testing.assert_allclose(low_passed(CLEAN, FS, 8)[0][FS:-FS], expected[FS:-FS], atol=0.004)


@each_filter
def test_it_beats_a_band_pass_and_keeps_each_beat_at_its_height(apply):
    noisy = CLEAN + 0.08 * NOISE + 0.5 * np.sin(np.arange(len(CLEAN)) / FS)
    band_passed = sosfiltfilt(butter(2, (0.5, 40), "bandpass", fs=FS, output="sos"), noisy)
    found = apply(noisy, FS)
    assert np.std(found - CLEAN) < 0.85 * np.std(band_passed - CLEAN)
    for label in "NV":
        peaks = MADE.peaks[MADE.labels == label]
        assert np.mean(found[peaks] / CLEAN[peaks]) == pytest.approx(1, abs=0.07)


@each_filter
def test_fibrillation_and_a_beat_of_its_own_kind_stay(apply):
    lead = with_fibrillation(5000, 10_000)
    peak = MADE.peaks[8]
    lead[peak - 30 : peak + 30] = -1.5 * np.hanning(60)
    found = apply(lead + 0.02 * NOISE[: len(lead)], FS)
    assert found[5500:9500].std() > 0.75 * lead[5500:9500].std() and found[peak] < -1.2


@each_filter
def test_unit_offset_type_and_gaps(apply):
    lead, peaks = (CLEAN + 0.05 * NOISE)[:5000], MADE.peaks[MADE.peaks < 5000]
    np.testing.assert_allclose(apply(2.0**80 * lead, FS, peaks) / 2.0**80, apply(lead, FS, peaks), atol=0.02)
    assert np.std(apply(lead + 900, FS, peaks) - apply(lead, FS, peaks)) < 1e-3
    lead[[7, 3000]], lead[2000:2400] = (np.nan, np.inf), np.nan
    found = apply(lead.astype(np.float32), FS)
    assert found.dtype == np.float32 and np.array_equal(np.isfinite(found), np.isfinite(lead))


@pytest.mark.parametrize(
    "apply", [filter_by_period, filter_by_templates, filter_by_waves, irregular_stretches]
)
def test_leads_without_beats_and_bad_input(apply):
    for lead in np.empty(0), np.ones(3), np.zeros(999, np.int16), np.full(999, np.nan), NOISE[:999]:
        assert apply is irregular_stretches or apply(lead, FS).shape == lead.shape
        assert np.array_equal(apply(lead, FS), apply(lead, FS), equal_nan=True)
    for fs, peaks in (50, [0, 1, 2, 3, 4, 998]), (FS, []), (FS, [500]), (10_000, [5, 700]):
        assert np.isfinite(apply(NOISE[:999] if fs < 1000 else NOISE[:12_000], fs, peaks)).all()
    for arguments in (np.zeros((999, 2)), FS), (CLEAN, 0), (CLEAN, FS, [9, 3]), (CLEAN[:99], FS, [500]):
        with pytest.raises(InputError):
            apply(*arguments)


def test_irregular_is_where_no_shape_repeats():
    assert len(irregular_stretches(CLEAN + 0.03 * NOISE, FS)) == 0
    assert len(irregular_stretches(synthetic_ecg(60, FS, rhythm="af").record.lead(0), FS)) == 0
    np.testing.assert_allclose(
        irregular_stretches(with_fibrillation(5000, 10_000), FS), [[5000, 10_000]], atol=FS
    )


def test_quick_evaluation(database, run_cli):
    database("mitdb"), database("nstdb")
    gains = json.loads(run_cli("evaluate", "filters", "--quick", "--json").out)["gains"]
    assert gains["filter_by_period"][5] > gains["band-pass, 0.5 to 40 Hz"][5] + 3
