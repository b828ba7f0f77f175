from typing import Any

from numpy.typing import NDArray

def median_filter(x: NDArray[Any], size: int, out: NDArray[Any]) -> None: ...
