"""Who gets the keyword arguments of `fit`. The rules are GridSearchCV's, with metadata routing or without."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.metrics import check_scoring
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    get_routing_for_object,
    process_routing,
)

from ecgfast._base.errors import InputError

Keywords = dict[str, Any]


class Metadata(NamedTuple):
    groups: Any
    estimator: Keywords  # for the `fit` of the whole estimator
    sample_weight: Any  # the SVC's part of those
    preprocessor: Keywords  # and the part of the steps before it
    scorer: Keywords
    was_routed: bool = False

    def for_scorer(self, scorer: Any) -> Keywords:
        """Without routing, only a scorer that can take weights gets them."""
        if self.was_routed or not self.scorer:
            return self.scorer
        arguments = inspect.signature(getattr(scorer, "_score_func", scorer)).parameters
        return self.scorer if "sample_weight" in arguments else {}


def is_routing() -> bool:
    return get_config()["enable_metadata_routing"]


def router_of(search: Any) -> MetadataRouter:
    router = MetadataRouter(owner=type(search).__name__).add_self_request(search)
    router.add(estimator=search.estimator, method_mapping=MethodMapping().add(caller="fit", callee="fit"))
    scoring = MethodMapping().add(caller="fit", callee="score").add(caller="score", callee="score")
    router.add(scorer=check_scoring(search.estimator, search.scoring), method_mapping=scoring)
    splitter = search.cv if hasattr(search.cv, "split") else None
    return router.add(splitter=splitter, method_mapping=MethodMapping().add(caller="fit", callee="split"))


def share_out(search: Any, groups: Any, given: Keywords) -> Metadata:
    given = {name: value for name, value in given.items() if value is not None}
    if not given:
        return Metadata(groups, {}, None, {}, {})
    return _routed(search, groups, given) if is_routing() else _by_name(search.estimator, groups, given)


def _routed(search: Any, groups: Any, given: Keywords) -> Metadata:
    routed, estimator = process_routing(search, "fit", **given), search.estimator
    for_svc = for_fit = dict(routed.estimator.fit)
    for_steps = {}
    if isinstance(estimator, Pipeline) and for_fit:
        for_svc = process_routing(estimator, "fit", **for_fit)[estimator.steps[-1][0]].fit
        wanted = get_routing_for_object(estimator[:-1]).consumes("fit", for_fit) if len(estimator) > 1 else ()
        for_steps = {name: for_fit[name] for name in wanted}
    groups = routed.splitter.split.get("groups", groups)
    return Metadata(groups, for_fit, for_svc.get("sample_weight"), for_steps, dict(routed.scorer.score), True)


def _by_name(estimator: Any, groups: Any, given: Keywords) -> Metadata:
    *steps, last = [f"{name}__" for name, _ in estimator.steps] if isinstance(estimator, Pipeline) else [""]
    weight = last + "sample_weight"
    for name in given:
        if name != weight and not name.startswith(tuple(steps)):
            raise InputError(f"fit has no use for {name!r}; sample weights go in as {weight}")
    for_steps = {name: value for name, value in given.items() if name != weight}
    return Metadata(groups, given, given.get(weight), for_steps, {} if last else given)


def for_rows(keywords: Mapping[str, Any], rows: NDArray[np.int64], n_rows: int) -> Keywords:
    """Cuts the values that have an entry for each of `n_rows`."""
    return {
        name: _safe_indexing(value, rows) if _length(value) == n_rows else value
        for name, value in keywords.items()
    }


def _length(value: Any) -> int | None:
    return len(value) if isinstance(value, list | tuple) else (getattr(value, "shape", None) or [None])[0]
