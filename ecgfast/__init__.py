"""Fast ECG analysis: beats, waves, signal quality, rhythm, compression and SVM sweeps."""

import os as _os
from typing import TYPE_CHECKING

from ecgfast._base.criteria import CRITERIA as _CRITERIA
from ecgfast._base.exports import lazy_exports as _lazy_exports

if TYPE_CHECKING:
    from ecgfast import dsp
    from ecgfast._base.errors import EcgfastError, FormatError, InputError, MissingDataError
    from ecgfast.analysis import LiveAnalysis, analyze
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
    "LiveAnalysis",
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
    "get_library",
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
        **dict.fromkeys(("LiveAnalysis", "analyze"), ".analysis"),
        "assess_quality": ".quality",
        "classify_beats": ".beats",
        **dict.fromkeys(("classify_rhythm", "variability"), ".rhythm"),
        "read": ".io",
        "_C_API": "._core.embed.c_table",  # ecgfast.h asks for this name
        **{name: f".{name}" for name in _SUBPACKAGES.split()},
    },
)
_CRITERIA["diagnosis"] = lambda: __getattr__("analysis").Diagnosis()


def get_include() -> str:
    """The folder of `ecgfast.h`, for an extension, and of `libecgfast.h`, for the C library.

    Examples
    --------
    >>> import os
    >>> import ecgfast
    >>> "libecgfast.h" in os.listdir(ecgfast.get_include())
    True
    """
    return _os.path.join(_os.path.dirname(__file__), "include")


def get_library() -> str:
    """The path of `libecgfast.so`, which needs no Python. `libecgfast.a` lies beside it.

    Examples
    --------
    >>> import ctypes
    >>> import ecgfast
    >>> library = ctypes.CDLL(ecgfast.get_library())
    >>> library.ecgfast_version.restype = ctypes.c_char_p
    >>> library.ecgfast_version().decode() == ecgfast.__version__
    True
    """
    path = _os.path.join(_os.path.dirname(__file__), "lib", "libecgfast.so")
    if not _os.path.isfile(path):
        from ecgfast._base.errors import MissingDataError

        raise MissingDataError(
            f"there is no C library at {path}; it is built on Linux only, and in a clone by `make`"
        )
    return path
