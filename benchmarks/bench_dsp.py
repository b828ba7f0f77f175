"""The median filter and Burg's method."""

from functools import partial

import numpy as np
from workload import Workload, case

from ecgfast import dsp
from ecgfast.datasets import synthetic_ecg

FS = 360
SAMPLES = 650_000


def lead_as(kind):
    record = synthetic_ecg(SAMPLES / FS, FS, ectopy=0.05).record
    if kind == "int16":
        return record.digital[:, 0].copy()
    if kind == "float64 off the grid":
        return record.lead(0) + np.random.default_rng(0).normal(0, 1e-3, len(record))
    return record.lead(0).astype(kind)


def median_workload(kind, size):
    import bottleneck
    from scipy import ndimage

    x = lead_as(kind)
    long = np.tile(x, 10)
    floats = x.astype(np.float32) if kind == "int16" else x  # Bottleneck has no fast path for int16

    def check(ours, theirs, peer):
        if peer == "Bottleneck":  # its windows trail, and it leaves the ends out
            ours, theirs = ours[size // 2 : -(size // 2)], theirs[size - 1 :]
        np.testing.assert_array_equal(ours, theirs)

    return Workload(
        ours=lambda: dsp.median_filter(x, size),
        peers={
            "SciPy": lambda: ndimage.median_filter(x, size),
            "Bottleneck": lambda: bottleneck.move_median(floats, size),
        },
        check=check,
        tenfold=lambda: dsp.median_filter(long, size),
        units=(len(x), "sample"),
        given=[x],
    )


for kind in ("int16", "float32", "float64", "float64 off the grid"):
    for size in (73, 217):
        target = 6 if kind == "int16" else 2
        case(f"median filter, {kind}, window {size}", target)(partial(median_workload, kind, size))


@case("Burg, 5,000 samples, order 16", 10)
def burg_workload():
    from statsmodels.regression.linear_model import burg

    long = synthetic_ecg(100, 500).record.lead(0)
    x = long[:5000]

    def check(ours, theirs, peer):
        np.testing.assert_allclose(ours.coefficients, theirs[0], atol=1e-9)
        np.testing.assert_allclose(ours.variance, theirs[1])

    return Workload(
        ours=lambda: dsp.burg(x, 16),
        peers={"statsmodels": lambda: burg(x, 16)},
        check=check,
        tenfold=lambda: dsp.burg(long, 16),
        units=(len(x), "sample"),
        given=[x],
    )
