"""Beat features and beat classification."""

from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports as _lazy_exports

if TYPE_CHECKING:
    from ecgfast.beats._classify import LabelledBeats, classify_beats
    from ecgfast.beats._model import BeatModel
    from ecgfast.beats._peak_valley import peak_valley_features
    from ecgfast.beats._relative import relative_features
    from ecgfast.beats._three_domain import three_domain_features
    from ecgfast.beats._transformer import ThreeDomainFeatures
    from ecgfast.beats.joint._features import joint_features

__all__ = [
    "BeatModel",
    "LabelledBeats",
    "ThreeDomainFeatures",
    "classify_beats",
    "joint_features",
    "peak_valley_features",
    "relative_features",
    "three_domain_features",
]

__getattr__, __dir__ = _lazy_exports(
    __name__,
    {
        "BeatModel": "._model",
        "LabelledBeats": "._classify",
        "ThreeDomainFeatures": "._transformer",
        "classify_beats": "._classify",
        "joint_features": ".joint._features",
        "peak_valley_features": "._peak_valley",
        "relative_features": "._relative",
        "three_domain_features": "._three_domain",
    },
)
