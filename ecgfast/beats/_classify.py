"""From leads to labelled beats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import LazySamples
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import SERIAL, Pool
from ecgfast.beats._model import BEAT_MODELS, BeatModel
from ecgfast.qrs._shared import Leads, beats_of, prepared_leads


@dataclass(frozen=True)
class LabelledBeats:
    """The positions of a recording's beats, and a label for each.

    Attributes
    ----------
    peaks : int64 array
        Sample indices.
    labels : array of str
        "N", "S", "V", "F" or "Q" from the shipped model.

    Examples
    --------
    >>> import ecgfast
    >>> ecg = ecgfast.datasets.synthetic_ecg(60, 250, ectopy=0.1)
    >>> beats = ecgfast.classify_beats(ecg.record.signal, 250)
    >>> len(beats), len(beats.peaks[beats.labels == "V"])
    (73, 2)
    """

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
    """Label every beat of a recording with its AAMI class.

    The classes are "N" (normal, or bundle branch block), "S" (supraventricular ectopic), "V" (ventricular
    ectopic), "F" (fusion of a normal and a ventricular beat) and "Q" (paced, or unclassifiable).

    Parameters
    ----------
    x : array_like
        One lead, or samples by leads. The shipped model weighs each lead by how clean it is at that moment.
        Their order, unit, offset and polarity do not matter to it, and a beat whose complex is missing (NaN)
        or flat in every lead is "Q".
    fs : float
        Sampling rate in hertz, 50 to 10,000.
    peaks : array_like, optional
        Sorted positions of all the beats, anywhere on their QRS complexes. Default: `detect_qrs`.
    model : BeatModel or path, optional
        Default: the shipped model. Another model gives the classes that it was trained on, and reads only
        the first lead unless its features are the joint ones.

    Returns
    -------
    LabelledBeats

    Notes
    -----
    Each beat is judged against the beats around it, so pass the whole recording rather than pieces.
    The classes are AAMI's, as de Chazal et al. (2004) group them: escape beats from the atria or the
    junction are "N". docs/models/beats.md gives the model's scores and limits.

    Examples
    --------
    >>> import ecgfast
    >>> ecg = ecgfast.datasets.synthetic_ecg(60, 250, ectopy=0.1)
    >>> ecgfast.classify_beats(ecg.record.signal, 250).counts
    {'N': 66, 'S': 5, 'V': 2}
    """
    leads, classifier = prepared_leads(x, fs), BEAT_MODELS.chosen(model)
    return label_beats(classifier, leads, beats_of(leads, peaks))


def label_beats(
    model: BeatModel, leads: Leads, peaks: NDArray[np.int64], pool: Pool = SERIAL
) -> LabelledBeats:
    return LabelledBeats(peaks, model._labels(leads, peaks, pool))
