"""The recipe of the shipped AF model."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ecgfast._base.storage import PathLike, atomic_path
from ecgfast._base.threads import ordered_map
from ecgfast.datasets.databases import cinc2017, ludb
from ecgfast.rhythm._shared import AfModel
from ecgfast.studies.train import af_examples, af_rhythms
from ecgfast.studies.train.af_examples import Example, Pool
from ecgfast.studies.train.af_network import fit_network
from ecgfast.studies.train.af_signals import EcgMaker

Item = TypeVar("Item")

_CUTS, _CUT_BEATS = 90, 160  # from each long recording
_DRAWN, _DRAWN_BEATS = 4500, 96
_SHARES = (0.25, 0.5, 0.25)  # of a batch: timing alone, drawn ECGs, and the Challenge's
_BATCHES = 8000


def train_af(
    path: PathLike,
    data: PathLike | None = None,
    *,
    quick: bool = False,
    n_jobs: int | None = None,
    seed: int = 0,
) -> AfModel:
    with atomic_path(path) as temporary:  # a path that cannot be written fails before the work
        pools = example_pools(data, quick=quick, n_jobs=n_jobs, seed=seed)
        batches = 150 if quick else _BATCHES
        model = fit_network(list(zip(pools, _SHARES, strict=True)), batches, np.random.default_rng(seed))
        model.save(temporary)
    return model


def example_pools(data: PathLike | None, *, quick: bool, n_jobs: int | None, seed: int) -> list[Pool]:
    """Left out are MIT-BIH, every fourth long recording, every third strip, and LUDB's even records."""

    def pool(
        number: int, make: Callable[[Item, np.random.Generator], list[Example]], items: Sequence[Item]
    ) -> Pool:
        made = ordered_map(
            lambda at: make(items[at], np.random.default_rng((seed, number, at))), range(len(items)), n_jobs
        )
        return Pool([example for examples in made for example in examples])

    def drawn(number: int, rng: np.random.Generator) -> list[Example]:
        if number % 5 < 2:
            return [af_examples.drawn(cuts[rng.integers(len(cuts))][:_DRAWN_BEATS], maker, rng)]
        return [af_examples.drawn(af_rhythms.made_up(cuts, _DRAWN_BEATS, rng), maker, rng)]

    step, rng = 40 if quick else 1, np.random.default_rng(seed)
    recordings = af_examples.long_recordings(data, held_out=False)
    strips = [
        strip
        for place, strip in enumerate(zip(*cinc2017.labelled_records(data), strict=True))
        if place % 3 and (strip[1] != "normal" or place % 2)
    ]
    maker = EcgMaker(data, ludb.TUNING_HALF[:: step // 2 or 1])
    cuts = [
        cut
        for database, records in recordings.items()
        for record in records[:: step // 4 or 1]
        for cut in af_rhythms.cuts(af_examples.intervals_of(database, record), _CUTS, _CUT_BEATS, rng)
    ]
    return [
        pool(1, lambda cut, rng: [af_examples.unseen(cut, rng)], cuts),
        pool(2, drawn, range(_DRAWN // step)),
        pool(3, lambda strip, rng: af_examples.challenge_strip(*strip, maker, rng), strips[::step]),
    ]
