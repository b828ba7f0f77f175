"""Delimited text as devices, spreadsheets and people write it."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast
from ecgfast.datasets import synthetic_ecg
from ecgfast.io.text import _rows

FS = 250
SIGNAL = synthetic_ecg(3, FS, n_leads=2).record.signal
ONE = SIGNAL[:, :1]
MICROVOLTS = np.round(ONE[:, 0] * 1000 + np.linspace(0, 0.9, len(ONE)), 3)


def table(header="time (s),II (mV),V1 (mV)", row="{t:.3f},{a:.3f},{b:.3f}", fs=FS):
    rows = (
        row.format(i=i, t=i / fs, ms=1000 * i / fs, a=a, b=b, uv=round(a * 1000), v=a / 1000)
        for i, (a, b) in enumerate(SIGNAL)
    )
    return "\n".join([header, *rows] if header else rows) + "\n"


def without_lines(text, start, stop, replacement=()):
    lines = text.split("\n")
    lines[start:stop] = replacement
    return "\n".join(lines)


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", **options):
        (tmp_path / "ecg.csv").write_bytes(text.encode(encoding))
        return ecgfast.read(tmp_path / "ecg.csv", **options)

    return read_text


CLEAN = table()
SEMICOLONS = CLEAN.replace(",", ";")
SPELLINGS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "padded": CLEAN.replace(",", " ,  "),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas, tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas, spaces": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas, quoted": table(row='"{t:.3f}","{a:.3f}","{b:.3f}"').replace(".", ","),
    "all quoted": table('"time (s)","II (mV)","V1 (mV)"', '"{t:.3f}","{a:.3f}","{b:.3f}"'),
    "titles": "sep=,\nHolter 7, ward 3\n2020-01-01\nHeart rate,72\nFilter,50 Hz\n,,\n" + CLEAN,
    "empty rows": without_lines(CLEAN, 9, 9, ["", ",,", "  "]) + ",,\n\n",
    "footer": CLEAN + "Total,12.5,3.5\nEnd of export\n",
    "repeated header": without_lines(CLEAN, 90, 90, CLEAN.split("\n")[:1]),
    "capitals": CLEAN.upper(),
    "typographic minus": CLEAN.replace("-", "−"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "unit row": table("time,II,V1\ns,mV,mV"),
    "spaced units": table("time (s),II (M V),V1 (M V)"),
    "suffixes": table("t_ms,II_mV,V1 / mV", "{ms:.0f},{a},{b}"),
    "milliseconds without a unit": table("time,II,V1", "{ms:.0f},{a},{b}"),
    "unix seconds": table("timestamp,II,V1", "157788000{t:.3f},{a},{b}"),
    "clock": table("Zeit,II,V1", "12:00:{t:06.3f},{a},{b}"),
    "dated": table("when,II,V1", "4 Mar 2020 12:00:{t:06.3f},{a},{b}"),
    "date beside time": table("Date,Time,II,V1", "04.03.2020,12:00:{t:06.3f},{a},{b}"),
    "durations": table(",II,V1", "0 days 00:00:{t:09.6f},{a},{b}"),
    "time last": table("II,V1,seconds", "{a},{b},{t}"),
    "numpy": table("# time II V1", "{t:.18e} {a:.18e} {b:.18e}"),
    "pandas": table(",time,II,V1", "{i},{t},{a},{b}"),
    "stated rate": table("Sampling rate (Hz): 250\nII,V1", "{a},{b}"),
    "other channels": table("time,Resp,II,V1,note,HR", "{t},{b},{a},{b},ok,60"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_reads_like_the_clean_table(read, spelling):
    record = read(SPELLINGS[spelling])
    assert (record.fs, record.leads) == (FS, ("II", "V1"))
    assert_allclose(record.signal, SIGNAL, atol=1e-12)


@pytest.mark.parametrize(
    ("encoding", "unit"),
    [
        *[
            (name, "µV")
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850")
        ],
        *[(name, "μV") for name in ("cp932", "gbk", "cp949")],
        ("mac_roman", "µV"),
        ("cp1251", "мкВ"),
        ("utf-8", "µV".upper()),
        ("utf-8", "ÂµV"),
    ],
)
def test_microvolts_in_any_encoding(read, encoding, unit):
    assert_allclose(read(table(f"time (s);ECG ({unit})", "{t};{uv}"), encoding).signal, ONE)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("", "{a}"), {"fs": FS}),
        (table("My first recording", "{a}"), {"fs": FS}),
        (table("", "{t},{a}"), {}),
        (table("", "{i},{uv}"), {"fs": FS, "unit": "uV"}),
        (table(",0", "{i},{a}"), {"fs": FS}),
        (table("ecg", "{v}"), {"fs": FS, "unit": "V"}),
        (table("ECG (V)", "{v}"), {"fs": FS}),
        (table("ECG (mV)", "{uv}"), {"fs": FS, "unit": "uV"}),
        (table("ECG (mV)", "{a}").replace(".", ","), {"fs": FS}),
        (table("time,ECG realtime (mV)", "{t},{a}"), {}),
        (table("time,Lead V", "{t},{a}"), {}),
        (table("time,ecg", "{i},{a}"), {"fs": FS}),
        (table("time,ecg", "12:30,{a}"), {"fs": FS}),
        (table("time (ms),ECG (uV)", '"{ms:,.0f}","{uv:,}"'), {}),
        (table("time (ms);ECG (uV)", "{ms:,.0f};{uv:,}").replace(",", "."), {}),
        (table("time (ms);ECG (uV)", "{ms:,.0f};{uv:,}").replace(",", "\xa0"), {}),
    ],
    ids=range(16),
)
def test_one_lead(read, text, options):
    record = read(text, **options)
    assert record.fs == FS
    assert_allclose(record.signal, ONE, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("II,V1", "{a},{b}"), {}, "--fs"),
        (table("time,ecg", "{i},{a}"), {}, "--fs"),
        (table("time,ecg", "12:30,{a}"), {}, "--fs"),
        (table("Heart rate: 72\nLow-pass: 150 Hz\necg", "{a}"), {}, "--fs"),
        (CLEAN, {"fs": 360}, "250 Hz.*360 Hz"),
        (CLEAN, {"unit": "uV"}, "leave out --unit"),
        (CLEAN, {"unit": "mA"}, "unit must be"),
        (table("time,ecg", "{t},{uv}"), {}, "--unit"),
        (table("time,ecg", "{t},{uv}.5"), {}, "--unit"),
        (table("time,ecg", "{t},{v}"), {}, "--unit"),
        (table("time,ecg (?V)", "{t},{a}"), {}, "--unit"),
        (table("time,Resp,SpO2", "{t},{a},{b}"), {}, "--lead"),
        (CLEAN.replace(".", ","), {}, "semicolons"),
        ("57,992\n12,345\n-3,5\n" * 9, {"fs": FS}, "decimal comma, or two columns"),
        (without_lines(CLEAN, 400, 401, ["1.596,oops,0"]), {}, "line 401, column 2: 'oops'"),
        (without_lines(CLEAN, 1, 2, ["about 0,0.1,0.1"]), {}, "line 2, column 1"),
        (without_lines(CLEAN, 2, 3, ["oops,0.1,0.1"]), {}, "line 3, column 1"),
        (without_lines(CLEAN, 400, 401, ["1.596,1,5,0"]), {}, "line 401 has 4 cells"),
        (without_lines(SEMICOLONS, 400, 401, ["1.596;0,5;0"]), {}, "line 401.*decimal mark"),
        (CLEAN + CLEAN, {}, "goes back at line 753"),
        (CLEAN + CLEAN, {"fs": FS}, "goes back"),
        (CLEAN + "99999,0,0\n", {}, "limit for its length is 6 h"),
        ("time,lead,mV\n" + table("", "{t},I,{a}\n{t},II,{b}"), {}, "mixes several leads"),
        ((",".join(["0.5"] * 2000) + "\n") * 40, {"fs": FS}, "each of its 40 rows"),
        (",".join(["0.5"] * 60), {"fs": FS}, "each lead in a column"),
        ("0.5\n" * 9999 + "0.5," * 600_000, {"fs": FS}, "million characters"),
        ("time,ecg\n", {}, "no table of numbers"),
        ("", {}, "empty"),
    ],
    ids=range(28),
)
def test_what_is_ambiguous_or_damaged_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(ecgfast.EcgfastError, match=message):
        read(text, **options)


def test_other_channels_are_noted_and_can_be_asked_for(read):
    text = SPELLINGS["other channels"]
    assert "left out, as not ECG: Resp, note, HR" in read(text).notes
    assert_array_equal(read(text, channels=["resp"]).signal, SIGNAL[:, 1:])


def test_two_columns_of_whole_numbers_are_not_one_with_a_decimal_comma(read):
    record = read(table("time,uV", "{ms:.0f},{uv}").replace("-", ""))
    assert_allclose(record.signal, abs(ONE))


def test_a_unit_that_does_not_fit_is_noted(read):
    assert "unlike an ECG" in read(table("time,ECG (mV)", "{t},{uv}")).notes[-1]


@pytest.mark.parametrize(
    ("text", "filler"),
    [
        (CLEAN, []),
        (table("sample,II,V1", "{i},{a},{b}"), []),
        (table("II,V1", "{a},{b}"), [","] * 50),
        (table("II,V1", "{a},{b}"), ["NaN,#N/A"] * 50),
        (table("II", "{a}"), [""] * 50),
        (table("II", "{a}"), ['""'] * 50),
        (CLEAN, [f"{i / FS},," for i in range(100, 150)]),
    ],
    ids=range(7),
)
def test_jumps_and_empty_cells_become_gaps(read, text, filler):
    record = read(without_lines(text, 101, 151, filler), fs=FS)
    expected = SIGNAL[:, : len(record.leads)].copy()
    expected[100:150] = np.nan
    assert_array_equal(record.signal, expected)


@pytest.mark.parametrize("days", [("", ""), ("31/12/2020 ", "01/01/2021 "), ("2020-02-29T", "2020-03-01T")])
def test_midnight(read, days):
    times = [f"{days[0]}23:59:{59 + i / FS:.3f}" for i in range(FS)]
    times += [f"{days[1]}00:00:{i / FS:06.3f}" for i in range(2 * FS)]
    record = read("".join(f"{time},{a}\n" for time, a in zip(times, ONE[:, 0], strict=True)))
    assert (record.fs, len(record)) == (FS, len(ONE))


@pytest.mark.parametrize("spelling", ["clean", "decimal commas", "footer", "empty rows", "dated"])
def test_blocks_do_not_show(read, spelling, monkeypatch):
    monkeypatch.setattr(_rows, "_CHARACTERS_IN_A_BLOCK", 4000)
    assert_allclose(read(SPELLINGS[spelling]).signal, SIGNAL)


WATCH = (
    'Name,Jo Bloggs\nDate of Birth,"Jan 1, 1990"\nRecorded Date,2020-01-01 12:00:00 -0500\n'
    'Classification,Sinus Rhythm\nSymptoms,\nSoftware Version,1.90\nDevice,"Watch6,7"\n{}\n\n\n{}\n{},µV\n\n'
)


@pytest.mark.parametrize(
    ("rows", "sample", "fs"),
    [
        (("Sample Rate,512 hertz", "Lead,Lead I", "Unit"), "{}.{}", 512),
        (("Sample Rate,512 hertz", "Lead,Lead I", "Unit"), "{}.{},", 512),
        (("サンプルレート,513.406ヘルツ", "リード,リードI", "単位"), "{}.{}", 513.406),
        (("Messrate,513,406 Hertz", "Ableitung,Ableitung I", "Einheit"), "{},{}", 513.406),
        (('Fréquence,"511,5\xa0hertz"', "Dérivation,Dérivation I", "Unité"), '"{},{}"', 511.5),
    ],
)
def test_apple_watch(read, rows, sample, fs):
    samples = "".join(sample.format(*f"{value:.3f}".split(".")) + "\n" for value in MICROVOLTS)
    record = read(WATCH.format(*rows) + samples)
    assert (record.fs, record.leads, record.comments, record.notes) == (fs, ("I",), (), ())
    assert_allclose(record.signal[:, 0], MICROVOLTS / 1000)


@pytest.mark.parametrize(
    ("title", "row"), [("Name,Jo Bloggs", "{a}"), ("Name,Jo Bloggs", "{a},{b}"), ("ECG of Jo Bloggs", "{a}")]
)
def test_a_name_above_the_samples_goes_nowhere(read, title, row):
    record = read(table(f"fs,250\n{title}", row))
    assert "Bloggs" not in repr((record.leads, record.notes, record.comments))


@pytest.mark.parametrize("logger", ["semicolons", "ragged"])
def test_polar_with_a_dropped_packet(read, logger):
    kept = [i for i in range(len(ONE)) if not 146 <= i < 219]
    if logger == "semicolons":
        lines = ["Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"] + [
            f"2020-01-01T12:00:{i // 73 * 0.56:06.3f};{631195200765000000 + i * 7692308};{i * 7.692308};"
            f"{ONE[i, 0] * 1000:.0f}"
            for i in kept
        ]
    else:
        lines = ["time,ecg,hr,rr,marker"] + [
            f"{1577880000000000000 + i * 7692308},{ONE[i, 0]}" + {1: ",52,1156", 7: ",,,M"}.get(i % 99, "")
            for i in kept
        ]
    record = read("\n".join(lines))
    assert record.fs == 130
    assert_array_equal(np.flatnonzero(np.isfinite(record.signal)), kept)
    assert_allclose(record.signal[kept], ONE[kept])


@pytest.mark.parametrize(
    ("name", "unit", "time"),
    [
        ("Elapsed time", "hh:mm:ss.mmm", lambda i: f"'0:{i / 360:06.3f}'"),
        ("Time and date", "hh:mm:ss.mmm dd/mm/yyyy", lambda i: f"'[10:00:{i / 360:06.3f} 01/02/2000]'"),
        ("Elapsed time", "seconds", lambda i: f"{i / 360:.3f}"),
        ("Elapsed time", "minutes", lambda i: f"{i / 21600:.5f}"),
        ("Elapsed time", "hours", lambda i: f"{i / 1296000:.7f}"),
        ("sample interval", "0.00277778 sec", str),
    ],
)
def test_physiobank(read, name, unit, time):
    rows = [f"{time(i)},{a:.3f},{'-' if i == 0 else b}" for i, (a, b) in enumerate(SIGNAL)]
    record = read("\n".join([f"'{name}','MLII','V5'", f"'{unit}','mV','mV'", *rows]))
    assert (record.fs, record.leads) == (360, ("MLII", "V5"))
    assert np.isnan(record.signal[0, 1])
    assert_array_equal(record.signal[1:], SIGNAL[1:])


def test_physiobank_raw_counts_need_a_rate_and_a_gain(read):
    text = "'sample #','MLII'\n" + "".join(f"{i},{round(a * 200) + 1024}\n" for i, (a,) in enumerate(ONE))
    for options, message in ({"unit": "200/mV"}, "--fs"), ({"fs": 360}, "--unit"):
        with pytest.raises(ecgfast.FormatError, match=message):
            read(text, **options)
    assert_array_equal(read(text, fs=360, unit="200(1024)/mV").signal, ONE)


def test_opensignals(read):
    device = {
        "sensor": ["EDA", "ECG"],
        "label": ["A1", "A5"],
        "column": ["nSeq", "I1", "I2", "O1", "O2", "A1", "A5"],
        "resolution": [4, 1, 1, 1, 1, 10, 6],
        "sampling rate": 100,
    }
    counts = np.arange(200) * 7 % 64
    rows = "".join(f"{i % 16}\t1\t1\t0\t0\t500\t{count}\t\n" for i, count in enumerate(counts) if i != 50)
    header = f"# OpenSignals Text File Format\n# {json.dumps({'00:00': device})}\n# EndOfHeader\n"
    record = read(header + rows)
    assert (record.fs, record.leads) == (100, ("A5",))
    assert_allclose(record.signal[:, 0], np.where(np.arange(200) == 50, np.nan, (counts / 64 - 0.5) * 3))
    assert "EDA" in record.notes[0]
    with pytest.raises(ecgfast.FormatError, match="OpenSignals header"):
        read(header.replace("label", "name") + rows)
