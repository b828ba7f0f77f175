"""QRS detection."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.spans import LazySamples, Samples
from ecgfast._base.validate import analysis_rate, one_lead
from ecgfast._core.qrs import detector as kernel
from ecgfast.qrs._species import species_clock

METHODS = kernel.METHODS
_KERNEL_DTYPES = (np.dtype(np.float64), np.dtype(np.float32), np.dtype(np.int16))
_CHUNK = 1 << 17  # samples converted or read at once


def detect_qrs(
    x: ArrayLike | LazySamples, fs: float, method: str = "auto", *, species: str = "human"
) -> NDArray[np.int64]:
    """Find the heartbeats in one lead.

    Parameters
    ----------
    x : 1-D array
        The lead, in any unit and polarity. NaN and infinite samples are gaps.
    fs : float
        Sampling rate, 50 to 10,000 Hz.
    method : {"auto", "pan-tompkins", "wavelet", "difference", "jqrs", "chirp"}
        "auto" is the most accurate. It scores candidate peaks with two small networks.

    Returns
    -------
    int64 array
        Rising sample indices, each on the main deflection of a QRS complex.

    Notes
    -----
    The classical methods follow Pan and Tompkins (1985), Li, Zheng and Tai (1995), a plain slope
    threshold, Behar et al. (2014), and the chirp wavelet of docs/papers/compression.md. All depart
    from their sources alike: they work at 120 Hz after pacing spikes are removed, use zero-phase
    filters, set thresholds on amplitude, limit how far one peak moves a threshold, and learn their
    levels again when the beats fall below them.
    """
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"there is no QRS method {method!r}; choose one of {', '.join(METHODS)}")
    lead, rate = one_lead(x), analysis_rate(fs)
    detector = kernel.Detector(rate / species_clock(species, rate), METHODS.index(method))
    return np.concatenate([*_push(detector, lead), _flush(detector)])


class QrsStream:
    """`detect_qrs` on a signal that arrives in chunks.

    Chunks of any size give exactly the batch result, in constant memory. A beat is reported at most
    3 s after its R peak. Positions count from the first sample pushed.

    Parameters
    ----------
    fs : float
        Sampling rate, 50 to 10,000 Hz.
    """

    def __init__(self, fs: float) -> None:
        self._detector: kernel.Detector | None = kernel.Detector(analysis_rate(fs), METHODS.index("auto"))
        self._lock = threading.Lock()

    def push(self, chunk: ArrayLike) -> NDArray[np.int64]:
        """Add samples, and return the beats that they settle."""
        lead = one_lead(chunk)
        with self._lock:
            if self._detector is None:
                raise InputError("this stream has been flushed; make a new QrsStream for more samples")
            return np.concatenate([np.empty(0, np.int64), *_push(self._detector, lead)])

    def flush(self) -> NDArray[np.int64]:
        """End the stream, and return the remaining beats."""
        with self._lock:
            detector, self._detector = self._detector, None
        return np.empty(0, np.int64) if detector is None else _flush(detector)


def _push(detector: kernel.Detector, lead: Samples) -> list[NDArray[np.int64]]:
    # Long calls let other threads run, and an end to them lets Ctrl-C through.
    size = 64 * _CHUNK if isinstance(lead, np.ndarray) and _kernel_reads(lead) else _CHUNK
    found = []
    for start in range(0, len(lead), size):
        chunk = lead[start : start + size]
        peaks = np.empty(detector.most_beats(len(chunk)), np.int64)
        count = detector.push(chunk if _kernel_reads(chunk) else chunk.astype(np.float64), peaks)
        found.append(peaks[:count].copy())
    return found


def _kernel_reads(samples: NDArray[Any]) -> bool:
    return samples.dtype in _KERNEL_DTYPES and samples.flags.aligned


def _flush(detector: kernel.Detector) -> NDArray[np.int64]:
    peaks = np.empty(detector.most_beats(0), np.int64)
    return peaks[: detector.flush(peaks)]
