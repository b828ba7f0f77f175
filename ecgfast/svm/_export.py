"""A trained SVM as the one flat file that libecgfast reads. docs/embedding.md gives its layout."""

import struct
import zlib
from typing import TYPE_CHECKING

import numpy as np

from ecgfast._base.errors import InputError
from ecgfast._core.svm.kernel import KINDS
from ecgfast.svm._layout import LANES, Layout, served_machines

if TYPE_CHECKING:
    from ecgfast.svm._model import Parts

_MAGIC, _VERSION = b"ECGFSVM\0", 1
_HEADER = struct.Struct("<I7q2d40x")  # after the magic and the checksum


def flat_bytes(parts: "Parts") -> bytes:
    kernel, scaling, n_classes = parts.kernel, parts.scaling, len(parts.classes)
    labels = [label if isinstance(label, bytes) else str(label).encode() for label in parts.classes]
    if any(b"\0" in label for label in labels):
        raise InputError("a label holds a NUL character, which ends a text in C; rename that class")
    layout = Layout(parts.vectors, parts.vector_classes, n_classes)
    n_vectors, columns = int(layout.starts[-1]), np.flatnonzero(scaling.mask)
    sizes = len(scaling.mask), len(columns), n_classes, n_vectors, int(parts.against_all)
    numbers = (
        layout.spread(parts.coefficients)[:, :n_vectors],
        parts.intercepts,
        scaling.centre,
        scaling.factor,
    )
    indices = columns, layout.starts, served_machines(n_classes, parts.against_all)
    checked = b"".join(
        [
            _HEADER.pack(_VERSION, *sizes, KINDS[kernel.name], kernel.degree, kernel.gamma, kernel.coef0),
            layout.panels[: n_vectors // LANES].astype("<f4").tobytes(),
            *(array.astype("<f8").tobytes() for array in numbers),
            *(array.astype("<i8").tobytes() for array in indices),
            *(label + b"\0" for label in labels),
        ]
    )
    return _MAGIC + struct.pack("<I", zlib.crc32(checked)) + checked
