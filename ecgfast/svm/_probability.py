"""Class probabilities from margins. It needs only NumPy.

As in libsvm, a sigmoid turns each machine's margin into a probability (Platt's method), and those of the
pairs of classes are coupled by the second method of Wu, Lin and Weng.
"""

import numpy as np
from numpy.typing import NDArray

LEAST_PROBABILITY = 1e-7  # of a machine, as in libsvm: keeps the coupling well posed
PLAIN_SIGMOID = -1.0, 0.0
MOST_NEWTON_STEPS = 100
RIDGE = 1e-12  # for margins that are all equal
SETTLED = 1e-12  # of the loss
CELLS_PER_BLOCK = 1 << 20  # of the coupling's matrices


def _sigmoid(exponents: NDArray[np.float64]) -> NDArray[np.float64]:
    """1 / (1 + exp(x)), without overflow."""
    return np.exp(-np.logaddexp(0, exponents))


def fit_sigmoid(
    margins: NDArray[np.float64], positive: NDArray[np.bool_], weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    """A and B of P(positive) = 1 / (1 + exp(A × margin + B)), by Newton's method on the log loss."""
    n_positive, n_negative = weights[positive].sum(), weights[~positive].sum()
    if not (n_positive and n_negative):
        return np.array(PLAIN_SIGMOID)
    targets = np.where(positive, (n_positive + 1) / (n_positive + 2), 1 / (n_negative + 2))  # Laplace's rule
    inputs = np.stack([margins, np.ones(len(margins))])

    def exponents(line: NDArray[np.float64]) -> NDArray[np.float64]:
        return line[0] * margins + line[1]

    def loss(line: NDArray[np.float64]) -> float:
        return float(np.sum(weights * (np.logaddexp(0, exponents(line)) - (1 - targets) * exponents(line))))

    line = np.array([0, np.log((n_negative + 1) / (n_positive + 1))])
    for _ in range(MOST_NEWTON_STEPS):
        chances, now = _sigmoid(exponents(line)), loss(line)
        gradient = np.einsum("in,n->i", inputs, weights * (targets - chances))
        hessian = np.einsum("in,jn,n->ij", inputs, inputs, weights * chances * (1 - chances))
        step = np.linalg.lstsq(hessian + RIDGE * np.eye(2), gradient)[0]
        while gradient @ step > SETTLED * now and not loss(line - step) < now:
            step /= 2
        if not gradient @ step > SETTLED * now:
            break
        line = line - step
    return line


def class_probabilities(
    margins: NDArray[np.float64], sigmoids: NDArray[np.float64], n_classes: int, against_all: bool
) -> NDArray[np.float64]:
    """Rows by classes, from `margins[rows, machines]` and `sigmoids[machines, 2]`."""
    chances = _sigmoid(margins * sigmoids[:, 0] + sigmoids[:, 1]).clip(
        LEAST_PROBABILITY, 1 - LEAST_PROBABILITY
    )
    if n_classes == 2:
        return np.hstack([chances, 1 - chances])
    if against_all:
        return chances / chances.sum(axis=1, keepdims=True)
    blocks = np.array_split(chances, 1 + len(chances) * n_classes**2 // CELLS_PER_BLOCK)
    return np.vstack([_coupled(block, n_classes) for block in blocks])


def _coupled(chances: NDArray[np.float64], n_classes: int) -> NDArray[np.float64]:
    """The p that sums to one and minimises the sum of (r[j, i] p[i] - r[i, j] p[j])², where r is pairwise."""
    (first, second), own = np.triu_indices(n_classes, 1), np.arange(n_classes)
    pairwise = np.zeros((len(chances), n_classes, n_classes))
    pairwise[:, first, second], pairwise[:, second, first] = chances, 1 - chances
    quadratic = -pairwise * pairwise.swapaxes(1, 2)
    quadratic[:, own, own] = np.square(pairwise).sum(axis=1)
    # Adding one everywhere changes nothing where p sums to one, and makes the matrix regular.
    shares = np.linalg.solve(quadratic + 1, np.ones((n_classes, 1)))[..., 0].clip(0)
    shares[pairwise.max(axis=2) < 2 * LEAST_PROBABILITY] = 0  # a class that had no weight, and never wins
    return shares / shares.sum(axis=1, keepdims=True)
