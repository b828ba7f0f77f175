"""Measures of a strip of beats."""

from ecgfast._core import built_folder

__path__.append(built_folder(__name__))
