"""Support vector classification. Applying an `SvmModel` needs only NumPy."""

from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports as _lazy_exports

if TYPE_CHECKING:
    from ecgfast.svm._model import SvmModel
    from ecgfast.svm._svc import SVC
    from ecgfast.svm.thunder._probe import ThunderSvmStatus, thundersvm_status
    from ecgfast.svm.thunder._process import BackendError

__all__ = ["SVC", "BackendError", "SvmModel", "ThunderSvmStatus", "thundersvm_status"]

__getattr__, __dir__ = _lazy_exports(
    __name__,
    {
        "SVC": "._svc",
        "SvmModel": "._model",
        "BackendError": ".thunder._process",
        "ThunderSvmStatus": ".thunder._probe",
        "thundersvm_status": ".thunder._probe",
    },
)
