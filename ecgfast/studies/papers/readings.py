"""Where we are below a paper: each reading that its text leaves open, by its protocol, over several seeds."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ecgfast._base.storage import PathLike
from ecgfast._base.validate import whole_number
from ecgfast.studies.findings import Findings, Table


def _spread(
    title: str, paper: float, readings: Mapping[str, Callable[[int], float]], seeds: range, digits: int = 2
) -> Findings:
    scores = {name: np.array([score(seed) for seed in seeds]) for name, score in readings.items()}
    rows = [[name, row.mean(), row.std(ddof=1), row.min(), row.max()] for name, row in scores.items()]
    note = (
        f"Seeds {seeds[0]} to {seeds[-1]}. The paper has {paper:g}. As there, a search picked each score on "
        "the data that it is scored on, so all are optimistic."
    )
    table = Table(title, ["reading", "mean", "SD", "lowest", "highest"], rows, note, digits)
    return Findings([table], {"paper": paper, "seeds": list(seeds), "scores": scores})


def seed_range(first: int, count: int) -> range:
    return range(first, first + whole_number(count, "--seeds", 2))


def grid_readings(data: PathLike | None, seeds: range, *, quick: bool = False, n_jobs: int = 1) -> Findings:
    from ecgfast.studies.papers import beats_grid as study
    from ecgfast.studies.papers.beats_grid_data import DrawnBeats, draw
    from ecgfast.studies.papers.beats_split import ON_TEST, tune

    share = study.QUICK_SHARE if quick else 1.0

    def accuracy(beats: DrawnBeats, taken: str, seed: int) -> float:
        train, test = draw(beats.labels, share, seed, taken)
        split = replace(beats, train=train, test=test).split()
        search = study.grid_search(study.ALL, quick, n_jobs, coarse=True)
        return tune(search, split, ON_TEST, study.CLASSES).confusion.accuracy

    found, annotated = (study.drawn_beats(data, quick, 0, detected) for detected in (True, False))
    readings = {
        "Pan-Tompkins, drawn at random": partial(accuracy, found, "random"),
        "annotated positions, drawn at random": partial(accuracy, annotated, "random"),
        "Pan-Tompkins, each class's first beats": partial(accuracy, found, "first"),
        "Pan-Tompkins, each class's last beats": partial(accuracy, found, "last"),
    }
    return _spread("Accuracy with all 57 features, in percent", 98.01, readings, seeds)


def quality_readings(
    data: PathLike | None, seeds: range, *, quick: bool = False, n_jobs: int = 1
) -> Findings:
    from ecgfast.datasets.databases.cinc2011 import graded_records
    from ecgfast.dsp._shared import baseline
    from ecgfast.studies.papers import quality as study
    from ecgfast.studies.train.quality import QUICK_EVERY

    every = QUICK_EVERY if quick else 1
    records = study.load_set_a(data, every)
    heights = [
        max(np.nanmax(np.abs(baseline(lead, record.fs))) for lead in np.ascontiguousarray(record.signal.T))
        for (record, _), has_fallen in zip(graded_records(data, every), records.fallen, strict=True)
        if not has_fallen
    ]
    by_height = replace(records, features=np.column_stack((heights, records.features[:, 1:])))
    stored = replace(records, features=records.features * (200, 200, 1, 1, 1, 1))

    def accuracy(chosen: study.SetA, scaling: str | None, seed: int) -> float:
        search = study.Protocol(quick, seed, n_jobs, False).search("rbf", "GA")
        search.set_params(estimator__scaling=scaling).fit(chosen.features, chosen.labels)
        return study.tuned_rates(search, chosen)[2]

    readings = {
        "ours": partial(accuracy, records, None),
        "features scaled to their range": partial(accuracy, records, "range"),
        "voltages in the stored units": partial(accuracy, stored, None),
        "the baseline's largest value, not its span": partial(accuracy, by_height, None),
    }
    return _spread("Accuracy of lead fall, RBF and GA on set A, in percent", 94.0, readings, seeds)


def rhythm_readings(data: PathLike | None, seeds: range, *, quick: bool = False, n_jobs: int = 1) -> Findings:
    from ecgfast.studies.papers.rhythm import tuned_search
    from ecgfast.studies.train.rhythm_table import feature_table

    table = feature_table(data, feature_set=None, quick=quick, n_jobs=n_jobs)

    def score(scaling: str, seed: int) -> float:
        return tuned_search(table, scaling, quick, n_jobs, seed).best_score_

    readings = {
        "features standardised": partial(score, "standard"),
        "features scaled to their range": partial(score, "range"),
    }
    return _spread("The Challenge's score after cuckoo search", 0.832, readings, seeds, 3)
