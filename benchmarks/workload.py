"""How a benchmark is declared. Each `bench_*.py` registers functions that build a Workload."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Call = Callable[[], Any]


@dataclass(frozen=True)
class Workload:
    ours: Call
    peers: Mapping[str, Call] = field(default_factory=dict)
    check: Callable[[Any, Any, str], None] | None = (
        None  # asserts that (our result, a peer's, its name) agree
    )
    tenfold: Call | None = None  # `ours` on ten times the input
    threads: tuple[Call, Call] | None = (
        None  # one job on one and on two threads; else `ours` runs twice at once
    )
    units: tuple[float, str] | None = None  # what one call handles, such as (650_000, "sample")
    given: Sequence[Any] = ()  # the arrays, bytes and files that `ours` reads


Build = Callable[[], Workload]


@dataclass(frozen=True)
class Case:
    name: str
    target: float | None  # the wanted ratio
    against: str | None  # the peer that the target names; else the fastest
    build: Build


CASES: list[Case] = []


def case(name: str, target: float | None = None, against: str | None = None) -> Callable[[Build], Build]:
    def register(build: Build) -> Build:
        CASES.append(Case(name, target, against, build))
        return build

    return register
