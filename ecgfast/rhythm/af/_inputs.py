"""What the AF network reads of each beat: its timing, and what the leads show of the atria."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Block, blocks, overlap
from ecgfast._base.threads import SERIAL, Pool
from ecgfast._core.rhythm import atrial, fibrillation
from ecgfast.qrs import BeatSeries
from ecgfast.qrs._shared import PADDING, WORKING_RATE, Leads

# A stored model names this set; change what an input means, and the name must change too.
INPUT_SET = "af-1"
TIMING_INPUTS = fibrillation.COLUMNS
INPUTS = TIMING_INPUTS + atrial.COLUMNS - 1
LONGEST_RR = 4.0  # seconds; a longer interval says nothing of the atria
_BLOCK, _CONTEXT = 256 * atrial.BEATS_A_GROUP, 4 * atrial.BEATS_A_GROUP
_P_WAVE, _COMPLEX = 0.3, 0.1  # seconds before and after a beat, where a gap hides it from a lead
_P_WEIGHT, _FLUTTER_WEIGHT = atrial.P_COLUMNS - 1, atrial.P_COLUMNS + atrial.FLUTTER_COLUMNS - 1


def timing_inputs(rr: NDArray[np.float64], ventricular: NDArray[np.bool_]) -> NDArray[np.float32]:
    """Beats by INPUTS, as if no lead could be seen. `rr` is the seconds before each beat, or NaN."""
    inputs = np.zeros((len(rr), INPUTS), np.float32)
    log_rr = np.log(np.where((rr > 0) & (rr <= LONGEST_RR), rr, np.nan))
    fibrillation.time_beats(log_rr, ventricular.view(np.uint8), inputs)
    return inputs


def beat_inputs(
    leads: Leads, series: BeatSeries, labels: NDArray[np.str_], pool: Pool = SERIAL
) -> NDArray[np.float32]:
    """Beats by INPUTS. "S" counts as "N", since the beat classifier tells them apart mostly by timing."""
    ventricular = (labels != "N") & (labels != "S")
    inputs = timing_inputs(series.rr, ventricular)

    def add(block: Block) -> None:
        beats = slice(block.first, block.last)
        sums = _atrial_sums(leads, series.times[beats], ventricular[beats].view(np.uint8))
        sums = sums[block.start - block.first : block.stop - block.first]
        out = inputs[block.start : block.stop, TIMING_INPUTS:]
        for first, weight in ((0, _P_WEIGHT), (_P_WEIGHT + 1, _FLUTTER_WEIGHT)):
            out[:, first:weight] = sums[:, first:weight] / (sums[:, weight, None] + 1e-30)
        out[:, _P_WEIGHT] = sums[:, _P_WEIGHT] > 0
        out[:, _FLUTTER_WEIGHT] = np.log(np.clip(sums[:, -1], 1, 12))

    pool.each(add, blocks(len(inputs), _BLOCK, _CONTEXT))
    return inputs


def _atrial_sums(leads: Leads, times: NDArray[np.float64], wide: NDArray[np.uint8]) -> NDArray[np.float32]:
    positions = np.clip(times * WORKING_RATE, 0, len(leads[0].cleaned) - 2 * PADDING)
    start, stop = int(positions.min()), int(positions.max()) + 2 * PADDING
    positions += PADDING - start
    sums = np.zeros((len(times), atrial.COLUMNS), np.float32)
    table = np.empty((len(times), atrial.BEAT_FLOATS), np.float32)
    waves = np.empty((2, atrial.HISTORY + stop - start), np.float32)
    for lead in leads:
        hidden = overlap(lead.gaps, (times - _P_WAVE) * lead.fs, (times + _COMPLEX) * lead.fs) > 0
        atrial.add_lead(lead.cleaned[start:stop], positions, wide, hidden.view(np.uint8), table, waves, sums)
    return sums
