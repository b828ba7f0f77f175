"""What other packages may use, beside the public names."""

from ecgfast.search._plan import STRATEGIES
from ecgfast.search._results import plain_params

__all__ = ["STRATEGIES", "plain_params"]
