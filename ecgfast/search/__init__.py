"""Hyperparameter sweeps for `ecgfast.svm.SVC`."""

import sys as _sys
from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports as _lazy_exports
from ecgfast.search._space import Log2Range, SearchSpace
from ecgfast.search.strategies._cuckoo import CuckooSearch
from ecgfast.search.strategies._genetic import GeneticSearch
from ecgfast.search.strategies._grid import GridSearch
from ecgfast.search.strategies._strategy import Strategy
from ecgfast.search.strategies._swarm import SwarmSearch

if TYPE_CHECKING:
    from ecgfast.search._nested import NestedScores, nested_cv
    from ecgfast.search._scoring import ConfusionScorer
    from ecgfast.search._search import SVMSearchCV

__all__ = [
    "ConfusionScorer",
    "CuckooSearch",
    "GeneticSearch",
    "GridSearch",
    "Log2Range",
    "NestedScores",
    "SVMSearchCV",
    "SearchSpace",
    "Strategy",
    "SwarmSearch",
    "nested_cv",
]

__getattr__, __dir__ = _lazy_exports(
    __name__,
    {
        "ConfusionScorer": "._scoring",
        "NestedScores": "._nested",
        "SVMSearchCV": "._search",
        "nested_cv": "._nested",
    },
)

# Pickles from the first release look for the strategies here.
for _name in ("_cuckoo", "_genetic", "_grid", "_strategy", "_swarm"):
    _sys.modules[f"{__name__}.{_name}"] = _sys.modules[f"{__name__}.strategies.{_name}"]
