"""The result of `assess_quality`."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import lead_column, real_array
from ecgfast.quality._reasons import describe

PASS_MARK = 0.5


@dataclass(frozen=True, eq=False)
class Quality:
    """Verdicts on a record, its leads and its windows. Scores run from 0 to 1, and 0.5 is acceptable.

    Attributes
    ----------
    acceptable : bool
        Whether at least two windows in three are acceptable.
    score : float
        The score that two windows in three reach.
    reasons : tuple of str
        What is wrong, such as "V3 is flat". Never empty for an unacceptable record; an acceptable one
        may have some too.
    leads : tuple of str
    lead_scores : array
        For each lead, the score that it reaches in two windows of three.
    windows : int64 array
        A row of (start, stop) samples for each window.
    window_scores : array
        For each window, over all its leads.
    scores : array, windows by leads
    faults : uint16 array, windows by leads
        The bits of `Fault`.

    Examples
    --------
    >>> import ecgfast
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250, n_leads=2).record
    >>> quality = ecgfast.assess_quality(record.signal * [1, 0], 250)
    >>> quality.lead_acceptable.tolist(), quality.windows.shape
    ([True, False], (6, 2))
    """

    acceptable: bool
    score: float
    reasons: tuple[str, ...]
    leads: tuple[str, ...] = field(repr=False)
    lead_scores: NDArray[np.float32] = field(repr=False)
    windows: NDArray[np.int64] = field(repr=False)
    window_scores: NDArray[np.float32] = field(repr=False)
    scores: NDArray[np.float32] = field(repr=False)
    faults: NDArray[np.uint16] = field(repr=False)

    @property
    def lead_acceptable(self) -> NDArray[np.bool_]:
        """The verdict on each lead."""
        return self.lead_scores >= PASS_MARK

    @property
    def window_acceptable(self) -> NDArray[np.bool_]:
        """The verdict on each window."""
        return self.window_scores >= PASS_MARK

    @property
    def usable(self) -> NDArray[np.bool_]:
        """The verdict on each lead in each window, as windows by leads."""
        return self.scores >= PASS_MARK

    def lead_reasons(self, lead: int | str) -> tuple[str, ...]:
        """What is wrong with one lead, chosen by column or by name."""
        blamed = ~self.usable & ~self.lead_acceptable
        return describe(self.faults, blamed, self.leads, lead_column(self.leads, lead))

    def window_reasons(self, window: int) -> tuple[str, ...]:
        """What is wrong in one window."""
        if window not in range(-len(self.windows), len(self.windows)):
            raise InputError(f"there is no window {window!r}; the record has {len(self.windows)}, from 0")
        faults = self.faults[[int(window)]]
        return describe(faults, faults != 0, self.leads)

    def usable_at(self, positions: ArrayLike, lead: int | str) -> NDArray[np.bool_]:
        """Whether a lead is usable at each of some sample positions, such as beats; False outside it."""
        edges = np.append(0, self.windows[:, 1])
        verdicts = np.concatenate(([False], self.usable[:, lead_column(self.leads, lead)], [False]))
        return verdicts[np.searchsorted(edges, real_array(positions, "positions"), side="right")]


def for_one_lead(quality: Quality, column: int) -> Quality:
    """With the verdicts on the record and its windows taken from one lead; those on each lead stay."""
    if len(quality.leads) == 1:
        return quality
    return replace(
        quality,
        acceptable=bool(quality.lead_acceptable[column]),
        score=float(quality.lead_scores[column]),
        reasons=quality.lead_reasons(column),
        window_scores=quality.scores[:, column],
    )
