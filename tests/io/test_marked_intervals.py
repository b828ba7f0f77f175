import numpy as np
import pytest
import wfdb

from ecgfast import FormatError, MissingDataError
from ecgfast.datasets.databases import afdb, ltafdb
from ecgfast.io._shared import annotation_columns


@pytest.mark.parametrize("seed", range(5))
def test_columns_are_what_wfdb_wrote(tmp_path, seed):
    rng = np.random.default_rng(seed)
    samples = np.cumsum(rng.choice([1, 200, 1023, 1024, 60_500, 64_600, 3_000_000], 300))
    symbols, notes = rng.choice(list("NAV+"), 300), rng.choice(["", "", "(N", "(AFIB"], 300)
    fields = {name: rng.integers(0, 3, 300) for name in ("subtype", "chan", "num")}
    wfdb.wrann("a", "atr", samples, list(symbols), aux_note=list(notes), write_dir=tmp_path, **fields)
    found = annotation_columns((tmp_path / "a.atr").read_bytes())
    assert found[0].tolist() == samples.tolist() and found[1].tolist() == symbols.tolist()
    assert found[2] == {row: note for row, note in enumerate(notes) if note}


@pytest.mark.parametrize("place", ["ltafdb", "af-intervals/ltafdb", "long-term-af-database-1.0.0/files"])
def test_each_beat_gets_its_rhythm_in_any_layout(tmp_path, place):
    (tmp_path / place).mkdir(parents=True)
    samples, notes = np.array([64, 100, 128, 200, 256]), ["", "(N", "", "(AFIB", ""]
    wfdb.wrann("00", "atr", samples, list("N+A+V"), aux_note=notes, write_dir=tmp_path / place)
    (record,) = ltafdb.records(tmp_path)
    marked = ltafdb.intervals(record)
    assert marked.times.tolist() == [0.5, 1, 2] and marked.rhythms.tolist() == ["", "(N", "(AFIB"]
    with pytest.raises(MissingDataError, match=r"00\.qrs"):
        afdb.intervals(record)
    record.with_suffix(".atr").write_bytes(record.with_suffix(".atr").read_bytes()[:-6])
    with pytest.raises(FormatError, match="fetch"):
        ltafdb.intervals(record)
