import json

import numpy as np
import pytest
from sklearn import metrics

import ecgfast
from ecgfast.datasets import synthetic_ecg
from ecgfast.datasets.databases.mitdb import DS1, DS2, reference_beats
from ecgfast.io import write, write_annotations
from ecgfast.studies.beat_scores import Confusion, aami_figures
from ecgfast.studies.evaluate.beats import matched_confusion
from ecgfast.studies.papers.beats_grid import _PAPER_CONFUSION
from ecgfast.studies.papers.beats_grid_data import COUNTS, draw
from ecgfast.studies.papers.beats_pso import RECORDS, pso_paper_split
from ecgfast.studies.train.beats import TUNING_RECORDS, condensed, patient_folds
from ecgfast.studies.train.beats_examples import Examples
from ecgfast.studies.train.beats_rhythms import RHYTHMS
from ecgfast.studies.train.beats_splicing import FS, Donor
from ecgfast.svm import SVC


def test_measures_equal_scikit_learns():
    truth, given = np.random.default_rng(0).choice(list("NSV"), (2, 200))
    confusion = Confusion.of(truth, given, ("N", "S", "V"))
    np.testing.assert_array_equal(confusion.counts, metrics.confusion_matrix(truth, given))
    for ours, theirs, of_others in (
        (confusion.recall, metrics.recall_score, False),
        (confusion.precision, metrics.precision_score, False),
        (confusion.f1, metrics.f1_score, False),
        (confusion.specificity, metrics.recall_score, True),
        (confusion.negative_predictive_value, metrics.precision_score, True),
    ):
        assert ours("S") == pytest.approx(
            100 * theirs((truth == "S") ^ of_others, (given == "S") ^ of_others)
        )


def test_the_grid_papers_matrix_gives_its_accuracy():
    assert _PAPER_CONFUSION.accuracy == pytest.approx(98.01, abs=0.01)


def test_misses_and_false_beats_count_against_the_detector():
    peaks, found = np.array([100, 200, 300, 400]), np.array([105, 250, 300, 400])
    figures = aami_figures(matched_confusion(peaks, np.array([*"VVFN"]), found, np.array([*"VVVN"]), 100))
    assert (figures["accuracy"], figures["V Se"], figures["V +P"]) == (40, 50, 50)
    assert figures["V +P strict"] == pytest.approx(100 / 3)


@pytest.mark.parametrize("taken", ["random", "first", "last"])
def test_the_draw_has_the_papers_sizes_and_no_beat_twice(taken):
    train, test = draw(np.repeat(list(COUNTS), 12_000), 1.0, 0, taken)
    assert (len(train), len(test), len({*train, *test})) == (24_678, 10_576, 35_254)


def test_no_patient_is_in_two_folds():
    rng = np.random.default_rng(0)
    patients = rng.choice(DS1, 999).astype(int)
    examples = Examples(np.empty((999, 0)), rng.choice([*"NSVQ"], 999), patients, np.zeros(999, np.uint8))
    folds = patient_folds(examples, 5)
    assert set(folds) == set(range(5))
    assert len(set(zip(patients, folds, strict=True))) == len(DS1)
    assert not set(TUNING_RECORDS) & set(DS2)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_condensed_svm_keeps_its_margins(n_classes):
    rng = np.random.default_rng(0)
    labels = rng.integers(n_classes, size=900)
    rows = rng.normal(size=(900, 4)) + np.eye(4)[labels]
    full = SVC(gamma=0.1, scaling="standard", multiclass="ovr").fit(rows, labels).model_
    small = condensed(full, rows, 120, rng)
    assert small.n_support == 120 < full.n_support
    assert abs(small.margins(rows) - full.margins(rows)).mean() < 0.02


@pytest.mark.parametrize("rhythm", [rhythm for group in RHYTHMS.values() for rhythm in group])
def test_spliced_rhythms_have_a_complex_at_every_peak(rhythm):
    ecg = synthetic_ecg(300, FS, ectopy=0.05, noise=0, n_leads=2)
    donor = Donor(ecg.record.signal, ecg.peaks, ecg.labels)
    lead, peaks, labels = donor.splice(rhythm, np.array([[1.0], [0]]), np.random.default_rng(0))
    assert len(peaks) == len(labels)
    assert np.diff(peaks).min() > 0.24 * FS
    assert np.median(abs(lead[peaks])) > 0.5


def test_evaluate_scores_any_annotated_folder(run_cli, tmp_path):
    assert "no WFDB record" in run_cli("evaluate", "beats", tmp_path).err
    ecg = synthetic_ecg(60, 250, ectopy=0.2)
    write(ecg.record, tmp_path / "made.hea")
    write_annotations(tmp_path / "made.atr", ecg.peaks, ecg.labels, fs=250)
    figures = json.loads(run_cli("evaluate", "beats", tmp_path, "--json").out)
    assert figures["own detector"]["accuracy"] > 97
    assert figures["annotated positions"]["V Se"] == figures["all leads, own detector"]["V Se"] == 100
    assert "leave out FOLDER" in run_cli("evaluate", "beats", tmp_path, "--folds").err


def test_a_bad_model_path_is_refused_before_training(run_cli, tmp_path):
    outcome = run_cli("train", "beats", "--data", tmp_path, "-o", tmp_path / "absent" / "model.npz")
    assert outcome.code == 2
    assert "folder that exists" in outcome.err


def test_the_pso_records_give_the_papers_beats(database):
    split = pso_paper_split(RECORDS, database("mitdb").parent, 0)
    assert np.unique(split.train_labels, return_counts=True)[1].tolist() == [200] * 3
    assert np.unique(split.test_labels, return_counts=True)[1].tolist() == [22_276, 2803, 5194]


@pytest.mark.parametrize(("study", "plots"), [("beats-pso", 3), ("beats-grid", 2)])
def test_quick_papers(database, run_cli, tmp_path, study, plots):
    path, model = database("mitdb") / "208", tmp_path / "model.npz"
    assert run_cli("reproduce", study, "--quick", "-j", 1, "-o", tmp_path, "--save-model", model).code == 0
    assert min(json.loads((tmp_path / f"{study}.json").read_text())["accuracy"].values()) > 90
    assert (tmp_path / f"{study}.md").is_file()
    assert len(list(tmp_path.glob("*.png"))) == plots
    reference = reference_beats(path)
    labels = ecgfast.classify_beats(ecgfast.read(path).lead(0), 360, reference.peaks, model).labels
    assert np.mean((labels == "N") == (reference.symbols == "N")) > 0.9
    assert "AAMI" in run_cli("evaluate", "beats", "--model", model).err


def test_quick_training_holds_on_other_patients(database, run_cli, tmp_path):
    database("mitdb"), database("nstdb")
    model = tmp_path / "model.npz"
    assert run_cli("train", "beats", "--quick", "-j", 1, "-o", model).code == 0
    figures = json.loads(run_cli("evaluate", "beats", "--quick", "-j", 1, "--model", model, "--json").out)
    assert figures["own detector"]["accuracy"] > 92
    assert figures["inverted"] == figures["annotated positions"]


def test_quick_folds_score_each_record_by_the_others(database, run_cli):
    database("mitdb"), database("nstdb")
    figures = json.loads(run_cli("evaluate", "beats", "--folds", "--quick", "-j", 1, "--json").out)
    assert figures["DS1"]["all leads, own detector"]["V Se"] > 80


@pytest.mark.parametrize(("name", "label"), [("107", "Q"), ("119", "V"), ("220", "S"), ("109", "N")])
def test_shipped_model_fits_its_training_records(database, name, label):
    reference = reference_beats(database("mitdb") / name)
    given = ecgfast.classify_beats(
        ecgfast.read(database("mitdb") / name).lead(0), 360, reference.peaks
    ).labels
    assert metrics.f1_score(reference.labels == label, given == label) > 0.9
