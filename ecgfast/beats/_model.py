"""A trained beat classifier: an SVM, and the features that it needs."""

from dataclasses import KW_ONLY, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.models import ModelFormat
from ecgfast._base.network import Network
from ecgfast._base.storage import Bundle, PathLike
from ecgfast._base.threads import Pool
from ecgfast._base.validate import real_array
from ecgfast.beats import _peak_valley, _relative, _three_domain
from ecgfast.beats.joint import _features as _joint
from ecgfast.beats.joint._names import JOINT_NAMES
from ecgfast.beats.joint._screen import EVIDENCE, screened
from ecgfast.qrs._shared import Leads, centred_series
from ecgfast.svm import SvmModel

_UNREADABLE = "Q"
# Stored models name their features. A set whose values change gets a new name, and the old one stays.
FEATURE_SETS = {
    "relative": _relative.RELATIVE_NAMES,
    "joint": JOINT_NAMES,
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
    features : {"relative", "joint", "three-domain", "peak-valley"}
        The rows of `relative_features`, `joint_features`, `three_domain_features` or `peak_valley_features`.
        Only the joint ones come from all leads; the others come from the first.
    scale : float
        The wavelet scale in seconds of the three-domain features; the other sets ignore it.
    atrial : ecgfast.svm.SvmModel, optional
        A second SVM on the same rows, which labels again the beats that `svm` calls "N".
    screen : optional
        The network that `ecgfast train beats` makes. Beats that it finds plainly normal are "N"; the others
        go to the SVM, with its five outputs after their features.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.beats import BeatModel, relative_features
    >>> from ecgfast.svm import SVC
    >>> ecg = ecgfast.datasets.synthetic_ecg(60, 250, ectopy=0.1)
    >>> rows = relative_features(ecg.record.lead(0), 250, ecg.peaks)
    >>> model = BeatModel(SVC(scaling="standard").fit(rows, ecg.labels).model_, "relative")
    >>> model.classes
    ('N', 'S', 'V')
    """

    svm: SvmModel
    features: str = "relative"
    _: KW_ONLY
    scale: float = _three_domain.DEFAULT_SCALE
    atrial: SvmModel | None = None
    screen: Network | None = None

    def __post_init__(self) -> None:
        if self.features not in FEATURE_SETS:
            raise InputError(f"features must be one of {', '.join(FEATURE_SETS)}, not {self.features!r}")
        width = len(FEATURE_SETS[self.features])
        if self.screen is not None:
            sizes = self.screen.sizes if isinstance(self.screen, Network) else (0,)
            if sizes[0] != width or sizes[-1] < len(EVIDENCE):
                raise InputError(f"screen must be that of a trained model on the {self.features} features")
            width += len(EVIDENCE)
        for name, svm in self._stages.items():
            if not isinstance(svm, SvmModel):
                raise InputError(f"{name} must be an SvmModel, not {type(svm).__name__}; pass svc.model_")
            if svm.n_features != width:
                raise InputError(
                    f"{name} reads {svm.n_features} features, but the {self.features} set has "
                    f"{width}; name the set that it was trained on"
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
        asked, features = np.flatnonzero(finite), features if finite.all() else features[finite]
        if self.screen is not None:
            if features.shape[1] != self.screen.sizes[0]:
                raise InputError(
                    f"rows has {features.shape[1]} columns, but the model reads the {self.screen.sizes[0]} "
                    f"{self.features} features"
                )
            labels[asked] = "N"
            doubtful, features = screened(self.screen, features)
            asked = asked[doubtful]
        labels[asked] = self.svm.predict(features)
        if self.atrial is not None:
            normal = labels[asked] == "N"
            labels[asked[normal]] = self.atrial.predict(features[normal])
        return labels

    def save(self, path: PathLike) -> None:
        """Write an NPZ file that holds no pickle."""
        settings, arrays = {"features": self.features, "scale": float(self.scale)}, {}
        for name, svm in self._stages.items():
            svm_settings, svm_arrays = svm.to_parts(f"{name}.")
            settings.update(svm_settings)
            arrays.update(svm_arrays)
        if self.screen is not None:
            arrays.update(self.screen.to_arrays("screen.", np.float32))
        BEAT_MODELS.save(path, settings, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "BeatModel":
        """Read what `save`, `ecgfast train beats` or a study's `--save-model` wrote."""
        return BEAT_MODELS.load(path)

    def _labels(self, leads: Leads, peaks: NDArray[np.int64], pool: Pool) -> NDArray[np.str_]:
        labels = np.full(len(peaks), _UNREADABLE, np.array(self.classes).dtype)
        for beats, rows in self._batches(leads, peaks, pool):
            labels[beats] = self.predict(rows)
        return labels

    def _batches(self, leads: Leads, peaks: NDArray[np.int64], pool: Pool) -> _relative.Batches:
        lead = leads[0]
        if self.features == "joint":
            yield from _joint.batches(leads, peaks, pool)
        elif self.features == "relative":
            yield from _relative.batches(lead, peaks, centred_series(lead, peaks))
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
    screen = Network.from_arrays(bundle.arrays, "screen.") if "screen.0" in bundle.arrays else None
    features, scale = bundle.settings["features"], bundle.settings["scale"]
    return BeatModel(svm, features, scale=scale, atrial=atrial, screen=screen)


BEAT_MODELS = ModelFormat(
    "beat model",
    1,
    BeatModel,
    _from_bundle,
    Path(__file__).with_name("model.npz"),
    "wrap a trained SVC as BeatModel(svc.model_, features)",
)
