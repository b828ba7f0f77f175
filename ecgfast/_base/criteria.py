"""What compression can be asked to keep. The codec lies below the analysis, and knows it only by these."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Differences(NamedTuple):
    """Those of one kind: a row of (start, stop) for the likely cause of each.

    So many are `allowed` to stay, but it is worth some bytes to leave no more than are `usual`.
    """

    spans: "NDArray[np.int64]"
    allowed: int
    usual: int = 0


Comparer = Callable[["NDArray[Any]"], list[Differences]]


@runtime_checkable
class Criterion(Protocol):
    def _comparer(self, header: Any, samples: "NDArray[Any]", n_jobs: int | None) -> Comparer:
        """Compares other samples with these, which the `Record` `header` describes. Equal ones must pass."""


# The names that `keep=` takes. ecgfast/__init__.py, which is above all layers, fills this in.
CRITERIA: dict[str, Callable[[], Criterion]] = {}
