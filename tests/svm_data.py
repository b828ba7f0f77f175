"""Seeded classification problems for the SVM and search tests."""

import numpy as np


def blobs(n_rows=150, n_classes=3, n_features=10, seed=0, spread=1.0):
    """Overlapping classes of unequal size, in random order."""
    random = np.random.default_rng(seed)
    shares = np.arange(2, n_classes + 2)
    labels = random.permutation(np.resize(np.repeat(np.arange(n_classes), shares), n_rows))
    centres = random.normal(size=(n_classes, n_features)) * 1.5 / np.sqrt(n_features)
    return centres[labels] + spread * 0.7 * random.normal(size=(n_rows, n_features)), labels


def mexican_hat(A, B, gamma):
    ratios = (A[:, None] - B[None]) ** 2 * 2 * gamma  # d² / σ²
    return np.prod((1 - ratios) * np.exp(-ratios / 2), axis=2)


def violation(svc, X, y, gram):
    """libsvm's stopping measure for two classes, worked out afresh in float64."""
    signs, coefficients = 2.0 * y - 1, np.zeros(len(y))
    coefficients[svc.support_] = svc.dual_coef_[0]
    assert abs(coefficients.sum()) <= 1e-9 * svc.C * len(y)
    assert np.all((coefficients * signs >= 0) & (coefficients * signs <= svc.C * (1 + 1e-12)))
    residuals, slack = signs - gram @ coefficients, 1e-12 * svc.C
    rises = coefficients < np.maximum(signs * svc.C, 0) - slack
    falls = coefficients > np.minimum(signs * svc.C, 0) + slack
    return residuals[rises].max() - residuals[falls].min()


class Accuracy:
    """Counts its calls, and presses Ctrl-C at one of them."""

    def __init__(self, fatal_call=None):
        self.calls, self.fatal_call = 0, fatal_call

    def __call__(self, matrix):
        self.calls += 1
        if self.calls == self.fatal_call:
            raise KeyboardInterrupt
        return matrix.trace() / matrix.sum()
