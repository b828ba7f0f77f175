import re
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from wfdb.processing import compare_annotations

import ecgfast
from ecgfast._base.storage import load_bundle
from ecgfast.datasets.databases.mitdb import ReferenceBeats, reference_beats
from ecgfast.qrs._matching import match_beats
from ecgfast.studies.evaluate.qrs import Counts, count_beats

positions = st.lists(st.integers(0, 300), unique=True, max_size=25).map(
    lambda beats: np.array(sorted(beats), int)
)


@given(positions, positions, st.integers(0, 40))
def test_matching_is_one_to_one_and_leaves_no_close_pair(reference, found, tolerance):
    left, right = match_beats(reference, found, tolerance)
    assert len(set(left)) == len(set(right)) == len(left)
    assert np.all(np.abs(reference[left] - found[right]) <= tolerance)
    assert np.all(np.abs(np.delete(reference, left)[:, None] - np.delete(found, right)) > tolerance)


def test_flutter_is_left_out():
    reference = ReferenceBeats(
        np.array([100, 400, 2000]), np.array(list("NNN")), np.array([[500, 1500]]), None
    )
    assert count_beats(reference, np.array([110, 130, 700, 900, 2055]), 360) == Counts(1, 2, 2)


def test_counts_agree_with_wfdb(database):
    path = database("mitdb") / "203"
    reference, peaks = (
        reference_beats(path),
        ecgfast.detect_qrs(ecgfast.read(path).lead(0), 360, "difference"),
    )
    peer = compare_annotations(reference.peaks, peaks, 55)
    assert count_beats(reference, peaks, 360) == Counts(peer.tp, peer.fp, peer.fn)


def test_positions_agree_with_the_cardiologists(database):
    path = database("mitdb") / "100"
    reference, x = reference_beats(path), ecgfast.read(path).lead(0)
    peaks = ecgfast.detect_qrs(x, 360)
    left, right = match_beats(reference.peaks[reference.labels != "V"], peaks, 54)
    assert np.abs(reference.peaks[reference.labels != "V"][left] - peaks[right]).max() <= 3
    assert all(x[peak] == x[peak - 8 : peak + 8].max() for peak in peaks[right])


def test_any_function_can_be_scored(database, run_cli):
    arguments = ("evaluate", "qrs", database("mitdb"), "--record", "100", "--json", "--method")
    assert run_cli(*arguments, "ecgfast:detect_qrs").out == run_cli(*arguments, "auto").out
    assert "no_such" in run_cli(*arguments, "ecgfast:no_such").err


def test_a_folder_without_annotations_is_named(run_cli, tmp_path):
    outcome = run_cli("evaluate", "qrs", tmp_path)
    assert outcome.code == 2
    assert "annotations" in outcome.err


def test_training_writes_a_model_like_the_shipped_one_and_its_header(
    database, run_cli, tmp_path, monkeypatch
):
    for name in "ludb", "svdb", "cudb", "cinc2011", "cinc2017":
        database(name)
    monkeypatch.chdir(tmp_path)
    printed = run_cli("train", "qrs", "--quick").out
    assert float(re.findall(r"([\d.]+)% of", printed)[-1]) > 85
    losses = [*map(float, re.findall(r"loss ([\d.]+)", printed))]
    assert losses[-1] < 0.8 * losses[0]
    shipped = Path(ecgfast.qrs.__file__).with_name("detector.npz")
    new, old = (load_bundle(path, "detector model", 2).arrays for path in ("qrs-model.npz", shipped))
    assert {name: layer.shape for name, layer in new.items()} == {
        name: layer.shape for name, layer in old.items()
    }
    text = Path("qrs_weights.h").read_text()
    weights = np.array(text[text.index("{") + 1 : text.index("}")].replace("f,", " ").split(), np.float32)
    np.testing.assert_array_equal(weights, np.concatenate([layer.ravel() for layer in new.values()]))


def test_the_c_header_numbers_the_methods_as_the_registry_does():
    header = Path(ecgfast.get_include(), "ecgfast.h").read_text()
    for name, number in re.findall(r"ECGFAST_QRS_(\w+) = (\d+)", header):
        assert ecgfast.qrs.METHODS[int(number)] == name.lower().replace("_", "-")
    assert "ECGFAST_QRS_AUTO = 0" in header
