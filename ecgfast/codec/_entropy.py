"""The two entropy coders on plain integers: one follows the dispersion, one suits mostly zeros."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast._base.validate import real_array
from ecgfast._core.codec import coefficient_coder, entropy

Integers = NDArray[np.int64]
Bytes = bytes | bytearray | memoryview

_MOST_VALUES_A_BYTE = 100_000  # no value costs less than 1/10,000 bit


def coded(encode: Callable[[NDArray[np.uint8]], int], count: int) -> bytes:
    """Run a kernel that returns the size it needs, again if the first buffer was too small."""
    out = np.empty(2 * count + 64, np.uint8)
    size = encode(out)
    if size > len(out):
        out = np.empty(size, np.uint8)
        encode(out)
    return out[:size].tobytes()


def as_bytes(data: Any, name: str = "data") -> memoryview:
    try:
        return memoryview(data).cast("B")
    except TypeError:
        raise InputError(f"{name} must be bytes, not {type(data).__name__}") from None


def encode_residuals(values: ArrayLike) -> bytes:
    """Range-code integers that scatter about zero, such as the errors of a predictor.

    The model is a Student's t distribution with 5 degrees of freedom. Its dispersion is the mean of two
    running averages of the absolute value, over about 4 and 32 values.

    Parameters
    ----------
    values : 1-D array of integers that fit in int32

    Returns
    -------
    bytes
        The bare code. It holds neither the number of values nor a checksum.

    Notes
    -----
    This is equation 19 of the compression paper (docs/papers/compression.md), with heavier tails than
    its normal distribution.

    Examples
    --------
    >>> import numpy as np
    >>> from ecgfast.codec import encode_residuals
    >>> values = np.random.default_rng(0).integers(-3, 4, 10_000)
    >>> len(encode_residuals(values)) < 4500
    True
    """
    array = real_array(values, "values")
    if array.ndim != 1 or (array.size and array.dtype.kind == "f"):
        raise InputError("values must be a 1-D array of integers; round and flatten them first")
    narrow = np.ascontiguousarray(array, dtype=np.int32)
    if not np.can_cast(array.dtype, np.int32) and not np.array_equal(narrow, array):
        raise InputError("values must fit in int32; code their high and low halves apart")
    return coded(lambda out: entropy.encode(narrow, out), len(narrow))


def decode_residuals(data: Bytes, count: int) -> NDArray[np.int32]:
    """Return the `count` values that `encode_residuals` made `data` from.

    Parameters
    ----------
    data : bytes
    count : int
        The code does not hold it.

    Returns
    -------
    int32 array

    Examples
    --------
    >>> from ecgfast.codec import decode_residuals, encode_residuals
    >>> decode_residuals(encode_residuals([3, -1, 0, 2]), 4).tolist()
    [3, -1, 0, 2]
    """
    view = as_bytes(data)
    if not isinstance(count, int | np.integer) or count < 0:
        raise InputError(f"count must be the number of coded values, not {count!r}")
    if count <= _MOST_VALUES_A_BYTE * (len(view) + 8):
        values = np.empty(count, np.int32)
        if entropy.decode(view, values):
            return values
    raise FormatError(f"the data are no code of {count} residuals; check the count, or use a sound copy")


def fresh_model() -> NDArray[np.int32]:
    """The coefficient coder's model before it has learnt anything."""
    return np.zeros(coefficient_coder.MODEL_WORDS, np.int32)


def encode_sparse(values: NDArray[np.int32]) -> bytes:
    return coded(
        lambda out: coefficient_coder.encode(values, 0, None, None, fresh_model(), None, 0, out), len(values)
    )


def decode_sparse(data: Bytes, count: int) -> NDArray[np.int32]:
    values = np.zeros(count, np.int32)
    if not coefficient_coder.decode(values, 0, None, None, fresh_model(), data):
        raise FormatError("a list of integers is damaged")
    return values
