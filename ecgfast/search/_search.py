"""The search estimator."""

import copy
import time
import warnings
from collections.abc import Callable
from contextlib import closing
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from ecgfast._base.errors import InputError
from ecgfast._base.storage import PathLike
from ecgfast._base.validate import whole_number
from ecgfast.search._driver import Driver, Generation
from ecgfast.search._metadata import is_routing, router_of
from ecgfast.search._plan import Plan
from ecgfast.search._progress import Progress, ProgressBar
from ecgfast.search._results import results_table, write_csv
from ecgfast.search.strategies._strategy import Strategy


class SVMSearchCV(MetaEstimatorMixin, ClassifierMixin, BaseEstimator):
    """Cross-validated search over the parameters and features of an SVC.

    A strategy proposes a generation of candidates, which is scored as one batch of (candidate, fold) jobs
    that share distances, kernel rows and solutions. The result depends on the data, the settings and
    `random_state`; never on `n_jobs`, `memory_mb`, `client`, or on being resumed.

    Parameters
    ----------
    estimator : ecgfast.svm.SVC, or a Pipeline that ends in one
        Gives the arguments that are not searched. Its scaling, and any earlier steps, are fitted inside
        each fold. If its `max_iter` is None, a machine gets 200 steps a row, and at least a million.
    space : dict
        Maps arguments of the SVC to a list, a `Log2Range` or a SciPy distribution. "class_weight" may map
        each label to one of those. A grid takes no distributions, but also takes a list of dicts.
    strategy : {"grid", "ga", "pso", "cuckoo"} or Strategy
    select_features : bool
        Also search `feature_mask`, with a gene for each feature.
    scoring : str, scorer or None
        As in scikit-learn; None is accuracy. For a score of your own, `ConfusionScorer` is quickest.
    cv : int, splitter or list of (train, test)
        A number gives stratified folds, which keep groups together if `fit` gets any.
    refit : bool or callable
        Train `best_estimator_` on all rows. A callable gets `cv_results_`, and returns `best_index_`.
    n_jobs : int or None
        Threads; -1 for all cores.
    random_state : int or None
    patience : int or None
        Stop after this many generations without a better score.
    time_budget : float or None
        Stop after this many seconds, as soon as the next chain of jobs ends.
    racing : bool
        Drop candidates that clearly trail the leader after the first folds.
    memory_mb : float
        The budget for distances and kernel rows, in each process.
    checkpoint : path or None
        A file that is written after each generation, and resumed from if it exists.
    progress : bool
        Show a bar on standard error.
    client : dask.distributed.Client or None
        Run the jobs on its cluster.
    subsample : "auto" or None
        Score candidates on samples of the rows, which grow as the search converges, and only the best
        on all of them. None scores every candidate on all rows.

    Attributes
    ----------
    best_params_, best_score_, best_index_, best_estimator_, n_splits_, refit_time_, scorer_, classes_
    n_features_in_, feature_names_in_
        As in GridSearchCV. `best_score_` was picked from many, and so is optimistic: see `nested_cv`.
    cv_results_ : dict
        As in GridSearchCV, with a row for each distinct candidate. It also holds "generation", "converged"
        (False if a fit reached the cap) and "dropped" (by racing or for lack of time; its mean is NaN),
        and "n_rows". With `subsample`, a candidate has a row for each sample that it was scored on.
    history_ : dict of arrays
        For each generation: "generation", "best_score" and "best_index" so far, "mean_score", and
        "n_candidates" so far, and "n_rows". With `subsample`, the steps of the ending follow.
    stop_reason_ : {"finished", "plateau", "time"}

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.search import SVMSearchCV
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> search = SVMSearchCV(SVC(scaling="standard"), {"C": [0.001, 10]}).fit(X, y)
    >>> search.best_params_
    {'C': 10}
    """

    __metadata_request__fit: ClassVar = {"groups": True}
    subsample: str | None = None  # for pickles that are older than this argument

    def __init__(
        self,
        estimator: Any,
        space: Any,
        *,
        strategy: str | Strategy = "grid",
        select_features: bool = False,
        scoring: Any = None,
        cv: Any = 5,
        refit: bool | Callable[[dict[str, Any]], int] = True,
        n_jobs: int | None = None,
        random_state: int | None = 0,
        patience: int | None = None,
        time_budget: float | None = None,
        racing: bool = False,
        memory_mb: float = 2048,
        checkpoint: PathLike | None = None,
        progress: bool = False,
        client: Any = None,
        subsample: str | None = None,
    ) -> None:
        self.estimator = estimator
        self.space = space
        self.strategy = strategy
        self.select_features = select_features
        self.scoring = scoring
        self.cv = cv
        self.refit = refit
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.patience = patience
        self.time_budget = time_budget
        self.racing = racing
        self.memory_mb = memory_mb
        self.checkpoint = checkpoint
        self.progress = progress
        self.client = client
        self.subsample = subsample

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None, **params: Any) -> Self:
        """Run the search. `groups`, such as patients, go to the splitter.

        `params` are as in GridSearchCV: `sample_weight` weighs the fits and the scores, and in a Pipeline
        `step__name` goes to that step's `fit`. With metadata routing, each goes to whoever asked for it.
        """
        plan = Plan(self, X, y, groups, params)
        self._describe(plan, *self._run(plan))
        self.__dict__.pop("best_estimator_", None)
        if self.refit:
            began = time.perf_counter()
            self.best_estimator_ = self._refitted(plan, X, y)
            self.refit_time_ = time.perf_counter() - began
        return self

    def _run(self, plan: Plan) -> tuple[str, list[Generation]]:
        checkpoint, generations = plan.start(), getattr(plan.strategy, "generations", None)
        subsampling = {"subsampled": plan.subsampled, "could_subsample": plan.could_subsample}
        with (
            closing(plan.runner()) as runner,
            closing(ProgressBar(generations, **subsampling) if self.progress else Progress()) as progress,
        ):
            driver = Driver(
                plan.ledger,
                runner,
                progress,
                checkpoint,
                self.racing,
                plan.patience,
                plan.time_budget,
                plan.gamma_name,
            )
            return driver.run(plan.strategy), driver.history

    def _describe(self, plan: Plan, stop_reason: str, history: list[Generation]) -> None:
        if not history:
            raise InputError("the strategy proposed no candidate; its first ask() must return some")
        if history[-1].best_score == -np.inf:
            raise InputError(
                "no candidate got a score: the kernel overflowed, or the scorer gave NaN; "
                "scale the features, and check the scorer"
            )
        dataset = plan.dataset
        self.cv_results_, self.stop_reason_ = (
            results_table(plan.ledger, history[-1].n_candidates),
            stop_reason,
        )
        self.history_ = dict(zip(Generation._fields, map(np.array, zip(*history, strict=True)), strict=True))
        self.best_index_, self.best_score_ = history[-1].best_index, float(history[-1].best_score)
        if callable(self.refit):
            means = self.cv_results_["mean_test_score"]
            chosen = self.refit(self.cv_results_)
            self.best_index_ = whole_number(chosen, "the index that refit returns", 0, len(means) - 1)
            self.best_score_ = float(means[self.best_index_])
        self.best_params_ = plan.ledger.params[self.best_index_]
        self.classes_, self.n_features_in_ = dataset.classes, dataset.n_columns
        self.__dict__.pop("feature_names_in_", None)
        if (names := dataset.column_names()) is not None:
            self.feature_names_in_ = names
        self.n_splits_, self.scorer_ = len(dataset.splits), plan.sweep.scorer
        if not self.cv_results_["converged"][self.best_index_]:
            warnings.warn(
                "the best candidate reached the iteration cap; scale the features, lower C or raise max_iter",
                ConvergenceWarning,
                stacklevel=3,
            )

    def _refitted(self, plan: Plan, X: ArrayLike, y: ArrayLike) -> Any:
        estimator = clone(self.estimator).set_params(**copy.deepcopy(self.best_params_))
        svc = estimator[-1] if plan.prefix else estimator
        own = {"cache_size": svc.cache_size, "n_jobs": svc.n_jobs}
        svc.set_params(cache_size=min(svc.cache_size, self.memory_mb / 2), n_jobs=svc.n_jobs or self.n_jobs)
        estimator.fit(X, y, **plan.metadata.estimator)
        svc.set_params(**own)
        return estimator

    def _best(self) -> Any:
        check_is_fitted(self, "best_params_")
        if not hasattr(self, "best_estimator_"):
            raise NotFittedError("this search kept no model; set refit=True, or fit an SVC with best_params_")
        return self.best_estimator_

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The labels that `best_estimator_` gives."""
        return self._best().predict(X)

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        """The scores that `best_estimator_` gives."""
        return self._best().decision_function(X)

    @available_if(lambda self: hasattr(self.estimator, "predict_proba"))
    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """The probabilities that `best_estimator_` gives, if the SVC has `probability=True`."""
        return self._best().predict_proba(X)

    @available_if(lambda self: hasattr(self.estimator, "predict_proba"))
    def predict_log_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """The logarithm of `predict_proba`."""
        return self._best().predict_log_proba(X)

    def score(self, X: ArrayLike, y: ArrayLike, **params: Any) -> float:
        """The score of `best_estimator_`, by the scorer of the search, which gets `params`."""
        best = self._best()
        if params and is_routing():
            params = process_routing(self, "score", **params).scorer.score
        return float(self.scorer_(best, X, y, **params))

    def get_metadata_routing(self) -> Any:
        """Who gets which metadata, for scikit-learn's routing."""
        return router_of(self)

    def save_history(self, path: PathLike) -> None:
        """Write a CSV file with a row for each generation: `history_`, and the best parameters so far."""
        check_is_fitted(self, "history_")
        write_csv(path, self.history_, [self.cv_results_["params"][at] for at in self.history_["best_index"]])

    def save_results(self, path: PathLike) -> None:
        """Write a CSV file with a row for each candidate of `cv_results_`."""
        check_is_fitted(self, "cv_results_")
        columns = {name: column for name, column in self.cv_results_.items() if not name.startswith("param")}
        write_csv(path, columns, self.cv_results_["params"])

    def __sklearn_clone__(self) -> Self:
        """A client is a connection, which clones share."""
        params = self.get_params(deep=False)
        return type(self)(**{k: v if k == "client" else clone(v, safe=False) for k, v in params.items()})

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "client": None}
