"""A row of features for each beat, from all leads, some thousands of beats at a time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import LazySamples, blocks
from ecgfast._base.validate import beat_positions
from ecgfast.beats._relative import Batches
from ecgfast.beats._timing import rhythm_columns
from ecgfast.beats.joint._atria import atrial_columns
from ecgfast.beats.joint._context import scene_of
from ecgfast.beats.joint._names import JOINT_NAMES
from ecgfast.beats.joint._shape import part_columns, shape_columns, spike_columns
from ecgfast.beats.joint._timing import RUN_NAMES, pattern_columns, run_rows
from ecgfast.beats.joint._windows import windows_of
from ecgfast.qrs._shared import Leads, clock_of, prepared_leads, slowed

_BATCH, _MARGIN = 8000, 600  # beats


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
    """
    leads = prepared_leads(signal, fs)
    positions = beat_positions(peaks, len(leads[0]))
    features = np.full((len(positions), len(JOINT_NAMES)), np.nan, np.float32)
    for beats, rows in batches(leads, positions):
        features[beats] = rows
    return features


def batches(leads: Leads, peaks: NDArray[np.int64]) -> Batches:
    """The indices of the beats that some lead shows, and their features."""
    clock = clock_of(leads, peaks)
    leads = tuple(slowed(lead, clock) for lead in leads)
    runs = run_rows(peaks / leads[0].fs)
    for block in blocks(len(peaks), _BATCH, _MARGIN):
        if (windows := windows_of(leads, peaks[block.first : block.last])) is None:
            continue
        beats, scene = windows.beats + block.first, scene_of(windows)
        columns = shape_columns(scene) | part_columns(scene) | spike_columns(scene) | atrial_columns(scene)
        columns |= rhythm_columns(scene.context) | pattern_columns(scene.context)
        columns |= dict(zip(RUN_NAMES, runs[beats].T, strict=True))
        own = block.beats(beats)
        yield beats[own], np.array([columns[name] for name in JOINT_NAMES], np.float32).T[own]
