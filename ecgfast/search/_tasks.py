"""How a batch of (candidate, fold) jobs is grouped so that neighbours share work.

A *chain* is a run of similar candidates: each may reuse the kernel rows and the solution of the one
before. A warm start moves a solution within the solver's tolerance, so chains depend on the candidates
alone. How their folds are dealt out changes no result, and so may depend on the number of workers.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ecgfast.svm._engine import Inheritance, Settings, are_near

LONGEST_CHAIN = 32
LONGEST_MIXED_CHAIN = 4  # of different kernels, which share less


class Task(NamedTuple):
    candidates: tuple[int, ...]
    settings: tuple[Settings, ...]
    folds: tuple[int, ...]
    sample: int  # how often the rows are halved
    inherited: Inheritance
    remembered: frozenset[int]  # the candidates whose solutions are wanted back


def _family(settings: Settings) -> str:
    """What the candidates of one chain must have in common."""
    rule = settings.gamma if isinstance(settings.gamma, str) else ""
    return repr(settings._replace(C=0, gamma=rule, class_weight=()))


def make_chains(candidates: Sequence[int], settings: Sequence[Settings]) -> list[list[int]]:
    """`candidates` index `settings`. Chains with a large C come first, as they tend to take longest."""
    keys = {
        at: (_family(settings[at]), settings[at].gamma, repr(settings[at].class_weight)) for at in candidates
    }
    kernel_runs: dict[tuple[str, float | str], list[int]] = {}
    for at in sorted(candidates, key=lambda at: (keys[at], settings[at].C)):
        kernel_runs.setdefault(keys[at][:2], []).append(at)
    chains: list[list[int]] = []
    for (family, _), run in kernel_runs.items():
        if (
            chains
            and keys[chains[-1][-1]][0] == family
            and len(chains[-1]) + len(run) <= LONGEST_MIXED_CHAIN
            and are_near(settings[chains[-1][-1]], settings[run[0]])
        ):
            chains[-1] += run
        else:
            chains += [run[start : start + LONGEST_CHAIN] for start in range(0, len(run), LONGEST_CHAIN)]
    return sorted(chains, key=lambda chain: -sum(settings[at].C for at in chain))


def deal_folds(tasks: list[Task], workers: int) -> list[Task]:
    """Splits the last tasks by fold, so that no worker waits long for another at the end.

    Only those, since each worker that takes a part computes the kernel rows again.
    """
    whole = max(0, len(tasks) - (workers - 1))
    return tasks[:whole] + [_one_fold(task, fold) for task in tasks[whole:] for fold in task.folds]


def _one_fold(task: Task, fold: int) -> Task:
    starts = {at: start for at, start in task.inherited.starts.items() if at == fold}
    return task._replace(folds=(fold,), inherited=task.inherited._replace(starts=starts))
