"""The tables of the families whose published costs are in the catalog."""

from collections.abc import Sequence
from statistics import median

from inventory_bench.leaderboard.board import (
    COMBINED,
    OURS,
    Board,
    Results,
    Row,
    optimum,
    signed,
)
from inventory_bench.leaderboard.runs import Result
from inventory_env import catalog_entry

TWINS = {
    "BaseStock": "base-stock",
    "CappedBaseStock": "capped base-stock",
    "CappedDualIndex": "capped dual index",
}
"""The catalog's name for the published policy that each of our heuristics should match."""


def reference(problem: str) -> tuple[float, bool]:
    """The least cost known, and whether it is the optimum. A rounded one is solved anew."""
    entry = catalog_entry(problem)
    best = entry.best_known
    if best is None or (entry.optimal and entry.precision > 1e-5 * best):
        return optimum(problem), True
    return best, entry.optimal


def reference_cell(problem: str) -> str:
    best, is_optimal = reference(problem)
    return f"{best:,.3f}" + " †" * (not is_optimal)


def gap(result: Result) -> float:
    return result.cost / reference(result.job.problem)[0] - 1


def gap_cell(result: Result) -> str:
    error = result.standard_error / reference(result.job.problem)[0]
    marked = result.basis in ("truncated", "inferred")
    return (
        signed(gap(result)) + f" ± {100 * error:.2f}" * bool(error) + f" ({result.basis})" * marked
    )


def spread(values: Sequence[float]) -> str:
    return f"{signed(median(values))} in the median and {signed(max(values))} at worst"


def _published_gaps(problem: str) -> dict[str, float]:
    """Each published policy's distance from the reference, unless it is in another measure."""
    entry = catalog_entry(problem)
    if entry.steady_total:
        return {}
    best = reference(problem)[0]
    return {name: cost / best - 1 for name, cost in entry.policies.items()}


def _row(problem: str, results: Results) -> Row:
    row: Row = {"Reference": reference_cell(problem)}
    published = _published_gaps(problem)
    for agent, result in results.items():
        row[agent] = gap_cell(result)
        if (twin := TWINS.get(agent, "")) in published:
            row[f"Published {twin}"] = signed(published[twin])
    return row


def _summary(results: Sequence[Results]) -> str:
    lines = [""]
    for agent in dict.fromkeys(agent for own in results for agent in own):
        gaps = {own[agent].job.problem: gap(own[agent]) for own in results if agent in own}
        line = f"- {agent}, on {len(gaps)}: {spread(list(gaps.values()))}."
        twins = {problem: _published_gaps(problem).get(TWINS.get(agent, "")) for problem in gaps}
        excess = [
            (1 + gaps[name]) / (1 + own) - 1 for name, own in twins.items() if own is not None
        ]
        if excess:
            line += f" Against the published one, on {len(excess)}: {spread(excess)}."
        lines.append(line)
    return "\n" + "\n".join(lines)


def _family(
    title: str,
    note: str,
    patterns: Sequence[str],
    agents: Sequence[str],
    sampled: Sequence[str] = (),
) -> Board:
    return Board(title, note, tuple(patterns), tuple(agents), None, _row, _summary, tuple(sampled))


FAMILIES = (
    _family(
        "Lost sales at lead time 4",
        "Zipkin's test bed, with Poisson and with geometric demand.",
        ["zipkin-*-l4"],
        ["CappedBaseStock", "ProjectedInventoryLevel"],
    ),
    _family(
        "Lost sales at lead time 10",
        "The published costs are the simulations of Temizoz and others (tarkantemizoz/DynaPlex), "
        "which are good to about 0.2%.",
        ["zipkin-*-l10"],
        ["BaseStock"],
    ),
    _family(
        "Perishables",
        "The test bed of Temizoz, Imdahl, Dijkman, Lamghari-Idrissi and van Jaarsveld (2025).",
        ["temizoz-perishable-*"],
        ["BaseStock"],
        ["ExpectedWaste"],
    ),
    _family(
        "Perishables with a discount",
        "The test bed of De Moor, Gijsbrechts and Boute (2022). Costs are discounted totals from "
        "empty stock. The published costs leave out a warm-up, so they are not shown beside ours.",
        ["de-moor-*"],
        ["BaseStock", "ExpectedWaste"],
    ),
    _family(
        "Dual sourcing",
        "The test bed of Böttcher, Asikis and Fragkos (2023), who simulate their heuristic. Their "
        "figure for `dual-sourcing-l4-c20-p495-d8` is below the optimum, so nothing can match it.",
        ["dual-sourcing-*"],
        ["CappedDualIndex", "TailoredBaseSurge"],
    ),
    _family(
        "Full truckloads",
        "The test bed of Vanvuchelen, Gijsbrechts and Boute (2020), who print no costs.",
        ["vanvuchelen-*"],
        ["BaseStock", "FullTruckload"],
    ),
    _family(
        "Cyclic demand",
        "Six problems from the logs of Temizoz and others (arXiv 2411.00515), whose simulated "
        "network is the reference.",
        [f"temizoz-cyclic-{number}" for number in range(2, 24, 4)],
        ["RegimeBaseStock"],
    ),
    _family(
        "Several items and several features",
        "These problems are this project's own.",
        list(COMBINED),
        ["CappedBaseStock", OURS],
    ),
)
