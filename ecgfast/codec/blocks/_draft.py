"""A block under verification: a coarse coding, which is patched or made finer where it fails."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.codec._bounds import Bound
from ecgfast.codec._fields import Writer
from ecgfast.codec.blocks._beat_shapes import level_leads
from ecgfast.codec.blocks._decoder import PATCHED, decode_block, sample_checksum
from ecgfast.codec.blocks._encoder import BASELINE_RATE, Block, Settings
from ecgfast.codec.series._from_samples import missing
from ecgfast.codec.wavelet._patches import FINEST_GRADE, Grading, LeadPatch, fit_patch, write_patches
from ecgfast.dsp._shared import bridge_gaps

Encode = Callable[[NDArray[Any], Settings], bytes]

LOSSLESS_LEVEL = 6
_LEVEL_RATIO = 1.6  # of the steps of two levels
_STEP, _OWN_STEP = 0.7, 1.6  # at level 0: at most so much of the largest lead's size, and of the lead's own
_PATCH_STEP, _PATCH_STEP_IN_ERRORS = 0.6, 2.5  # at grade 1: at most so much of the step, and of the error
_CELL_SECONDS = 0.18
_NO_BOUND = Bound(prdn=100)


def cell_shift(fs: float) -> int:
    return round(math.log2(_CELL_SECONDS * fs))


class Draft:
    """`original`, `coarse` and `decoded` are the block's parts of arrays that span the record.

    `grades` and `attempts` have an entry for each cell, and are the caller's to change before `update`.
    """

    def __init__(
        self,
        original: NDArray[Any],
        coarse: NDArray[Any],
        decoded: NDArray[Any],
        settings: Settings,
        encode: Encode,
    ) -> None:
        self.original, self.coarse, self.decoded = original, coarse, decoded
        self.settings, self.encode = settings, encode
        self.shift = cell_shift(settings.fs)
        self.grades, self.attempts = np.zeros((2, ((len(original) - 1) >> self.shift) + 1), np.int64)
        self.level, self._coded_level = 0, -1
        self._payload, self._patch_steps = b"", [0.0]

    @property
    def is_exact(self) -> bool:
        return not any(self._patch_steps)

    def update(self) -> None:
        """Bring `decoded` up to date. It keeps the bound."""
        if self.level == self._coded_level:
            if self._patch_within_bound():
                return
            self.level += 1
        self._code_coarsely()

    def _code_coarsely(self) -> None:
        settings, bound = self.settings, replace(self.settings.bound, keep=None)
        steps = self._first_steps() / _LEVEL_RATIO**self.level
        if self.level >= LOSSLESS_LEVEL:
            settings = replace(settings, bound=Bound())
        else:
            settings = replace(settings, bound=_NO_BOUND if bound.lossless else bound, steps=tuple(steps))
        self._payload, self._coded_level = self.encode(self.original, settings), self.level
        length, leads = self.original.shape
        self.decoded[:] = self.coarse[:] = decode_block(self._payload, length, leads, self.original.dtype)
        self.grades[:] = self.attempts[:] = 0
        self._patch_steps = [
            min(_PATCH_STEP * step, _PATCH_STEP_IN_ERRORS * _typical_size(errors))
            for step, errors in zip(steps, self._errors(), strict=True)
        ]

    def _first_steps(self) -> NDArray[np.float64]:
        fs, gains, sizes = self.settings.fs, np.abs(self.settings.gains), []
        for lead in self.original.T:
            values = bridge_gaps(np.where(missing(lead), np.nan, lead.astype(np.float64)))
            scale = float(np.abs(values).max()) or 1.0
            (level,) = level_leads([(values - values[0]) / scale], fs, max(int(fs / BASELINE_RATE), 1))
            sizes.append(scale * float(level.std()) or math.inf)  # a lead with no waves is left to the bound
        largest = max((size for size in sizes / gains if size < math.inf), default=math.inf)
        return np.minimum(_STEP * largest * gains, _OWN_STEP * np.array(sizes))

    def _errors(self) -> NDArray[np.float64]:
        """Leads by samples."""
        with np.errstate(all="ignore"):
            return np.where(missing(self.original), 0, self.decoded - self.original.astype(np.float64)).T

    def _patches(self) -> tuple[Grading, list[LeadPatch]]:
        fs = self.settings.fs
        grading = Grading.of(len(self.original), fs, self.shift, self.grades)
        leads = zip(self.original.T, self.coarse.T, self._patch_steps, strict=True)
        return grading, [fit_patch(grading, self.attempts, *lead, fs) for lead in leads]

    def _patch_within_bound(self) -> bool:
        """A patch lowers the error on the whole, but it can push a single sample further off."""
        is_bounded = not replace(self.settings.bound, keep=None).lossless
        allowances = Block(self.original, self.settings).allowances if is_bounded else []
        while self.grades.max() <= FINEST_GRADE:
            grading, patches = self._patches()
            self.decoded[:] = self.coarse
            for patch, lead in zip(patches, self.decoded.T, strict=True):
                patch.apply(grading, lead)
            if all(
                each.share_used(lead) <= 1 for each, lead in zip(allowances, self.decoded.T, strict=False)
            ):
                return True
            too_far = np.abs(self._errors().T) > [each.largest for each in allowances]
            if not too_far.any():
                break
            self.grades[np.unique(np.nonzero(too_far)[0] >> self.shift)] += 2
        return False

    def payload(self) -> bytes:
        if self.is_exact or not self.grades.any():
            return self._payload
        writer = Writer()
        writer.number(PATCHED)
        writer.raw(self._payload[:-4])  # less its checksum
        write_patches(writer, *self._patches())
        writer.checksum(sample_checksum(self.decoded))
        return bytes(writer.data)


def _typical_size(values: NDArray[np.float64]) -> float:
    """The root mean square, also where squares would overflow."""
    largest = float(np.abs(values).max())
    return largest and largest * float(np.sqrt(np.square(values / largest).mean()))
