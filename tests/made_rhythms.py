"""Leads of known rhythms, as sums of Gaussians in millivolts."""

import numpy as np

from ecgfast import Record, analyze

FS = 250
SHAPES = {  # time, standard deviation and height of each wave
    "N": (
        (-0.16, 0.022, 0.12),
        (-0.025, 0.008, -0.1),
        (0, 0.01, 1),
        (0.027, 0.009, -0.2),
        (0.26, 0.045, 0.3),
    ),
    "S": (
        (-0.1, 0.015, -0.06),
        (-0.025, 0.008, -0.1),
        (0, 0.01, 1),
        (0.027, 0.009, -0.2),
        (0.2, 0.035, 0.25),
    ),
    "V": ((0, 0.035, -1.5), (0.22, 0.06, 0.6)),
    "P": ((0, 0.025, 0.15),),
}


def sinus(count, rr=0.8):
    return [("N", rr * (1 + 0.015 * np.sin(1.3 * beat))) for beat in range(count)]


def lead(beats, tail=0.6, scale=1.0, seed=0, fs=FS):
    """`beats` are pairs of a shape and the interval before it. Also returns their times."""
    times = np.cumsum([rr for _, rr in beats])
    t = np.arange(int((times[-1] + tail) * fs)) / fs
    x = np.random.default_rng(seed).normal(0, 0.01, len(t))
    for (shape, _), time in zip(beats, times, strict=True):
        near = slice(max(0, int((time - 0.4) * fs)), int((time + 0.6) * fs))
        for at, sd, height in SHAPES[shape]:
            x[near] += height * np.exp(-0.5 * (((t[near] - time) / scale - at) / sd) ** 2)
    return x, times


def fibrillation(seconds, hertz=5.0, seed=0):
    """Waves that drift in frequency and size."""
    rng, t = np.random.default_rng(seed), np.arange(int(seconds * FS)) / FS
    pace, size = (
        np.interp(t, np.arange(2 * seconds + 1) / 2, rng.normal(size=2 * seconds + 1)) for _ in "ab"
    )
    waves = np.sin(2 * np.pi * np.cumsum(hertz + 0.7 * pace) / FS) * (0.5 + 0.12 * size)
    return waves + rng.normal(0, 0.01, len(t))


def arrest():
    """Sinus rhythm with 20 s of fibrillation in it; and when that starts and stops."""
    before, after = lead(sinus(25))[0], lead(sinus(30), seed=1)[0]
    start = len(before) / FS
    return np.concatenate((before, fibrillation(20), after)), start, start + 20


def events_of(signal, fs=FS, **options):
    """Each event's kind, start and stop in seconds."""
    return [tuple(event.values()) for event in analyze(Record(signal, fs), **options).summary()["events"]]


def kinds_of(signal, fs=FS, **options):
    return [kind for kind, *_ in events_of(signal, fs, **options)]
