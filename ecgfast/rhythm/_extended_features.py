"""The features that a rhythm model draws on. None depends on the gain; one that is not known is NaN."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.rhythm import strips as kernel

# A stored model names its set; change what a feature means, and the name must change too. The second set
# runs no detectors of its own, and a model of it shares its say on fibrillation with the AF model.
FIRST_SET, FEATURE_SET = FEATURE_SETS = ("extended-1", "extended-2")
# The statistics that are kept of the per-beat series of _core/rhythm/series.pxd.
_STATISTICS = {
    "rr": ("median", "sd", "max"),
    "rr_step": ("q15", "median", "q85"),
    "rr_second_step": ("median",),
    "rr_third_step": ("median",),
    "rr_nearest": ("median",),
    "rr_relative": ("min", "second", "max"),
    "clean_rr": ("mean", "sd", "min", "max"),
    "clean_rr_step": ("median", "q85", "max"),
    "clean_rr_jump": ("min", "penultimate", "max"),
    "clean_rr_bend": ("penultimate", "max"),
    "clean_rr_nearest": ("median",),
    "clean_rr_trend": ("min", "max"),
    "dominant_rr_step": ("median", "max"),
    "ectopic_distance": ("max",),
    "qrs_match": ("q15", "median"),
    "t_match": ("median",),
    "amplitude": ("sd", "max"),
    "p_match": ("mean", "median", "q85"),
    "p_distance": ("median",),
    "p_amplitude": ("median", "sd"),
    "p_width": ("median",),
    "pr": ("median", "sd"),
    "qrs": ("median", "sd", "max"),
    "qtc": ("median", "sd"),
    "t_amplitude": ("median",),
    "fast_noise": ("median",),
    "slow_noise": ("q15", "median", "q85"),
    "steepest_between": ("median", "q85"),
    "readable_p": ("mean",),
}
_SHARES = ("dominant", "quiet", "confirmed", "fast", "slow", "p", "v", "s")
_COUNTS = ("sure_v", "sure_s", "twin", "premature")
_RATE_LIMITS = ((45, 3), (50, 2), (55, 3), (60, 4), (90, 5), (100, 3), (110, 6))  # and how soft each is
_CLEAN_LIMITS = ((50, 2.5), (100, 5))


def _flat_names(fields: dict[str, Any]) -> Iterator[str]:
    for name, field in fields.items():
        if isinstance(field, list):
            yield from (f"{name}_{number}" for number in range(len(field)))
        elif isinstance(field, dict):
            yield from (f"{name}_{own}" if name.endswith("rr") else own for own in _flat_names(field))
        else:
            yield name


_DESCRIBED = tuple(_flat_names(kernel.DESCRIBED))
_PICKS = {
    f"{name}_{statistic}": (kernel.SERIES.index(name), kernel.Summary._fields.index(statistic))
    for name, statistics in _STATISTICS.items()
    for statistic in statistics
}
_PICKED_SERIES, _PICKED_STATISTICS = np.array(list(_PICKS.values())).T
_MEANS = [kernel.SERIES.index(name) for name in (*_SHARES, *_COUNTS, "dominant_seconds")]
_DERIVED = (
    *(f"{name}_share" for name in _SHARES),
    *(f"{name}_count" for name in _COUNTS),
    *("p_clarity", "dominant_time_share"),
    *(f"rate_over_{limit}" for limit, _ in _RATE_LIMITS),
    *(f"clean_rate_over_{limit}" for limit, _ in _CLEAN_LIMITS),
    *("wide_qrs", "long_pr"),
)
_COLUMNS = {name: column for column, name in enumerate((*_DESCRIBED, *_PICKS, *_DERIVED))}
# Soft steps at clinical limits, which a smooth kernel would blur: what each is of, where, and how soft.
_STEPPED = [
    _COLUMNS[name]
    for name in (*["rr_median"] * len(_RATE_LIMITS), *["clean_rr_mean"] * 2, "qrs_median", "pr_median")
]
_STEPS, _SOFTNESS = np.array([*_RATE_LIMITS, *_CLEAN_LIMITS, (0.12, 0.015), (0.21, 0.025)]).T


def _between(first: str, last: str) -> tuple[str, ...]:
    return tuple(_COLUMNS)[_COLUMNS[first] : _COLUMNS[last] + 1]


MODEL_FEATURES = (
    *_between("bSQI", "IAI"),
    *_between("rr_median", "premature_count"),
    *_between("rr_lorenz", "p_size"),
    *_between("p_clarity", "long_pr"),
    *_between("residual_band_0", "log_kurtosis"),
)
_IN_ORDER = np.array([_COLUMNS[name] for name in MODEL_FEATURES])
IS_RANKED = np.array(
    [not set(_STATISTICS.get(name, ())) <= {"mean", "sd"} for name in kernel.SERIES], np.uint8
)


@dataclass(frozen=True)
class Measured:
    """What the kernel gives for some strips."""

    described: NDArray[np.float64]
    statistics: NDArray[np.float64]
    is_judged: NDArray[np.bool_]  # it has enough beats

    @classmethod
    def blank(cls, count: int) -> "Measured":
        statistics = np.full((count, len(kernel.SERIES), len(kernel.Summary._fields)), np.nan)
        return cls(np.full((count, len(_DESCRIBED)), np.nan), statistics, np.zeros(count, bool))

    def rows(self) -> NDArray[np.float64]:
        """Strips by MODEL_FEATURES."""
        known = np.hstack((self.described, self.statistics[:, _PICKED_SERIES, _PICKED_STATISTICS]))
        beats, seconds, p_size, p_distance = (
            known[:, _COLUMNS[name], np.newaxis]
            for name in ("beats", "recorded_seconds", "p_size", "p_distance_median")
        )
        means, stepped = self.statistics[:, _MEANS, 0], known[:, _STEPPED]
        stepped[:, :-2] = 60 * np.exp(-stepped[:, :-2])
        derived = (
            np.sqrt(means[:, : len(_SHARES)]),
            np.sqrt(np.minimum(means[:, len(_SHARES) : -1] * beats, 4)),
            p_size - p_distance,
            means[:, -1:] * beats / np.where(seconds > 0, seconds, np.nan),
            np.tanh((stepped - _STEPS) / _SOFTNESS),
        )
        return np.hstack((known, *derived))[:, _IN_ORDER]


@cache
def frame_waves() -> NDArray[np.float32]:
    """A frame times these gives its tapered Fourier terms: the cosines, then the sines that are not zero."""
    size = kernel.FRAME_SAMPLES
    terms = np.fft.rfft(np.diag(np.hanning(size)))
    return np.pad(np.hstack((terms.real, terms.imag[:, 1:-1])), ((0, 1), (0, 0))).astype(np.float32)
