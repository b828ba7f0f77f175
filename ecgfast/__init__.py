"""Fast ECG analysis: beats, waves, signal quality, rhythm, compression and SVM sweeps."""

import os as _os
from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports as _lazy_exports

if TYPE_CHECKING:
    from ecgfast import dsp
    from ecgfast._base.errors import EcgfastError, FormatError, InputError, MissingDataError
    from ecgfast.analysis import analyze
    from ecgfast.beats import classify_beats
    from ecgfast.codec import compress, decompress
    from ecgfast.io import read
    from ecgfast.qrs import QrsStream, delineate, detect_qrs
    from ecgfast.quality import assess_quality
    from ecgfast.record import Record
    from ecgfast.rhythm import classify_rhythm, variability

__version__ = "0.1.0"

__all__ = [
    "EcgfastError",
    "FormatError",
    "InputError",
    "MissingDataError",
    "QrsStream",
    "Record",
    "analyze",
    "assess_quality",
    "classify_beats",
    "classify_rhythm",
    "compress",
    "decompress",
    "delineate",
    "detect_qrs",
    "dsp",
    "get_include",
    "read",
    "variability",
]

_SUBPACKAGES = "analysis beats codec datasets dsp io qrs quality report rhythm search svm"
__getattr__, __dir__ = _lazy_exports(
    __name__,
    {
        **dict.fromkeys(("EcgfastError", "FormatError", "InputError", "MissingDataError"), "._base.errors"),
        **dict.fromkeys(("QrsStream", "delineate", "detect_qrs"), ".qrs"),
        **dict.fromkeys(("compress", "decompress"), ".codec"),
        "Record": ".record",
        "analyze": ".analysis",
        "assess_quality": ".quality",
        "classify_beats": ".beats",
        **dict.fromkeys(("classify_rhythm", "variability"), ".rhythm"),
        "read": ".io",
        "_C_API": "._core.embed.c_table",  # ecgfast.h asks for this name
        **{name: f".{name}" for name in _SUBPACKAGES.split()},
    },
)


def get_include() -> str:
    """The folder of `ecgfast.h`, for the include path of an extension."""
    return _os.path.join(_os.path.dirname(__file__), "include")
