"""Hyperparameter sweeps for `ecgfast.svm.SVC`."""

from ecgfast.search._nested import NestedScores, nested_cv
from ecgfast.search._scoring import ConfusionScorer
from ecgfast.search._search import SVMSearchCV
from ecgfast.search._space import Log2Range, SearchSpace
from ecgfast.search.strategies._cuckoo import CuckooSearch
from ecgfast.search.strategies._genetic import GeneticSearch
from ecgfast.search.strategies._grid import GridSearch
from ecgfast.search.strategies._strategy import Strategy
from ecgfast.search.strategies._swarm import SwarmSearch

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
