import json

import pytest


@pytest.mark.parametrize(
    ("study", "needed", "least"),
    [("beats-grid", "mitdb", 85), ("quality", "cinc2011", 85), ("rhythm", "cinc2017", 0.55)],
)
def test_each_reading_is_scored_on_each_seed(database, run_cli, study, needed, least):
    database(needed)
    figures = json.loads(
        run_cli("reproduce", study, "--quick", "--seeds", 2, "--seed", 3, "--json", "-j", 1).out
    )
    assert figures["seeds"] == [3, 4] and len(figures["scores"]) > 1
    assert all(len(scores) == 2 and min(scores) > least for scores in figures["scores"].values())
    assert "--seeds" in run_cli("reproduce", study, "--seeds", 1).err
