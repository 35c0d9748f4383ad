"""The suites. Each is frozen: a change to its problems or its figures makes a new version."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from inventory_bench.trials.scoring import Reference, Yardstick
from inventory_env._support.errors import suggestion

PERIODS, WARMUP, REPLICATIONS, SIMULATION_SEED = 5000, 500, 100, 2**40 + 1
"""Of a simulated score. The seed gives every agent the same demand."""
RESOLUTION = 2e-6
"""The references have six decimals, and the solver's bounds meet to about as many."""


class Task(NamedTuple):
    problem: str
    """Its name in the catalog."""
    reference: float
    """The least long-run average cost: the optimum, or in an open suite the best known."""

    def gap(self, cost: float | None) -> float:
        """cost / reference − 1, and infinite where there is no cost."""
        reference = Reference("optimum", self.reference, RESOLUTION)
        return math.inf if cost is None else reference.distance(cost)


@dataclass(frozen=True)
class Suite:
    """A fixed list of problems, with the protocol's budget and seeds."""

    name: str
    tasks: tuple[Task, ...]
    steps: int
    """The budget of the model-free track: steps of the environment for each run."""
    seeds: range
    has_optima: bool

    def yardstick(self, simulate: bool = False) -> Yardstick:
        return Yardstick(
            method="exact" if self.has_optima and not simulate else "simulated",
            discount=None,
            periods=PERIODS,
            warmup=WARMUP,
            replications=REPLICATIONS,
            seed=SIMULATION_SEED,
        )

    def task(self, problem: str) -> Task:
        tasks = {task.problem: task for task in self.tasks}
        if problem not in tasks:
            raise ValueError(
                f"{self.name} has no problem {problem!r}. {suggestion(problem, tasks)}"
            )
        return tasks[problem]


_EXACT = (
    Task("scale-4", 68.687256),
    Task("ohno-3", 54.890169),
    Task("de-moor-m3-l2-oldest-w7", 14.732683),
    Task("vanvuchelen-13", 71.878375),
    Task("vanvuchelen-2", 77.941621),
    Task("dual-sourcing-l2-c10-p95-d8", 37.234829),
    Task("temizoz-perishable-m3-l1-v16-oldest", 114.329310),
    Task("kiosk-2", 6.918105),
    Task("temizoz-perishable-m4-l0-v4-newest", 35.786869),
    Task("zipkin-geometric-p4-l4", 10.606501),
    Task("florist-2", 10.210647),
    Task("dual-sourcing-l4-c10-p95-d4", 20.612232),
    Task("importer-2", 12.669242),
    Task("zipkin-poisson-p39-l4", 10.794412),
    Task("grocer-3", 12.659770),
    Task("hospital-2", 16.047144),
    Task("zipkin-poisson-p9-l4", 6.835942),
    Task("temizoz-cyclic-13", 6.910677),
    Task("ata-2-cv0.5-k50-p50", 2.785906),
)
"""From easy to hard, by the mean gap of the shipped PPO."""
_QUICK = tuple(
    task
    for task in _EXACT
    if task.problem
    in ("zipkin-poisson-p9-l4", "ohno-3", "vanvuchelen-2", "hospital-2", "importer-2", "grocer-3")
)
_OPEN = (
    Task("zipkin-poisson-p9-l10", 7.6464),  # published
    Task("zipkin-geometric-p39-l10", 34.2396),  # NeuralPI
    Task("temizoz-cyclic-22", 12.6622),  # NeuralPI
    Task("scale-12", 208.5736),  # Decomposition
    Task("ata-12-cv0.5-k100-p50", 15.6701),  # Decomposition
    Task("ata-50-poisson-k150", 29.1991),  # Decomposition
    Task("grocer-12", 52.5906),  # NeuralPI
    Task("importer-8", 88.8923),  # NeuralPI
    Task("hospital-8", 77.2029),  # NeuralPI
)
"""The least cost that is published, or that one of our agents has on the suite's own demand."""

SUITES = {
    suite.name: suite
    for suite in (
        Suite("quick-v1", _QUICK, steps=200_000, seeds=range(5), has_optima=True),
        Suite("exact-v1", _EXACT, steps=500_000, seeds=range(3), has_optima=True),
        Suite("open-v1", _OPEN, steps=500_000, seeds=range(3), has_optima=False),
    )
}


def suite_named(name: str) -> Suite:
    if name not in SUITES:
        raise ValueError(f"there is no suite {name!r}. The suites are {', '.join(SUITES)}")
    return SUITES[name]
