"""Fits the scanner, the network that reads several seconds of all leads where the beats are in doubt."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.qrs.detector import (
    FRAME_RATE,
    SCANNER_INPUTS,
    SCANNER_LAYERS,
    SCANNER_POOLED,
    scanner_inputs,
)
from ecgfast.studies.train.convolutions import ConvolutionTrainer
from ecgfast.studies.train.network import Floats, softmax
from ecgfast.studies.train.qrs_examples import StripMaker
from ecgfast.studies.train.qrs_strip import Strip

_LEAD_COUNTS = (1, 2, 1, 1, 2, 1, 3, 1, 2, 1, 1, 2, 1, 6)  # of the batches, in turn
_STRIPS, _FRESH, _KEPT = 12, 4, 3000  # in a batch; new ones among them; for later batches
_RATE = 0.012
_NEAR = np.arange(-2, 3)  # frames in which a beat may be reported


@dataclass(frozen=True)
class Example:
    frames: Floats  # leads by frames by inputs
    beats: NDArray[np.float64]  # in frames


def example_of(strip: Strip, after: float = 0.5) -> Example:
    frames = np.empty(
        (len(strip.x), round((len(strip) / strip.fs + 1 + after) * FRAME_RATE), SCANNER_INPUTS), np.float32
    )
    for lead, out in zip(strip.x, frames, strict=True):
        origin = scanner_inputs(np.ascontiguousarray(lead), strip.fs, out)
    return Example(frames, (strip.peaks - origin) / strip.fs * FRAME_RATE)


def trained_scanner(make_strip: StripMaker, steps: int, log: Callable[[str], Any]) -> list[Floats]:
    rng = make_strip.rng
    trainer = ConvolutionTrainer(SCANNER_INPUTS, SCANNER_LAYERS, SCANNER_POOLED, rng)
    trainer.weights[-1][:-1], trainer.weights[-1][-1] = 0, -3
    kept: dict[int, deque[Example]] = {leads: deque(maxlen=_KEPT) for leads in _LEAD_COUNTS}
    losses = []
    for step in range(steps):
        leads = _LEAD_COUNTS[step % len(_LEAD_COUNTS)]
        fresh = [
            example_of(make_strip(leads, 0.65 if leads == 1 else 0.8), rng.uniform(0.2, 1.5))
            for _ in range(_FRESH)
        ]
        kept[leads].extend(fresh)
        batch = fresh + [kept[leads][at] for at in rng.integers(len(kept[leads]), size=_STRIPS - _FRESH)]
        batch = batch[: _STRIPS // 2] if leads > 3 else batch
        starts = np.cumsum([0, *(example.frames.shape[1] for example in batch)])
        beats = np.concatenate([example.beats + start for example, start in zip(batch, starts, strict=False)])
        log_odds = trainer.forward(np.concatenate([example.frames for example in batch], axis=1))
        loss, error = _loss(log_odds[:, 0], beats)
        trainer.learn(error[:, np.newaxis], _RATE * min((step + 1) / 50, 1 - step / steps))
        losses.append(loss)
        if (step + 1) % (steps // 10) == 0:
            log(f"scanner, step {step + 1} of {steps}: loss {np.mean(losses[-steps // 10 :]):.4f} a beat")
    return trainer.weights


def _loss(log_odds: Floats, beats: NDArray[np.float64]) -> tuple[float, Floats]:
    """Of the chance that exactly one frame near each beat fires, and no other; and its gradient.

    Annotators and leads differ on where in a complex a beat is, and this lets the network choose.
    """
    near = np.rint(beats).astype(np.intp)[:, None] + _NEAR
    distance = np.abs(near - beats[:, None])
    room = np.minimum(np.diff(beats, prepend=-np.inf), np.diff(beats, append=np.inf))[:, None] / 2
    weighted = log_odds[near] - 0.25 * distance**2 - 30 * (distance > np.maximum(room, 0.5))
    error = 1 / (1 + np.exp(-log_odds.clip(-20, 20)))
    np.subtract.at(error, near, softmax(weighted))
    loss = np.logaddexp(0, log_odds).sum() - np.logaddexp.reduce(weighted, axis=1).sum()
    return float(loss / max(1, len(beats))), error
