"""Large tables for the SVM's benchmarks: the 40 samples around each R peak, in four classes."""

from functools import cache

import numpy as np

from ecgfast.datasets._folders import data_folder
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.io import read

HALF_WIDTH = 20


def beat_windows(*databases):
    """The rows, and the labels N, L, R and O (other), in a fixed random order."""
    return with_records(*databases)[:2]


@cache
def with_records(*databases):
    """The same, and the number of each row's record."""
    rows, symbols = [], []
    for database in databases or ["mitdb"]:
        for header in sorted((data_folder() / database).glob("*.hea")):
            lead, beats = read(header).lead(0), reference_beats(header.with_suffix(""))
            inside = (beats.peaks >= HALF_WIDTH) & (beats.peaks <= len(lead) - HALF_WIDTH)
            rows.append(lead[beats.peaks[inside, np.newaxis] + np.arange(-HALF_WIDTH, HALF_WIDTH)])
            symbols.append(beats.symbols[inside])
    X, y = np.concatenate(rows).astype(float), np.concatenate(symbols)
    order = np.random.default_rng(0).permutation(len(X))
    records = np.repeat(np.arange(len(rows)), [len(each) for each in rows])
    return X[order], np.where(np.isin(y, ("N", "L", "R")), y, "O")[order], records[order]
