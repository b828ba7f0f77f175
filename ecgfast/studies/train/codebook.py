"""Learns the template bank's general codebook: the shapes of QRS, P and T that many patients share."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import PathLike
from ecgfast.codec import TemplateBank
from ecgfast.codec._shared import CODEBOOKS, cut_waves, stretched
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases import ludb, svdb
from ecgfast.dsp import remove_baseline
from ecgfast.io import open_record
from ecgfast.qrs import delineate
from ecgfast.record import Record

_SHAPES = {"qrs": 16, "p": 6, "t": 6}  # before those of too few patients are dropped
_WIDTH = 64
_FEWEST_WAVES, _FEWEST_PATIENTS = 3, 5
_SECONDS = 300


def _records(data: PathLike | None, every: int) -> Iterator[Record]:
    for database, names in ("ludb", ludb.TUNING_HALF), ("svdb", svdb.TRAINING_RECORDS):
        for name in names[::every]:
            file = open_record(database_folder(database, data) / str(name))
            yield file.read(0, round(_SECONDS * file.fs))


def _own_templates(record: Record) -> Iterator[tuple[str, NDArray[np.float64]]]:
    """Each lead's templates, upright and of height 1."""
    for x in record.signal.T:
        lead, waves = remove_baseline(x.astype(np.float32), record.fs), delineate(x, record.fs)
        peaks = {"qrs": waves.peaks, "p": waves.p_peak.compressed(), "t": waves.t_peak.compressed()}
        for kind, positions in peaks.items():
            bank = TemplateBank(kind)
            bank.add(cut_waves(lead, positions, kind, record.fs)[1])
            for shape in bank.templates[bank.counts >= _FEWEST_WAVES]:
                if shape.any():
                    yield kind, stretched(shape[np.newaxis] / shape[np.abs(shape).argmax()], _WIDTH)[0]


def train_codebook(
    output: PathLike, data: PathLike | None = None, *, quick: bool = False, seed: int = 0
) -> dict[str, int]:
    """Returns how many shapes of each kind it has written."""
    from sklearn.cluster import KMeans

    found: dict[str, list[tuple[int, NDArray[np.float64]]]] = {kind: [] for kind in _SHAPES}
    for patient, record in enumerate(_records(data, 10 if quick else 1)):
        for kind, shape in _own_templates(record):
            found[kind].append((patient, shape))
    codebook = {}
    for kind, count in _SHAPES.items():
        patients, shapes = (np.array(column) for column in zip(*found[kind], strict=True))
        weights = 1 / np.bincount(patients)[patients]  # every patient counts the same
        clusters = KMeans(count, n_init=10, random_state=seed).fit(shapes, sample_weight=weights)
        shared_by = np.array([len(set(patients[clusters.labels_ == label])) for label in range(count)])
        order = np.argsort(-shared_by, kind="stable")
        codebook[kind] = clusters.cluster_centers_[order[shared_by[order] >= _FEWEST_PATIENTS]].astype(
            np.float32
        )
    CODEBOOKS.save(output, {"seed": seed}, codebook)
    return {kind: len(shapes) for kind, shapes in codebook.items()}
