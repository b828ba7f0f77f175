"""Measures of float32 beat windows, an entry a beat. _core/beats/shape.pyx describes each."""

import numpy as np

from ecgfast._core.beats import shape as beat_shape
from ecgfast._core.beats.shape import Comparison, Outline, Products
from ecgfast.beats._running import Floats
from ecgfast.beats._windows import QRS, T_WAVE


def outline(waves: Floats) -> Outline:
    out = np.empty((len(waves), len(Outline._fields)), np.float32)
    beat_shape.outlines(waves, QRS.start, T_WAVE.start, out)
    return Outline(*out.T)


def compare(waves: Floats, others: Floats) -> Comparison:
    out = np.empty((len(waves), len(Comparison._fields)), np.float32)
    beat_shape.comparisons(waves, others, QRS.start, T_WAVE.start, out)
    return Comparison(*out.T)


def products(rows: Floats, others: Floats) -> Products:
    """For rows of a multiple of 8 values."""
    out = np.empty((len(Products._fields), len(rows)), np.float32)
    beat_shape.products(rows, others, out)
    return Products(*out)


def level(rows: Floats) -> Floats:
    return rows - (np.einsum("ij->i", rows) / rows.shape[1])[:, np.newaxis]
