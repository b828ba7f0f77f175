"""The default detector's model as a C header. It is compiled in, so that C callers need no file.

setup.py runs this before NumPy is installed, so it reads the model with the standard library.
"""

import os
import struct
import textwrap
import zipfile

NETWORKS = ("shape", "context")


def _floats(npy: bytes) -> list[float]:
    (header_length,) = struct.unpack_from("<H", npy, 8)
    header, data = npy[10 : 10 + header_length], npy[10 + header_length :]
    if b"'<f4'" not in header or b"'fortran_order': False" not in header:
        raise ValueError("the detector's weights must be float32; write them with: ecgfast train qrs")
    return [value for (value,) in struct.iter_unpack("<f", data)]


def header_text(model: str | os.PathLike[str]) -> str:
    with zipfile.ZipFile(model) as archive:
        layers = [
            name for network in NETWORKS for name in sorted(archive.namelist()) if name.startswith(network)
        ]
        weights = [weight for name in layers for weight in _floats(archive.read(name))]
    numbers = textwrap.fill(" ".join(f"{weight:.8e}f," for weight in weights), 110, break_on_hyphens=False)
    return (
        "/* Weights of the default QRS detector; see docs/models/qrs.md. */\n"
        f"static const float QRS_WEIGHTS[{len(weights)}] __attribute__((aligned(64))) = {{\n{numbers}\n}};\n"
    )
