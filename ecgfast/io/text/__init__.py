"""Delimited text: recordings, and tables of features."""
