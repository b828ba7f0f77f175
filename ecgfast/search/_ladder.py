"""`subsample="auto"`: when the rows grow, and who is scored on more of them at the end.

A sample is known by its halvings: 0 is all the rows, 1 half of them, and so on. The ending is
successive halving, and then a few steps toward a narrower kernel. All of it depends on the scores alone,
so a checkpoint replays it.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ecgfast.search._space import Params

LARGEST_FOR_ALL = 3  # halvings: whole generations get an eighth of the rows at most, a thirtieth of the cost
SHORTEST_STAY = 3  # generations on one sample
LONGEST_STALL = 8  # generations without a gain, after which a population that stays diverse moves on too
STANDARD_ERRORS = 2.0
CARRIED_OVER = 4  # leaders that are scored again when the rows grow
FINALISTS = 3
CANDIDATES_PER_FINALIST = 40
RUNG = 2  # halvings between two rungs of the ending
GROWTH_PER_RUNG = 8  # in candidates, going down: a little less than a fit gets cheaper
MOST_NARROWINGS = 2
NARROWING = 1.7  # of gamma: about what four times the rows bear
LEAST_NARROWING = 1.25


class Ladder:
    def __init__(self, n_samples: int, generations: int | None) -> None:
        self.sample = self._smallest = n_samples - 1
        self._generations = generations or 0
        self._bests: list[float] = []  # so far, in each generation on this sample

    def grows(self, n_done: int, scores: NDArray[np.float64], leader: NDArray[np.float64]) -> bool:
        """Takes a generation's `scores` and the leader's score in each fold; moves on if it is time."""
        self._bests.append(leader.mean())
        stages, stage = self._smallest - LARGEST_FOR_ALL + 1, self._smallest - self.sample + 1
        # Each sample gets its part of a run of known length, so that the dearest does not get most of it.
        if stage >= stages or len(self._bests) < SHORTEST_STAY or n_done * stages < stage * self._generations:
            return False
        noise = STANDARD_ERRORS * leader.std() / np.sqrt(max(1, len(leader) - 1))
        converged = np.median(scores) >= leader.mean() - noise
        stalled = len(self._bests) > LONGEST_STALL and self._bests[-1] <= self._bests[-1 - LONGEST_STALL]
        if n_done == self._generations or not (converged or stalled):
            return False
        self.sample, self._bests = self.sample - 1, []
        return True

    def ending(self, n_candidates: int) -> Iterator[tuple[int, int]]:
        """Each further sample, with how many of the `n_candidates` on this one get that far."""
        rungs = range(0, self.sample, RUNG)[::-1]
        finalists = min(FINALISTS, 1 + -(-n_candidates // CANDIDATES_PER_FINALIST))
        for step, sample in enumerate(rungs, 1):
            evenly = n_candidates * (finalists / n_candidates) ** (step / len(rungs))
            yield sample, min(round(evenly), finalists * GROWTH_PER_RUNG ** (sample // RUNG))


def narrower(leader: Params, name: str, tried: Sequence[Params]) -> Params | None:
    """The leader with a larger gamma, which is its parameter `name`. None if there is none.

    Few rows favour a wide kernel, and a population that has settled on one offers the ending no other. The
    new value is one that another candidate had, so that it lies in the space.
    """
    if isinstance(gamma := leader.get(name, ""), str):
        return None
    values = (params.get(name, "") for params in tried)
    larger = [value for value in values if not isinstance(value, str) and value / gamma >= LEAST_NARROWING]
    if not larger:
        return None
    return leader | {name: min(larger, key=lambda value: abs(np.log(value / gamma / NARROWING)))}
