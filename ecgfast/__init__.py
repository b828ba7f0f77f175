"""Fast ECG analysis: beats, waves, signal quality, rhythm, compression and SVM sweeps."""

from ecgfast._exports import lazy_exports as _lazy_exports

__version__ = "0.1.0"

__getattr__, __dir__ = _lazy_exports(
    __name__,
    {
        "EcgfastError": "._errors",
        "FormatError": "._errors",
        "InputError": "._errors",
        "MissingDataError": "._errors",
        "Record": ".record",
        "read": ".io",
        "detect_qrs": ".qrs",
        "QrsStream": ".qrs",
        "delineate": ".qrs",
        "assess_quality": ".quality",
        "classify_beats": ".beats",
        "classify_rhythm": ".rhythm",
        "compress": ".codec",
        "decompress": ".codec",
        "analyze": ".analysis",
    },
)
