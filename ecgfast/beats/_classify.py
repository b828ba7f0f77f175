"""From a lead to labelled beats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import LazySamples
from ecgfast._base.storage import PathLike
from ecgfast._base.validate import analysis_rate, beat_positions, one_lead
from ecgfast.beats._model import BEAT_MODELS, BeatModel
from ecgfast.qrs import detect_qrs


@dataclass(frozen=True)
class LabelledBeats:
    """The positions of a lead's beats, and a label for each."""

    peaks: NDArray[np.int64]
    labels: NDArray[np.str_]

    def __len__(self) -> int:
        return len(self.peaks)

    @property
    def counts(self) -> dict[str, int]:
        """The number of beats of each label that occurs."""
        labels, counts = np.unique(self.labels, return_counts=True)
        return dict(zip(labels.tolist(), counts.tolist(), strict=True))


def classify_beats(
    x: ArrayLike | LazySamples,
    fs: float,
    peaks: ArrayLike | None = None,
    model: BeatModel | PathLike | None = None,
) -> LabelledBeats:
    """Label every beat of a lead with its AAMI class.

    The classes are "N" (normal, or bundle branch block), "S" (supraventricular ectopic), "V" (ventricular
    ectopic), "F" (fusion of a normal and a ventricular beat) and "Q" (paced, or unclassifiable).

    Parameters
    ----------
    x : array_like
        One lead. With the shipped model its unit, offset and polarity do not matter, and a beat whose
        complex is missing (NaN) or flat is "Q".
    fs : float
        Sampling rate in hertz, 50 to 10,000.
    peaks : array_like, optional
        Sorted positions of all the beats, anywhere on their QRS complexes. Default: `detect_qrs`.
    model : BeatModel or path, optional
        Default: the shipped model. Another model gives the classes that it was trained on.

    Returns
    -------
    LabelledBeats

    Notes
    -----
    Each beat is judged against the beats around it, so pass the whole recording rather than pieces.
    The classes are those of ANSI/AAMI EC57; docs/models/beats.md gives the model's scores and limits.
    """
    lead, rate, classifier = one_lead(x), analysis_rate(fs), BEAT_MODELS.chosen(model)
    positions = detect_qrs(lead, rate) if peaks is None else beat_positions(peaks, len(lead)).copy()
    return LabelledBeats(positions, classifier._labels(lead, rate, positions))
