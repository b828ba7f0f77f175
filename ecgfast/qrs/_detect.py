"""QRS detection."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.spans import LazySamples, Samples
from ecgfast._base.validate import analysis_rate, one_lead, real_array, samples_by_leads, whole_number
from ecgfast._core.qrs import detector as kernel
from ecgfast.qrs._species import species_clock

METHODS = kernel.METHODS
_KERNEL_DTYPES = (np.dtype(np.float64), np.dtype(np.float32), np.dtype(np.int16))
_CHUNK = 1 << 17  # samples converted or read at once
_MOST_LEADS = 1024


def detect_qrs(
    x: ArrayLike | LazySamples, fs: float, method: str = "auto", *, species: str = "human"
) -> NDArray[np.int64]:
    """Find the heartbeats in one lead, or in several together.

    Parameters
    ----------
    x : array
        One lead, or samples by leads, each in any unit and polarity. NaN and infinite samples are gaps.
    fs : float
        Sampling rate, 50 to 10,000 Hz.
    method : {"auto", "pan-tompkins", "wavelet", "difference", "jqrs", "chirp"}
        "auto" is the most accurate. Two small networks score candidate peaks, and a larger one reads the
        stretches in which they are in doubt. With any method, that one decides where leads disagree.
    species : {"human", "dog", "rabbit", "rat", "mouse"}
        "human" is any age.

    Returns
    -------
    int64 array
        Rising sample indices, each on the main deflection of a QRS complex in the first lead. Where that
        lead is unreadable, it is where the other leads say that the deflection would be.

    Notes
    -----
    The classical methods follow Pan and Tompkins (1985), Li, Zheng and Tai (1995), a plain slope
    threshold, Behar et al. (2014), and the chirp wavelet of docs/papers/compression.md. All depart
    from their sources alike: they work at 120 Hz after pacing spikes are removed, use zero-phase
    filters, set thresholds on amplitude, limit how far one peak moves a threshold, and learn their
    levels again when the beats fall below them.

    Examples
    --------
    >>> import ecgfast
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> len(ecgfast.detect_qrs(x, 250))
    36
    """
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"there is no QRS method {method!r}; choose one of {', '.join(METHODS)}")
    signal = _leads(x)
    return _all_beats(_detector(fs, method, _count(signal), species), signal)


def frozen_beats(x: ArrayLike | LazySamples, fs: float, method: str) -> NDArray[np.int64]:
    """A method as the released feature sets know it: for adults, with hum left in, and with no scanner."""
    return _all_beats(kernel.Detector(fs, METHODS.index(method), is_frozen=True), one_lead(x))


class QrsStream:
    """`detect_qrs` on a signal that arrives in chunks.

    Chunks of any size give exactly the batch result, in constant memory. A beat is reported at most
    3 s after its R peak. Positions count from the first sample pushed.

    Parameters
    ----------
    fs : float
        Sampling rate, 50 to 10,000 Hz.
    n_leads : int
        With more than one, chunks are samples by leads.
    species : str
        As in `detect_qrs`.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> stream = ecgfast.QrsStream(250)
    >>> found = [stream.push(x[:1000]), stream.push(x[1000:]), stream.flush()]
    >>> np.array_equal(np.concatenate(found), ecgfast.detect_qrs(x, 250))
    True
    """

    def __init__(self, fs: float, n_leads: int = 1, *, species: str = "human") -> None:
        self._leads = whole_number(n_leads, "n_leads", 1, _MOST_LEADS)
        self._detector: kernel.Detector | None = _detector(fs, "auto", self._leads, species)
        self._lock = threading.Lock()

    def push(self, chunk: ArrayLike) -> NDArray[np.int64]:
        """Add samples, and return the beats that they settle."""
        signal = real_array(chunk, "chunk")
        if signal.ndim not in (1, 2) or (signal.size and _count(signal) != self._leads):
            raise InputError(
                f"this stream has n_leads={self._leads}, but the chunk's shape is {signal.shape}; "
                "pass one lead, or samples by leads"
            )
        with self._lock:
            if self._detector is None:
                raise InputError("this stream has been flushed; make a new QrsStream for more samples")
            return np.concatenate(
                [np.empty(0, np.int64), *(_push(self._detector, signal) if signal.size else ())]
            )

    def flush(self) -> NDArray[np.int64]:
        """End the stream, and return the remaining beats."""
        with self._lock:
            detector, self._detector = self._detector, None
        return np.empty(0, np.int64) if detector is None else _flush(detector)


def _leads(x: ArrayLike | LazySamples) -> Samples:
    signal = samples_by_leads(x)
    if _count(signal) > _MOST_LEADS:
        raise InputError(f"x must be samples by leads, but its shape is {signal.shape}; pass x.T")
    return signal


def _count(signal: Samples) -> int:
    return signal.shape[1] if signal.ndim > 1 else 1


def _detector(fs: float, method: str, leads: int, species: str) -> kernel.Detector:
    rate = analysis_rate(fs)
    return kernel.Detector(rate, METHODS.index(method), leads, species_clock(species, rate))


def _all_beats(detector: kernel.Detector, signal: Samples) -> NDArray[np.int64]:
    return np.concatenate([*_push(detector, signal), _flush(detector)])


def _push(detector: kernel.Detector, signal: Samples) -> list[NDArray[np.int64]]:
    # Long calls let other threads run, and an end to them lets Ctrl-C through.
    size = 64 * _CHUNK if isinstance(signal, np.ndarray) and _kernel_reads(signal) else _CHUNK
    found = []
    for start in range(0, len(signal), size):
        chunk = signal[start : start + size]
        peaks = np.empty(detector.most_beats(len(chunk)), np.int64)
        count = detector.push(chunk if _kernel_reads(chunk) else chunk.astype(np.float64), peaks)
        found.append(peaks[:count].copy())
    return found


def _kernel_reads(samples: NDArray[Any]) -> bool:
    return samples.dtype in _KERNEL_DTYPES and samples.flags.aligned


def _flush(detector: kernel.Detector) -> NDArray[np.int64]:
    peaks = np.empty(detector.most_beats(0), np.int64)
    return peaks[: detector.flush(peaks)]
