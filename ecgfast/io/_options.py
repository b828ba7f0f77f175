"""What the caller says of a file, set against what the file says of itself."""

from dataclasses import dataclass
from math import isclose

from ecgfast._base.errors import FormatError, InputError
from ecgfast.io._refusals import wanting
from ecgfast.io._units import Scale

RATE_TOLERANCE = 0.01
STAND_IN_RATE = 250.0  # only to find what else a refused file lacks; no record is ever given this rate


@dataclass(frozen=True)
class Options:
    fs: float | None = None
    unit: Scale | None = None
    channels: tuple[str, ...] | None = None
    allow_uncalibrated: bool = False


def settle_rate(stated: float | None, options: Options) -> float:
    if stated is None:
        if options.fs is None:
            error = FormatError("it does not give its sampling rate; give it in hertz with --fs (fs=)")
            raise wanting(error, fs=STAND_IN_RATE)
        return options.fs
    if options.fs is not None and not isclose(options.fs, stated, rel_tol=RATE_TOLERANCE):
        raise InputError(
            f"its sampling rate is {stated:g} Hz, but {options.fs:g} Hz was given; leave out --fs (fs=)"
        )
    return stated
