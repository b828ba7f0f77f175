"""The hearts that the detector serves. _core/qrs/species.pxd describes each."""

from ecgfast._base.validate import one_of
from ecgfast._core.qrs import lead as kernel

SPECIES = kernel.SPECIES


def species_number(species: str) -> int:
    return SPECIES.index(one_of(species, SPECIES, "species"))


def species_clock(species: str, fs: float) -> float:
    """What to divide `fs` by, so that the heart looks like a person's."""
    return kernel.clock_of_species(species_number(species), fs)
