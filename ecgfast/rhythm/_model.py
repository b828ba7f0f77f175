"""A trained rhythm classifier: feature limits, an SVM, and the calibration of its margins."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast._base.models import ModelFormat
from ecgfast._base.storage import Bundle, PathLike
from ecgfast.rhythm._extended_features import FEATURE_SETS, FIRST_SET, MODEL_FEATURES
from ecgfast.svm import SvmModel

CLASSES = ("normal", "af", "other", "noisy")
AF, NOISY = CLASSES.index("af"), CLASSES.index("noisy")
_WITHOUT_AF = [CLASSES.index("normal"), CLASSES.index("other")]
_AF_MODELS_SAY = 0.6  # it alone sees all leads, and knows flutter
_SUREST = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class RhythmModel:
    """What `ecgfast train rhythm` writes. Load one to use it for many calls of `classify_rhythm`.

    Attributes
    ----------
    features : tuple of str
        The names of the features that the SVM reads.
    limits : array, 3 by features
        The lowest, the usual and the highest value of each feature in training.
    svm : SvmModel
        Its classes are positions in `CLASSES`.
    calibration : array, machines + 1 by classes
        Multinomial logistic weights of the SVM's margins, then the intercepts.
    feature_set : str
        What the names of its features mean.

    Examples
    --------
    >>> from importlib.resources import files
    >>> import ecgfast
    >>> from ecgfast.rhythm import RhythmModel
    >>> model = RhythmModel.load(files("ecgfast") / "rhythm/model.npz")  # or a file of your own
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> ecgfast.classify_rhythm(x, 250, model).label
    'normal'
    """

    features: tuple[str, ...]
    limits: NDArray[np.float64]
    svm: SvmModel
    calibration: NDArray[np.float64]
    feature_set: str = FIRST_SET

    def save(self, path: PathLike) -> None:
        settings, arrays = self.svm.to_parts(prefix="svm.")
        settings |= {"feature_set": self.feature_set, "features": list(self.features)}
        arrays |= {"limits": self.limits, "calibration": self.calibration}
        RHYTHM_MODELS.save(path, settings, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "RhythmModel":
        return RHYTHM_MODELS.load(path)

    @cached_property
    def _columns(self) -> NDArray[np.intp]:
        """Of its features, among MODEL_FEATURES."""
        columns = {name: column for column, name in enumerate(MODEL_FEATURES)}
        try:
            return np.array([columns[name] for name in self.features])
        except KeyError as error:
            raise FormatError(
                f"the model needs the unknown feature {error}; run: ecgfast train rhythm"
            ) from error

    def _scores(self, rows: NDArray[np.float64], judged: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Probabilities by row and class. A row that had too few beats to be judged is noisy."""
        scores = np.zeros((len(rows), len(CLASSES)))
        scores[:, NOISY] = 1
        if judged.any():
            scores[judged] = self._probabilities(rows[judged])
        return scores

    def _heeding(
        self, scores: NDArray[np.float64], odds: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """`scores` once the AF model has had its say, and the log odds that the two agree on.

        `odds` are that model's, for each row. A model of the first feature set is left as it was trained.
        """
        if self.feature_set == FIRST_SET:
            return scores, odds
        without = scores[:, _WITHOUT_AF] + 1e-12
        readable, rest = 1 - scores[:, NOISY], without.sum(axis=1)
        own = np.log((scores[:, AF] + _SUREST * readable + 1e-12) / (rest + _SUREST * readable))
        agreed = own + _AF_MODELS_SAY * (odds - own)
        scores = scores.copy()
        scores[:, AF] = readable * (0.5 + 0.5 * np.tanh(agreed / 2))
        scores[:, _WITHOUT_AF] = without * ((readable - scores[:, AF]) / rest)[:, None]
        return scores, agreed

    def _probabilities(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        logits = self.svm.margins(within_limits(rows, self.limits)) @ self.calibration[:-1]
        logits += self.calibration[-1]
        weights = np.exp(logits - logits.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)


def within_limits(rows: NDArray[np.float64], limits: NDArray[np.float64]) -> NDArray[np.float64]:
    """An RBF kernel knows nothing far from its data, so an extreme counts as the most extreme seen."""
    lowest, usual, highest = limits
    return np.where(np.isnan(rows), usual, np.minimum(np.maximum(rows, lowest), highest))


def _from_bundle(bundle: Bundle) -> RhythmModel:
    settings, arrays = bundle.settings, bundle.arrays
    if (feature_set := settings.get("feature_set")) not in FEATURE_SETS:
        raise ValueError(f"it needs the feature set {feature_set!r}, not one of {FEATURE_SETS}")
    svm = SvmModel.from_parts(settings, arrays, prefix="svm.")
    model = RhythmModel(
        tuple(settings["features"]), arrays["limits"], svm, arrays["calibration"], feature_set
    )
    pairs = len(CLASSES) * (len(CLASSES) - 1) // 2
    shapes = model.limits.shape, model.calibration.shape, svm.n_features
    if shapes != ((3, len(model.features)), (pairs + 1, len(CLASSES)), len(model.features)):
        raise ValueError("its parts do not fit each other")
    return model


RHYTHM_MODELS = ModelFormat(
    "rhythm model",
    1,
    RhythmModel,
    _from_bundle,
    Path(__file__).with_name("model.npz"),
    "run: ecgfast train rhythm",
)
