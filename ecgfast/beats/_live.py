"""Labels from the beats before and a short look ahead, for a signal that is still arriving."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.models import ModelFormat
from ecgfast._base.network import Network
from ecgfast._base.storage import Bundle, PathLike
from ecgfast._core.beats import live as kernel
from ecgfast._core.beats import windows as cutter
from ecgfast.beats._windows import BEFORE, WIDTH
from ecgfast.beats.joint._screen import EVIDENCE
from ecgfast.beats.joint._windows import BENDS, add_bends, is_whole
from ecgfast.qrs._shared import PADDING, WORKING_RATE, Leads, centres_of

# Seconds of signal that must follow a beat: those that are read, and those that their baseline rests on.
LOOK_AHEAD = (kernel.AHEAD_FROM + kernel.SAMPLES_AHEAD) / WORKING_RATE + 0.45
FEATURE_SET = "live-1"
ATRIAL_COLUMNS = np.arange(kernel.WIDTH) >= kernel.WIDTH - kernel.ATRIAL_WIDTH
_LABELS = np.array(list("NSVFQQ"))
_PLAINLY_ATRIAL = 1.0  # log odds; training shows the network far more S beats than a heart has
_LARGEST = 1e6


class BeatMemory:
    """Takes one stream's beats in order, in any number of calls."""

    def __init__(self, n_leads: int) -> None:
        self._kernel = kernel.Memory(n_leads)

    def features(
        self, leads: Leads, peaks: NDArray[np.int64], intervals: NDArray[np.float64]
    ) -> NDArray[np.float32]:
        """`intervals` are the seconds before each beat, or NaN. So is the row of one that no lead shows."""
        waves = np.zeros((len(peaks), len(leads), BENDS.stop), np.float32)
        ahead = np.empty((len(peaks), len(leads), kernel.SAMPLES_AHEAD), np.float32)
        for column, lead in enumerate(leads if len(peaks) else ()):
            centres = centres_of(lead, peaks)
            cutter.cut_from(lead.cleaned, centres + (PADDING - BEFORE), waves[:, column, :WIDTH])
            cutter.cut_from(lead.cleaned, centres + (PADDING + kernel.AHEAD_FROM), ahead[:, column])
            add_bends(lead, centres / WORKING_RATE, waves[:, column, BENDS])
            if len(lead.dropouts):
                waves[~is_whole(lead, peaks), column] = 0
        for values in (waves, ahead):
            np.minimum(np.maximum(values, -_LARGEST, out=values), _LARGEST, out=values)
        rows, is_shown = np.empty((len(peaks), kernel.WIDTH), np.float32), np.empty(len(peaks), np.uint8)
        self._kernel.describe(waves, ahead, intervals, rows, is_shown)
        rows[is_shown == 0] = np.nan
        return rows


def live_labels(network: Network, rows: NDArray[np.float32]) -> NDArray[np.str_]:
    evidence = network(rows)[:, : len(EVIDENCE)]
    ventricular = evidence[:, 1:]
    choices = np.where(
        ventricular.max(axis=1) > 0, 2 + ventricular.argmax(axis=1), evidence[:, 0] > _PLAINLY_ATRIAL
    )
    choices[np.isnan(rows[:, 0])] = -1
    return _LABELS[choices]


def save_live_model(network: Network, path: PathLike) -> None:
    LIVE_MODELS.save(path, {"feature_set": FEATURE_SET}, network.to_arrays("screen.", np.float32))


def _from_bundle(bundle: Bundle) -> Network:
    network = Network.from_arrays(bundle.arrays, "screen.")
    if bundle.settings["feature_set"] != FEATURE_SET or network.sizes[0] != kernel.WIDTH:
        raise ValueError(f"it is not for the feature set {FEATURE_SET!r}")
    return network


LIVE_MODELS = ModelFormat(
    "live beat model",
    1,
    Network,
    _from_bundle,
    Path(__file__).with_name("live-model.npz"),
    "run: ecgfast train live",
)
