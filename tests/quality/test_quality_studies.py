import json
from collections import Counter

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

from ecgfast import FormatError, MissingDataError, Record, assess_quality
from ecgfast.datasets import synthetic_ecg
from ecgfast.datasets.databases.cinc2011 import graded_records
from ecgfast.io import write
from ecgfast.quality import lead_fall
from ecgfast.studies.train.quality import GradedWindows, _regression


@pytest.fixture
def needs_all(database):
    for name in ("cinc2011", "cinc2017", "mitdb", "nstdb", "ludb"):
        database(name)


def test_lead_fall_gives_the_papers_table_1(database):
    database("cinc2011")
    fallen = Counter(grade for record, grade in graded_records() if lead_fall(record.signal).any())
    assert fallen == {False: 130, True: 8}


def test_quick_training_gives_a_working_model(needs_all, run_cli, tmp_path):
    path = tmp_path / "model.npz"
    assert run_cli("train", "quality", "--quick", "-o", path).code == 0
    signals = [synthetic_ecg(10, 360, noise=level).record.signal for level in (0.01, 0.6)]
    assert [assess_quality(signal, 360, path).acceptable for signal in signals] == [True, False]


def test_quick_reproduction_writes_its_tables_and_plots(database, run_cli, tmp_path):
    database("cinc2011")
    printed = run_cli("reproduce", "quality", "--quick", "-o", tmp_path, "-j", 1).out
    names = {"quality.md", "quality.json", "quality-fitness.png", "quality-surface.png"}
    assert {path.name for path in tmp_path.iterdir()} == names
    figures = json.loads((tmp_path / "quality.json").read_text())
    assert figures["paper_protocol"] >= figures["lead_fall"] > 85
    assert figures["nested"] > 85
    assert f"{figures['paper_protocol']:.2f}" in printed


def test_the_bounded_regression_is_scikit_learns_without_the_helpful_feature():
    rng = np.random.default_rng(0)
    features = rng.normal(3, 2, (400, 3))
    acceptable = features @ [-1, -0.5, 1] + rng.logistic(size=400) > -1
    judge = _regression(GradedWindows(features, features, acceptable, acceptable), 3)
    harmful = scale(features[:, :2])
    expected = LogisticRegression(C=1 / 3, tol=1e-8).fit(harmful, acceptable).decision_function(harmful)
    assert judge(features) == pytest.approx(expected, abs=0.01)


def test_set_a_is_read_as_text_or_wfdb_and_damage_is_named(tmp_path):
    folder = tmp_path / "cinc2011" / "set-a"
    folder.mkdir(parents=True)
    stored = synthetic_ecg(1, 500, n_leads=12).record.digital
    np.savetxt(folder / "1.txt", np.column_stack((np.arange(500), stored)), "%d", ",")
    write(Record(stored, 500, gain=200), folder / "2.hea")
    with pytest.raises(MissingDataError, match="fetch cinc2011"):
        next(graded_records(tmp_path))
    (folder / "RECORDS-acceptable").write_text("")
    (folder / "RECORDS-unacceptable").write_text("2\n")
    found = [(np.array_equal(record.digital, stored), grade) for record, grade in graded_records(tmp_path)]
    assert found == [(True, None), (True, False)]
    (folder / "1.txt").write_text("0,1,2")
    with pytest.raises(FormatError, match="damaged"):
        next(graded_records(tmp_path))
