"""The recipe of the delineator's three networks."""

from collections.abc import Collection, Iterator, Sequence
from copy import deepcopy
from typing import TypeAlias

import numpy as np

from ecgfast._base.storage import PathLike, atomic_path
from ecgfast._core.waves import delineator as waves
from ecgfast.datasets.databases import ludb, qtdb
from ecgfast.qrs._shared import WAVE_COLUMNS, WaveModel, save_wave_model
from ecgfast.studies.train.network import NetworkTrainer
from ecgfast.studies.train.wave_lessons import Lesson, joined, marked_lessons, taught_lessons
from ecgfast.studies.train.wave_network import WaveTrainer
from ecgfast.studies.train.wave_strips import P, holter_strips, resting_strip
from ecgfast.studies.train.wave_variants import VariantMaker

_Trainers: TypeAlias = tuple[
    WaveTrainer, WaveTrainer, NetworkTrainer
]  # a third convolution would cost too much time
_AnyTrainers: TypeAlias = Sequence[NetworkTrainer | WaveTrainer]

_WIDTHS = (waves.INPUT_COUNT, 96, 48, waves.SCORE_COUNT)
_EPOCHS, _QUICK_EPOCHS = 100, 5  # of the teacher, and again of the final networks
_HOLTER_FROM = 0.75  # the share of the final epochs without the QT Database
_MILD_AT_LAST = 0.5  # the share of mild variants, which grows from none
_HOLTER_VARIANTS = 7  # of each record in an epoch
# By wave, in an epoch:
_HOLTER_PASSES = (0.5, 2.3, 1.0)
_TAUGHT_BEATS = (80, 260, 80)  # for each LUDB record
_T_SHARPNESS = 1.625  # between two likely ends, a mean lies on neither


def train_waves(path: PathLike, data: PathLike | None = None, *, quick: bool = False, seed: int = 0) -> None:
    with atomic_path(path) as temporary:  # a path that cannot be written fails before the work
        save_wave_model(temporary, train_models([()], data, quick=quick, seed=seed)[0])


def holter_records(quick: bool) -> tuple[str, ...]:
    return qtdb.TRAINING_RECORDS[:: 10 if quick else 1]


def train_models(
    folds: Sequence[Collection[str]], data: PathLike | None, *, quick: bool, seed: int
) -> list[WaveModel]:
    """For each fold of QT Database records, a model that never saw them. The work before those is shared.

    Dense networks learn LUDB first, and label the resting records of many more people. Without these, the
    habits of the QT Database's cardiologist would spread to resting records.
    """
    numbers = ludb.TUNING_HALF[:4] if quick else ludb.TUNING_HALF
    holter = {
        name: [VariantMaker(strip) for strip in holter_strips(qtdb.marked_leads(name, data))]
        for name in holter_records(quick)
    }
    resting = [VariantMaker(resting_strip(ludb.marked_leads(number, data))) for number in numbers]
    rng, epochs = np.random.default_rng(seed), _QUICK_EPOCHS if quick else _EPOCHS
    dense = [_dense_trainer(rng) for _ in WAVE_COLUMNS]
    for progress, lessons in _resting_epochs(dense, resting, epochs, rng):
        _learn(dense, lessons, progress)
    taught = taught_lessons(_model(dense), data, 50 if quick else 1, rng)

    shared = WaveTrainer(rng), WaveTrainer(rng), dense[P]
    branches: list[_Trainers] = []
    for progress, lessons in _resting_epochs(shared, resting, epochs, rng):
        counts = len(resting) * np.array(_TAUGHT_BEATS)
        lessons.append([lesson.drawn(count, rng) for lesson, count in zip(taught, counts, strict=True)])
        if progress < _HOLTER_FROM:
            _learn(shared, lessons, progress)
            continue
        branches = branches or [_copies(shared, np.random.default_rng(seed)) for _ in folds]
        of_holters = {}
        for name, makers in holter.items():
            drawn = rng.integers(len(makers), size=_HOLTER_VARIANTS)
            variants = [makers[at].make(rng, _MILD_AT_LAST * progress) for at in drawn]
            of_holters[name] = [
                lesson.drawn(round(passes * len(lesson.inputs)), rng)
                for lesson, passes in zip(
                    marked_lessons(_model(shared), variants), _HOLTER_PASSES, strict=True
                )
            ]
        for fold, trainers in zip(folds, branches, strict=True):
            _learn(trainers, lessons + [of_holters[name] for name in holter if name not in fold], progress)
    for _, t_trainer, _ in branches:
        t_trainer.sharpen(_T_SHARPNESS)
    return [_model(trainers) for trainers in branches]


def _dense_trainer(rng: np.random.Generator) -> NetworkTrainer:
    return NetworkTrainer(_WIDTHS, rng, rate=4e-3, decay=0.05)


def _copies(trainers: _Trainers, rng: np.random.Generator) -> _Trainers:
    (qrs, t, p), dense = trainers, _dense_trainer(rng)
    for own, given in zip(dense.network.layers, p.network.layers, strict=True):
        own[:] = given
    return deepcopy(qrs), deepcopy(t), dense


def _model(trainers: _AnyTrainers) -> WaveModel:
    return WaveModel([trainer.network for trainer in trainers])


def _resting_epochs(
    trainers: _AnyTrainers, resting: Sequence[VariantMaker], epochs: int, rng: np.random.Generator
) -> Iterator[tuple[float, list[list[Lesson]]]]:
    """The progress, and the lessons of new variants and of those of the epoch before."""
    lessons: list[list[Lesson]] = []
    for progress in (epoch / epochs for epoch in range(epochs)):
        variants = [maker.make(rng, _MILD_AT_LAST * progress) for maker in resting]
        lessons = [*lessons[-1:], marked_lessons(_model(trainers), variants)]
        yield progress, lessons.copy()


def _learn(trainers: _AnyTrainers, lessons: Sequence[Sequence[Lesson]], progress: float) -> None:
    for trainer, of_wave in zip(trainers, zip(*lessons, strict=True), strict=True):
        lesson = joined(of_wave)
        trainer.epoch(lesson.inputs, lesson.loss_gradient, progress)
