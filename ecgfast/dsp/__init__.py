"""Filters and spectra."""

from ecgfast.dsp._adaptive_noise import remove_noise
from ecgfast.dsp._burg import ArModel, Spectrum, burg, burg_band_power, burg_psd
from ecgfast.dsp._mains import detect_mains, remove_mains
from ecgfast.dsp._median import median_filter, remove_baseline

__all__ = [
    "ArModel",
    "Spectrum",
    "burg",
    "burg_band_power",
    "burg_psd",
    "detect_mains",
    "median_filter",
    "remove_baseline",
    "remove_mains",
    "remove_noise",
]
