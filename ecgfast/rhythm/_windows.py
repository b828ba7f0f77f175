"""The features of a recording's windows, each measured as a strip."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import doubles
from ecgfast._base.threads import SERIAL, Pool
from ecgfast._core.rhythm import strips as kernel
from ecgfast.dsp._shared import sinc_weights
from ecgfast.qrs._shared import PreparedLead
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm._extended_features import FIRST_SET, IS_RANKED, Measured, frame_waves
from ecgfast.rhythm._forty_features import good_beats
from ecgfast.rhythm._strip import RATE, RR, measure_strip

_WINDOWS_A_READ = 20


def strip_features(
    found: LeadBeats,
    edges: NDArray[np.int64],
    feature_set: str,
    lead: PreparedLead | None = None,
    wanted: NDArray[np.intp] | None = None,
    pool: Pool = SERIAL,
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """A row of MODEL_FEATURES for windows between `edges`, and whether each has enough beats to be judged.

    By default all windows are wanted, in the first lead.
    """
    lead = found.lead if lead is None else lead
    wanted = np.arange(len(edges) - 1) if wanted is None else wanted
    # Where the first lead gives way, its waves are as poor as it is.
    waves = found.waves if lead is found.lead or found.joint_waves is None else found.joint_waves
    firsts, real = waves.peaks.searchsorted(edges), found.series.real
    windows = np.array([edges[wanted], edges[wanted + 1], firsts[wanted], firsts[wanted + 1]]).T.copy()
    labels, out = found.labelled.labels.astype("U1").view(np.uint32), Measured.blank(len(wanted))

    def measure_many(rows: slice) -> None:
        start = int(windows[rows.start, 0])
        x, weights = doubles(lead.samples[start : windows[rows.stop - 1, 1]]), sinc_weights(lead.fs / RATE)
        beats = waves.peaks, waves.marks, real.view(np.uint8), labels
        results = out.described[rows], out.statistics[rows], out.is_judged[rows].view(np.uint8)
        kernel.describe_many(
            x, start, lead.fs, weights, windows[rows], *beats, IS_RANKED, frame_waves(), *results
        )

    def measure_one(row: int) -> None:
        start, stop, first, last = windows[row].tolist()
        strip = measure_strip(lead.samples[start:stop], waves, real, start, slice(first, last))
        out.is_judged[row] = np.count_nonzero(strip.beats[:, RR] > 0) >= kernel.ENOUGH_INTERVALS
        if out.is_judged[row]:
            beats = strip.beats, labels[first:last], good_beats(strip)[:, RR].copy()
            quality = strip.quality, float(strip.good_episodes.mean()), strip.recorded_seconds
            results = out.described[row], out.statistics[row]
            kernel.describe_one(
                strip.signals, strip.template, *beats, *quality, IS_RANKED, frame_waves(), *results
            )

    if feature_set == FIRST_SET:
        pool.each(measure_one, range(len(wanted)))
    elif len(wanted):
        reads = wanted // _WINDOWS_A_READ
        cuts = [0, *(np.flatnonzero(reads[1:] != reads[:-1]) + 1).tolist(), len(wanted)]
        pool.each(measure_many, map(slice, cuts, cuts[1:]))
    return out.rows(), out.is_judged
