"""The projected position: an item's position, corrected for what will befall it on the way.

Until a new order arrives, some demand will be lost, which leaves more stock than the position
suggests, and some units will expire, which leaves less. Both are averaged over a fixed, evenly
spread set of futures, which are played by the stages of a period.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from inventory_env._support.arrays import Ints, record_type
from inventory_env._support.jit import inline_jit, lean_jit
from inventory_env._support.memory import require_memory
from inventory_env.dynamics.model import NO_FLOOR, Model
from inventory_env.dynamics.rules import Rules
from inventory_env.dynamics.stages import advance_item

FUTURES, MULTIPLIER = 101, 12
"""The quantiles of the futures' demands form a Korobov lattice with these two numbers."""
MOST_AGEING = 6
"""Waste is foreseen for at most this many periods beyond the lead time."""
MEMORY = 2**16
"""How many projections are remembered. A short state comes back again and again."""

REMEMBERED = record_type([("key", "u8"), ("lost", "f8"), ("wasted", "f8")])


class Projector(NamedTuple):
    demands: Any
    """int32, `[regime, item, future, period]`."""
    items: Any
    """The model's items with immediate delivery: adding each arrival is quicker than a pipeline."""
    state: Ints
    memory: Any
    """A record array of REMEMBERED, whose length is a power of two."""

    def fresh(self, uses: int = MEMORY) -> "Projector":
        """A copy with its own working space, for about this many projections."""
        if not self.demands.size:  # It never projects.
            return self
        size = min(1 << uses.bit_length(), MEMORY)
        return self._replace(state=self.state.copy(), memory=np.zeros(size, REMEMBERED))


def horizons(model: Model, ageing: int = 0) -> Ints:
    """Each item's lead time, and up to `ageing` periods of its shelf life; 0 if nothing is lost."""
    items = model.items
    matters = (items["floor"] != NO_FLOOR) | (items["shelf_life"] > 0)
    return matters * (items["lead_time"] + np.clip(items["shelf_life"] - 1, 0, ageing))


def projection_work(rules: Rules) -> float:
    """About how many periods of one item could be simulated in the time of all projections."""
    columns = np.bincount(rules.layout.owners[rules.layout.owners >= 0])
    values = [1 + 3 * math.sqrt(demand.variance) for demand in rules.problem.demands]
    remembered = columns * np.log(values) < math.log(MEMORY / len(columns))
    return float(horizons(rules.model, 1) @ np.where(remembered, 0.5, FUTURES / 10))


def new_projector(rules: Rules, needed: bool = True) -> Projector:
    """The futures of a problem. If they are not `needed`, they last no periods."""
    problem, longest = rules.problem, needed * horizons(rules.model, MOST_AGEING)
    periods = int(longest.max())
    shape = (problem.regime_count, rules.item_count, FUTURES, periods)
    require_memory(4 * math.prod(shape), "projecting the stock", "Use BaseStock.")
    points = np.empty((FUTURES, 2 * periods), np.int64)
    for k in range(2 * periods):
        # The shift keeps future 0 from having the least demand in every period.
        points[:, k] = np.arange(FUTURES) * pow(MULTIPLIER, k, FUTURES) + 37 * k * k
    quantiles = (points % FUTURES + 0.5) / FUTURES

    regimes = np.zeros((shape[0], FUTURES, periods), np.int64)
    if problem.regimes is not None and periods:
        regimes[..., 0] = np.arange(shape[0])[:, None]
        edges = np.cumsum(problem.regimes.matrix, axis=1)
        for t in range(1, periods):
            for regime, row in enumerate(edges):
                following = np.searchsorted(row, quantiles[:, periods + t])
                np.copyto(regimes[..., t], following, where=regimes[..., t - 1] == regime)
    demands = np.zeros(shape, np.int32)
    for i in np.flatnonzero(longest):
        sums = [np.cumsum(row[i].pmf) for row in problem.regime_demands]
        drawn = np.array([np.searchsorted(each, quantiles[:, :periods]) for each in sums])
        demands[:, i] = np.take_along_axis(drawn, regimes, axis=0)

    items = rules.model.items.copy()
    items["lead_time"] = 0
    return Projector(demands, items, np.zeros(rules.state_size, np.int64), np.zeros(1, REMEMBERED))


@inline_jit
def projected_change(model: Model, entry: Any, projector: Projector, state: Ints, i: int) -> int:
    """By how many units item i's projected position is above its position, under a rule's entry."""
    item, regime = model.items[i], state[model.regime] if model.regime else 0
    key = _mixed(_mixed(_mixed(_mixed(np.uint64(1), i), regime), entry.horizon), state[i])
    for slot in range(item.lead_time - 1):
        key = _mixed(key, state[item.pipeline + slot])
    for life in range(item.shelf_life - 1):
        key = _mixed(key, state[item.ages + life])
    known = projector.memory[key & np.uint64(len(projector.memory) - 1)]
    if known.key != key:
        known.key = key
        known.lost, known.wasted = expected_losses(model, projector, state, i, entry.horizon)
    change = entry.loss_weight * known.lost - entry.waste_weight * known.wasted
    return math.ceil(change - entry.fraction - 0.5)


@inline_jit
def _mixed(key: Any, value: int) -> Any:
    """A 64-bit hash, taken one number further."""
    key = (key ^ np.uint64(value & 0x7FFFFFFFFFFFFFFF)) * np.uint64(0x9E3779B97F4A7C15)
    return (key ^ (key >> np.uint64(32))) + np.uint64(0x94D049BB133111EB)


@lean_jit
def expected_losses(
    model: Model, projector: Projector, state: Ints, i: int, horizon: int
) -> tuple[float, float]:
    """Item i's lost sales during its lead time, and its waste during `horizon` periods."""
    item, at_once, later = model.items[i], projector.items[i], projector.state
    demands = projector.demands[state[model.regime] if model.regime else 0, i]
    lost = wasted = 0
    for future in range(FUTURES):
        later[i] = state[i]
        for life in range(item.shelf_life - 1):
            later[item.ages + life] = state[item.ages + life]
        for period in range(min(horizon, demands.shape[1])):
            demand: Any = np.int64(demands[future, period])
            if period < item.lead_time:
                lost += max(item.floor - (later[i] - demand), 0)
            wasted += advance_item(at_once, later, i, demand, 0)
            if period < item.lead_time - 1:
                later[i] += state[item.pipeline + period]
    return lost / FUTURES, wasted / FUTURES
