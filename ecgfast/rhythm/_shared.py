"""What other packages may use, beside the public names."""

from ecgfast.rhythm._beats import LeadBeats, find_beats
from ecgfast.rhythm._classify import classify_rhythm_from
from ecgfast.rhythm._extended_features import FEATURE_SET, MODEL_FEATURES
from ecgfast.rhythm._heart_rate import heart_rate_of, running_rates
from ecgfast.rhythm._model import RHYTHM_MODELS, within_limits
from ecgfast.rhythm._windows import strip_features
from ecgfast.rhythm.af._episodes import beat_odds, episodes_of
from ecgfast.rhythm.af._inputs import beat_inputs, timing_inputs
from ecgfast.rhythm.af._model import (
    AF_MODELS,
    FIBRILLATION,
    FLUTTER,
    OTHER,
    STEPS,
    AfModel,
    layer_sizes,
    with_neighbours,
)
from ecgfast.rhythm.events._cue import may_be_ventricular
from ecgfast.rhythm.events._event import spans_of
from ecgfast.rhythm.events._find import all_events, rhythm_beside
from ecgfast.rhythm.events._grave import LONG_INTERVAL, Grave, grave_events
from ecgfast.rhythm.events._model import ARTEFACT, EVENT_MODELS, OTHER_RHYTHM, VF, VT, WINDOW_CLASSES, within
from ecgfast.rhythm.events._network import (
    CONVOLUTIONS,
    LEARNT,
    MIDDLE,
    WindowNetwork,
    patches,
    pooled,
    window_layer_sizes,
)
from ecgfast.rhythm.events._pauses import Pause
from ecgfast.rhythm.events._windows import (
    COLUMNS,
    WINDOW_SECONDS,
    screened,
    traces_of,
    window_features,
    window_samples,
)
from ecgfast.rhythm.hrv._artefacts import without_artefacts
from ecgfast.rhythm.hrv._variability import BANDS, series_of_intervals, variability_of

__all__ = [
    "AF_MODELS",
    "ARTEFACT",
    "BANDS",
    "COLUMNS",
    "CONVOLUTIONS",
    "EVENT_MODELS",
    "FEATURE_SET",
    "FIBRILLATION",
    "FLUTTER",
    "LEARNT",
    "LONG_INTERVAL",
    "MIDDLE",
    "MODEL_FEATURES",
    "OTHER",
    "OTHER_RHYTHM",
    "RHYTHM_MODELS",
    "STEPS",
    "VF",
    "VT",
    "WINDOW_CLASSES",
    "WINDOW_SECONDS",
    "AfModel",
    "Grave",
    "LeadBeats",
    "Pause",
    "WindowNetwork",
    "all_events",
    "beat_inputs",
    "beat_odds",
    "classify_rhythm_from",
    "episodes_of",
    "find_beats",
    "grave_events",
    "heart_rate_of",
    "layer_sizes",
    "may_be_ventricular",
    "patches",
    "pooled",
    "rhythm_beside",
    "running_rates",
    "screened",
    "series_of_intervals",
    "spans_of",
    "strip_features",
    "timing_inputs",
    "traces_of",
    "variability_of",
    "window_features",
    "window_layer_sizes",
    "window_samples",
    "with_neighbours",
    "within",
    "within_limits",
    "without_artefacts",
]
