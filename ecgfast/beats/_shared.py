"""What other packages may use, beside the public names."""

from ecgfast.beats._classify import label_beats
from ecgfast.beats._live import (
    ATRIAL_COLUMNS,
    LIVE_MODELS,
    LOOK_AHEAD,
    BeatMemory,
    live_labels,
    save_live_model,
)
from ecgfast.beats._model import BEAT_MODELS
from ecgfast.beats._peak_valley import PEAK_VALLEY_NAMES
from ecgfast.beats._three_domain import DEFAULT_SCALE, DOMAINS, PAPER_RATE, THREE_DOMAIN_NAMES
from ecgfast.beats.joint._names import JOINT_NAMES, P_WAVE, RHYTHM
from ecgfast.beats.joint._screen import EVIDENCE, screened

__all__ = [
    "ATRIAL_COLUMNS",
    "BEAT_MODELS",
    "DEFAULT_SCALE",
    "DOMAINS",
    "EVIDENCE",
    "JOINT_NAMES",
    "LIVE_MODELS",
    "LOOK_AHEAD",
    "PAPER_RATE",
    "PEAK_VALLEY_NAMES",
    "P_WAVE",
    "RHYTHM",
    "THREE_DOMAIN_NAMES",
    "BeatMemory",
    "label_beats",
    "live_labels",
    "save_live_model",
    "screened",
]
