"""What each filter gains in signal-to-noise ratio, on clean MIT-BIH records with nstdb's noise added."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.threads import ordered_map
from ecgfast.codec import filter_by_period, filter_by_templates, filter_by_waves
from ecgfast.datasets.databases.nstdb import FS, noise_record
from ecgfast.dsp import remove_noise
from ecgfast.studies.evaluate.compression import mitdb_record
from ecgfast.studies.findings import Findings, Table

Floats = NDArray[np.float64]

# Of DS2, with little noise of their own. Two are in fibrillation, and three have many ectopic beats.
RECORDS = ("100", "103", "117", "123", "212", "213", "219", "221", "231", "233", "234")
_NOISES = {"bw": "baseline wander", "ma": "muscle", "em": "electrode motion"}
_DECIBELS = (12, 0)
_SECONDS = 300
_OWN_WANDER = 0.5  # hertz


def _zero_phase(x: Floats, hertz: float | tuple[float, float]) -> Floats:
    from scipy.signal import butter, sosfiltfilt

    return sosfiltfilt(butter(2, hertz, "bandpass" if np.ndim(hertz) else "highpass", fs=FS, output="sos"), x)


def _shrunk(x: Floats) -> Floats:
    """sym8, with BayesShrink's soft threshold in each band of details, and nothing below 0.7 Hz."""
    import pywt

    approximation, *details = pywt.wavedec(x, "sym8", level=8)
    noise = (np.median(np.abs(details[-1])) / 0.6745) ** 2
    details = [
        pywt.threshold(band, noise / np.sqrt(max(band.var() - noise, 1e-12)), "soft") for band in details
    ]
    return pywt.waverec([0 * approximation, *details], "sym8")[: len(x)]


_FILTERS: dict[str, Callable[[Floats], Floats]] = {
    "band-pass, 0.5 to 40 Hz": lambda x: _zero_phase(x, (0.5, 40)),
    "wavelet shrinkage": _shrunk,
    "remove_noise": lambda x: remove_noise(x, FS),
    "filter_by_waves": lambda x: filter_by_waves(x, FS),
    "filter_by_period": lambda x: filter_by_period(x, FS),
    "filter_by_templates": lambda x: filter_by_templates(x, FS),
}


def _decibels(clean: Floats, other: Floats) -> float:
    return 10 * float(np.log10(clean.var() / (other - clean).var()))


def _gains(clean: Floats, noises: Sequence[Floats]) -> list[list[float]]:
    """For each filter: its gain in each noise at each level, and then the ratio that it leaves of `clean`."""
    noisy = [
        (level, clean + noise * clean.std() / noise.std() / 10 ** (level / 20))
        for noise in noises
        for level in _DECIBELS
    ]
    return [
        [_decibels(clean, apply(x)) - level for level, x in (*noisy, (0, clean))]
        for apply in _FILTERS.values()
    ]


def evaluate_filters(
    data: Path | None = None, *, records: Sequence[str] = RECORDS, quick: bool = False, n_jobs: int = 1
) -> Findings:
    names, seconds = (records[:1], 30) if quick else (records, _SECONDS)
    length, noises = round(seconds * FS), [noise_record(kind, data).T.ravel() for kind in _NOISES]

    def measure(index: int) -> list[list[float]]:
        clean = _zero_phase(mitdb_record(names[index], data, seconds).lead(0), _OWN_WANDER)
        return _gains(clean, [noise[index * length : (index + 1) * length] for noise in noises])

    gains = np.mean(list(ordered_map(measure, range(len(names)), n_jobs)), axis=0)
    columns = [f"{name}, {level} dB" for name in _NOISES.values() for level in _DECIBELS]
    table = Table(
        "Gain in signal-to-noise ratio, in dB",
        ["filter", *columns, "no noise: the ratio left"],
        [[name, *row] for name, row in zip(_FILTERS, gains, strict=True)],
        f"Means over the first {seconds} s of the first lead of {', '.join(names)}, high-passed at "
        f"{_OWN_WANDER} Hz. Ratios are of variances. Each record gets another part of the noise, and the "
        "filters find the beats in the noisy lead.",
        digits=1,
    )
    return Findings([table], {"gains": dict(zip(_FILTERS, gains, strict=True))})
