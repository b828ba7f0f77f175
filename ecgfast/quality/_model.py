"""The trained parts of the quality assessment, and their file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.models import ModelFormat
from ecgfast._base.network import Network
from ecgfast._base.storage import Bundle, PathLike
from ecgfast.quality._features import FEATURE_SET, LEAD_FEATURES, WINDOW_FEATURES

CAUSES = slice(1, 4)  # of the lead network's outputs: baseline wander, muscle noise, motion artefact
_FARTHEST = 5  # standard deviations; beyond them the network has seen nothing


def chance(margins: NDArray[Any]) -> NDArray[Any]:
    """Log-odds as a probability."""
    return 0.5 + 0.5 * np.tanh(margins / 2)


@dataclass(frozen=True, eq=False)
class LeadJudge:
    """Maps `lead_features` to the log-odds of being usable, followed by a score for each of the CAUSES."""

    centre: NDArray[np.float32]
    scale: NDArray[np.float32]
    network: Network

    def __call__(self, features: NDArray[np.float32]) -> NDArray[np.float32]:
        return self.network(np.clip((features - self.centre) / self.scale, -_FARTHEST, _FARTHEST))


@dataclass(frozen=True, eq=False)
class WindowJudge:
    """Maps `window_features` to the log-odds of being acceptable."""

    weights: NDArray[np.float64]
    intercept: float

    def __call__(self, features: NDArray[np.float32]) -> NDArray[np.float64]:
        return (features * self.weights).sum(axis=1) + self.intercept


@dataclass(frozen=True, eq=False, repr=False)
class QualityModel:
    """A model for `assess_quality`. `ecgfast train quality` writes one, and `load` reads it.

    Examples
    --------
    >>> from importlib.resources import files
    >>> import ecgfast
    >>> from ecgfast.quality import QualityModel
    >>> model = QualityModel.load(files("ecgfast") / "quality/model.npz")  # or a file of your own
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> ecgfast.assess_quality(x, 250, model).acceptable
    True
    """

    _lead: LeadJudge
    _window: WindowJudge

    def save(self, path: PathLike) -> None:
        """Write an NPZ file that holds no pickle."""
        arrays = self._lead.network.to_arrays("layer")
        arrays.update(centre=self._lead.centre, scale=self._lead.scale, weights=self._window.weights)
        settings = {"feature_set": FEATURE_SET, "intercept": self._window.intercept}
        QUALITY_MODELS.save(path, settings, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "QualityModel":
        """Read what `save` wrote."""
        return QUALITY_MODELS.load(path)


def _from_bundle(bundle: Bundle) -> QualityModel:
    if bundle.settings.get("feature_set") != FEATURE_SET:
        raise ValueError("it needs features that this release does not compute")
    centre, scale = (bundle.arrays[name].astype(np.float32) for name in ("centre", "scale"))
    lead = LeadJudge(centre, scale, Network.from_arrays(bundle.arrays, "layer"))
    window = WindowJudge(bundle.arrays["weights"].astype(float), float(bundle.settings["intercept"]))
    _check(lead, window)
    return QualityModel(lead, window)


def _check(lead: LeadJudge, window: WindowJudge) -> None:
    lead_shapes = {lead.centre.shape, lead.scale.shape, lead.network.sizes[:1]}
    if lead_shapes != {(LEAD_FEATURES,)} or window.weights.shape != (WINDOW_FEATURES,):
        raise ValueError("it has the wrong number of features")
    numbers: list[Any] = [lead.centre, lead.scale, *lead.network.layers, window.weights, window.intercept]
    if not all(np.isfinite(part).all() for part in numbers) or lead.scale.min() <= 0:
        raise ValueError("it holds impossible numbers")


def judges(model: QualityModel | PathLike | None) -> tuple[LeadJudge, WindowJudge]:
    """The parts of a model, of the one in a file, or of the shipped one."""
    chosen = QUALITY_MODELS.chosen(model)
    return chosen._lead, chosen._window


QUALITY_MODELS = ModelFormat(
    "quality model",
    1,
    QualityModel,
    _from_bundle,
    Path(__file__).with_name("model.npz"),
    "run: ecgfast train quality",
)
