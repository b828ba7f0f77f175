"""What the threads of one process share, within the memory budget: views, and matrices of distances.

Nothing here changes a result. What does not fit is computed again when it is needed.
"""

import threading
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.svm import kernel as svm_kernel
from ecgfast.svm._kernel import Kernel
from ecgfast.svm._layout import aligned_floats
from ecgfast.svm._shrinking import LARGE_LAYOUT
from ecgfast.svm._workspace import MEGABYTE
from ecgfast.svm.folds._views import MOST_SHARED_FOLDS, Dataset, View, fold_view, shared_view

# The dataset, the fold (None for all), the scaling, and whether to centre.
ViewKey = tuple[int, int | None, str | None, bool]
THREAD_OVERHEAD = 32 * MEGABYTE  # the solver's working set and Cholesky factor
KERNELS_TO_PAY_OFF = 7  # a fit needs only some rows, so the full matrix pays only after several gammas
LARGE_MATRIX = 32 * MEGABYTE  # must be paged in, and is read little faster than distances are summed
KERNELS_TO_PAY_OFF_LARGE = 32
FEWEST_FEATURES = 8  # with fewer, computing a distance is as quick as reading it
ROWS_PER_CALL = 256


class Store:
    def __init__(self, datasets: Sequence[Dataset], budget: float, threads: int, stop: bytearray) -> None:
        """The first dataset has all the rows, and any others are samples of it."""
        self._datasets, self._stop, dataset = datasets, stop, datasets[0]
        n_rows = len(dataset.labels)
        data_bytes = 8 * n_rows * dataset.n_columns
        self._lock = threading.Lock()
        self._views: dict[ViewKey, View] = {}
        self._measures: dict[Any, NDArray[np.float32] | None] = {}
        self._anchors: dict[ViewKey, bytes] = {}
        self._kernels_seen: dict[Any, set[Kernel]] = defaultdict(set)
        n_machines = len(dataset.classes) * (len(dataset.classes) + 1) // 2
        solutions = 8 * n_rows * n_machines * min(len(dataset.splits), MOST_SHARED_FOLDS)
        spare = max(0, budget - threads * (THREAD_OVERHEAD + 4 * data_bytes + solutions))
        one_matrix = 4 * n_rows * max(len(train) for train, _ in dataset.splits)
        self._room = spare / 2 if one_matrix < spare / 2 or n_rows > LARGE_LAYOUT else spare / 8
        self.row_bytes = (spare - self._room) / threads

    def view(self, key: ViewKey) -> View:
        if key in self._views:
            return self._views[key]
        sample, fold, kind, may_centre = key
        if fold is None:
            view = shared_view(self._datasets[sample], may_centre=may_centre)
        else:
            view = fold_view(self._datasets[sample], fold, kind, may_centre=may_centre)
        with self._lock:
            if key not in self._views and view.n_bytes <= self._room:
                self._room -= view.n_bytes
                self._views[key] = view
            return self._views.get(key, view)

    def move_anchor(self, view_key: ViewKey, anchor: bytes) -> None:
        """Frees the matrix of the view's last anchor, if that was another."""
        with self._lock:
            old = self._anchors.get(view_key, anchor)
            self._anchors[view_key] = anchor
            if old != anchor and (measures := self._measures.get((view_key, old, True))) is not None:
                del self._measures[view_key, old, True]
                self._room += measures.nbytes

    def measures(self, view_key: ViewKey, view: View, kernel: Kernel) -> NDArray[np.float32] | None:
        """Squared distances or dot products from the trained points to all, once they are worth having."""
        if kernel.name == "mexican_hat" or view.layout.panels.shape[1] < FEWEST_FEATURES:
            return None
        key = view_key, view.scaling.mask.tobytes(), kernel.name == "rbf"
        n_bytes = 4 * view.n_trained * view.layout.size
        with self._lock:
            if key in self._measures or n_bytes > self._room:
                return self._measures.get(key)
            self._kernels_seen[key].add(kernel)
            enough = KERNELS_TO_PAY_OFF_LARGE if n_bytes > LARGE_MATRIX else KERNELS_TO_PAY_OFF
            if len(self._kernels_seen[key]) < enough:
                return None
            self._room -= n_bytes
            self._measures[key] = None  # other threads carry on without it
        measures = aligned_floats(view.n_trained, view.layout.size)
        for first in range(0, len(measures), ROWS_PER_CALL):
            if self._stop[0]:
                raise InterruptedError("the search was stopped")
            part = measures[first : first + ROWS_PER_CALL]
            svm_kernel.fill_measures(view.layout.panels, kernel, first, part)
        self._measures[key] = measures
        return measures
