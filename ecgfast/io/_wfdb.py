"""WFDB records."""

import numpy as np

from ecgfast._storage import PathLike
from ecgfast.record import Record


def read(path: PathLike) -> Record:
    import wfdb

    stored = wfdb.rdrecord(str(path), physical=False, return_res=16)
    digital = stored.d_signal
    if stored.fmt[0] == "212":
        digital[digital == -2048] = np.iinfo(digital.dtype).min
    return Record(
        digital,
        stored.fs,
        stored.sig_name,
        gain=stored.adc_gain,
        baseline=stored.baseline,
        name=stored.record_name,
        comments=stored.comments,
    )
