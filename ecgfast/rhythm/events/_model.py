"""The classifier of windows: feature limits, an SVM, and the calibration of its margins."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.models import ModelFormat
from ecgfast._base.storage import Bundle, PathLike
from ecgfast.rhythm.events._windows import FEATURE_NAMES, FEATURE_SET
from ecgfast.svm import SvmModel

VF, VT, NEITHER = WINDOW_CLASSES = range(3)


@dataclass(frozen=True, eq=False, repr=False)
class EventModel:
    """What `ecgfast train events` writes. It tells whether 4 s of a lead are "vf", "vt" or neither.

    Attributes
    ----------
    limits : array, 2 by features
        The lowest and the highest value of each feature in training, but for outliers.
    svm : SvmModel
    calibration : array, 4 by 3
        Multinomial logistic weights of the SVM's margins, then the intercepts.
    """

    limits: NDArray[np.float32]
    svm: SvmModel
    calibration: NDArray[np.float64]

    def save(self, path: PathLike) -> None:
        settings, arrays = self.svm.to_parts(prefix="svm.")
        arrays |= {"limits": self.limits, "calibration": self.calibration}
        EVENT_MODELS.save(path, settings | {"feature_set": FEATURE_SET}, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "EventModel":
        return EVENT_MODELS.load(path)

    def _probabilities(self, rows: NDArray[np.float32]) -> NDArray[np.float64]:
        margins = self.svm.margins(np.clip(rows, self.limits[0], self.limits[1]))
        odds = np.exp(margins @ self.calibration[:-1] + self.calibration[-1])
        return odds / odds.sum(axis=1, keepdims=True)


def _from_bundle(bundle: Bundle) -> EventModel:
    settings, arrays = bundle.settings, bundle.arrays
    if settings.get("feature_set") != FEATURE_SET:
        raise ValueError(f"it needs the feature set {settings.get('feature_set')!r}, not {FEATURE_SET!r}")
    svm, count = SvmModel.from_parts(settings, arrays, prefix="svm."), len(FEATURE_NAMES)
    shapes = arrays["limits"].shape, arrays["calibration"].shape, svm.n_features, svm.classes.tolist()
    if shapes != ((2, count), (4, 3), count, list(WINDOW_CLASSES)):
        raise ValueError("its parts do not fit each other")
    return EventModel(arrays["limits"], svm, arrays["calibration"])


EVENT_MODELS = ModelFormat(
    "event model",
    1,
    EventModel,
    _from_bundle,
    Path(__file__).with_name("model.npz"),
    "run: ecgfast train events",
)
