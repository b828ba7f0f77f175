"""A short synthetic ECG, and what tests need to put it into files."""

import numpy as np

from ecgfast.datasets import synthetic_ecg

FS = 250
COUNTS = np.rint(synthetic_ecg(8, FS, n_leads=12).record.signal * 200).astype(np.int16)
LEADS = COUNTS / 200
ECG = LEADS[:, 1]
SECONDS = np.arange(len(ECG)) / FS
BREATH = np.round(np.sin(SECONDS), 4)
PATIENT = "Bloggs"


def save(path, lines, encoding="utf-8"):
    path.write_bytes(("\n".join(lines) + "\n").encode(encoding))
    return path


def rows(*columns, delimiter=","):
    """A shorter column just ends."""
    longest = max(map(len, columns))
    return [delimiter.join(str(column[i]) for column in columns if i < len(column)) for i in range(longest)]


def everything_said(record):
    extras = record.extras
    return repr(
        (record, record.notes, record.comments, extras.annotations, [t.name for t in extras.channels])
    )
