"""A small network that sums up the features as evidence for each class, and spares plain beats the SVM."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.network import Network

EVIDENCE = ("for_s", "for_v", "for_f", "for_q", "for_no_beat")  # log odds against a normal beat
_PLAINLY_NORMAL, _CERTAIN = -2.5, 5.0


def screened(screen: Network, rows: NDArray[np.floating]) -> tuple[NDArray[np.bool_], NDArray[np.floating]]:
    """Which rows are in doubt, and those rows with their evidence appended."""
    rows = np.ascontiguousarray(rows, np.float32)
    evidence = screen(rows)[:, : len(EVIDENCE)]
    doubtful = np.maximum.reduce(np.ascontiguousarray(evidence.T)) > _PLAINLY_NORMAL
    return doubtful, np.hstack([rows[doubtful], np.clip(evidence[doubtful], -_CERTAIN, _CERTAIN)])
