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
