"""The models of the detector and the delineator as C headers, so that C callers need no file.

setup.py runs this before NumPy is installed, so it reads them with the standard library.
"""

import ast
import json
import os
import struct
import zipfile
from typing import Any

NETWORKS = ("shape", "context", "scanner")
_FORMATS = {"<f4": "<f", "<f2": "<e"}


def _parts(npy: bytes) -> tuple[dict[str, Any], bytes]:
    (header_length,) = struct.unpack_from("<H", npy, 8)
    return ast.literal_eval(npy[10 : 10 + header_length].decode()), npy[10 + header_length :]


def _floats(npy: bytes) -> list[float]:
    header, data = _parts(npy)
    if header["descr"] not in _FORMATS or header["fortran_order"]:
        raise ValueError("the weights must be float32 or float16; write them with: ecgfast train")
    return [value for (value,) in struct.iter_unpack(_FORMATS[header["descr"]], data)]


def _array_text(name: str, weights: list[float]) -> str:
    numbers = [f"{weight:.8e}f," for weight in weights]
    lines = "\n".join(" ".join(numbers[start : start + 6]) for start in range(0, len(numbers), 6))
    return f"static const float {name}[{len(weights)}] __attribute__((aligned(64))) = {{\n{lines}\n}};\n"


def header_text(model: str | os.PathLike[str], is_frozen: bool = False) -> str:
    """The frozen detector, which released feature sets use, has no scanner."""
    with zipfile.ZipFile(model) as archive:
        in_order = sorted(archive.namelist(), key=lambda name: (len(name), name))
        layers = [name for network in NETWORKS for name in in_order if name.startswith(network)]
        if not is_frozen and not any(name.startswith(NETWORKS[-1]) for name in layers):
            raise ValueError(
                "the detector's model is of an earlier version; write it with: ecgfast train qrs"
            )
        weights = [weight for name in layers for weight in _floats(archive.read(name))]
    array = "QRS_FROZEN_WEIGHTS" if is_frozen else "QRS_WEIGHTS"
    return "/* Weights of the default QRS detector; see docs/models/qrs.md. */\n" + _array_text(
        array, weights
    )


def wave_header_text(model: str | os.PathLike[str]) -> str:
    shapes, weights = [], []
    with zipfile.ZipFile(model) as archive:
        settings = json.loads(_parts(archive.read("__header__.npy"))[1])["settings"]
        for wave in "qrs", "t", "p":
            if f"{wave}.npy" in archive.namelist():
                convolutions = _floats(archive.read(f"{wave}.npy"))
                shapes += [0, len(convolutions)]
                weights += convolutions
                continue
            names = sorted(name for name in archive.namelist() if name.startswith(f"{wave}."))
            layers = [archive.read(name) for name in names]
            rows, widths = zip(*(_parts(layer)[0]["shape"] for layer in layers), strict=True)
            shapes += [len(layers), rows[0] - 1, *widths]
            weights += [weight for layer in layers for weight in _floats(layer)]
    return (
        f"static const int WAVE_FEATURE_SET = {settings['feature_set']};\n"
        f"static const int WAVE_SHAPES[] = {{{', '.join(map(str, shapes))}}};\n"
    ) + _array_text("WAVE_WEIGHTS", weights)
