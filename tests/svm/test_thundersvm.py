"""The real library on a CPU, and stand-ins for the ways in which a GPU build behaves."""

import copy
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import sparse
from sklearn import svm as libsvm
from sklearn.exceptions import ConvergenceWarning
from svm_data import blobs

from ecgfast import InputError
from ecgfast.search import ConfusionScorer, SVMSearchCV
from ecgfast.svm import SVC, BackendError, _backends, thundersvm_status
from ecgfast.svm.thunder import _probe as _thunder_probe
from ecgfast.svm.thunder._process import POOL

real = pytest.mark.skipif(find_spec("thundersvm") is None, reason="needs ecgfast[thundersvm]")
X, Y = blobs()
NAMES = np.array(["V", "N", "S"])[Y]


@real
@pytest.mark.parametrize(
    "options",
    [
        {
            "C": 2.0**-5,
            "gamma": 2.0**-15,
        },  # no free support vector: the library's intercept has the wrong sign
        {"C": 10, "class_weight": {"V": 3, "S": 0.5}},
        {"kernel": "poly", "coef0": 1.0},
        {"kernel": "linear"},
        {"kernel": "sigmoid", "gamma": 0.01},
    ],
    ids=str,
)
def test_matches_libsvm(options):
    options = {**options, "decision_function_shape": "ovo", "tol": 1e-4}
    ours = copy.deepcopy(SVC(backend="thundersvm", **options).fit(sparse.csr_array(X), NAMES))
    theirs = libsvm.SVC(**options).fit(X, NAMES)
    assert ours.backend_ == "thundersvm" and "thundersvm" not in sys.modules
    np.testing.assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=0.01)
    np.testing.assert_allclose(ours.intercept_, theirs.intercept_, atol=0.01)
    np.testing.assert_array_equal(ours.support_vectors_, X[ours.support_])


@real
@pytest.mark.parametrize("options", [{"class_weight": {0: 0}}, {"multiclass": "ovr"}], ids=str)
def test_matches_the_native_solver_with_repeated_rows(options):
    rows, labels = np.vstack([X, X[:40]]), np.concatenate([Y, Y[:40]])
    ours, native = (
        SVC(backend=name, **options).fit(rows, labels).model_ for name in ("thundersvm", "native")
    )
    np.testing.assert_allclose(ours.margins(X), native.margins(X), atol=0.01)


@real
def test_sweeps_on_two_threads():
    space = {"C": [2.0**-5, 4], "gamma": [2.0**-15, 0.1]}
    thunder, native = (
        SVMSearchCV(SVC(backend=name), space, cv=3, n_jobs=2).fit(X, NAMES)
        for name in ("thundersvm", "native")
    )
    assert thunder.best_estimator_.backend_ == "thundersvm"
    np.testing.assert_allclose(thunder.cv_results_["mean_test_score"], native.cv_results_["mean_test_score"])


@real
def test_the_cap_binds_and_the_warning_claims_no_count():
    rows, labels = blobs(3000, 2, spread=2)
    with pytest.warns(ConvergenceWarning, match="^ThunderSVM stopped short of tol"):
        capped = SVC(backend="thundersvm", max_iter=1000).fit(rows, labels)
    assert (
        len(capped.support_) <= 1024 < len(SVC().fit(rows, labels).support_)
    )  # one round of its working set


@real
def test_auto_leaves_a_cpu_build_alone():
    assert (thundersvm_status().build, thundersvm_status().usable) == ("cpu", True)
    assert SVC().fit(X, Y).backend_ == "native"


def test_what_it_cannot_do_is_a_clear_error():
    with pytest.raises(InputError, match="Mexican hat"):
        SVC(kernel="mexican_hat", backend="thundersvm").fit(X, Y)
    with pytest.raises(InputError, match="sample weights"):
        SVC(backend="thundersvm").fit(X, Y, sample_weight=np.arange(len(Y)))


DRIVER = """
import ctypes, types

def count(reference):
    reference._obj.value = {gpus}

def find(reference, number):
    reference._obj.value = number

def size(reference, device):  # cards of 4 and 8 GiB
    reference._obj.value = 4 << 30 << device.value

driver = types.SimpleNamespace(
    cuInit=lambda flags: 0, cuDeviceGetCount=count, cuDeviceGet=find, cuDeviceTotalMem_v2=size
)
load = ctypes.CDLL
ctypes.CDLL = lambda name, *more, **keys: driver if "cuda" in str(name) else load(name, *more, **keys)
"""
STAND_IN = """
import os, sys, time
import numpy as np

class SVC:
    def __init__(self, **options):
        self.options = options

    def fit(self, X, y):
        print("chatter on standard output")
        if self.options.get("C") == 13:
            print("out of memory", file=sys.stderr, flush=True)
            os._exit(3)
        with open(__file__ + ".log", "a") as log:
            told = [self.options.get(name) for name in ("gpu_id", "max_mem_size")]
            print(os.getpid(), *told, os.environ["OMP_WAIT_POLICY"], file=log)
        self.support_, self.dual_coef_ = np.array([0, len(y) - 1]), np.array([[0.5, -0.5]])
        time.sleep(0.01)
        return self
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """`install(source)` puts a package that looks like a CUDA build ahead of any real one, and a driver."""

    def forget():
        POOL.close()
        _thunder_probe.installed_build.cache_clear()
        _thunder_probe._probe.cache_clear()

    def write(source, gpus=2):
        (tmp_path / "sitecustomize.py").write_text(DRIVER.format(gpus=gpus))
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
        (tmp_path / "thundersvm").mkdir()
        (tmp_path / "thundersvm" / "__init__.py").write_text(source)
        (tmp_path / "thundersvm" / "libthundersvm.so").write_text("needs libcusparse.so.9.0")
        monkeypatch.syspath_prepend(tmp_path)
        return tmp_path / "thundersvm" / "__init__.py.log"

    forget()
    yield write
    forget()


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import os; os.kill(os.getpid(), 9)", "signal 9"),
        ("raise OSError('no libcusparse')", "no libcusparse"),
    ],
)
def test_a_broken_gpu_build_is_explained_and_avoided(install, source, reason):
    install(source)
    assert (thundersvm_status().build, thundersvm_status().usable) == ("gpu", False)
    assert SVC().fit(X, Y).backend_ == "native"
    with pytest.raises(BackendError, match=reason):
        SVC(backend="thundersvm").fit(X, Y)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_auto_runs_one_worker_for_each_gpu_and_survives_a_death(install, monkeypatch):
    log = install(STAND_IN)
    assert SVC().fit(X, Y).backend_ == "native" and not log.exists()  # too small to start a process for
    monkeypatch.setattr(_backends, "FEWEST_ROWS_FOR_A_GPU", len(X))
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(lambda _: SVC().fit(X, Y).backend_, range(3))) == {"thundersvm"}
    workers = {tuple(line.split()) for line in log.read_text().splitlines()}
    assert sorted(worker[1:] for worker in workers) == [("0", "3072", "passive"), ("1", "6144", "passive")]
    assert SVC(kernel="mexican_hat").fit(X, Y).backend_ == "native"
    assert SVC().fit(X, Y, sample_weight=np.arange(len(Y))).backend_ == "native"
    with pytest.raises(BackendError, match="exit code 3: out of memory"):
        SVC(C=13).fit(X, Y > 0)
    assert SVC().fit(X, Y).backend_ == "thundersvm"


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_gpu_trains_on_while_a_fit_is_scored(install):
    install(STAND_IN, gpus=1)
    meeting = threading.Barrier(2, timeout=60)

    def wait_for_another(matrix):  # the other fit needs the one GPU, while this one is being scored
        meeting.wait()
        return 1.0

    search = SVMSearchCV(SVC(backend="thundersvm"), {}, scoring=ConfusionScorer(wait_for_another), cv=2)
    assert search.fit(X, Y > 0).best_score_ == 1 and thundersvm_status().gpus == 1


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_dask_workers_take_different_gpus(install):
    distributed = pytest.importorskip("distributed")
    log, space = install(STAND_IN), {"gamma": np.logspace(-6, 0, 12)}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        SVMSearchCV(SVC(backend="thundersvm"), space, cv=2, refit=False, client=client).fit(X, Y > 0)
    workers = {tuple(line.split()[:2]) for line in log.read_text().splitlines()}
    assert sorted(gpu for _, gpu in workers) == ["0", "1"]
