"""A row of features for each beat, from all leads, some thousands of beats at a time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import Block, LazySamples, blocks
from ecgfast._base.threads import SERIAL, Pool
from ecgfast._base.validate import beat_positions
from ecgfast._core.beats import joint as kernel
from ecgfast.beats._relative import Batches
from ecgfast.beats._windows import P_WAVE
from ecgfast.beats.joint._names import JOINT_NAMES
from ecgfast.beats.joint._runs import RUN_NAMES, run_rows
from ecgfast.beats.joint._windows import windows_of
from ecgfast.qrs._shared import Leads, clock_of, prepared_leads, slowed

_BATCH, _MARGIN = 8000, 600  # beats
_RUNS = slice(JOINT_NAMES.index(RUN_NAMES[0]), JOINT_NAMES.index(RUN_NAMES[-1]) + 1)
# Polynomials of degree 2 to 9. Level and tilt mostly belong to the T wave before, and the rest is noise.
_P_BASIS = np.zeros((P_WAVE.stop + 1, 8), np.float32)
_P_BASIS[:-1] = np.linalg.qr(np.vander(np.linspace(-1, 1, P_WAVE.stop), 10, True))[0][:, 2:]


def joint_features(signal: ArrayLike | LazySamples, fs: float, peaks: ArrayLike) -> NDArray[np.float32]:
    """The 169 features of the shipped beat model, for every beat, from all leads together.

    They compare a beat with the beats around it. A lead counts as far as it is clean at that moment; its
    place, unit, offset and polarity do not matter.

    Parameters
    ----------
    signal : array_like
        One lead, or samples by leads.
    fs : float
        Sampling rate in hertz.
    peaks : array_like
        Sorted positions of all the beats, anywhere on their QRS complexes.

    Returns
    -------
    ndarray of shape (beats, 169)
        Features of the QRS complex and T wave, of a pacing spike, of the P wave and of the RR intervals. The
        row of a beat whose complex is missing or flat in every lead is NaN.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.beats import joint_features
    >>> ecg = ecgfast.datasets.synthetic_ecg(60, 250, ectopy=0.1)
    >>> joint_features(ecg.record.lead(0), 250, ecg.peaks).shape
    (73, 169)
    """
    leads = prepared_leads(signal, fs)
    positions = beat_positions(peaks, len(leads[0]))
    features = np.full((len(positions), len(JOINT_NAMES)), np.nan, np.float32)
    for beats, rows in batches(leads, positions):
        features[beats] = rows
    return features


def batches(leads: Leads, peaks: NDArray[np.int64], pool: Pool = SERIAL) -> Batches:
    """The indices of the beats that some lead shows, and their features."""
    clock = clock_of(leads, peaks)
    leads = tuple(slowed(lead, clock) for lead in leads)
    for lead in leads if len(peaks) else ():
        lead.clean(pool)
    runs = run_rows(peaks / leads[0].fs)

    def measure(block: Block) -> tuple[NDArray[np.intp], NDArray[np.float32]] | None:
        if (windows := windows_of(leads, peaks[block.first : block.last])) is None:
            return None
        beats, rows = (
            windows.beats + block.first,
            np.zeros((len(windows.beats), len(JOINT_NAMES)), np.float32),
        )
        after_gap = windows.after_gap.view(np.uint8)
        kernel.describe(windows.waves, windows.surveyed, windows.times, after_gap, _P_BASIS, rows)
        rows[:, _RUNS] = runs[beats]
        own = block.beats(beats)
        return beats[own], rows[own]

    return filter(None, pool.in_order(measure, blocks(len(peaks), _BATCH, _MARGIN)))
