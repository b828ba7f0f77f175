"""A format takes one module and one line, and every line names something that is there."""

import sys
from types import SimpleNamespace

import numpy as np

import ecgfast
from ecgfast.datasets._database import known_database
from ecgfast.datasets.databases import DATABASES
from ecgfast.io import RecordFile, _identify, _write, find_records, write
from ecgfast.io._formats import WRITERS, Reader, Writer, all_readers, function


def test_every_entry_names_what_exists():
    names = [name for reader in all_readers() for name in (reader.function, reader.confirm)]
    names += [name for writer in WRITERS for name in (writer.function, writer.files)]
    assert all(callable(function(name)) for name in names if name)
    assert len({known_database(name).project for name in DATABASES}) == len(DATABASES)


def test_a_new_format_is_written_found_and_read(tmp_path, monkeypatch):
    module = SimpleNamespace(
        save=lambda source, path: path.write_bytes(b"TOY" + source.read().signal.tobytes()),
        load=lambda path, _: RecordFile.from_record(ecgfast.Record(np.fromfile(path, offset=3), 100)),
    )
    monkeypatch.setitem(sys.modules, "ecgfast.io._toy", module)
    monkeypatch.setattr(_identify, "READERS", (Reader("toy", "_toy.load", b"TOY"),))
    monkeypatch.setattr(_write, "WRITERS", (Writer("toy", "_toy.save", (".toy",)),))
    written = write(ecgfast.Record([0.5, -1.5], 100), tmp_path / "a.toy")
    assert find_records(tmp_path) == written
    assert ecgfast.read(written[0]).lead(0).tolist() == [0.5, -1.5]
