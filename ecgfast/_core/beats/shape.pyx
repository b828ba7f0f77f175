"""The measures of outlines.pxd, and plain products, for many beat windows at once."""
from libc.stdint cimport int64_t

from ecgfast._core.beats.outlines cimport TINY, ComparisonRow, OutlineRow, compare, energy, outline
from ecgfast._core.common.likeness cimport cosine, dot, squared_distance

from collections import namedtuple

ctypedef const float[:, :] Rows  # a slice of columns will do


cdef struct ProductsRow:  # not logarithms
    float cosine
    float unlikeness  # 0 for equal rows, 1 for unrelated ones and 2 for opposite ones
    float amount  # of the other in this one
    float energy
    float other_energy
    float distance  # squared


cdef OutlineRow _outline
cdef ComparisonRow _comparison
cdef ProductsRow _products
Outline = namedtuple("Outline", <dict>_outline)
Comparison = namedtuple("Comparison", <dict>_comparison)
Products = namedtuple("Products", <dict>_products)


cdef void check_adjacent(Rows a, Rows b):
    if a.strides[1] != sizeof(float) or b.strides[1] != sizeof(float):
        raise ValueError("the values of a row must be adjacent")


def outlines(Rows waves, int64_t qrs_start, int64_t t_start, float[:, ::1] out):
    """waves IN [beats, samples]; out OUT [beats, fields of Outline]."""
    cdef int64_t beat
    check_adjacent(waves, waves)
    with nogil:
        for beat in range(waves.shape[0]):
            outline(&waves[beat, qrs_start], &waves[beat, t_start], <OutlineRow *>&out[beat, 0])


def comparisons(Rows waves, Rows others, int64_t qrs_start, int64_t t_start, float[:, ::1] out):
    """waves, others IN [beats, samples]; out OUT [beats, fields of Comparison]."""
    cdef int64_t beat, to_t_wave = t_start - qrs_start
    check_adjacent(waves, others)
    with nogil:
        for beat in range(waves.shape[0]):
            compare(
                &waves[beat, qrs_start], &others[beat, qrs_start], to_t_wave, <ComparisonRow *>&out[beat, 0]
            )


def products(Rows a, Rows b, float[:, ::1] out):
    """a, b IN [beats, 8k]; out OUT [fields of Products, beats]."""
    cdef int64_t beat, field, width = a.shape[1]
    cdef ProductsRow row
    check_adjacent(a, b)
    with nogil:
        for beat in range(a.shape[0]):
            row.cosine = cosine(&a[beat, 0], &b[beat, 0], width, TINY)
            row.energy, row.other_energy = energy(&a[beat, 0], width), energy(&b[beat, 0], width)
            row.distance = squared_distance(&a[beat, 0], &b[beat, 0], width)
            row.unlikeness = row.distance / (row.energy + row.other_energy)
            row.amount = dot(&a[beat, 0], &b[beat, 0], width) / row.other_energy
            for field in range(<int64_t>(sizeof(ProductsRow) // sizeof(float))):
                out[field, beat] = (<float *>&row)[field]
