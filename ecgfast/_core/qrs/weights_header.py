"""The default detector's model as a C header. It is compiled in, so that C callers need no file.

setup.py runs this before NumPy is installed, so it reads the model with the standard library.
"""

import os
import struct
import textwrap
import zipfile

NETWORKS = ("shape", "context", "scanner")


def _floats(npy: bytes) -> list[float]:
    (header_length,) = struct.unpack_from("<H", npy, 8)
    header, data = npy[10 : 10 + header_length], npy[10 + header_length :]
    if b"'<f4'" not in header or b"'fortran_order': False" not in header:
        raise ValueError("the detector's weights must be float32; write them with: ecgfast train qrs")
    return [value for (value,) in struct.iter_unpack("<f", data)]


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
    numbers = textwrap.fill(" ".join(f"{weight:.8e}f," for weight in weights), 110, break_on_hyphens=False)
    array = "QRS_FROZEN_WEIGHTS" if is_frozen else "QRS_WEIGHTS"
    return (
        "/* Weights of the default QRS detector; see docs/models/qrs.md. */\n"
        f"static const float {array}[{len(weights)}] __attribute__((aligned(64))) = {{\n{numbers}\n}};\n"
    )
