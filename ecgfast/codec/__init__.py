"""Compression, without loss or within a bound, to the .ecgz archive format."""

from typing import TYPE_CHECKING

from ecgfast._exports import lazy_exports

if TYPE_CHECKING:
    from ecgfast.codec._archive import Archive, decompress
    from ecgfast.codec._bounds import Distortion, distortion
    from ecgfast.codec._compress import compress, write_archive
    from ecgfast.codec._container import MAGIC
    from ecgfast.codec._residuals import decode_residuals, encode_residuals
    from ecgfast.codec._smoothing import smooth, unsmooth
    from ecgfast.codec._stream import StreamDecoder, StreamEncoder
    from ecgfast.codec._template_bank import TemplateBank
    from ecgfast.codec._whitening import WhiteningFilter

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
    "smooth",
    "unsmooth",
    "write_archive",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "MAGIC": "._container",
        "Archive": "._archive",
        "decompress": "._archive",
        "Distortion": "._bounds",
        "distortion": "._bounds",
        "compress": "._compress",
        "write_archive": "._compress",
        "decode_residuals": "._residuals",
        "encode_residuals": "._residuals",
        "smooth": "._smoothing",
        "unsmooth": "._smoothing",
        "StreamDecoder": "._stream",
        "StreamEncoder": "._stream",
        "TemplateBank": "._template_bank",
        "WhiteningFilter": "._whitening",
    },
)
