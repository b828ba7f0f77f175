import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from svm_data import blobs

from ecgfast import FormatError, InputError
from ecgfast.svm import SVC, SvmModel

GOLDEN = Path(__file__).parents[1] / "golden" / "svm-model-1.npz"
X, Y = blobs(700)
NAMES = np.array(["N", "S", "V"], object)[Y]


@pytest.fixture(scope="module")
def model():
    return SVC(scaling="range", feature_mask=np.arange(10) != 4).fit(X, NAMES).model_


def test_survives_files_parts_and_pickle(model, tmp_path):
    model.save(tmp_path / "model.npz")
    settings, arrays = model.to_parts("svm.")
    for copy in (
        SvmModel.load(tmp_path / "model.npz"),
        SvmModel.from_parts(settings | {"other": 1}, arrays, "svm."),
        pickle.loads(pickle.dumps(model)),
    ):
        np.testing.assert_array_equal(copy.margins(X), model.margins(X))
        assert copy.predict(X).tolist() == model.predict(X).tolist()


def test_version_one_still_loads_without_scikit_learn():
    script = (
        "import sys; from ecgfast.svm import SvmModel; "
        f"model = SvmModel.load({str(GOLDEN)!r}); "
        "print(*model.predict([[0, 9, 0], [2, 9, 0], [0, 9, 2]]), {'sklearn', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "N S V set()\n"


def test_a_row_does_not_depend_on_its_batch_or_thread(model):
    with ThreadPoolExecutor(3) as pool:
        parts = list(pool.map(model.margins, np.split(X, [0, 1, 3, 10, 43])))
    np.testing.assert_array_equal(np.vstack(parts), model.margins(X))
    assert model.predict(X[:0]).shape == (0,)
    assert model.decision_function(X[:0]).shape == (0, 3)


@pytest.mark.parametrize("dtype", ["f4", ">f8", "i2", "f2"])
def test_any_real_layout(model, dtype):
    rows = np.asfortranarray(X.round().astype(dtype))[::2]
    rows.flags.writeable = False
    np.testing.assert_array_equal(model.margins(rows), model.margins(X.round()[::2]))


def test_missing_values_matter_only_in_kept_columns(model):
    rows = X.copy()
    rows[:, 4] = np.nan
    np.testing.assert_array_equal(model.margins(rows), model.margins(X))
    rows[37, 5] = np.inf
    with pytest.raises(InputError, match="row 37"):
        model.predict(rows)
    with pytest.raises(InputError, match="10 features"):
        model.predict(X[:, :9])


@pytest.mark.parametrize("kernel", ["rbf", "mexican_hat"])
def test_far_rows_get_finite_margins(kernel):
    assert np.isfinite(SVC(kernel=kernel).fit(X[:60], Y[:60]).model_.margins(X[:9] * 1e200)).all()


def test_damaged_parts_are_refused(model):
    settings, arrays = model.to_parts()
    damaged = [{**arrays, name: array[:-1]} for name, array in arrays.items()]
    damaged += [{key: arrays[key] for key in arrays if key != name} for name in arrays]
    damaged += [{**arrays, "vector_classes": arrays["vector_classes"] + 1}]
    for parts in damaged:
        with pytest.raises(FormatError):
            SvmModel.from_parts(settings, parts)
    with pytest.raises(FormatError, match="upgrade"):
        SvmModel.from_parts(settings | {"version": 2}, arrays)
