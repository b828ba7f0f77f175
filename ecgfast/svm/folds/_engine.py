"""Fits chains of candidates on folds."""

import copy
import threading
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.threads import Pool
from ecgfast.svm._backends import choose_backend
from ecgfast.svm._decision import winners
from ecgfast.svm._kernel import Kernel, ignores_origin
from ecgfast.svm._layout import machine_sides, served_machines
from ecgfast.svm._model import assemble_model
from ecgfast.svm._scaling import automatic_gamma
from ecgfast.svm._settings import Settings
from ecgfast.svm._svc import SVC, adopt_fit
from ecgfast.svm._training import Fit
from ecgfast.svm._workspace import MEGABYTE, KernelOverflowError, Machines, Workspace, row_storage
from ecgfast.svm.folds._store import Store, ViewKey
from ecgfast.svm.folds._views import Dataset, View, folds_can_share

FEWEST_STEPS_ALLOWED = 1_000_000
STEPS_ALLOWED_PER_ROW = 200
NEAR_GAMMA = 1.3
NEAR_C = 20.0


def _ratio(a: float, b: float) -> float:
    return max(a / b, b / a)


def are_near(old: Settings, new: Settings) -> bool:
    """Whether, within a chain, the old solution is a better start than zero."""
    gamma_ratio = 1 if old.gamma == new.gamma else _ratio(float(old.gamma), float(new.gamma))
    return gamma_ratio <= NEAR_GAMMA and _ratio(old.C, new.C) <= NEAR_C


class FoldFit(NamedTuple):
    """One candidate, trained on one fold. Use it before asking for the next."""

    link: int  # its place in the chain
    fold: int
    settings: Settings
    kernel: Kernel
    view: View
    workspace: Workspace
    machines: Machines | None  # None if the kernel overflowed

    @property
    def failed(self) -> bool:
        return self.machines is None

    @property
    def converged(self) -> bool:
        return self.machines is not None and self.machines.converged

    def predict(self) -> NDArray[np.int64]:
        """The index of the class of each test row."""
        assert self.machines
        fold = self.view.folds[self.fold]
        margins = self.workspace.margins(self.kernel, self.machines, fold.test_segments, fold.test_positions)
        return winners(margins, len(self.view.classes), self.settings.against_all)

    def test_rows(self) -> NDArray[np.float64]:
        """As the SVC takes them."""
        return self.view.X[self.view.folds[self.fold].test_points]

    def as_estimator(self, template: SVC) -> SVC:
        """A true SVC, since a scorer may ask it anything."""
        assert self.machines
        view, machines, against_all = self.view, self.machines, self.settings.against_all
        points = view.folds[self.fold].train_points
        labels, positions = view.labels[points], view.layout.positions[points]
        table = machines.coefficients[served_machines(len(view.classes), against_all)[labels].T, positions]
        model = assemble_model(
            view.classes,
            self.kernel,
            against_all,
            view.scaling,
            view.layout,
            positions,
            labels,
            table,
            machines.intercepts,
        )
        svc = copy.copy(template)
        svc.__dict__.update(self.settings.as_params(view.classes), n_features_in_=view.X.shape[1])
        fit = Fit(model, table, machines.steps, machines.converged, self.settings.C)
        adopt_fit(svc, fit, view.X[points], labels)
        return svc


class Engine:
    """One engine serves all the `threads` of a process. Closing `pool` stops its fits.

    `preprocessor` is the steps of a Pipeline before the SVC, or None.
    """

    def __init__(
        self, dataset: Dataset, preprocessor: Any, backend: str, memory_mb: float, threads: int, pool: Pool
    ) -> None:
        self._backend, self._pool = backend, pool
        self._store = Store(dataset, preprocessor, memory_mb * MEGABYTE, threads, pool.stop)
        self._folds_share = preprocessor is None and folds_can_share(dataset)
        self._local = threading.local()

    @staticmethod
    def threads_for(backend: str, kernels: Collection[str], wanted: int) -> int:
        """How many threads should call the engine. Raises if the backend cannot train those kernels."""
        return choose_backend(backend, kernels, weighted=False).threads(wanted)

    def fit_chain(self, chain: Sequence[Settings], folds: Sequence[int]) -> Iterator[FoldFit]:
        """Each candidate on each fold, in any order. They may differ only in C, gamma and class weights."""
        first = chain[0]
        centre = ignores_origin(first.kernel)
        if self._folds_share and first.scaling is None and not isinstance(first.gamma, str):
            yield from self._fit_on_view((None, None, centre), chain, folds)
        else:
            for fold in folds:
                yield from self._fit_on_view((fold, first.scaling, centre), chain, [fold])

    def _fit_on_view(
        self, key: ViewKey, chain: Sequence[Settings], folds: Sequence[int]
    ) -> Iterator[FoldFit]:
        view = self._store.view(key).masked(chain[0].feature_mask)
        class_sides = np.array(list(machine_sides(len(view.classes), chain[0].against_all)))
        sides = class_sides.take(view.segment_classes, axis=1)
        starts: dict[int, NDArray[np.float64]] = {}
        for link, settings in enumerate(chain):
            before = chain[max(link - 1, 0)]
            if not are_near(before, settings):
                starts.clear()
            kernel = _kernel(view, folds[0], settings)
            workspace = self._workspace(key, view, kernel)
            for number in folds:
                fold = view.folds[number]
                costs = sides * settings.class_costs(fold.class_counts)[view.segment_classes] * fold.trains_on
                cap = settings.max_iter or max(
                    FEWEST_STEPS_ALLOWED, STEPS_ALLOWED_PER_ROW * len(fold.train_points)
                )
                start, growth = starts.pop(number, None), settings.C / before.C
                try:
                    machines = workspace.train(kernel, costs, settings.tol, cap, start, growth)
                except KernelOverflowError:
                    machines = None
                yield FoldFit(link, number, settings, kernel, view, workspace, machines)
                if machines and link + 1 < len(chain):
                    starts[number] = machines.coefficients

    def _workspace(self, key: ViewKey, view: View, kernel: Kernel) -> Workspace:
        """This thread's. It is kept, with its kernel rows, for as long as the points stay the same."""
        local, layout = self._local, view.layout
        engine = choose_backend(self._backend, [kernel.name], weighted=False).engine
        measures = self._store.measures(key, view, kernel) if engine is Workspace else None
        wanted = view.token, view.scaling.mask.tobytes(), id(measures), engine
        if getattr(local, "wanted", None) != wanted:
            local.wanted = local.workspace = None
            if getattr(local, "storage_for", 0) < layout.size:
                local.storage = None  # let go of the old one first
                local.storage, local.storage_for = (
                    row_storage(layout.size, self._store.row_bytes),
                    layout.size,
                )
            local.workspace = engine(layout, view.weights, local.storage, self._pool.stop, measures=measures)
            local.wanted = wanted
        return local.workspace


def _kernel(view: View, fold: int, settings: Settings) -> Kernel:
    if not isinstance(settings.gamma, str):
        return settings.kernel_with(settings.gamma)
    if (fold, settings.gamma) not in view.gammas:
        X = view.X[view.folds[fold].train_points]
        view.gammas[fold, settings.gamma] = automatic_gamma(settings.gamma, X, view.scaling, settings.scaling)
    return settings.kernel_with(view.gammas[fold, settings.gamma])
