"""Wavelet coding within a bound."""
