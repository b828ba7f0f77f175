"""The arguments of a search, checked and turned into the parts that run it."""

import copy
import dataclasses
import secrets
from typing import Any

import joblib
import numpy as np
from scipy.sparse import issparse
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from ecgfast._base.errors import InputError
from ecgfast._base.threads import thread_count
from ecgfast._base.validate import one_of, positive_number, whole_number
from ecgfast.search._checkpoint import Checkpoint, digest
from ecgfast.search._dataset import Preprocess, check_dataset
from ecgfast.search._evaluator import Sweep
from ecgfast.search._ledger import Ledger
from ecgfast.search._metadata import share_out
from ecgfast.search._runners import Runner, ThreadRunner
from ecgfast.search._samples import draw_samples, sample_sizes
from ecgfast.search._scoring import choose_scorer, describe_scorer
from ecgfast.search._space import SearchSpace
from ecgfast.search.strategies._registry import STRATEGIES, named_strategy
from ecgfast.search.strategies._strategy import Strategy
from ecgfast.svm import SVC
from ecgfast.svm._engine import Dataset, Engine, check_settings


class Plan:
    """`search` is an SVMSearchCV. Making a plan does no training."""

    def __init__(self, search: Any, X: Any, y: Any, groups: Any, params: dict[str, Any]) -> None:
        self._search = search
        svc, preprocessor, prefix = _split_estimator(search.estimator)
        self.metadata = metadata = share_out(search, groups, params)
        raw = preprocessor is not None
        dataset = check_dataset(X, y, metadata.groups, search.cv, raw=raw, weights=metadata.sample_weight)
        if raw:
            dataset = dataclasses.replace(
                dataset, preprocess=Preprocess(preprocessor, dataset, metadata.preprocessor)
            )
        self.dataset, self._preprocessor = dataset, preprocessor
        n_features, base = dataset.n_columns, svc.get_params()
        self._base = check_settings(base, dataset.classes, n_features)
        self.space = SearchSpace(
            search.space, self._base.feature_mask if search.select_features else None, prefix
        )
        listed = [axis for axes in self.space._grids for axis in axes if isinstance(axis.values, list)]
        masks = search.select_features or any(axis.name == prefix + "feature_mask" for axis in listed)
        if preprocessor is not None and (masks or svc.feature_mask is not None):
            raise InputError(
                "a feature mask cannot follow other steps of a Pipeline; use SVC(scaling=...) alone"
            )
        kernels = [kernel for axis in listed if axis.name == prefix + "kernel" for kernel in axis.values]
        if search.client is None:
            self._threads = Engine.threads_for(
                dataset, svc.backend, kernels or [svc.kernel], thread_count(search.n_jobs)
            )
        memory_mb = positive_number(search.memory_mb, "memory_mb")
        scorer = choose_scorer(search.scoring, dataset.classes)
        name, score_params = prefix.removesuffix("__"), metadata.for_scorer(scorer)
        self.sweep = Sweep([dataset], svc, name, scorer, score_params, memory_mb, get_config())
        sizes = sample_sizes(len(dataset.labels))
        self.subsampled = one_of(search.subsample, (None, "auto"), "subsample") is not None and len(sizes) > 1
        self.could_subsample = len(sizes) > 1 and not self.subsampled
        # Among several spaces, one candidate's gamma may not suit another.
        self.gamma_name = prefix + "gamma" if self.subsampled and len(self.space._grids) == 1 else None
        sizes = sizes if self.subsampled else sizes[:1]
        self.ledger = Ledger(base, prefix, dataset.classes, n_features, len(dataset.splits), sizes)
        self.strategy, self.prefix = _own_strategy(search.strategy), prefix
        self.patience = None if search.patience is None else whole_number(search.patience, "patience", 1)
        self.time_budget = (
            np.inf if search.time_budget is None else positive_number(search.time_budget, "time_budget")
        )

    def start(self) -> Checkpoint | None:
        """Starts the strategy, and restores the ledger from the checkpoint if there is one."""
        path, seed, checkpoint = self._search.checkpoint, _seed(self._search.random_state), None
        if path is not None:
            checkpoint = Checkpoint(path, self._identity(), seed)
            checkpoint.open(self.ledger)
            seed = checkpoint.seed
        if self.subsampled:
            samples = draw_samples(self.dataset, self.metadata.groups, np.random.default_rng([seed, 1]))
            self.sweep = dataclasses.replace(self.sweep, datasets=samples)
        self.strategy.start(self.space, np.random.default_rng(seed))
        return checkpoint

    def runner(self) -> Runner:
        if self._search.client is None:
            return ThreadRunner(self.sweep, self._threads)
        if not hasattr(self._search.client, "register_plugin"):
            raise InputError(f"client must be a dask.distributed.Client, not {self._search.client!r}")
        from ecgfast.search._cluster import ClusterRunner

        return ClusterRunner(self.sweep, self._search.client)

    def _identity(self) -> dict[str, str]:
        search, sweep, dataset = self._search, self.sweep, self.dataset
        seed = search.random_state
        parts = {
            "data": [_fingerprint(dataset), dataset.labels, dataset.classes.tolist()],
            "folds": [rows for split in dataset.splits for rows in split],
            "estimator": [
                self._base,
                sweep.estimator.backend,
                self._preprocessor and joblib.hash(self._preprocessor),
            ],
            "space": [self.space._describe(), bool(search.select_features)],
            "strategy": [type(self.strategy).__name__, _plain_settings(self.strategy)],
            "scoring": [describe_scorer(sweep.scorer, len(dataset.classes))],
            "random_state": [int(seed) if isinstance(seed, int | np.integer) else None],
            "racing": [bool(search.racing)],
        }
        # Named only when used, as checkpoints of version 1 know neither.
        if self.metadata.estimator or sweep.score_params:
            parts["sample weights"] = [
                joblib.hash([dataset.weights, self.metadata.preprocessor, sweep.score_params])
            ]
        if self.subsampled:
            groups = self.metadata.groups
            codes = None if groups is None else np.unique(np.asarray(groups), return_inverse=True)[1]
            parts["subsample"] = [codes, self.patience]
        return {name: digest(values) for name, values in parts.items()}


def _fingerprint(dataset: Dataset) -> Any:
    if dataset.X is not None:
        return dataset.X
    try:
        return np.asarray(dataset.table.toarray() if issparse(dataset.table) else dataset.table, np.float64)
    except (TypeError, ValueError):
        return np.asarray(dataset.table, object).tolist()


def _split_estimator(estimator: Any) -> tuple[SVC, Any, str]:
    """The SVC, the steps before it, and the prefix of its parameters."""
    name, svc = estimator.steps[-1] if isinstance(estimator, Pipeline) else (None, estimator)
    if not isinstance(svc, SVC):
        raise InputError(
            f"estimator must be an ecgfast.svm.SVC, or a Pipeline that ends in one, not {estimator!r}; "
            "it takes the main arguments of scikit-learn's SVC"
        )
    if name is None:
        return clone(svc), None, ""
    return clone(svc), clone(estimator[:-1]) if len(estimator) > 1 else None, f"{name}__"


def _own_strategy(strategy: Any) -> Strategy:
    if isinstance(strategy, str) and strategy in STRATEGIES:
        return named_strategy(strategy)
    if isinstance(strategy, type) or not all(hasattr(strategy, name) for name in ("start", "ask", "tell")):
        raise InputError(
            f"strategy must be one of {', '.join(map(repr, STRATEGIES))}, or an object with the methods "
            f"start, ask and tell, not {strategy!r}"
        )
    return copy.deepcopy(strategy)


def _plain_settings(strategy: Any) -> list[tuple[str, Any]]:
    """Its numbers and words. Any other difference shows when the replay proposes other candidates."""
    settings = getattr(strategy, "__dict__", {})
    plain = (int, float, str, tuple) if dataclasses.is_dataclass(strategy) else (int, float, str)
    return sorted((name, value) for name, value in settings.items() if isinstance(value, plain))


def _seed(random_state: Any) -> int:
    if random_state is None:
        return secrets.randbits(62)
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int.from_bytes(random_state.bytes(7))
    return whole_number(random_state, "random_state", 0)
