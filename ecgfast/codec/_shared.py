"""What other packages may use, beside the public names."""

from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports
from ecgfast.codec._bounds import Bound, DistortionMeter, stored_samples
from ecgfast.codec.blocks._decoder import decode_block
from ecgfast.codec.container._archive import loss_note

if TYPE_CHECKING:
    from ecgfast.codec.blocks._encoder import Settings, encode_block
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
__getattr__, __dir__ = lazy_exports(  # so that decoding a file need not load them
    __name__,
    {
        "Settings": "ecgfast.codec.blocks._encoder",
        "encode_block": "ecgfast.codec.blocks._encoder",
        "cut_waves": "ecgfast.codec.template._bank",
        "CODEBOOKS": "ecgfast.codec.template._codebook",
        "stretched": "ecgfast.codec.template._codebook",
        "Stages": "ecgfast.codec.template._method",
        "encode_with_templates": "ecgfast.codec.template._method",
    },
)
