"""The wavelet coding of a block's leads: what the beat track leaves, then corrections for outliers."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.codec import quantiser
from ecgfast.codec._entropy import Integers
from ecgfast.codec._fields import Reader
from ecgfast.codec.blocks._tracks import TRACK_UNIT
from ecgfast.codec.series._finish import SERIES_LIMIT
from ecgfast.codec.wavelet._layers import UNIT, Layer, deepest_level, transform


def to_series(remainder: Integers, track: Integers | None) -> NDArray[np.int32]:
    series = np.empty(len(remainder), np.int32)
    quantiser.to_series(remainder, track, series)
    return series


def track_coefficients(track: Integers | None, levels: int) -> Integers | None:
    return None if track is None else transform(track * (UNIT // TRACK_UNIT), levels)


class WaveletDecoder:
    def __init__(self, reader: Reader, length: int) -> None:
        self.layer = Layer(length, reader.number(0, deepest_level(length)))

    def read(self, reader: Reader, lead: int, track: Integers | None) -> NDArray[np.signedinteger]:
        series = to_series(self.layer.read(reader, track_coefficients(track, self.layer.levels)), track)
        outlier_step = reader.number(0, 2 * SERIES_LIMIT + 1)
        return series + outlier_step * reader.integers(len(series)) if outlier_step else series
