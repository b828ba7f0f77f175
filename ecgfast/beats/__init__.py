"""Beat features and beat classification."""

from ecgfast.beats._three_domain import three_domain_features

__all__ = ["three_domain_features"]
