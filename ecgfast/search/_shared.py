"""What other packages may use, beside the public names. It loads nothing heavy."""

from ecgfast.search._space import plain_params
from ecgfast.search.strategies._registry import STRATEGIES, named_strategy

__all__ = ["STRATEGIES", "named_strategy", "plain_params"]
