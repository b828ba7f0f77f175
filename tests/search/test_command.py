import json

import numpy as np
import pytest
from svm_data import blobs

from ecgfast.search import SwarmSearch
from ecgfast.svm import SvmModel

X, Y = blobs(90, n_features=4, spread=0.3)
NAMES = np.array(["N", "S", "V"])[Y]


@pytest.fixture
def search(run_cli, tmp_path):
    rows = [
        f"{','.join(map(str, row))},{name},{at % 9}"
        for at, (row, name) in enumerate(zip(X, NAMES, strict=True))
    ]
    (tmp_path / "beats.csv").write_text("\n".join(["a,b,c,d,label,patient", *rows]))
    common = (
        "search",
        tmp_path / "beats.csv",
        "-o",
        tmp_path / "out",
        "--group",
        "patient",
        "--folds",
        3,
        "-j",
        1,
    )
    return lambda *options: run_cli(*common, *options)


def test_a_grid_writes_a_working_model_with_its_tables_and_plots(search, tmp_path):
    outcome = search("--C", "-1:3:2", "--gamma", "0.1,1", "--class-weight", "V=1,2", "--nested", 2, "--json")
    figures = json.loads(outcome.out)
    assert outcome.code == 0 and figures["candidates"] >= 12 and figures["nested_score"] > 0.8
    written = {"candidates.csv", "history.csv", "convergence.png", "surface.png", "search.json", "search.md"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"model.npz", *written}
    assert np.mean(SvmModel.load(tmp_path / "out" / "model.npz").predict(X) == NAMES) > 0.9


def test_the_same_command_resumes(search, tmp_path, monkeypatch):
    options = (
        "--strategy",
        "pso",
        "--population",
        4,
        "--generations",
        3,
        "--select-features",
        "--gamma",
        "scale",
    )

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(SwarmSearch, "tell", interrupt)
        assert "resumes" in search(*options).err
    assert "differs in its folds" in search(*options, "--seed", 1).err
    outcome = search(*options)
    assert outcome.code == 0 and "optimistic" in outcome.out and "Kept: " in outcome.out
    assert not list((tmp_path / "out").glob("*checkpoint*"))


def test_subsample_says_which_scores_had_all_rows(run_cli, tmp_path):
    rows, labels = blobs(2400, n_features=3, spread=0.3)
    np.savetxt(tmp_path / "t.csv", np.column_stack([rows, labels]), "%g", ",", header="a,b,c,y", comments="")
    options = "--C", "1,4,16", "--gamma", "0.1,0.3", "--subsample", "auto", "-j", 1, "--json"
    figures = json.loads(run_cli("search", tmp_path / "t.csv", "-o", tmp_path, *options).out)
    assert (figures["candidates"], figures["scored_on_all_rows"]) == (6, 2)
    assert "n_rows" in (tmp_path / "candidates.csv").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--C", "1:x"], "LOW:HIGH"),
        (["--gamma", "big"], "--gamma"),
        (["--class-weight", "Q=2"], "N, S, V"),
        (["--strategy", "bees"], "cuckoo"),
        (["--subsample", "half"], "auto"),
        (["--population", 5], "no population"),
        (["--folds", 25], "fewer than the 25 folds"),
        (["--kernel", "wavelet"], "mexican_hat"),
    ],
)
def test_bad_options_get_a_message(search, options, message):
    outcome = search(*options)
    assert outcome.code == 2 and message in outcome.err
