"""A record's quality, the order of its leads, and its beats."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Samples
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import Pool
from ecgfast.analysis._lead_choice import best_lead, first_and_the_rest, likely_lead
from ecgfast.io import RecordFile
from ecgfast.qrs._shared import LONGEST_KEPT, Leads, PreparedLead, beats_of
from ecgfast.quality import Quality, QualityModel
from ecgfast.quality._shared import quality_of


def first_look(
    source: RecordFile, only: int | None, model: QualityModel | PathLike | None, species: str, pool: Pool
) -> tuple[Quality, list[int], Leads, NDArray[np.int64]]:
    """The quality, the columns in use with the best one first, their leads, and the beats."""
    used = list(range(len(source.leads))) if only is None else [only]
    signal: Samples = source.signal
    recorded: list[Samples] = [source.lead(column) for column in used]
    if only is None and len(source) <= LONGEST_KEPT:
        signal = source.signal[:]
        recorded = list(signal.T)
    prepared = dict(zip(used, pool.in_order(partial(PreparedLead, fs=source.fs), recorded), strict=True))

    def in_order(first: int) -> tuple[list[int], Leads]:
        columns = first_and_the_rest(first, source) if only is None else used
        return columns, tuple(prepared[column] for column in columns)

    # Detection cannot be shared out, so it starts at once, on a guess at the lead that quality will choose.
    guess = likely_lead(source, species) if len(used) > 1 and pool.threads > 1 else used[0]
    guessed_peaks = pool.start(partial(beats_of, in_order(guess)[1], species=species))
    takers = {column: lead.taker() for column, lead in prepared.items()}
    quality = quality_of(signal, source.fs, model, source.leads, species, pool, takers)
    columns, leads = in_order(best_lead(quality) if only is None else only)
    peaks = guessed_peaks if columns[0] == guess else pool.start(partial(beats_of, leads, species=species))
    for lead in leads if pool.threads > 1 else ():
        lead.clean(pool)
    return quality, columns, leads, peaks()
