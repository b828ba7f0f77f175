"""WFDB records, against the wfdb package."""

import tracemalloc

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import ecgfast
from ecgfast._core.io import unpack
from ecgfast.io import open_record
from ecgfast.io.wfdb import _segment as _wfdb_segment

BITS = {"16": 16, "212": 12, "80": 8, "24": 24, "32": 32, "508": 8, "516": 16}


def write(folder, name="r", fmt="212", leads=("II", "V1", "V5"), length=1001, gain=200.0, units=None):
    half, count = 2 ** (BITS[fmt] - 1), len(leads)
    stored = np.random.default_rng(length).integers(1 - half, half, (length, count))
    stored[7, 0] = -half
    wfdb.wrsamp(
        name,
        360,
        units or ["mV"] * count,
        list(leads),
        d_signal=stored,
        fmt=[fmt] * count,
        adc_gain=[gain] * count,
        baseline=[17] * count,
        comments=["a comment"],
        write_dir=str(folder),
    )
    return folder / name


def by_hand(folder, header, size=6000):
    (folder / "r.hea").write_text(header, encoding="utf-8")
    for name in ("r.dat", "other.bin"):
        (folder / name).write_bytes(np.random.default_rng(len(name)).bytes(size))
    return folder / "r"


def assert_spans_equal(source, expected):
    assert_array_equal(source.read().signal, expected)
    for start, stop in (0, 1), (1, 8), (333, 334), (101, 10**6), (5, 5), (-3, None):
        assert_array_equal(source.read(start, stop).signal, expected[start:stop])
        assert_array_equal(source.signal[start:stop], expected[start:stop])
        assert_array_equal(source.lead(len(source.leads) - 1)[start:stop], expected[start:stop, -1])


@given(st.binary(max_size=200))
def test_the_212_kernel_follows_the_specification(packed):
    expected = []
    for first in range(0, len(packed) - 1, 3):
        bits = int.from_bytes(packed[first : first + 3], "little")
        expected += [bits & 0xFFF, (bits >> 12 & 0xF) << 8 | bits >> 16][: len(packed) - first - 1]
    samples = np.empty(len(expected), np.int16)
    unpack.format_212(np.frombuffer(packed, np.uint8), samples)
    assert samples.tolist() == [-32768 if v == 2048 else v - 4096 * (v > 2048) for v in expected]


@pytest.mark.parametrize("fmt", BITS)
def test_formats_equal_wfdb(tmp_path, fmt, monkeypatch):
    monkeypatch.setattr(_wfdb_segment, "_VALUES_IN_A_READ", 900)
    source = open_record(path := write(tmp_path, fmt=fmt))
    assert (source.fs, source.leads, source.comments, source.notes) == (
        360,
        ("II", "V1", "V5"),
        ("a comment",),
        (),
    )
    assert_spans_equal(source, wfdb.rdrecord(path).p_signal)


@pytest.mark.parametrize(
    "lines",
    [
        *[[f"r.dat {fmt}"] * 2 for fmt in ("8", "61", "160", "310", "16+24", "16x2", "212x3")],
        ["r.dat 212", "r.dat 212:3"],
        ["r.dat 212", "other.bin 24"],
    ],
    ids=str,
)
def test_rarer_layouts_equal_wfdb(tmp_path, lines):
    signals = "".join(f"{line} 100/mV 12 5 0 0 0 ECG{i}\n" for i, line in enumerate(lines))
    path = by_hand(tmp_path, f"r 2 125 600\n{signals}")
    expected = np.column_stack(wfdb.rdrecord(path, smooth_frames=False).e_p_signal)
    source = open_record(path)
    assert source.duration == 600 / 125
    assert_array_equal(source.read(0, 590).signal, expected[:590])
    assert_array_equal(source.lead(1)[101:304], expected[101:304, 1])


@pytest.mark.parametrize("name", ["r", "r.hea", "r.dat", "r.atr", "other.bin"])
def test_any_file_opens_the_record(tmp_path, name):
    by_hand(tmp_path, "r 2 3.6e2\nr.dat 16\nother.bin 16 0\n")
    wfdb.wrann("r", "atr", np.array([5, 300]), ["N", "V"], write_dir=str(tmp_path))
    record = ecgfast.read(tmp_path / name)
    assert (record.name, record.fs, record.signal.shape) == ("r", 360, (3000, 2))
    assert "uncalibrated" in record.notes[0]


def test_units_and_other_channels(tmp_path):
    lines = ["2/µV 16 0 0 0 0 ECG", "10/mmHg 16 0 0 0 0 ABP", "1E3/V 16 0 0 0 0 V", "1/mV 16 0 0 0 0 EEG C3"]
    record = ecgfast.read(by_hand(tmp_path, "r 4 250\n" + "".join(f"r.dat 16 {line}\n" for line in lines)))
    assert (record.leads, record.gain) == (("ECG", "V"), (2000, 1))
    assert record.notes == ("left out, as not ECG: ABP, EEG C3",)


@pytest.mark.parametrize("gain", [200.0, 50.0])
def test_segments_with_a_layout_and_a_gap(tmp_path, gain):
    write(tmp_path, "a", leads=("II", "V1"), length=300)
    write(tmp_path, "b", "16", leads=("ABP", "V1"), length=200, gain=gain, units=["mmHg", "mV"])
    signals = "".join(
        f"~ 0 200/{u} 12 0 0 0 0 {n}\n" for n, u in [("II", "mV"), ("V1", "mV"), ("ABP", "mmHg")]
    )
    (tmp_path / "layout.hea").write_text(f"layout 3 360 0\n{signals}")
    (tmp_path / "m.hea").write_text("m/4 3 360 550\nlayout 0\na 300\n~ 50\nb 200\n")
    source = open_record(tmp_path / "m")
    assert_spans_equal(source, wfdb.rdrecord(tmp_path / "m").p_signal[:, :2])
    assert (source.gain is None) == (gain != 200)
    assert ecgfast.io.find_records(tmp_path) == [tmp_path / "m.hea"]


def test_segments_of_one_layout(tmp_path):
    parts = [wfdb.rdrecord(write(tmp_path, name, length=n)).p_signal for name, n in [("a", 301), ("b", 99)]]
    (tmp_path / "m.hea").write_text("m/3 3 360 701\na 301\nb 99\na 301\n")
    assert_spans_equal(open_record(tmp_path / "m.hea"), np.vstack([*parts, parts[0]]))


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("r 1\nr.dat 16\n", "--fs"),
        ("r 1 360 5000\nr.dat 16\n", "holds 3,000 of the 5,000"),
        ("r 1 360\ngone.dat 16\n", "'gone.dat' is missing"),
        ("r 1 360\n../r.dat 16\n", "outside its folder"),
        ("r 1 360\nr.dat 17\n", "format"),
        ("r 1 360\nr.dat 16 200,5/mV\n", "line 2"),
        ("r 1 360,5\nr.dat 16\n", "line 1"),
        ("r 2 360\nr.dat 16\n", "fewer lines"),
        ("r 0 360\n", "no signals"),
        ("r 99999999 360\n", "limit is 1024"),
        ("r/1 1 360\n~ 99999999999999\n", "limit"),
        ("r/1 1 360\nr 10\n", "segments of its own"),
        ("r 1 360\nr.dat 16 1/NU 16 0 0 0 0 ECG\n", "--unit"),
        ("", "empty"),
    ],
)
def test_bad_headers(tmp_path, header, message):
    with pytest.raises(ecgfast.EcgfastError, match=message):
        ecgfast.read(by_hand(tmp_path, header))


def test_a_failed_checksum_is_noted(tmp_path):
    samples = write(tmp_path, fmt="16").with_suffix(".dat")
    samples.write_bytes(b"\1\1" + samples.read_bytes()[2:])
    assert ecgfast.read(samples).notes == ("the header's checksum fails, so the samples may be damaged: II",)


def test_a_span_of_a_long_record_needs_little_memory(tmp_path):
    (tmp_path / "r.hea").write_text("r 2 360\nr.dat 212 200\nr.dat 212 200\n")
    with open(tmp_path / "r.dat", "wb") as file:
        file.truncate(3 * 360 * 86_400)
    tracemalloc.start()
    source = open_record(tmp_path / "r")
    span = source.lead(1)[30_000_000:30_100_000]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (source.duration, span.shape) == (86_400, (100_000,))
    assert peak < 5e6


@pytest.mark.parametrize(
    ("name", "record"), [("mitdb", "114"), ("nstdb", "em"), ("ludb", "7"), ("cinc2017", "A00001")]
)
def test_public_records_equal_wfdb(database, name, record):
    ours, theirs = ecgfast.read(database(name) / record), wfdb.rdrecord(database(name) / record)
    assert (ours.fs, list(ours.leads), list(ours.comments)) == (theirs.fs, theirs.sig_name, theirs.comments)
    assert_array_equal(ours.signal, theirs.p_signal)
    assert not any("checksum" in note for note in ours.notes)
