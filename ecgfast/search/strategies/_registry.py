"""The strategies that have a name, in `SVMSearchCV(strategy=...)` and in `--strategy`."""

from pkgutil import resolve_name

from ecgfast._base.validate import one_of
from ecgfast.search.strategies._strategy import Strategy

STRATEGIES = {
    "grid": "_grid:GridSearch",
    "ga": "_genetic:GeneticSearch",
    "pso": "_swarm:SwarmSearch",
    "cuckoo": "_cuckoo:CuckooSearch",
}


def named_strategy(name: str, population: int | None = None, generations: int | None = None) -> Strategy:
    """With its defaults, but for the sizes that are given."""
    home = STRATEGIES[one_of(name, tuple(STRATEGIES), "--strategy")]
    return resolve_name(f"{__package__}.{home}")._sized(population, generations)
