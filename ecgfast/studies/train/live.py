"""The recipe of the live beat model: the beat model's examples and screen, on causal features."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.network import Network
from ecgfast._base.storage import PathLike
from ecgfast.beats._shared import ATRIAL_COLUMNS, BeatMemory
from ecgfast.qrs._shared import prepared_leads, series_of_marks
from ecgfast.studies.train.beats_examples import collect_examples
from ecgfast.studies.train.beats_screen import train_screen


def live_features(signal: NDArray[Any], fs: float, peaks: NDArray[np.int64]) -> NDArray[np.float32]:
    """Of a whole recording at once."""
    leads = prepared_leads(signal, fs)
    return BeatMemory(len(leads)).features(leads, peaks, series_of_marks(leads, peaks).rr)


def train_live(
    records: Sequence[str],
    data: PathLike | None = None,
    *,
    seed: int = 0,
    quick: bool = False,
    n_jobs: int = 1,
) -> Network:
    examples = collect_examples(records, data, seed=seed, quick=quick, n_jobs=n_jobs, features=live_features)
    return train_screen(examples, np.random.default_rng(seed), ATRIAL_COLUMNS)
