from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Kinds = NDArray[np.uint8]

BANDS: dict[str, tuple[float, float]]
BAND_MINUTES: dict[str, int]
FEWEST: dict[str, int]
FREQUENCY_COUNT: int
FREQUENCY_STEP: float
LEAST_COVER: float
STEADY_MS: float
WINDOW_FIELDS: int

def lay_out(rr: _Floats, seconds: _Floats, kinds: _Kinds) -> str | None: ...
def find_artefacts(seconds: _Floats, kinds: _Kinds) -> None: ...
def beat_to_beat(seconds: _Floats, kinds: _Kinds) -> dict[str, Any]: ...
def window_count(seconds: _Floats, kinds: _Kinds) -> int: ...
def measure(
    seconds: _Floats, kinds: _Kinds, is_human: bool, windows: _Floats, densities: _Floats
) -> tuple[dict[str, Any], int]: ...
