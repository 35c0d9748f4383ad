"""Train NeuralPI on the problems of docs/neural.md, and score it against its targets.

python benchmarks/neural.py FOLDER [--train-only] [PROBLEM ...]

The folder keeps each agent, its CPU seconds and its score. What is there already is not done again.
"""

import itertools
import json
import math
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

import agents
import exact
from inventory_bench.leaderboard.board import COMBINED
from inventory_bench.terminal import percent, print_table
from inventory_env import TooLargeError, catalog_entry, simulate
from inventory_env.test_beds.entry import Entry

SEED, SCORING_SEED = 0, 1000
STANDARD_ERROR = 0.00045
"""A simulation goes on until its standard error is below this share of the cost."""
MOST_STATES = 500_000
"""Of an exact score."""
LONG_STATE = 8
"""With this many entries, a policy is simulated without trying an exact score first."""


def zipkin(lead_time: int) -> list[str]:
    demands, costs = ("poisson", "geometric"), (4, 9, 19, 39)
    return [f"zipkin-{demand}-p{cost}-l{lead_time}" for demand in demands for cost in costs]


FAMILIES = {
    "Perishable": [
        f"temizoz-perishable-m{life}-{rest}"
        for life in (3, 4, 5)
        for rest in ("l0-v4-newest", "l1-v16-oldest")
    ],
    "Dual sourcing": [f"dual-sourcing-l{n}-c10-p95-d{high}" for n in (2, 3, 4) for high in (4, 8)],
    "Full trucks": [f"vanvuchelen-{row}" for row in (2, 5, 7, 10, 13, 15)],
    "Cyclic demand": [f"temizoz-cyclic-{row}" for row in (2, 6, 10, 14, 18, 22)],
}
MANY_ITEMS = ["scale-6", "ata-12-cv0.5-k100-p50"]
GROUPS = {
    "Lost sales, lead time 4": zipkin(4),
    "Lost sales, lead time 10": zipkin(10),
    **FAMILIES,
    "Several items": ["ohno-3", *MANY_ITEMS],
    "Combined features": COMBINED,
}
Scores = dict[str, dict[str, Any]]


def train(entry: Entry, stem: Path) -> None:
    agents.NeuralPI(entry.problem).learn(5_000)  # compiles
    started = time.process_time()
    agent = agents.NeuralPI(entry.problem, SEED, discount=entry.discount).learn()
    Path(f"{stem}.cpu").write_text(f"{time.process_time() - started:.1f}\n")
    agent.save(f"{stem}.npz")


def cost_of(entry: Entry, policy: Any) -> tuple[float, float]:
    """A policy's cost and its standard error, which is 0 for an exact cost."""
    problem, discount = entry.problem, entry.discount
    if entry.name in COMBINED or policy.rules.state_size < LONG_STATE:
        try:
            return exact.evaluate(
                problem, policy, discount=discount, max_states=MOST_STATES
            ).cost, 0
        except TooLargeError:
            pass
    periods, warmup, samples = entry.horizon or 4_000, 0 if discount else 200, np.empty(0)
    for seed in itertools.count(SCORING_SEED):
        more = simulate(problem, policy, periods, 500, seed, discount=discount, warmup=warmup)
        samples = np.append(samples, more.samples)
        error = samples.std(ddof=1) / math.sqrt(len(samples))
        if error < STANDARD_ERROR * samples.mean():
            break
    return float(samples.mean()), float(error)


def heuristics(entry: Entry) -> Iterator[tuple[str, float]]:
    """The name and cost of each tuned rule that applies; on many items, Decomposition's alone."""
    for name in agents.__all__ if entry.name in COMBINED else ["Decomposition"]:
        kind = getattr(agents, name)
        if hasattr(kind, "parameters"):
            try:
                rival = kind(entry.problem, SEED, discount=entry.discount)
            except ValueError:
                continue
            yield name, cost_of(entry, rival.learn().policy)[0]


def score(entry: Entry, stem: Path) -> dict[str, Any]:
    cost, error = cost_of(entry, agents.load(f"{stem}.npz").policy)
    # The solver's optimum has more digits than a published one.
    solved = not error or entry.name in zipkin(4)
    best = exact.mpim(entry.problem, discount=entry.discount).cost if solved else entry.best_known
    found = {"cost": cost, "error": error, "best": best, "optimal": solved or entry.optimal}
    if entry.name in (*COMBINED, *MANY_ITEMS):
        found["rival"], found["rival_cost"] = min(heuristics(entry), key=lambda pair: pair[1])
    return found


def print_scores(scores: Scores) -> None:
    headers = ["Problem", "Cost", "Standard error", "Best known", "Optimal", "Gap", "CPU seconds"]
    for group, names in GROUPS.items():
        rows = [
            [
                name,
                f"{found['cost']:.6g}",
                percent(found["error"] / found["cost"]) if found["error"] else "exact",
                f"{found['best']:.6g}",
                "yes" if found["optimal"] else "no",
                percent(found["gap"]),
                f"{found['seconds']:.0f}",
            ]
            for name in names
            if (found := scores.get(name))
        ]
        if rows:
            print_table(headers, rows, group)


def targets(scores: Scores) -> Iterator[tuple[str, float, float]]:
    """What is measured, its value, and the most that it may be. A missing score gives NaN."""

    def gaps(names: list[str]) -> Any:
        return np.array([scores[name]["gap"] if name in scores else math.nan for name in names])

    yield "Lead time 4, median gap", np.median(gaps(zipkin(4))), 0.0004
    yield "Lead time 4, worst gap", gaps(zipkin(4)).max(), 0.002
    yield "Lead time 10, second worst gap", np.sort(gaps(zipkin(10)))[-2], 0.002
    above_dcl = [
        scores.get(name, {}).get("cost", math.nan) / catalog_entry(name).policies["DCL"] - 1
        for name in zipkin(10)
    ]
    yield "Lead time 10, mean above DCL", statistics.fmean(above_dcl), 0
    for family, names in FAMILIES.items():
        yield f"{family}, median gap", np.median(gaps(names)), 0.002
        yield f"{family}, worst gap", gaps(names).max(), 0.01
    yield "ohno-3, gap", gaps(["ohno-3"])[0], 0.001
    for name in filter(scores.__contains__, (*MANY_ITEMS, *COMBINED)):
        cost, best, rival, its = map(scores[name].get, ("cost", "best", "rival", "rival_cost"))
        if name in MANY_ITEMS:
            yield f"{name}, above {rival}", cost / its - 1, 0.003
        else:
            label = f"{name}, share left of {rival}'s gap of {percent(its / best - 1)}"
            yield label, (cost - best) / (its - best), 1 / 3


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path))
@click.argument("problems", nargs=-1)
@click.option("--train-only", is_flag=True)
def main(folder: Path, problems: tuple[str, ...], train_only: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    in_turn = itertools.chain(*itertools.zip_longest(*GROUPS.values()))
    scores: Scores = {}
    for name in problems or filter(None, in_turn):
        entry, stem = catalog_entry(name), folder / f"{name}.NeuralPI.{SEED}"
        if not Path(f"{stem}.npz").exists():
            train(entry, stem)
        if train_only:
            continue
        if not (kept := Path(f"{stem}.json")).exists():
            kept.write_text(json.dumps(score(entry, stem)))
        found = scores[name] = json.loads(kept.read_text())
        found["gap"] = found["cost"] / found["best"] - 1
        found["seconds"] = float(Path(f"{stem}.cpu").read_text())
        click.echo(f"{name}: {percent(found['gap'])} in {found['seconds']:.0f} s", err=True)
    print_scores(scores)
    rows = [
        [label, percent(value), percent(most), "yes" if value <= most else "NO"]
        for label, value, most in targets(scores)
        if not math.isnan(value)
    ]
    print_table(["Target", "Measured", "At most", "Met"], rows)


if __name__ == "__main__":
    main()
