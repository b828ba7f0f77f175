import json
from dataclasses import replace

import numpy as np
import pytest
from codec.examples import ecg, same_bits

import ecgfast
from ecgfast import InputError, Record, analyze, compress, decompress
from ecgfast._base.criteria import Differences
from ecgfast.analysis import Diagnosis
from ecgfast.analysis._diagnosis import differences
from ecgfast.codec import Archive, _verified, distortion, write_archive
from ecgfast.codec.blocks import _draft
from ecgfast.rhythm import Event
from ecgfast.studies.evaluate.compression import mitdb_record

RECORD = ecg(60, 250, noise=0.03)


def assert_same_analysis(record, data, limits=(20, 20, 30)):
    """These records need no allowance. This uses none of the encoder's comparisons."""
    before, after = analyze(record), analyze(decompress(data))
    assert before.labels.tolist() == after.labels.tolist()
    assert np.abs(before.peaks - after.peaks).max(initial=0) <= 0.04 * record.fs
    assert sorted(event.kind for event in before.events) == sorted(event.kind for event in after.events)
    assert (before.rhythm.label, before.quality.acceptable) == (after.rhythm.label, after.quality.acceptable)
    assert before.waves.p_peak.mask.tolist() == after.waves.p_peak.mask.tolist()
    for name, limit in zip(("pr", "qrs", "qt"), limits, strict=True):
        changes = (getattr(before.waves, name) - getattr(after.waves, name)).compressed()
        assert 1000 * np.abs(changes).max(initial=0) <= limit + 1e-9


@pytest.mark.parametrize(("method", "gain"), [("auto", 5), ("template", 2)])
def test_the_analysis_stays_and_the_file_is_small(method, gain):
    data = compress(RECORD, keep="diagnosis", method=method)
    assert_same_analysis(RECORD, data)
    assert len(data) < len(compress(RECORD)) / gain and Archive(data).bound == {"keep": "diagnosis"}


def test_a_p_wave_that_beat_shapes_would_add_stays_away(monkeypatch):
    clean = ecg(60, 250, leads=1, noise=0.004)
    signal, waves = clean.signal.copy(), analyze(clean).waves
    for onset, offset in zip(
        waves.p_onset.compressed()[5::9], waves.p_offset.compressed()[5::9], strict=True
    ):
        signal[onset - 3 : offset + 3] = np.linspace(
            signal[onset - 3], signal[offset + 3], offset - onset + 6
        )
    record = Record(signal, 250)
    had_p = analyze(record).waves.p_peak.count()
    assert analyze(decompress(compress(record, prdn=35))).waves.p_peak.count() > had_p
    monkeypatch.setattr(_draft, "_STEP", 5)
    monkeypatch.setattr(_draft, "_OWN_STEP", 5)
    assert_same_analysis(record, compress(record, keep="diagnosis"))


@pytest.mark.parametrize("bound", [{"prdn": 6}, {"prdn": 60}, {"max_error": 0.06}, {"max_error": 1}])
@pytest.mark.parametrize("method", ["auto", "template"])
def test_a_bound_holds_too(bound, method):
    record = ecg(20, 250, noise=0.03)
    data = compress(record, keep=Diagnosis(pr_ms=5, qrs_ms=5, qt_ms=5), method=method, **bound)
    assert_same_analysis(record, data, (5, 5, 5))
    ((name, limit),) = bound.items()
    assert getattr(distortion(record, decompress(data)), name).max() <= limit
    assert Archive(data).bound == {**bound, "keep": "diagnosis"}


def awkward(kind):
    signal = ecg(20, 250, leads=3, noise=0.03).signal.copy()
    signal[900:1400, 0], signal[:, 2] = np.nan, 0.25
    if kind == "wide":
        return Record(np.where(np.isnan(signal), -(2**31), signal * 1e8).astype(np.int32), 250, gain=1e8)
    return {
        "gaps": lambda: Record(signal, 250),
        "float32": lambda: Record(signal.astype(np.float32), 250),
        "noise": lambda: Record(np.random.default_rng(0).normal(size=3000), 250),
        "flat": lambda: Record(np.zeros(3000, np.int16), 250),
        "missing": lambda: Record(np.full(3000, np.nan), 250),
        "brief": lambda: Record(signal[:3], 250),
    }[kind]()


@pytest.mark.parametrize("kind", ["gaps", "float32", "wide", "noise", "flat", "missing", "brief"])
def test_awkward_records(kind):
    record = awkward(kind)
    data = compress(record, keep=Diagnosis(qt_ms=6), block_seconds=7)
    assert_same_analysis(record, data, (20, 20, 6))
    assert np.array_equal(np.isnan(decompress(data).signal), np.isnan(record.signal))


def test_threads_files_and_temporary_stores_give_the_same_bytes(tmp_path, monkeypatch):
    options = {"keep": Diagnosis(qt_ms=6), "block_seconds": 25}
    ecgfast.io.write(RECORD, tmp_path / "a.hea")
    expected = compress(ecgfast.read(tmp_path / "a.hea"), **options)
    monkeypatch.setattr(_verified, "_MOST_VALUES_IN_MEMORY", 0)
    write_archive(ecgfast.io.open_record(tmp_path / "a.hea"), tmp_path / "a.ecgz", n_jobs=3, **options)
    assert (tmp_path / "a.ecgz").read_bytes() == expected


class FarCause:
    """Blames the first samples until the last ones are exact."""

    def _comparer(self, header, samples, n_jobs):
        def compare(decoded):
            is_same = np.array_equal(decoded[-200:], samples[-200:])
            return [Differences(np.array([[0, 50]])[is_same:], 0)]

        return compare


def test_the_search_ends_wherever_the_cause_lies(monkeypatch):
    monkeypatch.setattr(_verified, "_ATTEMPTS", _verified._ATTEMPTS[:2])
    record = ecg(12)
    decoded = decompress(compress(record, keep=FarCause(), block_seconds=2))
    assert np.array_equal(decoded.digital[-200:], record.digital[-200:])


def test_each_kind_of_difference_is_found_at_its_place():
    result = analyze(RECORD)
    assert not any(map(len, differences(result, result, Diagnosis()).values()))
    beat = int(np.flatnonzero(~result.waves.pr.mask)[10])
    peak = result.peaks[beat]

    def with_marks(columns, change):
        marks = result.waves.marks.copy()
        marks[beat, columns] = change(marks[beat, columns])
        return {"waves": replace(result.waves, marks=marks)}

    labels, peaks = result.labels.copy(), result.peaks.copy()
    labels[beat], peaks[beat] = "Q", peak + 12
    cases = {
        "label": {"beats": replace(result.beats, labels=labels)},
        "peak": {"beats": replace(result.beats, peaks=peaks)},
        "p_wave": with_marks([0, 1, 2], lambda _: -1),
        "pr": with_marks(0, lambda mark: mark - 6),
        "qrs": with_marks(7, lambda mark: mark + 6),
        "qt": with_marks(10, lambda mark: mark + 8),
        "event": {"events": (*result.events, Event("pause", peak, peak + 1))},
        "verdict": {"rhythm": replace(result.rhythm, label="noisy")},
    }
    for name, changes in cases.items():
        found = differences(result, replace(result, **changes), Diagnosis())
        assert [kind for kind, rows in found.items() if len(rows)] == [name]
        assert name == "verdict" or np.abs(found[name].mean(axis=1) - peak).max() < 0.45 * 250


def test_bad_arguments_and_no_loss():
    for keep in "beats", True, Diagnosis:
        with pytest.raises(InputError, match="keep must be one of 'diagnosis'"):
            compress(RECORD, keep=keep)
    for options in {"qt_ms": 0}, {"species": "cat"}, {"strict": "yes"}:
        with pytest.raises(InputError, match=next(iter(options))):
            Diagnosis(**options)
    with pytest.raises(InputError, match="fs"):
        compress(Record(np.zeros(500), 20), keep="diagnosis")
    assert same_bits(decompress(compress(RECORD, keep="diagnosis", prdn=0)), RECORD)
    assert len(decompress(compress(Record(np.empty((0, 2)), 360), keep="diagnosis"))) == 0


def test_the_command(tmp_path, run_cli):
    ecgfast.io.write(RECORD, tmp_path / "a.hea")
    outcome = run_cli("compress", tmp_path / "a", "--keep", "diagnosis", "--max-error", 0.2)
    assert "same beats and events" in outcome.out
    assert_same_analysis(RECORD, (tmp_path / "a.ecgz").read_bytes())
    assert run_cli("compress", tmp_path / "a", "--keep", "all", "--force").code == 2


def test_a_hard_real_record(database):
    record = mitdb_record("203", database("mitdb").parent, 120)
    data = compress(record, keep=Diagnosis(strict=True))
    assert_same_analysis(record, data)
    assert len(data) < len(compress(record)) / 2


def test_quick_evaluation(database, run_cli):
    database("mitdb")
    pooled = json.loads(run_cli("evaluate", "compression", "--keep", "diagnosis", "--quick", "--json").out)[
        "pooled"
    ]
    assert (
        pooled["pooled ratio"] > 20 and pooled["labels unchanged, %"] == pooled["P waves unchanged, %"] == 100
    )
