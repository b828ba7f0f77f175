"""Heart-rate variability."""

from ecgfast._core import built_folder

__path__.append(built_folder(__name__))
