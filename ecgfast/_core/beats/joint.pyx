"""The features of the shipped beat model, from all leads together. They are our own; see docs/beats.md."""

from libc.math cimport sqrtf
from libc.stdint cimport int64_t, uint8_t

from ecgfast._core.beats.joint_atria cimport TERMS, AtrialRow, measure_atria
from ecgfast._core.beats.joint_pattern cimport PatternRow, measure_pattern
from ecgfast._core.beats.joint_scene cimport LEAD_WORK, Scene, set_scene
from ecgfast._core.beats.joint_shape cimport ShapeRow, measure_shapes
from ecgfast._core.beats.kin cimport Neighbours, nearest, neighbours_floats, neighbours_of
from ecgfast._core.beats.outlines cimport P_WAVE, QRS, QRS_START, SIGNATURE, WAVE, WINDOW, OutlineRow, sign
from ecgfast._core.beats.pace cimport Pace, RhythmRow, measure_rhythm, pace_in, take_intervals
from ecgfast._core.beats.running cimport clamp, running_median
from ecgfast._core.common.likeness cimport squared_distance

import numpy as np

cdef extern from *:
    const float TALLEST "1000.0f"  # usual QRS heights
    const float CLEAN "0.012f"  # a noise that costs nothing

CLEAN_NOISE = CLEAN


cdef struct Row:
    ShapeRow shape
    AtrialRow atria
    RhythmRow rhythm
    PatternRow pattern


cdef float *floats(int64_t count, list owners) except NULL:
    cdef float[::1] values = np.empty(count, np.float32)
    owners.append(values)
    return &values[0]


cdef float unrest(const float *wave) noexcept nogil:
    """The slopes around a complex against those within it: high in noise, and where the complex is small."""
    cdef float within = squared_distance(wave + QRS_START + 1, wave + QRS_START, QRS)
    cdef float slope, total = squared_distance(wave + 1, wave, 3 * QRS)
    cdef int k
    for k in range(3 * QRS, WAVE - 1):
        slope = wave[k + 1] - wave[k]
        total += slope * slope
    return clamp((total - within) / (2 * within + <float>1e-12), 0, 10)


def scale(float[:, :, ::1] waves, const float[::1] heights, const uint8_t[:, ::1] readable):
    """waves IN and OUT [beats, leads, 96], to each lead's heights IN [leads]; zero unless readable IN."""
    cdef int64_t beat, lead, k
    cdef float height
    cdef float *wave
    if waves.shape[2] != WINDOW:
        raise ValueError("the windows do not fit")
    with nogil:
        for beat in range(waves.shape[0]):
            for lead in range(waves.shape[1]):
                wave, height = &waves[beat, lead, 0], heights[lead]
                for k in range(WINDOW):
                    wave[k] = clamp(wave[k] / height, -TALLEST, TALLEST)
                for k in range(0 if readable[beat, lead] else WINDOW):
                    wave[k] = 0


def survey(const float[:, :, ::1] waves, const uint8_t[:, ::1] readable, float[:, :, ::1] out):
    """waves IN [beats, leads, 96], scaled; out OUT [3, beats, leads]: lone, noise and clarity."""
    cdef int64_t beat, lead, count = waves.shape[0], leads = waves.shape[1]
    cdef list owners = []
    cdef float *shapes = floats(count * leads * SIGNATURE, owners)
    cdef float *work = floats(neighbours_floats(count, leads, SIGNATURE), owners)
    cdef float *own = floats(2 * count, owners)
    cdef const float *lone
    cdef Neighbours others
    cdef float clarity
    with nogil:
        for beat in range(count * leads):
            sign(&waves[0, 0, 0] + beat * WINDOW, shapes + beat * SIGNATURE)
        others = neighbours_of(shapes, count, leads, SIGNATURE, work)
        for lead in range(leads):
            lone = nearest(&others, lead, 5)
            for beat in range(count):
                own[beat] = lone[beat] + <float>0.03 * unrest(
                    &waves[beat, lead, 0]
                ) if readable[beat, lead] else 1
            running_median(own, count, 3, own + count)
            for beat in range(count):
                clarity = CLEAN / (own[count + beat] + CLEAN)
                out[0, beat, lead], out[1, beat, lead] = lone[beat], own[count + beat]
                out[2, beat, lead] = readable[beat, lead] * clarity * sqrtf(clarity)


def describe(
    const float[:, :, ::1] waves, const float[:, :, ::1] surveyed, const double[::1] times,
    const uint8_t[::1] after_gap, const float[:, ::1] p_basis, float[:, ::1] rows,
):
    """Of one beat at least, each clear in some lead.

    waves IN [beats, leads, 96], scaled; surveyed IN, from `survey`; times IN [beats], seconds; after_gap IN
    [beats]; p_basis IN [25, 8], ending in zeros; rows IN and OUT [beats, features], zeros on entry.
    """
    cdef int64_t count = waves.shape[0], leads = waves.shape[1], size = count * leads, width = rows.shape[1]
    if width * sizeof(float) != sizeof(Row) or (p_basis.shape[0], p_basis.shape[1]) != (P_WAVE + 1, TERMS):
        raise ValueError("the arrays do not fit each other")
    cdef list owners = []
    cdef int64_t[:, ::1] places = np.empty((3, count), np.int64)
    cdef Row *first = <Row *>&rows[0, 0]
    cdef Scene scene
    scene.count, scene.leads, scene.waves = count, leads, &waves[0, 0, 0]
    scene.lone, scene.noise, scene.clarity = &surveyed[0, 0, 0], &surveyed[1, 0, 0], &surveyed[2, 0, 0]
    scene.pace = pace_in(floats(sizeof(Pace) // sizeof(float *) * (count + 1), owners), count)
    scene.trust, scene.weights = floats(size, owners), floats(size, owners)
    scene.shapes, scene.work = floats(size * SIGNATURE, owners), floats(size * LEAD_WORK, owners)
    scene.kin, scene.dominant = floats(size * WINDOW, owners), floats(size * WINDOW, owners)
    scene.kin_outlines = <OutlineRow *>floats(size * sizeof(OutlineRow) // sizeof(float), owners)
    scene.tolerance, scene.kin_share = floats(count, owners), floats(count, owners)
    scene.leader, scene.narrowest, scene.spare = &places[0, 0], &places[1, 0], &places[2, 0]
    scene.neighbours = floats(neighbours_floats(count, leads, SIGNATURE), owners)
    with nogil:
        take_intervals(&scene.pace, &times[0], &after_gap[0], count)
        set_scene(&scene)
        measure_shapes(&scene, <float *>&first.shape, width)
        measure_atria(&scene, &p_basis[0, 0], <float *>&first.atria, width)
        measure_rhythm(&scene.pace, count, <float *>&first.rhythm, width)
        measure_pattern(&scene.pace, count, <float *>&first.pattern, width)
