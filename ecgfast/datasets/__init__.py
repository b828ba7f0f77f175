"""Public databases, and a synthetic ECG."""

from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports as _lazy_exports

if TYPE_CHECKING:
    from ecgfast.datasets._fetch import fetch
    from ecgfast.datasets._folders import data_folder
    from ecgfast.datasets._synthetic import SyntheticEcg, synthetic_ecg

__all__ = ["SyntheticEcg", "data_folder", "fetch", "synthetic_ecg"]
__getattr__, __dir__ = _lazy_exports(
    __name__,
    {
        "SyntheticEcg": "._synthetic",
        "data_folder": "._folders",
        "fetch": "._fetch",
        "synthetic_ecg": "._synthetic",
    },
)
