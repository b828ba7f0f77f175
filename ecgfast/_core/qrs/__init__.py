"""QRS detection: front end, candidate peaks, and the methods that judge them."""

from ecgfast._core import built_folder

__path__.append(built_folder(__name__))
