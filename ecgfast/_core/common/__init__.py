"""What the other kernels share: vectors, likeness of waves, and the network engine."""

from ecgfast._core import built_folder

__path__.append(built_folder(__name__))
