"""Beat detection, in one piece or as a stream, and wave delineation."""

from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports as _lazy_exports

if TYPE_CHECKING:
    from ecgfast.qrs._delineate import Waves, delineate
    from ecgfast.qrs._detect import METHODS, QrsStream, detect_qrs
    from ecgfast.qrs._series import BeatSeries, Interval
    from ecgfast.qrs._species import SPECIES

__all__ = ["METHODS", "SPECIES", "BeatSeries", "Interval", "QrsStream", "Waves", "delineate", "detect_qrs"]
__getattr__, __dir__ = _lazy_exports(
    __name__,
    {
        **dict.fromkeys(("BeatSeries", "Interval"), "._series"),
        **dict.fromkeys(("METHODS", "QrsStream", "detect_qrs"), "._detect"),
        **dict.fromkeys(("Waves", "delineate"), "._delineate"),
        "SPECIES": "._species",
    },
)
