"""One table of the leaderboard: which runs it needs, and what it shows of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache

import exact
from inventory_bench.leaderboard.runs import Job, Result
from inventory_env import catalog, catalog_entry

OURS, NEURAL = "Decomposition", "NeuralPI"

COMBINED = ("grocer-3", "importer-2", "hospital-2", "florist-2", "kiosk-2")
"""The problems with several items and several features that have an optimum."""
SAMPLE = (
    "zipkin-*-l4",
    "zipkin-*-l10",
    "temizoz-perishable-m?-l0-v4-newest",
    "temizoz-perishable-m?-l1-v16-oldest",
    "dual-sourcing-l?-c10-p95-d?",
    *(f"vanvuchelen-{number}" for number in (2, 5, 7, 10, 13, 15)),
    *(f"temizoz-cyclic-{number}" for number in range(2, 24, 4)),
    *("ohno-3", "scale-6", "ata-12-cv0.5-k100-p50"),
    *COMBINED,
)
"""Some problems of every family, for the agents that take long to learn or to score."""
SIMULATED = ("zipkin-*-l10", "temizoz-cyclic-*", "ata-12-*")
"""The problems on which a policy reaches too many states for an exact score."""

Results = Mapping[str, Result]
"""One problem's results, by agent."""
Row = dict[str, str | None]


@dataclass(frozen=True)
class Board:
    title: str
    note: str
    patterns: tuple[str, ...]
    agents: tuple[str, ...]
    is_exact: bool | None
    """None if it depends on the problem."""
    row: Callable[[str, Results], Row]
    summary: Callable[[Sequence[Results]], str] | None = None
    sampled: tuple[str, ...] = ()
    """Further agents, which are run only on the problems of SAMPLE."""

    @property
    def problems(self) -> list[str]:
        return [name for name in catalog() if matches(name, self.patterns)]

    def jobs(self, problem: str, seed: int, precision: float) -> list[Job]:
        is_exact = not matches(problem, SIMULATED) if self.is_exact is None else self.is_exact
        return [
            Job(problem=problem, agent=agent, seed=seed, precision=None if is_exact else precision)
            for agent in self.agents + self.sampled * matches(problem, SAMPLE)
        ]


def matches(problem: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(problem, pattern) for pattern in patterns)


def signed(fraction: float) -> str:
    return f"{round(100 * fraction, 2) + 0.0:+.2f}%"


@cache
def optimum(problem: str) -> float:
    return exact.solver.optimum_of(problem, catalog_entry(problem).discount).cost
