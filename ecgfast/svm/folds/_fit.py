"""One candidate, trained on one fold."""

import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.svm._backends import Backend
from ecgfast.svm._calibration import calibrated, calibration_seed
from ecgfast.svm._decision import winners
from ecgfast.svm._kernel import Kernel
from ecgfast.svm._layout import served_machines
from ecgfast.svm._model import assemble_model
from ecgfast.svm._settings import Settings
from ecgfast.svm._svc import SVC, adopt_fit
from ecgfast.svm._training import Fit, Problem
from ecgfast.svm._workspace import Machines, Workspace
from ecgfast.svm.folds._inheritance import Solution
from ecgfast.svm.folds._views import View


class FoldFit(NamedTuple):
    """Use it before asking the engine for the next, which reuses its memory."""

    link: int  # its place in the chain
    fold: int
    settings: Settings
    kernel: Kernel
    view: View
    backend: Backend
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

    @property
    def preprocessor(self) -> Any:
        """The steps of a Pipeline before the SVC, fitted on this fold; or None."""
        return self.view.preprocessor

    def solution(self) -> Solution | None:
        """None if it could be of no use."""
        if self.machines is None or not self.backend.is_native:
            return None
        flat = self.machines.coefficients.ravel()
        cells = (flat != 0).nonzero()[0]
        return Solution(cells.astype(np.uint32), flat[cells].astype(np.float32), self.settings.C)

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
        if view.column_names is not None:
            svc.feature_names_in_ = view.column_names
        if template.probability:
            X, weights, native = view.X[points], view.weights[positions], self.backend.is_native
            settings = self.settings._replace(mask=view.scaling.mask.tobytes())
            problem = Problem(X, labels, weights, view.classes, settings, merge=native)
            seed = calibration_seed(copy.deepcopy(template.random_state))
            fit = calibrated(fit, problem, seed, self.backend, 1, self.workspace.storage.nbytes / 4)
        adopt_fit(svc, fit, view.X[points], labels)
        return svc
