"""Names of columns, which often carry a unit."""

import re

from ecgfast.io._units import is_garbled_voltage, is_other_quantity, is_raw, plain, seconds_in, voltage

_BRACKETED = re.compile(r"(.*?)\s*[(\[{（]([^()\[\]{}（）]*(?:\(-?\d+\)[^()\[\]]*)?)[)\]}）]\s*")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[_/,:.-]\s*|\s+)((?i:(?:[muµμ]|micro|milli)[ _])?[^\s_/,:.-]+)")
_CAMEL_CASE = re.compile(
    r"(.*[a-zA-Z]{2}|t)((?i:[muµμ]V|microvolts?|millivolts?)|Ms|Ns|Us|Secs?|Seconds|Millis)"
)
_LONGEST_TITLE = 200


def is_unit(text: str) -> bool:
    return bool(voltage(text) or seconds_in(text) or is_other_quantity(text) or is_raw(text))


def split_unit(title: str) -> tuple[str, str]:
    """The name and the unit in "ECG (mV)", "ecg [uV]", "time_ms" or "Time / s"; the unit may be blank."""
    title = title[:_LONGEST_TITLE]
    if (match := _BRACKETED.fullmatch(title)) and (is_unit(match[2]) or is_garbled_voltage(match[2])):
        return match[1], match[2].strip()
    if re.fullmatch(r"((ecg|lead|ecg lead)[ -])?v", plain(title)):  # on a monitor, the one chest lead
        return title, ""
    if voltage(title):
        return "", title
    if seconds_in(title):
        return title, title
    match = _SUFFIXED.fullmatch(title) or _CAMEL_CASE.fullmatch(title)
    if match and (voltage(match[2]) or seconds_in(match[2])) and not match[2][0].isdigit():
        return match[1], match[2]
    return title, ""
