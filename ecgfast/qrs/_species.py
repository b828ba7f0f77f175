"""The hearts that the detector serves."""

from ecgfast._base.validate import LOWEST_RATE, one_of

# How many times faster than an adult's the heart's waves pass. "human" is any age.
_CLOCKS = {"human": 1.0, "dog": 1.25, "rabbit": 2.5, "rat": 4.0, "mouse": 6.0}
SPECIES = tuple(_CLOCKS)


def species_clock(species: str, fs: float) -> float:
    """What to divide `fs` by, so that the heart looks like a person's."""
    return min(_CLOCKS[one_of(species, SPECIES, "species")], fs / LOWEST_RATE)
