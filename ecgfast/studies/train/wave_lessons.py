"""What the delineator's networks learn from: windows with marks, or with another network's scores."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import PathLike
from ecgfast._core.waves import marks as wave_marks
from ecgfast.datasets.databases import cinc2011
from ecgfast.qrs import detect_qrs
from ecgfast.qrs._shared import WaveModel, mark_span
from ecgfast.studies.train.network import Floats, softmax
from ecgfast.studies.train.wave_variants import MarkedBeats

_BINS, _STRIDE = wave_marks.POSITION_BINS, wave_marks.POSITION_STRIDE
_RANKING = (_BINS - np.maximum(*np.indices((_BINS, _BINS)))).astype(np.float32)  # sums up, and back down
_ABSENT_WEIGHT, _PRESENT_WEIGHT = 7, 5  # an invented wave is worse than a missed one


class Lesson(NamedTuple):
    """Of one wave, by beat. `chances` are by mark and bin, and all zero for a mark that is not known."""

    inputs: Floats
    chances: Floats
    presence: Floats

    def drawn(self, count: int, rng: np.random.Generator) -> "Lesson":
        rows = rng.integers(len(self.inputs), size=count)
        return Lesson(*(part[rows] for part in self))

    def loss_gradient(self, scores: Floats, rows: NDArray[np.intp]) -> Floats:
        """Of the cross-entropies, and of the ranked probability score, under which a far miss costs more."""
        wanted, given = self.chances[rows], softmax(_logits(scores))
        excess = given * wanted.sum(axis=2, keepdims=True) - wanted
        ranked = (excess.reshape(-1, _BINS) @ _RANKING).reshape(excess.shape)
        error = np.zeros_like(scores)
        _logits(error)[:] = excess + given * (ranked - (given * ranked).sum(axis=2, keepdims=True))
        exists, said = self.presence[rows], _presence(scores)
        error[:, -1] = _ABSENT_WEIGHT * (1 - exists) * said - _PRESENT_WEIGHT * exists * (1 - said)
        return error


def joined(lessons: Iterable[Lesson]) -> Lesson:
    return Lesson(*(np.concatenate(part) for part in zip(*lessons, strict=True)))


def marked_lessons(model: WaveModel, variants: Sequence[MarkedBeats]) -> list[Lesson]:
    """By wave. The model cuts the windows, and each mark is shared between its two nearest bins."""
    spans = [mark_span(model, beats.x, beats.fs, beats.peaks) for beats in variants]
    inputs = np.concatenate([span.inputs for span in spans], axis=1)
    frames = np.concatenate([span.frames for span in spans], axis=1)
    marks = np.concatenate([beats.marks for beats in variants]).swapaxes(0, 1)
    known = np.concatenate([beats.known for beats in variants]).swapaxes(0, 1)
    bins = (marks - frames[..., :1]) / (frames[..., 1:] * wave_marks.STEPS_A_BIN)
    present = bins[..., 1] > 0
    positions = np.where(present[..., None] & known, np.clip(bins, 0, _BINS - 1), np.nan).astype(np.float32)
    chances = np.fmax(1 - np.abs(positions[..., None] - np.arange(_BINS, dtype=np.float32)), 0)
    return [
        Lesson(inputs[wave, rows], chances[wave, rows], present[wave, rows].astype(np.float32))
        for wave, rows in enumerate(known[..., 1])
    ]


def taught_lessons(
    teacher: WaveModel, data: PathLike | None, every: int, rng: np.random.Generator
) -> list[Lesson]:
    """By wave, model-labelled: the leads of Challenge 2011's acceptable records, and mixtures of them."""
    spans = []
    for record, is_acceptable in cinc2011.graded_records(data, every):
        if is_acceptable:
            leads, peaks = record.signal.T, detect_qrs(record.signal, record.fs)
            mixtures = leads + rng.normal(0, 0.6, (len(leads), 1)) * rng.permutation(leads)
            spans += [
                mark_span(teacher, x, record.fs * np.exp(rng.normal(0, 0.12)), peaks)
                for x in (*leads, *mixtures)
                if np.ptp(x) > 0
            ]
    inputs = np.concatenate([span.inputs[:, 1:-1] for span in spans], axis=1)
    scores = np.concatenate([span.scores[:, 1:-1] for span in spans], axis=1)
    return [
        Lesson(windows, softmax(_logits(given)), _presence(given))
        for windows, given in zip(inputs, scores, strict=True)
    ]


def _logits(scores: Floats) -> Floats:
    return scores.reshape(-1, 3, _STRIDE)[:, :, :_BINS]


def _presence(scores: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(0.5 * scores[:, -1])
