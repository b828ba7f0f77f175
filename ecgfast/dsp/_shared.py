"""What other packages may use, beside the public names."""

from ecgfast.dsp._median import baseline
from ecgfast.dsp._resample import resample, resample_span, resampled_length

__all__ = ["baseline", "resample", "resample_span", "resampled_length"]
