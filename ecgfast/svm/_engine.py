"""All that `search` uses of the solver."""

from ecgfast.svm._backends import choose_backend
from ecgfast.svm._decision import winners
from ecgfast.svm._kernel import KERNELS, Kernel, ignores_origin
from ecgfast.svm._layout import LANES, Layout, machine_sides, served_machines
from ecgfast.svm._model import Parts
from ecgfast.svm._scaling import Scaling, automatic_gamma, fit_scaling
from ecgfast.svm._settings import Settings, check_settings
from ecgfast.svm._svc import adopt_fit, encode_labels
from ecgfast.svm._training import Fit
from ecgfast.svm._workspace import (
    MEGABYTE,
    KernelOverflowError,
    Machines,
    Workspace,
    as_finished,
    new_stop_flag,
    row_storage,
)

__all__ = [
    "KERNELS",
    "LANES",
    "MEGABYTE",
    "Fit",
    "Kernel",
    "KernelOverflowError",
    "Layout",
    "Machines",
    "Parts",
    "Scaling",
    "Settings",
    "Workspace",
    "adopt_fit",
    "as_finished",
    "automatic_gamma",
    "check_settings",
    "choose_backend",
    "encode_labels",
    "fit_scaling",
    "ignores_origin",
    "machine_sides",
    "new_stop_flag",
    "row_storage",
    "served_machines",
    "winners",
]
