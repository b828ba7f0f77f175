"""Beat features and beat classification, on MIT-BIH record 208."""

import numpy as np
import pywt
import sleepecg
from workload import Workload, case

import ecgfast
from ecgfast.beats import three_domain_features
from ecgfast.beats._three_domain import DEFAULT_SCALE
from ecgfast.datasets._folders import database_folder
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.qrs._matching import match_beats


def _lead_and_peaks():
    path = database_folder("mitdb") / "208"
    return ecgfast.read(path).lead(0), reference_beats(path).peaks[1:-1]


@case("57 beat features", target=5)
def features() -> Workload:
    """The peer is handed the filtered windows, and computes only the 48 packet features."""
    x, peaks = _lead_and_peaks()
    scale = DEFAULT_SCALE * 360
    squared = (np.arange(-np.ceil(5 * scale), np.ceil(5 * scale) + 1) / scale) ** 2
    wavelet = 2 / np.sqrt(3 * scale) / np.pi**0.25 * (1 - squared) * np.exp(-squared / 2)
    windows = np.convolve(x, wavelet - wavelet.mean(), "same")[peaks[:, np.newaxis] + np.arange(-25, 45)]

    def packets():
        nodes = pywt.WaveletPacket(windows, "db6", maxlevel=4).get_level(4)
        bands = np.stack([node.data for node in nodes], axis=1)
        return np.hstack([np.linalg.norm(bands, axis=2), bands.max(axis=2), bands.std(axis=2, ddof=1)])

    long_x = np.tile(x, 10)
    long_peaks = (peaks + len(x) * np.arange(10)[:, np.newaxis]).ravel()
    return Workload(
        lambda: three_domain_features(x, 360, peaks),
        {"PyWavelets (packets alone)": packets},
        check=lambda ours, theirs, _: np.testing.assert_allclose(ours[:, 9:], theirs, atol=1e-5),
        tenfold=lambda: three_domain_features(long_x, 360, long_peaks),
        units=(len(peaks), "beat"),
        given=[x],
    )


@case("beats detected and labelled", target=1 / 3)
def labels() -> Workload:
    """The peer only detects."""
    x, _ = _lead_and_peaks()
    long_x = np.tile(x, 10)

    def check(ours, theirs, _):
        assert len(match_beats(ours.peaks, theirs, 0.15 * 360)[0]) > 0.97 * len(theirs)

    return Workload(
        lambda: ecgfast.classify_beats(x, 360),
        {"sleepecg (detection alone)": lambda: sleepecg.detect_heartbeats(x, 360)},
        check=check,
        tenfold=lambda: ecgfast.classify_beats(long_x, 360),
        units=(len(x), "sample"),
        given=[x],
    )
