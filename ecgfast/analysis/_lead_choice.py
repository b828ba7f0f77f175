"""Which lead of a record to analyse."""

import re

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.validate import lead_column
from ecgfast.io import RecordFile
from ecgfast.quality import Quality, assess_quality

# Leads that usually show P and QRS well, and that the models saw most of, come first.
_PREFERRED_LEADS = ("ii", "i", "v5", "avf", "v4", "v6", "v2", "v3", "v1", "iii")
_QUALITY_MARGIN = 0.1  # of usable time, which a preferred lead may lack
_WINDOW_SECONDS, _SAMPLED, _MOST_SAMPLED = 10, 12, 100  # one window in so many, and so many in all


def chosen_lead(source: RecordFile, lead: int | str | None, species: str) -> int:
    """The column that `analyze` would take."""
    if lead is not None or len(source.leads) == 1 or len(source) == 0:
        return lead_column(source.leads, lead or 0)
    return best_lead(assess_quality(source.signal, source.fs, leads=source.leads, species=species))


def likely_lead(source: RecordFile, species: str) -> int:
    """`best_lead` by a few of the windows of a long record."""
    size = round(_WINDOW_SECONDS * source.fs)
    starts = range(0, len(source) - size, max(size * _SAMPLED, len(source) // _MOST_SAMPLED))
    sample = np.concatenate([source.signal[start : start + size] for start in starts])
    return best_lead(assess_quality(sample, source.fs, leads=source.leads, species=species))


def first_and_the_rest(column: int, source: RecordFile) -> list[int]:
    return [column, *(other for other in range(len(source.leads)) if other != column)]


def usable_shares(quality: Quality) -> NDArray[np.float64]:
    return np.average(quality.usable, axis=0, weights=quality.windows[:, 1] - quality.windows[:, 0])


def best_lead(quality: Quality) -> int:
    """The column of the most preferred lead among the most usable ones."""
    shares, scores = usable_shares(quality), quality.scores.mean(axis=0)
    if not shares.any():
        return int(scores.argmax())

    def rank(column: int) -> tuple[int, float]:
        name = re.sub(r"e[ck]g|lead|[\W_]|\bml", "", quality.leads[column].casefold())
        preference = _PREFERRED_LEADS.index(name) if name in _PREFERRED_LEADS else len(_PREFERRED_LEADS)
        return preference, -scores[column]

    return min(np.flatnonzero(shares >= (1 - _QUALITY_MARGIN) * shares.max()).tolist(), key=rank)
