"""Tunes a beat classifier on four generated patients, and scores it on a fifth."""

import numpy as np

import ecgfast
from ecgfast.beats import BeatModel, relative_features
from ecgfast.search import Log2Range, SVMSearchCV
from ecgfast.svm import SVC

FS = 250
*known, new = (
    ecgfast.datasets.synthetic_ecg(120, FS, heart_rate=60 + 5 * seed, ectopy=0.2, noise=0.03, seed=seed)
    for seed in range(5)
)
rows = np.concatenate([relative_features(ecg.record.lead(0), FS, ecg.peaks) for ecg in known])
labels = np.concatenate([ecg.labels for ecg in known])
patients = np.repeat(range(len(known)), [len(ecg.peaks) for ecg in known])

space = {"C": Log2Range(0, 6, 2), "gamma": Log2Range(-10, -4, 2)}
search = SVMSearchCV(SVC(scaling="standard"), space, scoring="f1_macro", cv=4)
search.fit(rows, labels, groups=patients)

model = BeatModel(search.best_estimator_.model_, "relative")
given = ecgfast.classify_beats(new.record.lead(0), FS, new.peaks, model).labels
for label in "NSV":
    print(f"{label}: {np.sum(given[new.labels == label] == label)} of {np.sum(new.labels == label)} found")
