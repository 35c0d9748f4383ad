"""The cost of a policy whose states outrun the budget, as a backlog or a stock has no bound.

The chain is cut by a window, which forgives backlog below it and discards orders above it. The
window doubles on each side that matters, until one of these holds.

- The policy never meets the cut. The cost is exact.
- The cut is met too seldom to matter, it does not decide where the chain ends up, and the policy
  comes back from beyond it (see `tails`). The cost is truncated.
- An item piles up at the cut, and nowhere beyond it tends to come back. It is inferred to run
  away, at an infinite average cost. With a discount, each unit cut from it is charged for ever.
"""

from operator import attrgetter
from typing import Literal, NamedTuple

import numpy as np

from exact.scoring.chain import Chain, Visits, Window
from exact.scoring.decisions import has_long_pipelines
from exact.scoring.search import Budget, explore, unbounded_sides, usual_limits
from exact.scoring.tails import DIRECTIONS, FARTHEST, Tails
from inventory_env._support.arrays import Bools, Floats, Ints
from inventory_env._support.errors import TooLargeError
from inventory_env.dynamics.general import GeneralRules
from inventory_env.dynamics.rules import Rules

Basis = Literal["exact", "truncated", "inferred"]

NEGLIGIBLE = 1e-10
"""The most that is cut off: as a probability in a period, and as a share of the cost."""

PLAIN = 1e-6
"""A probability that shows even in weights that are not confirmed."""

PILED_UP = 0.3
"""This share of time in the outer half of the window marks an item that may be running away."""

WINDOW_ALLOWANCE = 4
"""While wider windows bring a verdict nearer, they may hold this many times the far states."""

CHEAP_WINDOW = 20_000
"""A discounted cost is not inferred while a window of this many states might do."""


class Finding(NamedTuple):
    visits: Visits
    basis: Basis
    cut_off: float = 0.0
    """The probability that a period meets the cut."""


class _Cut:
    """What a window takes from a policy's visits. Arrays are `[side, item]`."""

    def __init__(self, rules: Rules, window: Window, visits: Visits) -> None:
        layout, weights = rules.layout, visits.weights
        kept = window.kept(rules, visits.states, visits.orders)
        above = layout.order_totals(visits.orders - kept)
        below, probability = _forgiven(rules, window, layout.posts(visits.states, kept))
        met = np.array([probability, above > 0])
        self.touched: Bools = np.asarray(met.any(axis=1))
        self.touched_in_passing: Bools = np.asarray(met[:, weights == 0].any(axis=1))
        self.probabilities: Floats = weights @ met
        self.units: Floats = np.array([weights @ below, weights @ above])
        # Had the units stayed, they would have cost in each period until they were worked off.
        self.unit_periods: Floats = self.units * np.abs(window)
        self.unit_periods[1] += weights @ np.square(above, dtype=np.float64)
        self.highest: Ints = ((window.tops + above) * (above > 0))[weights > PLAIN].max(
            axis=0, initial=0
        )
        """For each item, the highest position past the top to which orders are often placed."""
        self.probability = min(float(self.probabilities.sum()), 1.0)


def truncated(search: Chain, start: Ints, discount: float | None, budget: Budget) -> Finding:
    """The cost of the policy of `search`, which has used up the budget without an end."""
    rules, tails = search.rules, Tails(search, start)
    if not (tails.open_sides.any() or search.overflowed):
        raise _too_many_states(search, budget)
    allowed = generous = budget._replace(far_states=WINDOW_ALLOWANCE * budget.far_states)
    limits, rates = usual_limits(rules, start), _far_rates(rules)
    last_total, last_probability, last_away = np.nan, np.inf, np.zeros(limits.shape, np.bool_)
    while True:
        window = tails.window(limits)
        chain = Chain(search.decisions, start[None], window)
        if limits[unbounded_sides(rules)].max(initial=0) > FARTHEST or not explore(
            chain, start, allowed
        ):
            stretch = limits / np.maximum(usual_limits(rules, start), 1)
            if (stretch > 1).any():
                raise _wanders(rules, stretch, budget)
            raise _too_many_states(max(search, chain, key=attrgetter("edge_count")), budget)
        visits = chain.visits(discount, confirm=discount is not None)
        cut = _Cut(rules, window, visits)
        # A window that is plainly too narrow gives no finite cost, so rough weights will do.
        if discount is None and not ((cut.probabilities > PLAIN) & (rates > 0).any(axis=2)).any():
            visits = chain.visits(discount)
            cut = _Cut(rules, window, visits)
        if not cut.touched.any():
            return Finding(visits, "exact")

        errors = cut.unit_periods * np.abs(rates).sum(axis=2)
        unsettled = (cut.probabilities > NEGLIGIBLE) | (
            errors > NEGLIGIBLE * abs(visits.costs.sum())
        )
        if not unsettled.any():
            limits_needed = _limits_needed(chain, visits, cut, tails, discount)
            if (limits_needed <= limits).all():
                return Finding(visits, "truncated", cut.probability)
            limits = np.where(limits_needed > limits, np.maximum(limits_needed, 2 * limits), limits)
            continue

        suspects = unsettled if discount else unsettled & _piled_up(rules, visits, limits)
        away = tails.running_away(visits, window, suspects)
        costs = visits.costs + _runaway_costs(rules, cut.units * away, rates, discount)
        total = costs.sum()
        if np.isinf(total):
            decided = (away & last_away).any() and not (suspects & ~away).any()
            decided = decided and tails.keeps_running(visits, window, away)
        else:
            decided = (
                away.any()
                and not (unsettled & ~away).any()
                and abs(total - last_total) <= 10 * NEGLIGIBLE * abs(total)
                and not (discount and away.sum() == 1 and chain.state_count < CHEAP_WINDOW)
                and not away[1, rules.layout.express_items].any()
                and tails.orders_stay(visits, window, away, discount)
            )
        if decided:
            return Finding(visits._replace(costs=costs), "inferred", cut.probability)
        allowed = generous if away.any() or 4 * cut.probability < last_probability else budget
        last_total, last_probability, last_away = total, cut.probability, away
        limits = np.where(unsettled, 2 * limits, limits)
        # A large order would pass each of the next windows in turn.
        limits[1] = np.maximum(limits[1], cut.highest * (unsettled & ~away)[1])


def _limits_needed(
    chain: Chain, visits: Visits, cut: _Cut, tails: Tails, discount: float | None
) -> Ints:
    """How far the window must reach, if its cut is rare and yet may decide the long run."""
    assert chain.window is not None
    rules, window, beta = chain.rules, chain.window, discount or 1.0
    none, wider = np.zeros(cut.touched.shape, np.int64), 2 * np.abs(window)
    if discount:
        horizon = 1 / (1 - discount)
        if cut.probability * horizon * (horizon + tails.largest_order) <= 100 * NEGLIGIBLE:
            return none
    if (needed := tails.limits_of_no_return(visits, window, cut.touched)).any():
        return needed
    if cut.touched_in_passing.any():
        # A cut on the way from the start has no long-run weight, but may change where it leads.
        early = _Cut(rules, window, chain.visits(beta * (1 - 1e-4)))
        if (met := early.probabilities > 2 * cut.probabilities + NEGLIGIBLE / 100).any():
            return wider * met
    # If the chain's fate hangs on moves as rare as the cut, then rare restarts change its cost.
    total = visits.costs.sum()
    restarted = chain.visits(beta * (1 - max(cut.probability, 1e-13))).costs.sum()
    if abs(restarted - total) <= 1e-7 * abs(total) + 1e-9 * tails.usual_cost:
        return none
    if cut.probability > 1e-13:
        return wider * cut.touched
    raise TooLargeError(
        f"this policy reaches ever more states, and its long-run cost depends on rare moves: it "
        f"is about {restarted:.6g} for a very long time. Score it with a discount, or estimate its "
        "cost with inventory_env.simulate"
    )


def _forgiven(rules: Rules, window: Window, posts: Ints) -> tuple[Floats, Floats]:
    """For each post-decision state and item: the units below the floor, and their probability."""
    units = np.zeros((2, len(posts), rules.item_count))
    cut_items = np.flatnonzero(window.floors > rules.model.items["floor"])
    if isinstance(rules, GeneralRules):
        for row, (stocks, probabilities) in enumerate(map(rules.successors, posts)):
            below = np.maximum(window.floors - stocks, 0)
            units[:, row] = probabilities @ below, probabilities @ (below > 0)
        return units[0], units[1]
    regimes = rules.layout.regimes(posts)
    for regime, demands in enumerate(rules.problem.regime_demands):
        rows = np.flatnonzero(regimes == regime)
        for i in cut_items:
            clearance = posts[rows, i] - window.floors[i]
            units[0, rows, i] = shortfall = demands[i].expected_shortfall(clearance)
            units[1, rows, i] = shortfall - demands[i].expected_shortfall(clearance + 1)
    return units[0], units[1]


def _piled_up(rules: Rules, visits: Visits, limits: Ints) -> Bools:
    backlog = -visits.states[:, rules.layout.stock]
    stock = rules.positions(visits.states) + rules.layout.order_totals(visits.orders)
    return visits.weights @ (2 * np.array([backlog, stock]) > limits[:, None]) >= PILED_UP


def _far_rates(rules: Rules) -> Floats:
    """`[side, item, part]`: what one more unit costs in a period, far out."""
    rates = np.zeros((2, rules.item_count, len(rules.parts)))
    for side, i in np.argwhere(unbounded_sides(rules)):
        posts = np.zeros((2, rules.post_size), np.int64)
        posts[:, i] = DIRECTIONS[side] * np.array([FARTHEST, 2 * FARTHEST])
        near, far = rules.stock_costs(posts)
        rates[side, i] = (far - near) / FARTHEST
    return rates


def _runaway_costs(rules: Rules, units: Floats, rates: Floats, discount: float | None) -> Floats:
    """By part, the cost of keeping for ever these units, which are cut in each period."""
    if discount is None:
        return np.where((rates[units > 0] > 0).any(axis=0), np.inf, 0.0)
    delays = np.array([np.ones(rules.item_count), rules.layout.waits[rules.layout.regular]])
    return np.tensordot(units * discount**delays, rates) / (1 - discount)


def _too_many_states(search: Chain, budget: Budget) -> TooLargeError:
    cause = f"this policy reaches more than {min(search.state_count - 1, budget.states):,} states"
    if search.edge_count > budget.edges:
        cause += f", with more than {budget.edges:,} transitions among them"
    if has_long_pipelines(search.rules):
        cause += " (if it looks only at inventory positions, say so with positional=True)"
    return budget.refusal(cause)


def _wanders(rules: Rules, stretch: Floats, budget: Budget) -> TooLargeError:
    side, i = divmod(int(np.argmax(stretch)), rules.item_count)
    return budget.refusal(
        f"under this policy the {('backlog', 'stock')[side]} of item "
        f"{rules.problem.items[i].name!r} wanders too far for an exact cost"
    )
