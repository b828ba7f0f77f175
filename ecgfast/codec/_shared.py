"""What other packages may use, beside the public names."""

from ecgfast.codec._bounds import Bound, DistortionMeter, stored_samples
from ecgfast.codec.blocks._decoder import decode_block
from ecgfast.codec.blocks._encoder import Settings, encode_block
from ecgfast.codec.container._archive import loss_note
from ecgfast.codec.template._bank import cut_waves
from ecgfast.codec.template._codebook import CODEBOOKS, stretched
from ecgfast.codec.template._method import Stages, encode_with_templates

__all__ = [
    "CODEBOOKS",
    "Bound",
    "DistortionMeter",
    "Settings",
    "Stages",
    "cut_waves",
    "decode_block",
    "encode_block",
    "encode_with_templates",
    "loss_note",
    "stored_samples",
    "stretched",
]
