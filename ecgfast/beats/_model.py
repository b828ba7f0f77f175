"""A trained beat classifier: an SVM, and the features that it needs."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ecgfast._errors import FormatError, InputError
from ecgfast._spans import Samples
from ecgfast._storage import PathLike, load_bundle, save_bundle
from ecgfast.beats import _peak_valley, _relative, _three_domain
from ecgfast.svm import SvmModel

SHIPPED_PATH = Path(__file__).with_name("model.npz")
UNREADABLE = "Q"
_KIND, _VERSION = "beat model", 1
# Stored models name their features. A set whose values change gets a new name, and the old one stays.
FEATURE_SETS = {
    "relative": _relative.NAMES,
    "three-domain": _three_domain.NAMES,
    "peak-valley": _peak_valley.NAMES,
}


@dataclass(frozen=True)
class BeatModel:
    """A classifier for `classify_beats`.

    Parameters
    ----------
    svm : ecgfast.svm.SvmModel
        Trained on unscaled rows of the feature set, with strings for classes: an `SVC`'s ``model_``.
    features : {"relative", "three-domain", "peak-valley"}
        The rows of `relative_features`, `three_domain_features` or `peak_valley_features`.
    scale : float
        The wavelet scale in seconds of the three-domain features; the other sets ignore it.
    """

    svm: SvmModel
    features: str = "relative"
    scale: float = _three_domain.DEFAULT_SCALE

    def __post_init__(self) -> None:
        if not isinstance(self.svm, SvmModel):
            raise InputError(f"svm must be an SvmModel, not {type(self.svm).__name__}; pass svc.model_")
        if self.features not in FEATURE_SETS:
            raise InputError(f"features must be one of {', '.join(FEATURE_SETS)}, not {self.features!r}")
        if self.svm.n_features != len(FEATURE_SETS[self.features]):
            raise InputError(
                f"the SVM reads {self.svm.n_features} features, but the {self.features} set has "
                f"{len(FEATURE_SETS[self.features])}; name the set that it was trained on"
            )
        _three_domain.checked_scale(self.scale)

    @property
    def classes(self) -> tuple[str, ...]:
        """The labels that the SVM gives."""
        return tuple(str(label) for label in self.svm.classes)

    def save(self, path: PathLike) -> None:
        """Write an NPZ file that holds no pickle."""
        settings, arrays = self.svm.to_parts("svm.")
        save_bundle(
            path, _KIND, _VERSION, {"features": self.features, "scale": float(self.scale), **settings}, arrays
        )

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save`, `ecgfast train beats` or a study's `--save-model` wrote."""
        bundle = load_bundle(path, _KIND, _VERSION)
        svm = SvmModel.from_parts(bundle.settings, bundle.arrays, "svm.")
        try:
            return cls(svm, bundle.settings["features"], bundle.settings["scale"])
        except (InputError, KeyError, TypeError) as error:
            raise FormatError(
                f"{path} cannot be used ({error}); upgrade ecgfast, or train it again"
            ) from error

    def _labels(self, lead: Samples, fs: float, peaks: NDArray[np.int64]) -> NDArray[np.str_]:
        labels = np.full(len(peaks), UNREADABLE, np.array(self.classes).dtype)
        for beats, rows in self._batches(lead, fs, peaks):
            finite = np.isfinite(rows).all(axis=1)
            labels[beats[finite]] = self.svm.predict(rows[finite])
        return labels

    def _batches(self, lead: Samples, fs: float, peaks: NDArray[np.int64]) -> _relative.Batches:
        if self.features == "relative":
            yield from _relative.batches(lead, fs, peaks)
        elif self.features == "peak-valley":
            yield np.arange(len(peaks)), _peak_valley.peak_valley_features(lead, fs, peaks)
        else:
            yield (
                np.arange(len(peaks)),
                _three_domain.three_domain_features(lead, fs, peaks, scale=self.scale),
            )


@cache
def shipped_model() -> BeatModel:
    return BeatModel.load(SHIPPED_PATH)
