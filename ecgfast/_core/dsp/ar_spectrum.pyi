import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def gain_at(coefficients: _Floats, cosines: _Floats, sines: _Floats, out: _Floats) -> None: ...
def gain_in_bands(coefficients: _Floats, bands: _Floats, out: _Floats) -> None: ...
