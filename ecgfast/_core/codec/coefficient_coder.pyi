import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int32]

MODEL_WORDS: int

def encode(
    values: _Ints,
    levels: int,
    lead: _Ints | None,
    cue: _Ints | None,
    model: _Ints,
    exact: NDArray[np.float64] | None,
    price: float,
    out: NDArray[np.uint8],
    course: NDArray[np.float64] | None = None,
) -> int: ...
def decode(
    values: _Ints,
    levels: int,
    lead: _Ints | None,
    cue: _Ints | None,
    model: _Ints,
    data: bytes | bytearray | memoryview,
) -> bool: ...
