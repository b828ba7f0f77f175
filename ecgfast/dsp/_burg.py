"""Autoregressive models and spectra by Burg's method."""

from numbers import Integral
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import positive_number, real_array
from ecgfast._core.dsp import ar_spectrum
from ecgfast._core.dsp import burg as kernel

_DEFAULT_FREQUENCIES = 513


class ArModel(NamedTuple):
    """``x[n] = coefficients[0] * x[n - 1] + coefficients[1] * x[n - 2] + ... + noise``.

    Attributes
    ----------
    coefficients : array
        As many as the order asked for; those beyond `order` are 0. A batch has one row a signal.
    variance : float, or one for each signal
        Of the noise.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> x = np.sin(2 * np.pi * 10 * np.arange(1000) / 100) + np.random.default_rng(0).normal(0, 0.1, 1000)
    >>> model = ecgfast.dsp.burg(x, 4)
    >>> int(model.order), model.coefficients.shape
    (4, (4,))
    """

    coefficients: NDArray[np.float64]
    variance: Any

    @property
    def order(self) -> Any:
        """The order that was reached or selected, for each signal."""
        return np.logical_or.accumulate(self.coefficients[..., ::-1] != 0, axis=-1).sum(axis=-1)


class Spectrum(NamedTuple):
    """A one-sided power spectrum.

    Attributes
    ----------
    frequencies : array
        In hertz.
    density : array
        In the signal's unit squared, per hertz. A batch has one row a signal.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> x = np.sin(2 * np.pi * 10 * np.arange(1000) / 100) + np.random.default_rng(0).normal(0, 0.1, 1000)
    >>> frequencies, density = ecgfast.dsp.burg_psd(x, 100, 8)
    >>> float(frequencies[-1]), density.shape
    (50.0, (513,))
    """

    frequencies: NDArray[np.float64]
    density: NDArray[np.float64]


def burg(x: ArrayLike, order: int, *, select: Literal["aic"] | None = None, axis: int = 0) -> ArModel:
    """Fit an autoregressive model, with the signs and the variance of statsmodels' ``burg``.

    The mean is removed, and gaps (NaN or infinite samples) are bridged by straight lines. The fit ends
    early, with zeros for the remaining coefficients, when the signal has no more samples or is already
    predicted exactly, as a constant or a pure tone is.

    Parameters
    ----------
    x : array
        One signal, or a 2-D batch.
    order : int
        The model's order, or the highest to try if `select` is given.
    select : {None, "aic"}
        With "aic", each signal gets the order that minimises ``len(x) * log(variance) + 2 * order``.
    axis : int
        The time axis of a batch: 0 for samples by leads, 1 for one signal a row.

    Returns
    -------
    ArModel
        It unpacks as ``coefficients, variance``.

    References
    ----------
    J. P. Burg, "Maximum entropy spectral analysis", 1975. K. Vos, "A fast implementation of Burg's
    method", 2013; where its sums would cancel, the plain lattice recursion runs instead.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import lfilter
    >>> from ecgfast.dsp import burg
    >>> x = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=10_000))
    >>> burg(x, 1).coefficients.round(1).tolist()
    [0.8]
    """
    coefficients, variances, is_batch = _fit(x, order, select, axis)
    return ArModel(coefficients, variances) if is_batch else ArModel(coefficients[0], float(variances[0]))


def burg_psd(
    x: ArrayLike,
    fs: float,
    order: int,
    *,
    frequencies: ArrayLike | None = None,
    select: Literal["aic"] | None = None,
    axis: int = 0,
) -> Spectrum:
    """The one-sided power spectral density of the model that `burg` fits.

    Parameters
    ----------
    x, order, select, axis
        As for `burg`.
    fs : float
        Sampling rate in hertz.
    frequencies : 1-D array, optional
        From 0 to ``fs / 2``; by default 513, evenly spaced.

    Returns
    -------
    Spectrum
        It unpacks as ``frequencies, density``. A line can be narrower than any grid: to measure
        power, use `burg_band_power`.

    Examples
    --------
    >>> import numpy as np
    >>> from ecgfast.dsp import burg_psd
    >>> x = np.sin(2 * np.pi * 10 * np.arange(1000) / 100) + np.random.default_rng(0).normal(0, 0.1, 1000)
    >>> frequencies, density = burg_psd(x, 100, 8)
    >>> round(frequencies[density.argmax()].item())
    10
    """
    rate = positive_number(fs, "fs (the sampling rate in hertz)")
    if frequencies is None:
        frequencies = np.linspace(0, rate / 2, _DEFAULT_FREQUENCIES)
    hertz = real_array(frequencies, "frequencies").astype(np.float64)
    if hertz.ndim != 1 or not np.all((hertz >= 0) & (hertz <= rate / 2)):
        raise InputError(f"frequencies must be a 1-D array of values from 0 to fs / 2 = {rate / 2:g} Hz")
    coefficients, variances, is_batch = _fit(x, order, select, axis)
    angles = np.append(2 * np.pi / rate * hertz, np.zeros(-len(hertz) % 8))
    gains = np.empty((len(variances), len(angles)))
    ar_spectrum.gain_at(coefficients, np.cos(angles), np.sin(angles), gains)
    density = gains[:, : len(hertz)] * (2 / rate * variances[:, np.newaxis])
    return Spectrum(hertz, density if is_batch else density[0])


def burg_band_power(
    x: ArrayLike,
    fs: float,
    order: int,
    bands: ArrayLike,
    *,
    select: Literal["aic"] | None = None,
    axis: int = 0,
) -> NDArray[np.float64]:
    """The integral of `burg_psd` over each band, by adaptive quadrature, which follows sharp lines.

    A computed tone with no noise at all gives a line narrower than floating point can resolve. Its
    power is then finite and in the right band, but too low.

    Parameters
    ----------
    x, order, select, axis
        As for `burg`.
    fs : float
        Sampling rate in hertz.
    bands : (low, high), or a sequence of them
        In hertz. There is no power above ``fs / 2``.

    Returns
    -------
    array
        One power for each band, in the signal's unit squared. A batch has one row a signal.

    Examples
    --------
    >>> import numpy as np
    >>> from ecgfast.dsp import burg_band_power
    >>> x = np.sin(2 * np.pi * 10 * np.arange(1000) / 100) + np.random.default_rng(0).normal(0, 0.1, 1000)
    >>> burg_band_power(x, 100, 8, [(5, 15), (15, 50)]).round(1).tolist()
    [0.5, 0.0]
    """
    rate = positive_number(fs, "fs (the sampling rate in hertz)")
    edges = real_array(bands, "bands").astype(np.float64, order="C")
    if edges.ndim not in (1, 2) or edges.shape[-1] != 2:
        raise InputError(f"bands must be (low, high) or a sequence of such pairs, not of shape {edges.shape}")
    if not np.all((edges[..., 0] >= 0) & (edges[..., 0] <= edges[..., 1])):
        raise InputError("each band must be (low, high) in hertz, with 0 <= low <= high")
    coefficients, variances, is_batch = _fit(x, order, select, axis)
    angles = np.minimum(2 * np.pi / rate * edges.reshape(-1, 2), np.pi)
    gains = np.empty((len(variances), len(angles)))
    ar_spectrum.gain_in_bands(coefficients, angles, gains)
    powers = (gains * (variances[:, np.newaxis] / np.pi)).reshape(len(variances), *edges.shape[:-1])
    return powers if is_batch else powers[0]


def _fit(
    x: ArrayLike, order: int, select: str | None, axis: int
) -> tuple[NDArray[np.float64], NDArray[np.float64], bool]:
    samples = real_array(x, "x")
    if samples.ndim not in (1, 2):
        raise InputError(f"x must be one signal (1-D) or a batch (2-D), but its shape is {samples.shape}")
    if isinstance(order, bool) or not isinstance(order, Integral) or order < 1:
        raise InputError(f"order must be a whole number, 1 or more, not {order!r}")
    if select not in (None, "aic"):
        raise InputError(f"select must be None or 'aic', not {select!r}")
    if axis not in range(-samples.ndim, samples.ndim):
        raise InputError(f"x has no axis {axis!r}; give the axis along which time runs")
    is_batch = samples.ndim == 2
    rows = (samples if axis % 2 else samples.T) if is_batch else samples[np.newaxis]
    coefficients, variances = np.zeros((len(rows), order)), np.zeros(len(rows))
    if rows.size:
        scratch = np.empty(kernel.scratch_length(rows.shape[1], int(order)))
        kernel.fit_rows(np.require(rows, np.float64, "CA"), select == "aic", coefficients, variances, scratch)
    return coefficients, variances, is_batch
