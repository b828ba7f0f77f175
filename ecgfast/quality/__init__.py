"""Signal quality: whether a record, a lead or a window can be read, and why not."""

from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports as _lazy_exports

if TYPE_CHECKING:
    from ecgfast.quality._assess import assess_quality
    from ecgfast.quality._model import QualityModel
    from ecgfast.quality._reasons import Fault
    from ecgfast.quality._result import Quality
    from ecgfast.quality._six_features import lead_fall, six_features
    from ecgfast.quality._transformer import SixFeatures

__all__ = ["Fault", "Quality", "QualityModel", "SixFeatures", "assess_quality", "lead_fall", "six_features"]
__getattr__, __dir__ = _lazy_exports(
    __name__,
    {
        "Fault": "._reasons",
        "Quality": "._result",
        "QualityModel": "._model",
        "SixFeatures": "._transformer",
        "assess_quality": "._assess",
        "lead_fall": "._six_features",
        "six_features": "._six_features",
    },
)
