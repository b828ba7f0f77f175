"""From a lead to its rhythm."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import LazySamples
from ecgfast._base.storage import PathLike
from ecgfast.qrs import Waves
from ecgfast.qrs._shared import ABSENT, PreparedLead
from ecgfast.rhythm._af_episodes import af_episodes
from ecgfast.rhythm._beats import LeadBeats, find_beats
from ecgfast.rhythm._features import can_be_judged, model_features
from ecgfast.rhythm._model import CLASSES, RHYTHM_MODELS, RhythmModel
from ecgfast.rhythm._strip import Strip, even_edges, measure_strip

_WINDOW_SECONDS = 30
_LONGEST_SINGLE_WINDOW = 65  # seconds; the longest training records
_WINDOWS_A_READ = 10
_AF, _NOISY = CLASSES.index("af"), CLASSES.index("noisy")


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The rhythm of a lead, as a whole and window by window.

    Attributes
    ----------
    label : {"normal", "af", "other", "noisy"}
        The class with the highest score.
    scores : dict
        The probability of each class. With several windows it is their mean, so the expected share
        of the time in each class.
    af_episodes : int64 array, episodes by 2
        The first sample of each episode of atrial fibrillation, and the one after its last.
    af_burden : float
        Time in those episodes over the time that is not noisy, 0 to 1; 0 if all is noisy.
    windows : int64 array, windows by 2
        Start and stop of each window.
    window_labels : array of str
    window_scores : array, windows by 4
        Probabilities in the order of `CLASSES`.
    """

    label: str
    scores: dict[str, float]
    af_episodes: NDArray[np.int64]
    af_burden: float
    windows: NDArray[np.int64]
    window_labels: NDArray[np.str_]
    window_scores: NDArray[np.float64]


def classify_rhythm(
    x: ArrayLike | LazySamples, fs: float, model: RhythmModel | PathLike | None = None
) -> Rhythm:
    """Judge a lead as normal sinus rhythm, atrial fibrillation, another rhythm, or too noisy to tell.

    Parameters
    ----------
    x : 1-D array
        One lead, unfiltered, of any gain and polarity. NaN is a missing sample. Up to 65 s are judged
        as a whole, and a longer lead in windows of about 30 s. A window of under four beats is "noisy".
    fs : float
        Sampling rate in hertz, 50 to 10,000.
    model : RhythmModel or path, optional
        Default: the shipped model.

    Returns
    -------
    Rhythm

    Notes
    -----
    The classes are those of the PhysioNet/CinC Challenge 2017. The method is the SVM of
    docs/papers/rhythm.md with more features, which a search selects, and with calibrated scores.
    docs/models/rhythm.md gives its scores and limits.
    """
    lead, classifier = PreparedLead(x, fs), RHYTHM_MODELS.chosen(model)
    return classify_rhythm_from(find_beats(lead), classifier)


def classify_rhythm_from(found: LeadBeats, classifier: RhythmModel) -> Rhythm:
    lead, fs = found.lead, found.lead.fs
    size = _WINDOW_SECONDS * fs if len(lead) > _LONGEST_SINGLE_WINDOW * fs else np.inf
    edges = even_edges(len(lead), size)
    rows = np.empty((len(edges) - 1, len(classifier.features)))
    judged = np.zeros(len(rows), bool)
    for window, (strip, labels) in enumerate(measured_windows(found, edges)):
        if can_be_judged(strip):
            rows[window], judged[window] = classifier._row(model_features(strip, labels)), True
    return _verdict(np.column_stack((edges[:-1], edges[1:])), classifier._scores(rows, judged), found.waves)


def measured_windows(found: LeadBeats, edges: NDArray[np.int64]) -> Iterator[tuple[Strip, NDArray[np.str_]]]:
    """Each window between `edges` as a strip, with the labels of its beats."""
    lead, beats, waves, real = found.lead.samples, found.labelled, found.waves, found.series.real
    firsts = beats.peaks.searchsorted(edges)
    for window in range(len(edges) - 1):
        if window % _WINDOWS_A_READ == 0:
            origin = edges[window]
            samples = lead[origin : edges[min(window + _WINDOWS_A_READ, len(edges) - 1)]]
        start, stop = edges[window : window + 2]
        own = slice(*firsts[window : window + 2])
        marks = waves.marks[own] - start
        marks[(marks < 0) | (marks >= stop - start)] = ABSENT
        own_waves = Waves(waves.peaks[own] - start, marks, waves.fs)
        yield measure_strip(samples[start - origin : stop - origin], own_waves, real[own]), beats.labels[own]


def _verdict(windows: NDArray[np.int64], scores: NDArray[np.float64], waves: Waves) -> Rhythm:
    winners, mean = scores.argmax(axis=1), scores.mean(axis=0)
    episodes = af_episodes(windows, winners == _AF, winners == _NOISY, waves)
    readable = int((windows[:, 1] - windows[:, 0]) @ (winners != _NOISY))
    return Rhythm(
        label=CLASSES[mean.argmax()],
        scores=dict(zip(CLASSES, mean.tolist(), strict=True)),
        af_episodes=episodes,
        af_burden=int((episodes[:, 1] - episodes[:, 0]).sum()) / max(readable, 1),
        windows=windows,
        window_labels=np.array(CLASSES)[winners],
        window_scores=scores,
    )
