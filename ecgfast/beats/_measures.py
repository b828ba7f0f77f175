"""Measures of float32 beat windows, an entry a beat. Sizes, distances and angles are logarithms."""

from typing import NamedTuple

import numpy as np

from ecgfast._core.beats import shape as beat_shape
from ecgfast.beats._running import Floats
from ecgfast.beats._windows import QRS, T_WAVE


class Outline(NamedTuple):
    size: Floats
    steepness: Floats
    width: Floats  # the time that the slopes fill: a QRS width that needs no onset or offset
    spread: Floats  # of the slopes about the centre
    bluntness: Floats  # size over steepness
    roundness: Floats  # steepness over curvature
    t_size: Floats  # against the size of the complex
    discord: Floats  # from -1 to 1; negative where the T wave opposes the complex


class Comparison(NamedTuple):
    qrs_apart: Floats
    qrs_angle: Floats  # at the best lag, and blind to size
    t_apart: Floats
    t_cosine: Floats
    slope_angle: Floats


class Products(NamedTuple):
    """Not logarithms."""

    cosine: Floats
    unlikeness: Floats  # 0 for equal rows, 1 for unrelated ones and 2 for opposite ones
    amount: Floats  # of the other in this one
    energy: Floats
    other_energy: Floats
    distance: Floats  # squared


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
