"""Particle swarm optimisation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import one_of, whole_number
from ecgfast.search.strategies._strategy import Population, check_between


@dataclass
class SwarmSearch(Population):
    """Particles that are drawn to their own best point and to their neighbourhood's.

    The particles, generations and pulls are those of Khazaee (2013), who tunes a beat classifier. That
    swarm is a ring, so pass ``neighbourhood="ring"`` to follow it. The paper gives no inertia, and a
    velocity limit without units, so those two are the customary values. A particle stops at a wall.

    Parameters
    ----------
    particles, generations : int
    c1, c2 : float
        The pull of a particle's own best point, and of its neighbourhood's.
    inertia : (float, float)
        The first and last weight of the old velocity; it falls linearly.
    max_velocity : float
        The longest move, as a fraction of a gene's range.
    neighbourhood : {"global", "ring"}
        The whole swarm, or the two particles on either side.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.search import Log2Range, SVMSearchCV, SwarmSearch
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> space = {"C": Log2Range(-1, 5, 2), "gamma": Log2Range(-5, -1, 2)}
    >>> search = SVMSearchCV(SVC(), space, strategy=SwarmSearch(particles=8, generations=3)).fit(X, y)
    >>> bool(search.best_score_ > 0.95)
    True
    """

    particles: int = 20
    generations: int = 200
    c1: float = 2.0
    c2: float = 2.0
    inertia: tuple[float, float] = (0.9, 0.4)
    max_velocity: float = 0.2
    neighbourhood: str = "global"
    _population_name = "particles"

    def _first_genes(self, n_genes: int) -> NDArray[np.float64]:
        shape = whole_number(self.particles, "particles", 2), n_genes
        one_of(self.neighbourhood, ("global", "ring"), "neighbourhood")
        if np.shape(self.inertia) != (2,):
            raise InputError(f"inertia must be a first and a last weight, not {self.inertia!r}")
        for name, value in ("c1", self.c1), ("c2", self.c2), *(("inertia", end) for end in self.inertia):
            check_between(value, name, 0, 10)
        check_between(self.max_velocity, "max_velocity", 1e-6, 1)
        self._velocities = self._random.uniform(-self.max_velocity, self.max_velocity, shape)
        self._best_genes, self._best_scores = self._random.random(shape), np.full(self.particles, -np.inf)
        return self._best_genes.copy()

    def _next_genes(self, scores: NDArray[np.float64]) -> NDArray[np.float64]:
        genes, improved = self._genes, scores > self._best_scores
        self._best_genes[improved], self._best_scores[improved] = genes[improved], scores[improved]
        inertia = np.interp(self._generation, [0, self.generations], self.inertia)
        own, social = self._random.random((2, *genes.shape))
        velocities = (
            inertia * self._velocities
            + self.c1 * own * (self._best_genes - genes)
            + self.c2 * social * (self._best_genes[self._leaders()] - genes)
        ).clip(-self.max_velocity, self.max_velocity)
        moved = genes + velocities
        self._velocities = np.where((moved < 0) | (moved > 1), 0, velocities)
        return moved.clip(0, 1)

    def _leaders(self) -> NDArray[np.int64]:
        everyone = np.arange(self.particles)
        if self.neighbourhood == "global":
            return np.full_like(everyone, self._best_scores.argmax())
        rings = np.column_stack([everyone, np.roll(everyone, 1), np.roll(everyone, -1)])
        return rings[everyone, self._best_scores[rings].argmax(axis=1)]
