"""Beats whose waves have a known place and width."""

import numpy as np

from ecgfast.qrs._waves import MARK_NAMES

# Seconds from R, SD in seconds, and millivolts.
PARTS = {
    "p": (-0.16, 0.02, 0.15),
    "q": (-0.028, 0.007, -0.15),
    "r": (0, 0.01, 1.2),
    "s": (0.028, 0.008, -0.3),
    "t": (0.27, 0.045, 0.3),
}


def strip(fs=500.0, beats=10, without="", **changed):
    seconds = np.arange(round((0.9 * beats + 0.2) * fs)) / fs
    peaks = np.rint((0.45 + 0.9 * np.arange(beats)) * fs).astype(np.int64)
    x = np.random.default_rng(0).normal(0, 0.004, len(seconds))
    for name, (at, sd, size) in {**PARTS, **changed}.items():
        if name not in without:
            x += size * np.exp(-0.5 * ((seconds[:, None] - peaks / fs - at) / sd) ** 2).sum(axis=1)
    return x, peaks


def assert_ordered(waves, length):
    marks = np.ma.column_stack([getattr(waves, name) for name in MARK_NAMES]).compressed()
    assert np.all(np.diff(marks) > 0)
    assert np.all((marks >= 0) & (marks < length))
