"""Small fully connected networks with rectified hidden layers, applied by the compiled kernel."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.common import network as dense


def _on_a_cache_line(size: int) -> NDArray[np.float32]:
    """The kernel reads 16 weights at a time, which then lie on one line."""
    room = np.empty(size + 16, np.float32)
    return room[-room.ctypes.data % 64 // room.itemsize :][:size]


class Network:
    """Each layer has a row for each input, then a row of biases; its width is a multiple of 16, or 1 at last.

    `layers` are views of the weights in use, so training may change them in place.
    """

    def __init__(self, layers: Sequence[NDArray[Any]]) -> None:
        joined = _on_a_cache_line(sum(weights.size for weights in layers))
        np.concatenate([weights.ravel() for weights in layers], out=joined)
        self.sizes = (len(layers[0]) - 1, *(weights.shape[1] for weights in layers))
        self.kernel = dense.Layers(joined, self.sizes)
        parts = np.split(joined, np.cumsum([weights.size for weights in layers])[:-1])
        self.layers = [part.reshape(-1, width) for part, width in zip(parts, self.sizes[1:], strict=True)]

    def __call__(self, inputs: NDArray[np.float32]) -> NDArray[np.float32]:
        outputs = np.empty((len(inputs), self.sizes[-1]), np.float32)
        self.kernel.apply(inputs, outputs)
        return outputs

    def to_arrays(self, prefix: str, dtype: type = np.float16) -> dict[str, NDArray[Any]]:
        return {f"{prefix}{depth}": weights.astype(dtype) for depth, weights in enumerate(self.layers)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], prefix: str) -> "Network":
        depth = sum(name.startswith(prefix) for name in arrays)
        return cls([arrays[f"{prefix}{i}"] for i in range(depth)])


def named_arrays(networks: Mapping[str, Network], dtype: type = np.float16) -> dict[str, NDArray[Any]]:
    """The layers of several networks as the arrays of one file, where "name.0" is the first of "name"."""
    return {
        key: layer
        for name, network in networks.items()
        for key, layer in network.to_arrays(f"{name}.", dtype).items()
    }
