"""From the beats of a recording to its rhythm."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import NO_SPANS, overlap
from ecgfast._base.threads import SERIAL, Pool
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm._model import AF, CLASSES, NOISY, RhythmModel
from ecgfast.rhythm._strip import even_edges
from ecgfast.rhythm._windows import strip_features
from ecgfast.rhythm.af._episodes import beat_odds, episodes_of, window_odds
from ecgfast.rhythm.af._model import AF_MODELS, AfModel

_WINDOW_SECONDS = 30
_LONGEST_SINGLE_WINDOW = 65  # seconds; the longest training records
_OFF = 0.1  # the share of a window in gaps, from which a lead gives way to one that has fewer
_MOST_TRIES = 3  # leads for one window; among twelve, one would pass by chance


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The rhythm of a recording, as a whole and window by window.

    Attributes
    ----------
    label : {"normal", "af", "other", "noisy"}
        The class with the highest score.
    scores : dict
        The probability of each class. With several windows it is their mean, so the expected share
        of the time in each class.
    af_episodes : int64 array, episodes by 2
        Start and stop of each episode of atrial fibrillation, in samples: its first beat, and the first
        beat after it. They are found beat by beat, so one may be too brief to change a window's label.
    af_burden : float
        Time in those episodes over the time that is not noisy, 0 to 1; 0 if all is noisy.
    windows : int64 array, windows by 2
        Start and stop of each window.
    window_labels : array of str
    window_scores : array, windows by 4
        Probabilities in the order of `CLASSES`.

    Examples
    --------
    >>> import ecgfast
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> rhythm = ecgfast.classify_rhythm(x, 250)
    >>> rhythm.label, rhythm.af_burden
    ('normal', 0.0)
    """

    label: str
    scores: dict[str, float]
    af_episodes: NDArray[np.int64]
    af_burden: float
    windows: NDArray[np.int64]
    window_labels: NDArray[np.str_]
    window_scores: NDArray[np.float64]
    # Too unsure to report, but enough to keep its intervals out of variability.
    _flutter: NDArray[np.int64] = field(default_factory=NO_SPANS.copy, repr=False)


def classify_rhythm_from(
    found: LeadBeats, classifier: RhythmModel, af_model: AfModel | None = None, pool: Pool = SERIAL
) -> Rhythm:
    length, fs, peaks = len(found.lead), found.lead.fs, found.labelled.peaks
    edges = even_edges(length, _WINDOW_SECONDS * fs if length > _LONGEST_SINGLE_WINDOW * fs else np.inf)
    windows = np.column_stack((edges[:-1], edges[1:]))
    odds, flutter = beat_odds(found, AF_MODELS.chosen(af_model), pool)
    own = window_odds(odds, peaks, edges)
    scores, agreed = classifier._heeding(_window_scores(found, edges, classifier, pool), own)
    winners, mean = scores.argmax(axis=1), scores.mean(axis=0)
    is_strip = len(windows) == 1  # its episodes should not gainsay its label
    is_noisy = winners[edges[1:-1].searchsorted(peaks, "right")] == NOISY
    episodes = episodes_of(odds + is_strip * float(agreed[0] - own[0]), peaks, fs, length, is_noisy)
    if is_strip and winners[0] == AF and not len(episodes):
        episodes = windows.copy()
    readable = int(np.diff(edges) @ (winners != NOISY))
    return Rhythm(
        label=CLASSES[mean.argmax()],
        scores=dict(zip(CLASSES, mean.tolist(), strict=True)),
        af_episodes=episodes,
        af_burden=min(int(np.diff(episodes).sum()) / max(readable, 1), 1.0),
        windows=windows,
        window_labels=np.array(CLASSES)[winners],
        window_scores=scores,
        _flutter=episodes_of(flutter, peaks, fs, length),
    )


def _window_scores(
    found: LeadBeats, edges: NDArray[np.int64], model: RhythmModel, pool: Pool
) -> NDArray[np.float64]:
    """Windows by classes, each from the first lead that can be read there."""
    sizes = np.maximum(np.diff(edges), 1)
    lost = np.array([overlap(lead.gaps, edges[:-1], edges[1:]) for lead in found.leads]) / sizes
    scores = model._scores(np.empty((len(sizes), 0)), np.zeros(len(sizes), bool))
    tries = np.zeros(len(sizes), int)
    for lead, is_on in zip(found.leads, lost <= lost.min(axis=0) + _OFF, strict=True):
        wanted = np.flatnonzero(is_on & (scores.argmax(axis=1) == NOISY) & (tries < _MOST_TRIES))
        if not len(wanted):
            continue
        rows, judged = strip_features(found, edges, model.feature_set, lead, wanted, pool)
        fresh = model._scores(rows[:, model._columns], judged)
        is_clearer = fresh[:, NOISY] < scores[wanted, NOISY]
        scores[wanted[is_clearer]] = fresh[is_clearer]
        tries[wanted] += 1
    return scores
