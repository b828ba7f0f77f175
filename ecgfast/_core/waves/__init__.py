"""Wave delineation: windows for the networks, and marks from their scores."""

from ecgfast._core import built_folder

__path__.append(built_folder(__name__))
