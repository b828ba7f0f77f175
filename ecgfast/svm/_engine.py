"""All that `search` uses of the solver.

A search turns each candidate into `Settings`, and gives an `Engine` chains of them to fit on the folds of
a `Dataset`. Each `FoldFit` that comes back predicts its fold's test rows. Nothing else crosses over.
"""

from ecgfast.svm._settings import Settings, check_settings
from ecgfast.svm._svc import encode_labels
from ecgfast.svm.folds._engine import Engine, FoldFit, are_near
from ecgfast.svm.folds._views import Dataset

__all__ = ["Dataset", "Engine", "FoldFit", "Settings", "are_near", "check_settings", "encode_labels"]
