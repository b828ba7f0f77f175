"""The classifier of windows: learnt features, an SVM on them, and the calibration of its margins."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.models import ModelFormat
from ecgfast._base.network import Network, named_arrays
from ecgfast._base.storage import Bundle, PathLike
from ecgfast.rhythm.events._network import CONVOLUTIONS, LEARNT, WindowNetwork, window_layer_sizes
from ecgfast.rhythm.events._windows import FEATURE_NAMES, FEATURE_SET, traces_of
from ecgfast.svm import SvmModel

VF, VT, OTHER_RHYTHM, ARTEFACT = WINDOW_CLASSES = range(4)


@dataclass(frozen=True, eq=False, repr=False)
class EventModel:
    """What `ecgfast train events` writes. It tells whether 4 s of a lead are "vf", "vt", another rhythm
    or artefact.

    Attributes
    ----------
    limits : array, 2 by measures
        The lowest and the highest value of each measure in training, but for outliers.
    network : WindowNetwork
        Makes the SVM's features of the samples and the measures.
    svm : SvmModel
    calibration : array, 7 by 4
        Multinomial logistic weights of the SVM's margins, then the intercepts.

    Examples
    --------
    >>> from importlib.resources import files
    >>> import ecgfast
    >>> from ecgfast.rhythm import EventModel
    >>> model = EventModel.load(files("ecgfast") / "rhythm/events/model.npz")  # or a file of your own
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> ecgfast.analyze(record, event_model=model).events
    ()
    """

    limits: NDArray[np.float32]
    network: WindowNetwork
    svm: SvmModel
    calibration: NDArray[np.float64]

    def save(self, path: PathLike) -> None:
        settings, arrays = self.svm.to_parts(prefix="svm.")
        arrays |= {"limits": self.limits, "calibration": self.calibration}
        convolutions = {f"convolution{at}": layer for at, layer in enumerate(self.network.convolutions)}
        arrays |= named_arrays(convolutions | {"head": self.network.head})
        EVENT_MODELS.save(path, settings | {"feature_set": FEATURE_SET}, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "EventModel":
        return EVENT_MODELS.load(path)

    def _probabilities(self, samples: NDArray[np.float32], rows: NDArray[np.float32]) -> NDArray[np.float64]:
        margins = self.svm.margins(self.network(traces_of(samples), within(self.limits, rows)))
        odds = np.exp(margins @ self.calibration[:-1] + self.calibration[-1])
        return odds / odds.sum(axis=1, keepdims=True)


def within(limits: NDArray[np.float32], rows: NDArray[np.float32]) -> NDArray[np.float32]:
    """From -2 at a measure's lower limit to 2 at its upper one."""
    return np.clip(4 * (rows - limits[0]) / np.maximum(limits[1] - limits[0], 1e-6) - 2, -2, 2)


def _from_bundle(bundle: Bundle) -> EventModel:
    settings, arrays = bundle.settings, bundle.arrays
    if settings.get("feature_set") != FEATURE_SET:
        raise ValueError(f"it needs the feature set {settings.get('feature_set')!r}, not {FEATURE_SET!r}")
    svm, count = SvmModel.from_parts(settings, arrays, prefix="svm."), len(FEATURE_NAMES)
    shapes = arrays["limits"].shape, arrays["calibration"].shape, svm.n_features, svm.classes.tolist()
    convolutions = tuple(Network.from_arrays(arrays, f"convolution{at}.") for at in range(len(CONVOLUTIONS)))
    head = Network.from_arrays(arrays, "head.")
    sizes = [(len(layer) - 1, layer.shape[1]) for part in (*convolutions, head) for layer in part.layers]
    if shapes != ((2, count), (7, 4), LEARNT, list(WINDOW_CLASSES)) or sizes != window_layer_sizes():
        raise ValueError("its parts do not fit each other")
    return EventModel(arrays["limits"], WindowNetwork(convolutions, head), svm, arrays["calibration"])


EVENT_MODELS = ModelFormat(
    "event model",
    1,
    EventModel,
    _from_bundle,
    Path(__file__).with_name("model.npz"),
    "run: ecgfast train events",
)
