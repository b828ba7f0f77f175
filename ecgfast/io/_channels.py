"""Which of a file's channels are ECG."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from ecgfast._base.errors import InputError
from ecgfast.io._options import Options
from ecgfast.io._refusals import NoEcgError, wanting
from ecgfast.io._units import is_garbled_voltage, is_other_quantity, is_raw, plain, voltage

_ECG_WORD = re.compile(r"e[ck]g|[eé]le[ck]trocardio|elektrokardio|экг|心电|心電|심전도")
_LEAD_NAME = re.compile(
    r"(lead|mdc ecg lead|ableitung|d[eé]riva\w+|mod)? ?"
    r"((ml|d)?(i|ii|iii)|av[rlf]|m?v ?\d?r?|mcl ?\d?|(cm|cc|cs) ?\d|ml\d|v[xyz]|a ?[si]|e ?s)|lead ?\w{1,2}"
)
# What is worked out from an ECG often has "ECG" in its name too.
_DERIVED_WORD = re.compile(
    r"\b(hr|hrv|bpm|heart ?rate|rate|fs|rr|rri|ibi|peaks?|beats?|resp\w*|mark\w*|events?|trig\w*|status"
    r"|annot\w*|labels?|class|target|flags?|quality|sqi|id|off|phase|onsets?|offsets?|counter|n?seq|packet"
    r"|imp|impedance)\b"
)
_OTHER_SENSOR = re.compile(
    r"\b(eeg|emg|eog|eda|gsr|ppg|pcg|scg|bcg|icg|bvp|pleth\w*|rsp|breath\w*|\w*flow|thor\w*|abd\w*|snore|abp|art"
    r"|bp|nibp|cvp|pap|icp|press\w*|s[ap]o|(et)?co|temp|temperature|acc|accel\w*|acc[xyz]|gyro?\w*|mag|pos"
    r"|position|activity|light|sound|pulse|batt\w*|age|chin|leg|loc|roc"
    r"|uc|toco\w*|fhr|uter\w+|contractions?|ehg|egg|skt|freq|frequency|duration|weight|height|sex|gender)\b"
)
_PERSONAL = re.compile(r"patient|subject|participant|birth|name|\b(p?id|mrn|dob|ssn|nhs|user|number|no|nr)\b")
_SCALP_ELECTRODE = re.compile(r"(fp|af|f|fc|ft|c|cp|t|tp|p|po|o)(\d{1,2}|z)( (\w{1,3}\d|\w{1,2}z|ref|le))?")
_CHEST_ELECTRODE = re.compile(r"c[1-6]")


class Kind(Enum):
    ECG = "ecg"
    OTHER = "other"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Channel:
    """`kind` is for a file that says what the channel is; `rate` need only compare with the others'."""

    name: str
    unit: str = ""
    rate: float = 1.0
    kind: Kind | None = None


def kind_of(name: str, unit: str = "") -> Kind:
    text = " ".join(re.sub(r"[\W_]+", " ", plain(name[:200])).split())
    words = re.sub(r"\d+", " ", text)
    if is_other_quantity(unit) or _DERIVED_WORD.search(words):
        return Kind.OTHER
    if _ECG_WORD.search(text) or _LEAD_NAME.fullmatch(text):
        return Kind.ECG
    is_scalp = _SCALP_ELECTRODE.fullmatch(text) and not _CHEST_ELECTRODE.fullmatch(text)
    has_foreign_unit = bool(unit) and not (voltage(unit) or is_raw(unit) or is_garbled_voltage(unit))
    return Kind.OTHER if is_scalp or has_foreign_unit or _OTHER_SENSOR.search(words) else Kind.UNKNOWN


def choose_channels(
    channels: Sequence[Channel], options: Options, *, any_voltage: bool
) -> tuple[list[int], list[str]]:
    """The indices of the channels to read, and notes on the rest.

    Beside channels named as ECG, one with an unknown name is read only if `any_voltage` is set and
    its unit is a voltage.
    """
    if options.channels is not None:
        return _named(channels, options.channels), []
    kinds = [channel.kind or kind_of(channel.name, channel.unit) for channel in channels]
    unknown = [i for i, kind in enumerate(kinds) if kind is Kind.UNKNOWN]
    voltages = [i for i in unknown if voltage(channels[i].unit)]
    named = [i for i, kind in enumerate(kinds) if kind is Kind.ECG]
    ecg = sorted(named + voltages * any_voltage) if named else voltages or unknown
    if not ecg:
        raise NoEcgError(
            f"none of its channels ({_listed(channels, range(len(channels)))}) is an ECG by name and unit; "
            "if one is, name it with --lead (channels=)"
        )
    fastest = max(channels[i].rate for i in named or ecg)
    chosen = [i for i in ecg if channels[i].rate == fastest]
    notes = []
    if others := [i for i in range(len(channels)) if i not in ecg]:
        notes.append(f"left out, as not ECG: {_listed(channels, others)}")
    if slower := [i for i in ecg if i not in chosen]:
        notes.append(f"left out, as sampled at another rate: {_listed(channels, slower)}")
    if not named and any(channels[i].name for i in chosen):
        notes.append(f"no channel is named as an ECG; read as ECG: {_listed(channels, chosen)}")
    return chosen, notes


def check_one_candidate(channels: Sequence[Channel], options: Options) -> None:
    """Arrays with names that say nothing need not be leads of one recording. `name[2]` is part of `name`."""
    kinds = {channel.name: channel.kind or kind_of(channel.name, channel.unit) for channel in channels}
    unknown = [name for name, kind in kinds.items() if kind is Kind.UNKNOWN]
    is_open = options.channels is None and Kind.ECG not in kinds.values()
    if is_open and len({name.partition("[")[0] for name in unknown}) > 1:
        error = InputError(
            f"any of {', '.join(unknown[:12])} could be the ECG; name it with --lead (channels=)"
        )
        raise wanting(error, channels=(unknown[0],))


def is_personal(name: str) -> bool:
    """Whether a column's name suggests that it tells who the patient is."""
    return bool(
        _PERSONAL.search(re.sub(r"[\W\d_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).casefold())
    )


def lead_names(channels: Sequence[Channel], chosen: Sequence[int]) -> tuple[str, ...]:
    """Printable names, none of them blank and no two alike."""
    names: list[str] = []
    for number, index in enumerate(chosen, 1):
        name = printable(channels[index].name) or f"ECG{number}"
        while name in names:
            name = f"{name} ({number})"
        names.append(name)
    return tuple(names)


def printable(text: str) -> str:
    """Text on one line, without the control characters that a terminal would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()


def _named(channels: Sequence[Channel], wanted: Sequence[str]) -> list[int]:
    names = lead_names(channels, range(len(channels)))
    folded = [name.casefold() for name in names]
    chosen = []
    for name in wanted:
        if name.strip().casefold() not in folded:
            raise InputError(f"it has no channel {name!r}; choose from {', '.join(names)}")
        chosen.append(names.index(name) if name in names else folded.index(name.strip().casefold()))
    if len({channels[i].rate for i in chosen}) > 1:
        raise InputError(f"{_listed(channels, chosen)} differ in sampling rate; read them one at a time")
    return chosen


def _listed(channels: Sequence[Channel], indices: Sequence[int], most: int = 12) -> str:
    names = [printable(channels[i].name)[:40] or f"channel {i + 1}" for i in indices[:most]]
    return ", ".join(names) + (f" and {len(indices) - most} more" if len(indices) > most else "")
