"""A module for each public database."""
