"""Compression, without loss or within a bound, to the .ecgz archive format."""

from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports

if TYPE_CHECKING:
    from ecgfast.codec._bounds import Distortion, distortion
    from ecgfast.codec._compress import compress, write_archive
    from ecgfast.codec._entropy import decode_residuals, encode_residuals
    from ecgfast.codec.container._archive import Archive, decompress
    from ecgfast.codec.container._frame import MAGIC
    from ecgfast.codec.container._stream import StreamDecoder, StreamEncoder
    from ecgfast.codec.filters._periods import filter_by_period
    from ecgfast.codec.filters._templates import filter_by_templates
    from ecgfast.codec.filters._waves import filter_by_waves
    from ecgfast.codec.template._bank import TemplateBank
    from ecgfast.codec.template._irregular import irregular_stretches
    from ecgfast.codec.template._smoothing import smooth, unsmooth
    from ecgfast.codec.template._whitening import WhiteningFilter

__all__ = [
    "MAGIC",
    "Archive",
    "Distortion",
    "StreamDecoder",
    "StreamEncoder",
    "TemplateBank",
    "WhiteningFilter",
    "compress",
    "decode_residuals",
    "decompress",
    "distortion",
    "encode_residuals",
    "filter_by_period",
    "filter_by_templates",
    "filter_by_waves",
    "irregular_stretches",
    "smooth",
    "unsmooth",
    "write_archive",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "MAGIC": ".container._frame",
        "Archive": ".container._archive",
        "decompress": ".container._archive",
        "Distortion": "._bounds",
        "distortion": "._bounds",
        "compress": "._compress",
        "write_archive": "._compress",
        "decode_residuals": "._entropy",
        "encode_residuals": "._entropy",
        "filter_by_period": ".filters._periods",
        "filter_by_templates": ".filters._templates",
        "filter_by_waves": ".filters._waves",
        "irregular_stretches": ".template._irregular",
        "smooth": ".template._smoothing",
        "unsmooth": ".template._smoothing",
        "StreamDecoder": ".container._stream",
        "StreamEncoder": ".container._stream",
        "TemplateBank": ".template._bank",
        "WhiteningFilter": ".template._whitening",
    },
)
