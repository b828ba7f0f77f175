"""Self-organising clustering of waves into templates (equations 6 and 7 of the compression paper)."""

import os

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.storage import PathLike
from ecgfast._base.validate import positive_number, real_array
from ecgfast.codec._entropy import Integers
from ecgfast.codec.blocks._tracks import cut
from ecgfast.codec.template._codebook import CODEBOOKS, KINDS, Floats, stretched, textbook_shapes

POINTS = 8
MOST_TEMPLATES = 64
_RADIUS = 26.0  # R max: a normal variable of 8 dimensions lies inside it 999 times in 1,000
_MEMORY = 64  # waves after which a template starts to forget
_PRIOR = 4  # waves' worth of trust in the widest spread
_KNOT_COLUMNS = 64

_WINDOWS = {"qrs": (0.07, 0.09), "p": (0.07, 0.07), "t": (0.13, 0.13)}  # seconds before and after a peak
_SPREADS = {"qrs": 0.12, "p": 0.4, "t": 0.25}


def cut_waves(
    lead: NDArray[np.float32], peaks: Integers, kind: str, fs: float
) -> tuple[Integers, NDArray[np.float32]]:
    """Where each wave starts, in quarter samples, and its samples."""
    before, after = (round(seconds * fs) for seconds in _WINDOWS[kind])
    starts = 4 * (peaks - before)
    return starts, cut(lead, starts, max(before + after, POINTS))


class TemplateBank:
    """Clusters waves as they come. It starts from a general codebook, and adds the patient's own shapes.

    A wave is described by 8 points. It joins the likeliest cluster among those whose radius it lies in, and
    moves that cluster's mean, spread and template. If there is none, it founds a cluster.

    Parameters
    ----------
    kind : {"qrs", "p", "t"}
        Chooses the codebook.
    spread : float, optional
        The largest standard deviation at a point, as a share of the usual wave's height.
    codebook : {"textbook", "learnt"} or path
        Shapes drawn from textbooks, those learnt from 152 patients, or a file from `ecgfast train codebook`.
        Each shape also stands inverted.

    Attributes
    ----------
    points : int array
        The 8 columns between which straight lines follow the first waves best.
    templates : array, clusters by samples
    counts : int array
        Waves in each cluster.
    n_general : int
        The first clusters, which began as the codebook's shapes.

    Examples
    --------
    >>> import numpy as np
    >>> from ecgfast.codec import TemplateBank
    >>> from ecgfast.datasets import synthetic_ecg
    >>> made = synthetic_ecg(60, 360, ectopy=0.2)
    >>> waves = made.record.lead(0)[made.peaks[:, np.newaxis] + np.arange(-25, 33)]
    >>> clusters = TemplateBank("qrs", codebook="learnt").add(waves)
    >>> set(clusters[made.labels == "V"]) & set(clusters[made.labels == "N"])
    set()
    """

    def __init__(
        self, kind: str = "qrs", *, spread: float | None = None, codebook: PathLike = "textbook"
    ) -> None:
        if kind not in KINDS:
            raise InputError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
        self._kind = kind
        self._spread = _SPREADS[kind] if spread is None else positive_number(spread, "spread")
        if not isinstance(codebook, str | os.PathLike):
            raise InputError(f"codebook must be 'textbook', 'learnt' or a path, not {codebook!r}")
        self._learnt = None
        if codebook != "textbook":
            self._learnt = CODEBOOKS.chosen(None if codebook == "learnt" else codebook)[kind]
        self.n_general = 2 * len(textbook_shapes(kind, POINTS) if self._learnt is None else self._learnt)
        self.points = np.zeros(0, np.int64)
        self.templates: Floats = np.zeros((0, 0))
        self.counts = np.zeros(0, np.int64)
        self._variances: Floats = np.zeros((0, POINTS))
        self._widest = 0.0

    def add(self, waves: ArrayLike) -> NDArray[np.int64]:
        """Learn from rows of aligned waves without their baseline, and return each one's cluster."""
        rows = real_array(waves, "waves").astype(np.float64)
        width = self.templates.shape[1]
        if rows.ndim != 2 or rows.shape[1] < POINTS or width not in (0, rows.shape[1]):
            raise InputError(
                f"waves must be rows of {width or 'at least 8'} samples, but the shape is {rows.shape}"
            )
        if not np.isfinite(rows).all():
            raise InputError("waves must have no missing samples; leave out those that touch a gap")
        if len(rows) and not width:
            self._start(rows)
        return np.array([self._learn(row) for row in rows], np.int64)

    def _start(self, rows: Floats) -> None:
        height = float(np.median(np.abs(rows).max(axis=1))) or 1.0
        width = rows.shape[1]
        shapes = (
            textbook_shapes(self._kind, width) if self._learnt is None else stretched(self._learnt, width)
        )
        self.points = _best_points(rows[:: len(rows) // 64 + 1])
        self.templates = height * np.vstack([shapes, -shapes])
        self.counts = np.zeros(self.n_general, np.int64)
        self._widest = (self._spread * height) ** 2
        self._variances = np.full((self.n_general, POINTS), self._widest)

    def _learn(self, wave: Floats) -> int:
        squares = np.square(wave[self.points] - self.templates[:, self.points])
        distances = (squares / self._variances).sum(axis=1)
        inside = distances <= _RADIUS
        if not inside.any() and len(self.counts) < MOST_TEMPLATES:
            self.templates = np.vstack([self.templates, wave])
            self._variances = np.vstack([self._variances, np.full(POINTS, self._widest)])
            self.counts = np.append(self.counts, 1)
            return len(self.counts) - 1
        surprise = distances + np.log(self._variances).sum(axis=1)
        cluster = int(np.argmin(np.where(inside, surprise, np.inf) if inside.any() else surprise))
        self.counts[cluster] += 1
        weight = min(self.counts[cluster], _MEMORY)
        self.templates[cluster] += (wave - self.templates[cluster]) / weight
        variances = self._variances[cluster]
        variances += (squares[cluster] - variances) / (weight + _PRIOR)
        np.clip(variances, self._widest / 4, self._widest, out=variances)
        return cluster


def _best_points(rows: Floats) -> NDArray[np.int64]:
    """Dynamic programming for the polyline of least squared error, from the first column to the last."""
    columns = np.unique(np.linspace(0, rows.shape[1] - 1, _KNOT_COLUMNS).round().astype(np.int64))
    values, count = rows[:, columns], len(columns)
    errors = np.full((count, count), np.inf)
    for span in range(1, count):
        pieces = np.lib.stride_tricks.sliding_window_view(values, span + 1, axis=1)
        lines = pieces[..., :1] + (pieces[..., -1:] - pieces[..., :1]) * np.linspace(0, 1, span + 1)
        errors[np.arange(count - span), np.arange(span, count)] = np.square(pieces - lines).sum(axis=(0, 2))
    totals, origins = errors[0], []
    for _ in range(POINTS - 2):
        paths = totals[:, np.newaxis] + errors
        totals = paths.min(axis=0)
        origins.append(paths.argmin(axis=0))
    knots = [count - 1]
    for origin in reversed(origins):
        knots.append(int(origin[knots[-1]]))
    return columns[[0, *reversed(knots)]]
