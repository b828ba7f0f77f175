"""Units of voltage and of time, as files and users spell them."""

import re
import unicodedata
from dataclasses import dataclass

from ecgfast._base.errors import InputError

ARBITRARY = "a.u."  # the unit of a file that says that it has no calibration
RAW_COUNTS = "raw counts"

_PER_MILLIVOLT = {
    spelling: count
    for count, spellings in {
        1e-3: "v volt volts в",
        1.0: "mv millivolt millivolts мв 毫伏",
        1e3: "uv μv âμv î1⁄4v mcv microv microvolt microvolts mikrovolt uvolt uvolts μvolt мкв 微伏",
        1e6: "nv nanovolt nanovolts",
    }.items()
    for spelling in spellings.split()
}
_SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        3600.0: "h hrs hour hours",
        60.0: "min mins minute minutes",
        1.0: "s sec secs second seconds sek sekunden secondes segundos с 秒",
        1e-3: "ms msec msecs millis millisecond milliseconds millisekunden мс",
        1e-6: "us μs usec micros microsecond microseconds",
        1e-9: "ns nsec nanos nanosecond nanoseconds",
    }.items()
    for spelling in spellings.split()
}
_OTHER_QUANTITIES = re.compile(
    r"mm ?hg|cm ?h2o|k?pa|m?bar|bpm|rpm|%|hz|m?g|m/s.*|deg.*|°.*|k?ohms?|[uμm]s|s|sec|db|m?l(/.*)?|.*/min"
    r"|(micro)?siemens|[uμ]mho|celsius|percent"
)
_RAW = ("adu", "adc", "counts", "count", "raw", RAW_COUNTS, "lsb", "nu", "bits", "n/a", "none", "unitless")
_NUMBER = r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)"
_STEP = re.compile(rf"{_NUMBER}(\D+)")
_GAIN = re.compile(rf"{_NUMBER}(?:\((-?\d+)\))?(?:adu)?/(\D+)")


@dataclass(frozen=True)
class Scale:
    """Millivolts are ``(value - baseline) / gain``."""

    gain: float
    baseline: float = 0.0


def plain(text: str) -> str:
    """Text without its letter case, brackets, quotes or typographic forms."""
    return unicodedata.normalize("NFKC", text).casefold().strip("()[]{}<>'\" \t")


def voltage(unit: str) -> Scale | None:
    """The scale of "mV", of a step such as "5 uV", or of a gain such as "200(1024)/mV"."""
    text = re.sub(r"[ _]", "", plain(unit))
    if text in _PER_MILLIVOLT:
        return Scale(_PER_MILLIVOLT[text])
    if (gain := _GAIN.fullmatch(text)) and gain[3] in _PER_MILLIVOLT and 0 < float(gain[1]) < 1e15:
        return Scale(float(gain[1]) * _PER_MILLIVOLT[gain[3]], float(gain[2] or 0))
    if (step := _STEP.fullmatch(text)) and step[2] in _PER_MILLIVOLT and 1e-15 < float(step[1]) < 1e15:
        return Scale(_PER_MILLIVOLT[step[2]] / float(step[1]))
    return None


def given_voltage(unit: object) -> Scale:
    scale = voltage(unit) if isinstance(unit, str) else None
    if scale is None:
        raise InputError(f"unit must be V, mV or uV, or for raw counts a gain such as 200/mV, not {unit!r}")
    return scale


def is_arbitrary(unit: str) -> bool:
    return plain(unit).replace(".", "") in ("au", "arbitrary", "arbitrary units")


def is_raw(unit: str) -> bool:
    """Whether this is the unit of values that were never calibrated."""
    return is_arbitrary(unit) or plain(unit) in _RAW


def is_garbled_voltage(text: str) -> bool:
    """A µ in a wrong code page. It is kept as a unit, so that the unit is asked for and not assumed."""
    return bool(re.fullmatch(r"(\?|[^\x00-\x7f]){1,4}V", text.strip()))


def ascii_unit(unit: str) -> str:
    spelt = unicodedata.normalize("NFKD", unit).translate({ord("μ"): "u", ord("°"): "deg", ord("Ω"): "Ohm"})
    return "".join(letter for letter in spelt if letter.isascii() and letter.isprintable())


def seconds_in(unit: str) -> float | None:
    return _SECONDS.get(plain(unit))


def is_other_quantity(unit: str) -> bool:
    """Whether this is the unit of something that is certainly no voltage."""
    return bool(_OTHER_QUANTITIES.fullmatch(plain(unit)))
