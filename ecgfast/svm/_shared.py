"""What other packages may use, beside the public names."""

from ecgfast.svm._svr import fit_svr

__all__ = ["fit_svr"]
