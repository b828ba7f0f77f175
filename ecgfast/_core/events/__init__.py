"""Measures of a few seconds of a lead, in which there may be no beats."""

from ecgfast._core import built_folder

__path__.append(built_folder(__name__))
