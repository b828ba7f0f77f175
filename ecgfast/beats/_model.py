"""A trained beat classifier: an SVM, and the features that it needs."""

from dataclasses import KW_ONLY, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.models import ModelFormat
from ecgfast._base.storage import Bundle, PathLike
from ecgfast._base.validate import real_array
from ecgfast.beats import _peak_valley, _relative, _three_domain
from ecgfast.qrs import BeatSeries
from ecgfast.qrs._shared import PreparedLead
from ecgfast.svm import SvmModel

_UNREADABLE = "Q"
# Stored models name their features. A set whose values change gets a new name, and the old one stays.
FEATURE_SETS = {
    "relative": _relative.RELATIVE_NAMES,
    "three-domain": _three_domain.THREE_DOMAIN_NAMES,
    "peak-valley": _peak_valley.PEAK_VALLEY_NAMES,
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
    atrial : ecgfast.svm.SvmModel, optional
        A second SVM on the same rows, which labels again the beats that `svm` calls "N".
    """

    svm: SvmModel
    features: str = "relative"
    _: KW_ONLY
    scale: float = _three_domain.DEFAULT_SCALE
    atrial: SvmModel | None = None

    def __post_init__(self) -> None:
        if self.features not in FEATURE_SETS:
            raise InputError(f"features must be one of {', '.join(FEATURE_SETS)}, not {self.features!r}")
        for name, svm in self._stages.items():
            if not isinstance(svm, SvmModel):
                raise InputError(f"{name} must be an SvmModel, not {type(svm).__name__}; pass svc.model_")
            if svm.n_features != len(FEATURE_SETS[self.features]):
                raise InputError(
                    f"{name} reads {svm.n_features} features, but the {self.features} set has "
                    f"{len(FEATURE_SETS[self.features])}; name the set that it was trained on"
                )
        _three_domain.checked_scale(self.scale)

    @property
    def _stages(self) -> dict[str, SvmModel]:
        return {"svm": self.svm} if self.atrial is None else {"svm": self.svm, "atrial": self.atrial}

    @property
    def classes(self) -> tuple[str, ...]:
        """The labels that the model was trained to give, sorted."""
        return tuple(sorted({str(label) for svm in self._stages.values() for label in svm.classes}))

    def predict(self, rows: ArrayLike) -> NDArray[np.str_]:
        """The label of each row of features. A row that holds NaN is "Q"."""
        features = real_array(rows, "rows")
        if features.ndim != 2:
            raise InputError(f"rows must be beats by features (2-D), but its shape is {features.shape}")
        labels = np.full(len(features), _UNREADABLE, np.array(self.classes).dtype)
        finite = np.isfinite(features).all(axis=1)
        labels[finite] = self.svm.predict(features[finite])
        if self.atrial is not None:
            normal = labels == "N"
            labels[normal] = self.atrial.predict(features[normal])
        return labels

    def save(self, path: PathLike) -> None:
        """Write an NPZ file that holds no pickle."""
        settings, arrays = {"features": self.features, "scale": float(self.scale)}, {}
        for name, svm in self._stages.items():
            svm_settings, svm_arrays = svm.to_parts(f"{name}.")
            settings.update(svm_settings)
            arrays.update(svm_arrays)
        BEAT_MODELS.save(path, settings, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "BeatModel":
        """Read what `save`, `ecgfast train beats` or a study's `--save-model` wrote."""
        return BEAT_MODELS.load(path)

    def _labels(self, lead: PreparedLead, peaks: NDArray[np.int64], series: BeatSeries) -> NDArray[np.str_]:
        labels = np.full(len(peaks), _UNREADABLE, np.array(self.classes).dtype)
        for beats, rows in self._batches(lead, peaks, series):
            labels[beats] = self.predict(rows)
        return labels

    def _batches(self, lead: PreparedLead, peaks: NDArray[np.int64], series: BeatSeries) -> _relative.Batches:
        if self.features == "relative":
            yield from _relative.batches(lead, peaks, series)
        elif self.features == "peak-valley":
            yield np.arange(len(peaks)), _peak_valley.peak_valley_features(lead.samples, lead.fs, peaks)
        else:
            yield (
                np.arange(len(peaks)),
                _three_domain.three_domain_features(lead.samples, lead.fs, peaks, scale=self.scale),
            )


def _from_bundle(bundle: Bundle) -> BeatModel:
    parts = bundle.settings, bundle.arrays
    has_atrial = any(name.startswith("atrial.") for name in bundle.arrays)
    atrial = SvmModel.from_parts(*parts, "atrial.") if has_atrial else None
    svm = SvmModel.from_parts(*parts, "svm.")
    return BeatModel(svm, bundle.settings["features"], scale=bundle.settings["scale"], atrial=atrial)


BEAT_MODELS = ModelFormat(
    "beat model",
    1,
    BeatModel,
    _from_bundle,
    Path(__file__).with_name("model.npz"),
    "wrap a trained SVC as BeatModel(svc.model_, features)",
)
