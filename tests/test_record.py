import dataclasses

import numpy as np
import pytest

from ecgfast import FormatError, InputError, MissingDataError, Record
from ecgfast._base.storage import atomic_path, load_bundle, save_bundle
from ecgfast.datasets import synthetic_ecg


def test_stored_integers_are_kept_and_calibrated():
    stored = np.array([[1024, 10], [1224, -32768]], np.int16)
    record = Record(stored, 360, ["MLII", "V5"], gain=[200, 10], baseline=[1024, 0])
    np.testing.assert_array_equal(record.digital, stored)
    np.testing.assert_array_equal(record.signal, [[0, 1], [1, np.nan]])
    np.testing.assert_array_equal(record.lead("v5"), record.lead("1"))
    assert (len(record), record.duration) == (2, 2 / 360)
    with pytest.raises(dataclasses.FrozenInstanceError):
        record.fs = 1


@pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", "u2", "i8"])
def test_other_integer_types_keep_their_values(dtype):
    values = np.array([max(np.iinfo(dtype).min, -9999), 0, min(np.iinfo(dtype).max, 10**6)], dtype)
    np.testing.assert_array_equal(Record(values, 100).signal[:, 0], values)


@pytest.mark.parametrize(
    ("signal", "options", "cause"),
    [
        (np.zeros((12, 5000)), {}, "signal.T"),
        (np.zeros((2, 2, 2)), {}, "samples by leads"),
        ([[1, 2], [3]], {}, "rectangular"),
        (["1"], {}, "real numbers"),
        (np.zeros(3), {"fs": 0}, "fs"),
        (np.zeros(3), {"leads": ["I", "II"]}, "one name"),
        (np.zeros(3), {"gain": 200}, "already millivolts"),
        (np.zeros(3, int), {"gain": 0}, "gain is 0"),
        (np.array([2**40]), {}, "32 bits"),
    ],
)
def test_bad_input_names_its_cause(signal, options, cause):
    with pytest.raises(InputError, match=cause):
        Record(signal, **{"fs": 360, **options})


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "file") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_bundle_refuses_other_kinds_later_versions_and_damage(tmp_path):
    path = tmp_path / "model"
    with pytest.raises(MissingDataError):
        load_bundle(path, "model", 2)
    save_bundle(path, "model", 2, {"C": 1.5}, {"weights": np.arange(3)})
    bundle = load_bundle(path, "model", 2)
    assert (bundle.settings, bundle.arrays["weights"].tolist()) == ({"C": 1.5}, [0, 1, 2])
    for kind, version, cause in (("checkpoint", 2, "holds a model"), ("model", 1, "upgrade")):
        with pytest.raises(FormatError, match=cause):
            load_bundle(path, kind, version)
    whole = path.read_bytes()
    for length in range(0, len(whole), 23):
        path.write_bytes(whole[:length])
        with pytest.raises(FormatError, match="damaged"):
            load_bundle(path, "model", 2)


def test_the_synthetic_ecg_is_seeded_and_keeps_einthovens_law():
    made, again = (synthetic_ecg(60, 500, n_leads=12, ectopy=0.2, noise=0, seed=3) for _ in range(2))
    np.testing.assert_array_equal(made.record.digital, again.record.digital)
    first, second, third = made.record.digital.T[:3]
    assert np.abs(first + third - second).max() <= 1
    assert set(made.labels) == {"N", "S", "V"}
    assert "Synthetic" in made.record.comments[0]
