"""Filters and spectra."""

from ecgfast.dsp._median import median_filter, remove_baseline

__all__ = ["median_filter", "remove_baseline"]
