import os
import subprocess
import sys

import numpy as np
import pytest
import pywt
from codec.examples import ecg, same_bits
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import ecgfast
from ecgfast import InputError, Record, compress, decompress
from ecgfast.codec import Archive, distortion, write_archive
from ecgfast.codec._bounds import DistortionMeter, stored_samples
from ecgfast.codec.wavelet._layers import transform

pytestmark = pytest.mark.filterwarnings("error")

ANY_SAMPLES = arrays(
    st.sampled_from([np.int16, np.int32, np.float32, np.float64]),
    st.tuples(st.integers(0, 40), st.integers(1, 3)),
)
BOUNDS = [{"prd": 0.5}, {"prdn": 5}, {"max_error": 0.02}]


def assert_bound_holds(record, decoded, **bound):
    """From the definitions, without the package's own measure."""
    ((name, limit),) = bound.items()
    assert np.array_equal(np.isfinite(record.signal), np.isfinite(decoded.signal))
    for lead, present in enumerate(np.isfinite(record.signal).T):
        source = (lambda each: each.signal) if name == "max_error" else stored_samples
        x, y = (source(each)[present, lead].astype(np.longdouble) for each in (record, decoded))
        if name == "max_error":
            assert np.abs(x - y).max(initial=0) <= limit
        elif not np.array_equal(x, y):
            energy = np.sum((x - (x.mean() if name == "prdn" else 0)) ** 2)
            assert 100 * np.sqrt(np.sum((x - y) ** 2) / energy) <= limit


@given(ANY_SAMPLES)
def test_any_samples_come_back_bit_for_bit(samples):
    record = Record(samples, 250)
    assert same_bits(decompress(compress(record)), record)


@given(ANY_SAMPLES, st.sampled_from(["prd", "prdn", "max_error"]), st.sampled_from([1e-9, 0.3, 7, 1e12]))
def test_any_samples_keep_any_bound(samples, name, limit):
    record = Record(samples, 250)
    assert_bound_holds(record, decompress(compress(record, **{name: limit})), **{name: limit})


@pytest.mark.parametrize("effort", [1, 2, 3])
def test_lossless_keeps_everything(effort):
    digital = ecg(50, 360).digital + 1024
    digital[500:900, 1] = -32768
    record = Record(
        digital, 360.25, ["MLII", "V 5"], gain=[200, -0.3], baseline=[1024, 0.5], resolution=[11, 12],
        name="r\udcff", comments=["69 M\n", "α"], notes=["assumed"],
    )  # fmt: skip
    back = decompress(compress(record, effort=effort))
    assert same_bits(back, record)
    for field in "fs", "leads", "gain", "baseline", "resolution", "name", "comments", "notes":
        assert getattr(back, field) == getattr(record, field)


@pytest.mark.parametrize(
    ("convert", "extra_bits"),
    [
        (lambda d: (d - 1024) / 200, 0.1),
        (lambda d: (d / 200).astype(np.float32), 0.1),
        (lambda d: d * 0.005, 0.1),
        (lambda d: (d - 3.25) / 1716.37, 0.1),
        (lambda d: np.round(d * 0.00488, 5), 1.7),
        (lambda d: d * 0.00305185 - 0.317, 3),
        (lambda d: d * 16 + 3, 0.1),
        (lambda d: d.astype(np.int32) * 1_000_003, 0.1),
        (lambda d: np.rint(d * 2.44).astype(np.int16), 0.2),
    ],
)
def test_samples_on_a_grid_cost_about_as_much_as_their_levels(convert, extra_bits):
    digital = ecg(30, 360, leads=1).digital
    record = Record(convert(digital), 360)
    data = compress(record)
    assert same_bits(decompress(data), record)
    assert 8 * (len(data) - len(compress(Record(digital, 360)))) < extra_bits * len(digital)


@pytest.mark.parametrize("method", ["auto", "template"])
@pytest.mark.parametrize("bound", BOUNDS, ids=str)
@pytest.mark.parametrize("kind", ["integers", "floats"])
def test_a_bound_holds_in_every_lead_and_is_used(method, bound, kind):
    digital = ecg(20, 250, leads=3).digital * np.int16([1, 9, 0]) + np.int16(1024)
    digital[1000:1300, 0] = -32768
    record = Record(digital, 250, gain=200, baseline=1024)
    if kind == "floats":
        record = Record(record.signal + 5 + np.sin(np.arange(5000))[:, np.newaxis] * [1e-3, 1e-3, 0], 250)
    data = compress(record, method=method, **bound)
    decoded, ((name, limit),) = decompress(data), bound.items()
    assert_bound_holds(record, decoded, **bound)
    assert getattr(distortion(record, decoded), name)[:2].min() > 0.7 * limit
    assert len(data) < 0.8 * len(compress(record))
    assert Archive(data).bound == bound


def test_lossy_integers_stay_within_the_original_range():
    record = Record(np.clip(ecg(20).digital * 20, -2047, 2047), 100)
    decoded = decompress(compress(record, prdn=10)).digital
    assert np.abs(decoded).max() <= 2047


@pytest.mark.parametrize("bound", [{"prdn": 0}, {"prd": 1e-6}, {"max_error": 0.001}], ids=str)
def test_a_tight_bound_costs_no_more_than_lossless(bound):
    record = ecg(20)
    data = compress(record, **bound)
    assert same_bits(decompress(data), record)
    assert len(data) <= len(compress(record)) + 12


def test_leads_that_are_sums_of_others_cost_little():
    digital = ecg(10, 500, leads=12).digital
    one, two = digital[:, 0], digital[:, 1]
    digital[:, 2:6] = np.column_stack([two - one, -(one + two) // 2, one - two // 2, two - one // 2])
    independent = Record(np.delete(digital, [2, 3, 4, 5], axis=1), 500)
    assert len(compress(Record(digital, 500))) < 1.04 * len(compress(independent))


def test_beat_shapes_pay():
    record = ecg(120, 250, leads=1)
    assert len(compress(record, prdn=10)) < 0.6 * len(compress(record, prdn=10, effort=1))


def test_24_bit_samples_are_predicted():
    times = np.arange(20_000)
    noise = np.random.default_rng(0).integers(-4, 5, len(times))
    record = Record(np.rint(8e6 * np.sin(times / 40)).astype(np.int32) + noise, 1000)
    data = compress(record)
    assert same_bits(decompress(data), record)
    assert 8 * len(data) < 12 * len(times)


def test_many_leads_come_back():
    digital = np.tile(ecg(3, leads=10).digital, 4) + np.arange(40, dtype=np.int16)
    digital[:, 17:34:16] = 5
    record = Record(digital, 100)
    assert same_bits(decompress(compress(record)), record)


@pytest.mark.parametrize("bound", [{}, {"prdn": 5}], ids=str)
def test_spans_equal_slices_and_threads_change_nothing(bound):
    record = ecg(50)
    data = compress(record, block_seconds=9, **bound)
    assert compress(record, block_seconds=9, n_jobs=2, **bound) == data
    whole = decompress(data, n_jobs=2).digital
    for start, stop in (
        (0, 1),
        (899, 901),
        (900, 1800),
        (4990, 10**9),
        (-70, None),
        (30, 30),
        (40, 7),
        (5000, None),
    ):
        assert np.array_equal(decompress(data, start, stop).digital, whole[start:stop])


def test_the_plain_simd_path_writes_the_same_lossless_bytes():
    program = (
        "import sys, ecgfast, ecgfast.datasets as d;"
        "sys.stdout.buffer.write(ecgfast.compress(d.synthetic_ecg(100, 360, n_leads=2).record))"
    )
    plain = subprocess.run(
        [sys.executable, "-c", program],
        env={**os.environ, "ECGFAST_SIMD": "baseline"},
        capture_output=True,
        check=True,
    )
    assert plain.stdout == compress(ecgfast.datasets.synthetic_ecg(100, 360, n_leads=2).record)


def test_files_are_written_from_files_and_read_by_read(tmp_path):
    record = ecg(30)
    ecgfast.io.write(record, tmp_path / "a.hea")
    write_archive(ecgfast.io.open_record(tmp_path / "a"), tmp_path / "a.ecgz", block_seconds=7)
    assert same_bits(ecgfast.read(tmp_path / "a.ecgz"), record)
    assert len(Archive(tmp_path / "a.ecgz")) == len(record)


@pytest.mark.parametrize(
    "options",
    [{"prd": 1, "prdn": 1}, {"prd": -1}, {"prdn": np.nan}, {"max_error": "1"}, {"prd": True},
     {"method": "zip"}, {"effort": 9}, {"block_seconds": 0}, {"n_jobs": 0}],
    ids=str,
)  # fmt: skip
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        compress(ecg(1), **options)


def test_bad_arguments_are_explained(tmp_path):
    with pytest.raises(InputError, match=r"Record\(signal, fs\)"):
        compress(np.zeros(9))
    with pytest.raises(InputError, match="must be bytes"):
        decompress(None)
    with pytest.raises(InputError, match="whole sample"):
        decompress(compress(ecg(1)), 0.5)
    with pytest.raises(FileNotFoundError):
        decompress(tmp_path / "none.ecgz")


def test_distortion_by_hand_whole_and_in_spans():
    record, other = (Record(np.int16(x), 1, gain=2) for x in ([1, 3, -32768, 5, 7], [1, 4, -32768, 5, 5]))
    meter = DistortionMeter(1)
    for span in slice(0, 2), slice(2, 3), slice(3, 5):
        meter.add(*(Record(each.digital[span], 1, gain=2) for each in (record, other)))
    for found in distortion(record, other), distortion(record, Record(other.signal, 1)), meter.result():
        assert (*found.prd, *found.prdn, *found.max_error) == pytest.approx((100 * (5 / 84) ** 0.5, 50, 1))


def test_the_transform_is_cdf_9_7():
    x = np.random.default_rng(0).integers(-(10**6), 10**6, 64)
    low, high = pywt.dwt(x.astype(float), "bior4.4", mode="reflect")
    np.testing.assert_allclose(transform(x, 1), np.concatenate([low[2:-2], -high[2:-2]]), atol=100)
