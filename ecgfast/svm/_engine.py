"""All that `search` uses of the solver.

A search turns each candidate into `Settings`, and gives an `Engine` chains of them to fit on the folds of
a `Dataset`. Each `FoldFit` that comes back predicts its fold's test rows, and gives a `Solution` that a
later chain can get back in its `Inheritance`. Nothing else crosses over.
"""

from ecgfast.svm._settings import Settings, check_settings
from ecgfast.svm._svc import checked_weights, encode_labels
from ecgfast.svm.folds._engine import Engine
from ecgfast.svm.folds._fit import FoldFit
from ecgfast.svm.folds._inheritance import Inheritance, Solution, are_near
from ecgfast.svm.folds._views import Dataset

__all__ = [
    "Dataset",
    "Engine",
    "FoldFit",
    "Inheritance",
    "Settings",
    "Solution",
    "are_near",
    "check_settings",
    "checked_weights",
    "encode_labels",
]
