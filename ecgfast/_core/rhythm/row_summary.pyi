import numpy as np
from numpy.typing import NDArray

class Summary(tuple[float, ...]):
    _fields: tuple[str, ...]
    @classmethod
    def _make(cls, values: list[float]) -> Summary: ...
    def __getattr__(self, field: str) -> float: ...

def summarise_sorted(rows: NDArray[np.float64], out: NDArray[np.float64]) -> None: ...
