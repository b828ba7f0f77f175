"""Filters and spectra."""

from ecgfast.dsp._burg import ArModel, Spectrum, burg, burg_band_power, burg_psd
from ecgfast.dsp._median import median_filter, remove_baseline

__all__ = ["ArModel", "Spectrum", "burg", "burg_band_power", "burg_psd", "median_filter", "remove_baseline"]
