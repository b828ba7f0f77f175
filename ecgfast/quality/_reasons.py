"""Faults, and the words for them."""

from collections.abc import Sequence
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


class Fault(IntFlag):
    """The bits of `Quality.faults`.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.quality import Fault
    >>> quality = ecgfast.assess_quality(np.zeros(2500), 250)
    >>> Fault.FLAT in Fault(int(quality.faults[0, 0]))
    True
    """

    TOO_SHORT = 1
    MISSING = 2
    FLAT = 4
    SATURATION = 8
    NO_BEATS = 16
    MAINS = 32
    WANDER = 64
    MUSCLE = 128
    MOTION = 256


TOO_SHORT = "the record is too short to judge"
_OF_ONE_LEAD = {Fault.MISSING: "has missing samples", Fault.FLAT: "is flat", Fault.SATURATION: "saturates"}
_OF_ANY_LEADS = {
    Fault.NO_BEATS: "no heartbeats",
    Fault.MAINS: "mains interference",
    Fault.WANDER: "baseline wander",
    Fault.MUSCLE: "muscle noise",
    Fault.MOTION: "motion artefact",
}
_NOTABLE_SHARE = 1 / 8  # of a lead's unusable windows; one of the seven faults that they can have exceeds it


def describe(
    faults: NDArray[np.uint16], blamed: NDArray[np.bool_], leads: Sequence[str], shown: int | None = None
) -> tuple[str, ...]:
    """Name the faults that last over a third of the windows, and the main ones of those `blamed`.

    `faults` and `blamed` are windows by leads. With `shown`, only that lead is described.
    """
    found = int(np.bitwise_or.reduce(faults, axis=None))
    if not len(faults) or found & Fault.TOO_SHORT:
        return (TOO_SHORT,)
    reasons = []
    for fault in Fault(found):
        present = faults & fault.value != 0
        is_lasting = 3 * present.sum(axis=0) > len(faults)
        is_to_blame = (present & blamed).sum(axis=0) > _NOTABLE_SHARE * blamed.sum(axis=0)
        columns = [int(i) for i in np.flatnonzero(is_lasting | is_to_blame) if shown in (None, i)]
        if fault in _OF_ONE_LEAD:
            reasons += [f"{leads[i]} {_OF_ONE_LEAD[fault]}{_extent(present[:, i])}" for i in columns]
        elif columns:
            names = "all leads" if len(columns) == len(leads) > 1 else ", ".join(leads[i] for i in columns)
            reasons.append(f"{_OF_ANY_LEADS[fault]} in {names}{_extent(present[:, columns].any(axis=1))}")
    return tuple(reasons)


def _extent(present: NDArray[np.bool_]) -> str:
    return "" if present.all() else f" ({present.sum()} of {len(present)} windows)"
