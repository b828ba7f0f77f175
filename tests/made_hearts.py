"""Hearts of any size, as sums of Gaussians."""

import numpy as np

from ecgfast.qrs._shared import match_beats

# Seconds from the R peak, SD and millivolts of an adult's P, Q, R, S and T.
WAVES = ((-0.16, 0.022, 0.12), (-0.025, 0.008, -0.1), (0, 0.01, 1), (0.027, 0.009, -0.2), (0.26, 0.045, 0.3))


def gaussian_heart(fs, seconds, rate=72, scale=1.0):
    """A lead and its R peaks. `scale` shortens every wave: at 0.4, a QRS complex lasts 35 ms."""
    intervals = 60 / rate * (1 + 0.02 * np.sin(1.3 * np.arange(int(seconds * rate / 60) + 2)))
    beats = 0.5 * scale + np.append(0, intervals.cumsum())
    beats = beats[beats < seconds - 0.2 * scale]
    x = np.random.default_rng(0).normal(0, 0.01, round(seconds * fs))
    for beat in beats:
        near = np.arange(max(0, int((beat - 0.4 * scale) * fs)), min(len(x), int((beat + 0.6 * scale) * fs)))
        for at, sd, height in WAVES:
            x[near] += height * np.exp(-0.5 * (((near / fs - beat) / scale - at) / sd) ** 2)
    return x, np.rint(beats * fs).astype(np.int64)


def wrong_beats(truth, found, tolerance):
    """How many are false, and how many missed."""
    hits = len(match_beats(truth, found, tolerance)[0])
    return len(found) - hits, len(truth) - hits
