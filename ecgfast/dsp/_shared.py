"""What other packages may use, beside the public names."""

from ecgfast.dsp._bridge import bridge_gaps
from ecgfast.dsp._mains import stretches
from ecgfast.dsp._median import baseline
from ecgfast.dsp._resample import resample, resample_span, resampled_length, sinc_weights

__all__ = [
    "baseline",
    "bridge_gaps",
    "resample",
    "resample_span",
    "resampled_length",
    "sinc_weights",
    "stretches",
]
