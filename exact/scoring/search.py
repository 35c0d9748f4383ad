"""The search for all states that a policy reaches, and the budget that ends it."""

from typing import NamedTuple

import numpy as np

from exact.scoring.chain import Chain, Window
from inventory_env._support.arrays import Bools, Ints
from inventory_env._support.errors import TooLargeError
from inventory_env.dynamics.rules import Rules
from inventory_env.planning.scales import scales_of
from inventory_env.planning.state_table import LARGEST_ENTRY

ORDERS_IN_A_STATE = 8
"""A state in which a random policy may place more orders than this counts as several."""
EDGES_IN_A_STATE = 20
"""Widely spread demand leads from each state to hundreds, and the time goes with their number."""


class Budget(NamedTuple):
    """How many states a search may find."""

    states: int = 5_000_000
    far_states: int = 100_000
    """Of those, how many may lie outside the usual range, where the problem sets no bound."""

    @property
    def edges(self) -> int:
        """A budget that is lowered keeps the default's, as it only asks for fewer states."""
        return EDGES_IN_A_STATE * max(self.states, Budget().states)

    def refusal(self, cause: str) -> TooLargeError:
        return TooLargeError(
            f"{cause}. Estimate its cost with inventory_env.simulate, or raise max_states"
        )


def explore(chain: Chain, start: Ints, budget: Budget) -> bool:
    """Search within the budget, and return whether every state was found."""
    most, usual = min(2000, budget.far_states), None
    while not chain.explore(most, budget.edges):
        rules, count = chain.rules, chain.state_count
        usual = usual or usual_window(rules, start)
        weight = max(chain.choice_count / max(chain.asked_count, 1) / ORDERS_IN_A_STATE, 1)
        room = budget.states / weight - count
        far_room = room
        if unbounded_sides(rules).any():
            far_count = usual.sides_passed(rules, chain.found()).any(axis=(0, 2)).sum()
            far_room = budget.far_states / weight - far_count
        if min(room, far_room) < 0 or chain.is_stopped:
            return False
        most = count + int(min(room, max(far_room, count / 4)))
    return True


def unbounded_sides(rules: Rules) -> Bools:
    """`[side, item]`: whether the rules let its backlog (side 0) or its stock grow without end."""
    return _bounds(rules) >= LARGEST_ENTRY


def usual_limits(rules: Rules, start: Ints) -> Ints:
    """`[side, item]`: a backlog and a position that a sensible policy seldom passes."""
    layout, scales = rules.layout, scales_of(getattr(rules, "full", rules).problem)
    means = np.array([demand.mean for demand in rules.problem.demands])
    waiting = np.round(2 * means * layout.waits[layout.regular]).astype(np.int64)
    depths = scales.backlog_depths + waiting + np.maximum(-start[layout.stock], 0) + 2
    tops = 2 * scales.top_levels + np.maximum(layout.positions(start[None])[0], 0) + 2
    return np.where(unbounded_sides(rules), [depths, tops], _bounds(rules))


def usual_window(rules: Rules, start: Ints) -> Window:
    depths, tops = usual_limits(rules, start)
    return Window(-depths, tops)


def _bounds(rules: Rules) -> Ints:
    items = rules.model.items
    rooms = np.minimum(rules.model.capacity / items["size"], 2.0**60).astype(np.int64)
    return np.array([-items["floor"], rooms])
