import json
import subprocess
import sys
from inspect import signature
from pathlib import Path

import numpy as np
import pytest
import typer
from codec.examples import ecg, same_bits

import ecgfast
from ecgfast.cli._app import app
from ecgfast.cli._decompress import decompress_file, plain_arguments
from ecgfast.codec import Archive
from ecgfast.studies.evaluate.compression import first_lead, mitdb_record, score

RECORD = ecg(20)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ecgfast.io.write(RECORD, "a.hea")
    return tmp_path


def test_a_round_trip_leaves_the_inputs_alone(folder, run_cli):
    before = (folder / "a.dat").read_bytes()
    assert "exactly" in run_cli("compress", "a").out
    assert run_cli("decompress", "a.ecgz", "-o", "b.hea").code == 0
    assert same_bits(ecgfast.read("b"), RECORD)
    assert {path.name for path in folder.iterdir()} == {"a.hea", "a.dat", "a.ecgz", "b.hea", "b.dat"}
    assert (folder / "a.dat").read_bytes() == before


def test_nothing_is_overwritten_unless_asked_and_the_input_never(folder, run_cli):
    (folder / "a.ecgz").write_text("mine")
    assert "--force" in run_cli("compress", "a.hea").err
    assert run_cli("compress", "a.hea", "--force", "--prd", -1).code == 2
    assert (folder / "a.ecgz").read_text() == "mine"
    assert run_cli("compress", "a.hea", "--force").code == 0
    assert "--force" in run_cli("decompress", "a.ecgz").err
    for arguments in ("a.ecgz",), ("a", "-o", "a.dat"), ("a.dat", "-o", "a.hea"):
        assert "is the input" in run_cli("compress", *arguments, "--force").err


def test_a_plain_decompress_is_parsed_as_typer_would_and_needs_none(folder, run_cli):
    run_cli("compress", "a")
    command = typer.main.get_command(app).commands["decompress"]
    defaults = {name: each.default for name, each in signature(decompress_file).parameters.items()}
    spellings = [
        [option, *["7"] * (not each.is_flag)]
        for each in command.params
        if each.name != "source"
        for option in each.opts
    ]
    for words in [[], *spellings]:
        ours = defaults | plain_arguments([*words, "a.ecgz"])
        theirs = command.make_context("decompress", [*words, "a.ecgz"]).params
        assert ours == theirs | {name: theirs[name] and Path(theirs[name]) for name in ("source", "output")}
    for words in "", "a b", "a -o", "a -j two", "a --help", "a --stop=3":
        assert plain_arguments(words.split()) is None
    assert run_cli("decompress", "a.ecgz", "--output=b.hea").code == 0
    python = [sys.executable, "-X", "importtime", "-m", "ecgfast"]
    run = subprocess.run([*python, "decompress", "a.ecgz", "-o", "c.hea"], capture_output=True, check=True)
    assert b"numpy" in run.stderr and b"typer" not in run.stderr
    assert (folder / "b.dat").read_bytes() == (folder / "c.dat").read_bytes()


def test_a_bound_is_reported_and_a_span_is_written(folder, run_cli):
    summary = json.loads(run_cli("compress", "a", "--prdn", 6, "--json").out)
    assert summary["bytes"] == (folder / "a.ecgz").stat().st_size and not summary["lossless"]
    assert all(5 < lead["prdn"] <= 6 for lead in summary["leads"])
    run_cli("decompress", "a.ecgz", "-o", "part.csv", "--start", 2, "--stop", 5)
    np.testing.assert_allclose(ecgfast.read("part.csv").signal, ecgfast.decompress("a.ecgz", 200, 500).signal)
    assert "no samples" in run_cli("decompress", "a.ecgz", "-o", "c.csv", "--start", 20).err


def test_floats_come_back_as_csv(folder, run_cli):
    signal = np.random.default_rng(0).normal(size=(300, 1))
    np.save("f.npy", signal)
    run_cli("compress", "f.npy", "--fs", 100, "--unit", "mV")
    assert np.array_equal(ecgfast.read("f.ecgz").signal, signal)
    assert run_cli("decompress", "f.ecgz").err == ""
    np.testing.assert_array_equal(ecgfast.read("f.csv").signal, signal)
    assert "rounds" in run_cli("decompress", "f.ecgz", "-o", "f.edf").err


def test_salvage_names_the_loss_and_has_its_own_exit_code(folder, run_cli):
    run_cli("compress", "a", "--block-seconds", 5)
    (folder / "a.ecgz").write_bytes(
        (folder / "a.ecgz").read_bytes()[: Archive("a.ecgz")._entries[3].offset + 9]
    )
    assert "--salvage" in run_cli("decompress", "a.ecgz", "-o", "b.hea").err
    assert not (folder / "b.hea").exists()
    outcome = run_cli("decompress", "a.ecgz", "-o", "b.hea", "--salvage")
    assert outcome.code == 3 and "samples 1500 to 2000" in outcome.err
    assert np.isnan(ecgfast.read("b").signal[1500:]).all()


def test_sizes_on_a_real_record(database):
    record = mitdb_record("100", database("mitdb").parent, 300)
    assert score(record, {"effort": 3}).bits < score(record, {}).bits < 3.3
    assert 11 / score(first_lead(record), {"prd": 0.53}).bits > 100


def test_quick_reproduction(database, run_cli, tmp_path):
    database("mitdb")
    entropy, recognition, *_ = json.loads(
        run_cli("reproduce", "compression", "--quick", "--json", "-o", tmp_path).out
    )["tables"]
    assert entropy["rows"][0][5] < 1.2 < entropy["rows"][0][4]
    assert all(row[5] > 95 for row in recognition["rows"])
    assert len(list(tmp_path.glob("compression-*.png"))) == 2


def test_quick_evaluation(database, run_cli):
    for name in "mitdb", "ludb", "cinc2011", "cinc2017":
        database(name)
    mitdb, others, _ = json.loads(run_cli("evaluate", "compression", "--quick", "--json").out)["tables"]
    assert mitdb["rows"][1][1] < 3.65 and len(others["rows"]) == 12
