import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from wfdb.processing import compare_annotations

import ecgfast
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


def test_training_writes_a_header_of_the_compiled_size(database, run_cli, tmp_path):
    database("ludb")
    assert run_cli("train", "qrs", "--quick", "-o", tmp_path / "weights.h").code == 0
    text = (tmp_path / "weights.h").read_text()
    weights = np.array(text[text.index("{") + 1 : text.index("}")].replace("f,", " ").split(), float)
    assert f"QRS_WEIGHTS[{len(weights)}]" in text
    assert np.isfinite(weights).all()
    assert np.count_nonzero(weights) > len(weights) / 2
