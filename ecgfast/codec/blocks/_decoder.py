"""Decodes the contents of one block."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.codec._entropy import Bytes
from ecgfast.codec._fields import Reader, require
from ecgfast.codec.blocks._tracks import Tracks
from ecgfast.codec.lossless._decoder import PredictiveDecoder
from ecgfast.codec.series._finish import Finish
from ecgfast.codec.wavelet._decoder import WaveletDecoder
from ecgfast.codec.wavelet._patches import read_patches

PREDICTIVE, WAVELET, IN_LANES, PATCHED = 0, 1, 2, 3


def sample_checksum(samples: NDArray[Any]) -> int:
    return zlib.crc32(np.ascontiguousarray(samples, dtype=samples.dtype.newbyteorder("<")).data)


def read_samples(
    reader: Reader, length: int, leads: int, dtype: np.dtype[Any], allows_lanes: bool
) -> NDArray[Any]:
    method = reader.number(PREDICTIVE, PATCHED if allows_lanes else WAVELET)
    if method == PATCHED:
        samples = read_samples(reader, length, leads, dtype, False)
        read_patches(reader, samples)
        return samples
    tracks = Tracks.read_events(reader, length)
    decoder = (
        WaveletDecoder(reader, length)
        if method == WAVELET
        else PredictiveDecoder(length, leads, method == IN_LANES)
    )
    samples = np.empty((length, leads), dtype)
    paired = 0
    if isinstance(decoder, PredictiveDecoder) and decoder.takes_pairs and not tracks.groups:
        paired = leads - leads % 2
        for lead in range(0, paired, 2):
            _read_pair(decoder, reader, lead, samples)
    for lead in range(paired, leads):
        series = decoder.read(reader, lead, tracks.read(reader))
        Finish.read(reader, length, dtype).fill(samples[:, lead], series)
    return samples


def _read_pair(decoder: PredictiveDecoder, reader: Reader, lead: int, samples: NDArray[Any]) -> None:
    """Fill two columns from `lead` on. Together they decode faster than in turn."""
    (first, first_finish), (second, second_finish) = (
        (decoder.read_fields(reader, each, None), Finish.read(reader, len(samples), samples.dtype))
        for each in (lead, lead + 1)
    )
    first_finish.fill(samples[:, lead], decoder.decode(first, second))
    second_finish.fill(samples[:, lead + 1], decoder.decode(second))


def decode_block(
    payload: Bytes, length: int, leads: int, dtype: np.dtype[Any], allows_lanes: bool = False
) -> NDArray[Any]:
    reader = Reader(payload)
    samples = read_samples(reader, length, leads, dtype, allows_lanes)
    require(reader.checksum() == sample_checksum(samples), "its samples fail their checksum")
    require(not any(reader.raw(reader.left)), "something follows its samples")
    return samples
