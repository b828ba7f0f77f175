"""The rhythm of one lead, for callers who want no whole analysis."""

from numpy.typing import ArrayLike

from ecgfast._base.spans import LazySamples
from ecgfast._base.storage import PathLike
from ecgfast.qrs._shared import PreparedLead
from ecgfast.rhythm._beats import find_beats
from ecgfast.rhythm._classify import Rhythm, classify_rhythm_from
from ecgfast.rhythm._model import RHYTHM_MODELS, RhythmModel
from ecgfast.rhythm.events._event import EventRules
from ecgfast.rhythm.events._find import rhythm_beside
from ecgfast.rhythm.events._grave import sustained_events
from ecgfast.rhythm.events._model import EVENT_MODELS


def classify_rhythm(
    x: ArrayLike | LazySamples, fs: float, model: RhythmModel | PathLike | None = None
) -> Rhythm:
    """Judge a lead as normal sinus rhythm, atrial fibrillation, another rhythm, or too noisy to tell.

    Parameters
    ----------
    x : 1-D array
        One lead, unfiltered, of any gain and polarity; `analyze` weighs all leads. NaN is a missing sample.
        Up to 65 s are judged as a whole, and a longer lead in windows of about 30 s. A window of under four
        beats is "noisy", and one of ventricular fibrillation or tachycardia is "other".
    fs : float
        Sampling rate in hertz, 50 to 10,000.
    model : RhythmModel or path, optional
        Judges the windows. Default: the shipped model. Episodes come from the shipped AF model.

    Returns
    -------
    Rhythm

    Notes
    -----
    The classes are those of the PhysioNet/CinC Challenge 2017. The method is the SVM of
    docs/papers/rhythm.md with more features, which a search selects, and with calibrated scores.
    docs/models/rhythm.md gives its scores and limits, and docs/models/af.md those of the episodes.

    Examples
    --------
    >>> import ecgfast
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250, rhythm="af").record.lead(0)
    >>> ecgfast.classify_rhythm(x, 250).label
    'af'
    """
    lead, classifier = PreparedLead(x, fs), RHYTHM_MODELS.chosen(model)
    found = find_beats(lead)
    grave = sustained_events(found, EVENT_MODELS.shipped, EventRules())
    return rhythm_beside(grave, classify_rhythm_from(found, classifier))
