"""The beats of Fang, Zhao and Dian (2020): four classes drawn from MIT-BIH, and split 70 to 30."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import PathLike
from ecgfast.beats import three_domain_features
from ecgfast.beats._shared import DEFAULT_SCALE, PAPER_RATE
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases.mitdb import RECORDS, reference_beats
from ecgfast.io import read
from ecgfast.qrs import detect_qrs
from ecgfast.qrs._shared import match_beats
from ecgfast.studies.papers.beats_split import Split

# Beats of each class in the training set and in the test set; "O" is every other beat.
COUNTS = {"N": (7011, 3005), "L": (5650, 2422), "R": (5079, 2176), "O": (6938, 2973)}
_SAME_BEAT = 0.15  # seconds


@dataclass(frozen=True)
class DrawnBeats:
    """All beats of some records, and the indices of those drawn for training and for testing."""

    leads: Sequence[NDArray[np.float32]]
    peaks: Sequence[NDArray[np.int64]]
    labels: NDArray[np.str_]
    train: NDArray[np.intp]
    test: NDArray[np.intp]

    def split(self, scale: float = DEFAULT_SCALE) -> Split:
        """The 57 features, not yet scaled."""
        features = np.concatenate(
            [
                three_domain_features(lead, PAPER_RATE, peaks, scale=scale)
                for lead, peaks in zip(self.leads, self.peaks, strict=True)
            ]
        )
        return Split(
            features[self.train], self.labels[self.train], features[self.test], self.labels[self.test]
        )


def draw_beats(
    data: PathLike | None = None,
    *,
    detected: bool,
    seed: int = 0,
    records: Sequence[str] = RECORDS,
    share: float = 1.0,
) -> DrawnBeats:
    """Draw `share` of the paper's count of each class from `records`.

    `detected` beats lie where Pan-Tompkins finds them, and those that it misses or invents are left out.
    """
    folder = database_folder("mitdb", data)
    leads, peaks, annotated = [], [], []
    for name in records:
        record = read(folder / name)
        leads.append(record.lead("MLII" if "MLII" in record.leads else 0).astype(np.float32))
        reference = reference_beats(folder / name)
        found = detect_qrs(leads[-1], PAPER_RATE, "pan-tompkins") if detected else reference.peaks
        known, matched = match_beats(reference.peaks, found, _SAME_BEAT * PAPER_RATE)
        peaks.append(found[matched])
        annotated.append(reference.symbols[known])
    symbols = np.concatenate(annotated)
    labels = np.where(np.isin(symbols, ("N", "L", "R")), symbols, "O")
    return DrawnBeats(leads, peaks, labels, *draw(labels, share, seed))


def draw(
    labels: NDArray[np.str_], share: float, seed: int, taken: str = "random"
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Training and test beats: at "random" from all of a class, or from its "first" or "last" beats."""
    rng = np.random.default_rng(seed)
    train, test = [], []
    for label, counts in COUNTS.items():
        members = np.flatnonzero(labels == label)
        part = min(share, len(members) / sum(counts))  # a detector leaves fewer L and R than the paper took
        for_training, for_testing = (round(part * count) for count in counts)
        wanted = for_training + for_testing
        drawn = rng.permutation(
            {"random": members, "first": members[:wanted], "last": members[-wanted:]}[taken]
        )
        train.append(drawn[:for_training])
        test.append(drawn[for_training:wanted])
    return rng.permutation(np.concatenate(train)), np.concatenate(test)


def grid_paper_split(data: PathLike | None = None, *, seed: int = 0) -> Split:
    """24,678 training and 10,576 test beats, each feature as (f - mean) / (max - min) of the training set."""
    raw = draw_beats(data, seed=seed, detected=False).split()
    mean, spread = raw.train_features.mean(axis=0), np.ptp(raw.train_features, axis=0)
    return Split(
        (raw.train_features - mean) / spread,
        raw.train_labels,
        (raw.test_features - mean) / spread,
        raw.test_labels,
    )
