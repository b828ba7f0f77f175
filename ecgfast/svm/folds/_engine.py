"""Fits chains of candidates on folds."""

import threading
from collections.abc import Collection, Iterator, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.threads import Pool
from ecgfast.svm._backends import Backend, choose_backend
from ecgfast.svm._kernel import Kernel, ignores_origin
from ecgfast.svm._layout import machine_sides
from ecgfast.svm._scaling import automatic_gamma
from ecgfast.svm._settings import Settings
from ecgfast.svm._workspace import MEGABYTE, KernelOverflowError, Workspace, row_storage
from ecgfast.svm.folds._fit import FoldFit
from ecgfast.svm.folds._inheritance import Inheritance, are_near, as_table, editing_pays
from ecgfast.svm.folds._store import Store, ViewKey
from ecgfast.svm.folds._views import Dataset, View, folds_can_share
from ecgfast.svm.thunder._process import POOL

Mask = NDArray[np.bool_]
FEWEST_STEPS_ALLOWED = 1_000_000
STEPS_ALLOWED_PER_ROW = 200
SPARE_POSITIONS = 128  # for the padding of another fold


class Engine:
    """One engine serves all the `threads` of a process. Closing `pool` stops its fits.

    The first of `datasets` has all the rows, and any others are samples of it.
    """

    def __init__(
        self, datasets: Sequence[Dataset], backend: str, memory_mb: float, threads: int, pool: Pool
    ) -> None:
        self._datasets, self._pool = datasets, pool
        self._backend = cache(lambda sample, kernel: _backend_for(datasets[sample], backend, [kernel]))
        self._store = Store(datasets, memory_mb * MEGABYTE, threads, pool.stop)
        self._folds_share = [folds_can_share(dataset) for dataset in datasets]
        self._local = threading.local()

    @staticmethod
    def threads_for(dataset: Dataset, backend: str, kernels: Collection[str], wanted: int) -> int:
        """How many threads should call the engine. Raises if the backend cannot train those kernels."""
        return _backend_for(dataset, backend, kernels).threads(wanted)

    @staticmethod
    def share_gpus(rank: int, peers: int) -> None:
        """Says that this process is number `rank` of `peers` that see the same GPUs."""
        POOL.share_gpus(rank, peers)

    def fit_chain(
        self, chain: Sequence[Settings], folds: Sequence[int], sample: int, inherited: Inheritance
    ) -> Iterator[FoldFit]:
        """Each candidate on each fold of `datasets[sample]`, in any order.

        The candidates may differ only in C, gamma and class weights.
        """
        first = chain[0]
        centre = ignores_origin(first.kernel)
        if self._folds_share[sample] and first.scaling is None and not isinstance(first.gamma, str):
            yield from self._fit_on_view((sample, None, None, centre), chain, folds, inherited)
        else:
            for fold in folds:
                yield from self._fit_on_view((sample, fold, first.scaling, centre), chain, [fold], inherited)

    def _fit_on_view(
        self, key: ViewKey, chain: Sequence[Settings], folds: Sequence[int], inherited: Inheritance
    ) -> Iterator[FoldFit]:
        dataset, whole, given = self._datasets[key[0]], self._store.view(key), inherited.starts
        view, backend = whole.masked(chain[0].feature_mask), self._backend(key[0], chain[0].kernel)
        engine = backend.workspace_type((view.n_trained + view.layout.size) // 2)  # a test row weighs half
        anchored = None
        if engine is Workspace and editing_pays(chain[0], inherited.anchor, view, len(dataset.splits)):
            self._store.move_anchor(key, inherited.anchor)
            anchored = whole, np.frombuffer(inherited.anchor, np.bool_)
        sides = _class_sides(len(view.classes), chain[0].against_all).take(view.segment_classes, axis=1)
        shape = len(sides), view.layout.size
        starts = {fold: (as_table(given[fold], shape), given[fold].C) for fold in folds if fold in given}
        for link, settings in enumerate(chain):
            if link and not are_near(chain[link - 1], settings):
                starts.clear()
            kernel = _kernel(view, folds[0], settings)
            workspace = self._workspace(key, view, kernel, engine, anchored)
            for number in folds:
                fold = view.folds[number]
                actual = _on_sample(settings, dataset, fold.class_totals)
                costs = actual.class_costs(fold.class_totals)[view.segment_classes]
                cap = settings.max_iter or max(
                    FEWEST_STEPS_ALLOWED, STEPS_ALLOWED_PER_ROW * len(fold.train_points)
                )
                start, old_c = starts.pop(number, (None, actual.C))
                try:
                    machines = workspace.train(
                        kernel, sides * (costs * fold.trains_on), settings.tol, cap, start, actual.C / old_c
                    )
                except KernelOverflowError:
                    machines = None
                yield FoldFit(link, number, actual, kernel, view, backend, workspace, machines)
                if machines and link + 1 < len(chain):
                    starts[number] = machines.coefficients, actual.C

    def _workspace(
        self,
        key: ViewKey,
        view: View,
        kernel: Kernel,
        engine: type[Workspace],
        anchored: tuple[View, Mask] | None,
    ) -> Workspace:
        """This thread's. It is kept, with its kernel rows, for as long as the points stay the same.

        `anchored` is the view with all its features, and the anchor whose distances are to be updated.
        """
        base = anchored[0].masked(anchored[1]) if anchored else view
        local, layout = self._local, base.layout
        measures = self._store.measures(key, base, kernel) if engine is Workspace else None
        wanted = view.token, view.scaling.mask.tobytes(), base.scaling.mask.tobytes(), id(measures), engine
        if getattr(local, "wanted", None) != wanted:
            local.wanted = local.workspace = None
            if getattr(local, "storage_for", 0) < layout.size:
                local.storage = None  # let go of the old one first
                # Room for the other folds and samples too, since a new one would be paged in again.
                local.storage_for = max(layout.size, len(self._datasets[0].labels)) + SPARE_POSITIONS
                local.storage = row_storage(local.storage_for, self._store.row_bytes)
            local.workspace = engine(layout, view.weights, local.storage, self._pool, measures=measures)
            if anchored:
                (whole, anchor), mask = anchored, view.scaling.mask
                added, removed = (mask & ~anchor).nonzero()[0], (anchor & ~mask).nonzero()[0]
                changed = whole.layout.with_features(np.concatenate([added, removed]))
                local.workspace.solver.edit_distances(changed.panels, len(added))
            local.wanted = wanted
        return local.workspace


@cache
def _class_sides(n_classes: int, against_all: bool) -> NDArray[np.float64]:
    return np.array(list(machine_sides(n_classes, against_all)))


def _backend_for(dataset: Dataset, name: str, kernels: Collection[str]) -> Backend:
    n_rows = max(len(train) for train, _ in dataset.splits)
    return choose_backend(name, kernels, n_rows, weighted=dataset.weights is not None)


def _on_sample(settings: Settings, dataset: Dataset, totals: NDArray[np.float64]) -> Settings:
    """The settings that stand in for these on a sample of the rows, whose classes weigh `totals`."""
    if dataset.class_factors is None:
        return settings
    weights = settings.class_costs(totals * dataset.class_factors) * dataset.class_factors / settings.C
    return settings._replace(C=settings.C * dataset.c_factor, class_weight=tuple(weights.tolist()))


def _kernel(view: View, fold: int, settings: Settings) -> Kernel:
    if not isinstance(settings.gamma, str):
        return settings.kernel_with(settings.gamma)
    if (fold, settings.gamma) not in view.gammas:
        points = view.folds[fold].train_points
        X, weights = view.X[points], view.weights[view.layout.positions[points]]
        view.gammas[fold, settings.gamma] = automatic_gamma(
            settings.gamma, X, view.scaling, settings.scaling, weights
        )
    return settings.kernel_with(view.gammas[fold, settings.gamma])
