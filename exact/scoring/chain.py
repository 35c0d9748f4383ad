"""The Markov chain of a policy: the states that it reaches, and how often it is in each.

The search goes outward from the start in laps. A lap is one period, or one turn of the policy's
clock. Each phase of the clock has states of its own: those that the phase before leads to.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from exact.scoring.decisions import Choices, Decisions
from exact.scoring.stationary import joined, pull, push, stationary_weights
from inventory_env._support.arrays import Bools, Floats, Ints
from inventory_env._support.memory import require_memory
from inventory_env.dynamics.rules import Rules
from inventory_env.planning.state_table import BEYOND_REACH, LARGEST_ENTRY, StateTable
from inventory_env.planning.transitions import Transitions

STATES_AT_ONCE = 2**16
BYTES_PER_EDGE = 64
"""What finding the recurrent classes takes, beside the graph itself."""

NARROW_LAP, FIRST_WAIT, FIRST_LEAP, LONGEST_PATTERN = 256, 16, 512, 64
"""Laps that find this few states cost more in calls than in states, so the search tries to leap."""


class Window(NamedTuple):
    """Where a chain is cut: a least net stock and a highest position for each item."""

    floors: Ints
    tops: Ints

    def sides_passed(self, rules: Rules, states: Ints) -> Bools:
        """`[side, state, item]`: whether the item is below the window (side 0) or above it."""
        below = states[:, rules.layout.stock] < self.floors
        return np.array([below, rules.positions(states) > self.tops])

    def kept(self, rules: Rules, states: Ints, orders: Ints) -> Ints:
        """The orders less what would pass the top, which is taken from the regular ones first."""
        layout, kept = rules.layout, orders.copy()
        room = np.maximum(self.tops - layout.positions(states), 0)
        kept[:, layout.express] = np.minimum(kept[:, layout.express], room[:, layout.express_items])
        room[:, layout.express_items] -= kept[:, layout.express]
        kept[:, layout.regular] = np.minimum(kept[:, layout.regular], room)
        return kept


class Visits(NamedTuple):
    """A row for each state and phase of the policy's clock, and each order placed there."""

    states: Ints
    phases: Ints
    orders: Ints
    weights: Floats
    """The share of all periods, discounted if there is a discount."""
    costs: Floats
    """The mean cost of a period, by part."""


class _Phase:
    """The orders placed in the states of one phase, and the graph on to the next phase."""

    def __init__(self, rules: Rules, window: Window | None) -> None:
        self.graph = Transitions(rules, window and window.floors)
        self.asked = 0
        none = np.empty(0, np.int64)
        self._pieces: list[tuple[Any, ...]] = [
            (none, none.reshape(0, rules.order_size), np.empty(0), none)
        ]

    def record(self, count: int, choices: Choices, posts: Ints) -> None:
        self._pieces.append((choices.rows + self.asked, *choices[1:], self.graph.add(posts)))
        self.asked += count

    def answers(self) -> tuple[Choices, Ints]:
        """The choices in all states asked so far, and the post-decision state of each."""
        if len(self._pieces) > 1:
            self._pieces = [tuple(map(np.concatenate, zip(*self._pieces, strict=True)))]
        *choices, posts = self._pieces[0]
        return Choices(*choices), posts


class Chain:
    """The states that `decisions` lead to from `starts`, as far as they have been explored."""

    def __init__(self, decisions: Decisions, starts: Ints, window: Window | None = None) -> None:
        self.decisions, self.rules, self.window = decisions, decisions.rules, window
        self._phases = [_Phase(self.rules, window) for _ in range(decisions.cycle)]
        self.tables: list[StateTable] = [
            self._phases[number - 1].graph.states for number in range(decisions.cycle)
        ]
        """Each phase's states, in the order in which they were found."""
        self.tables[0].add(starts)
        self.state_count, self.asked_count, self.choice_count = len(self.tables[0]), 0, 0
        self.edge_count = 0
        self.overflowed = False
        """Whether the search ended at a stock too large to tabulate."""
        self._most_edges, self._bytes_checked, self._growth = math.inf, 0, 1.0
        self._lap_ends: list[int] = []
        self._leap_size, self._wait = FIRST_LEAP, FIRST_WAIT

    def explore(self, most_states: int, most_edges: int) -> bool:
        """Search on until either limit is passed. Returns whether all states are found."""
        self._most_edges = most_edges
        while self.asked_count < self.state_count <= most_states and not self.is_stopped:
            self._lap(most_states)
            self._lap_ends.append(len(self.tables[0]))
            if len(self._lap_ends) >= self._wait:
                self._leap(most_states)
        return self.asked_count == self.state_count

    @property
    def is_stopped(self) -> bool:
        """Whether room for more states would not let the search go on."""
        return self.overflowed or self.edge_count > self._most_edges

    def asked(self) -> tuple[Ints, Ints, Ints]:
        """A state, a phase and an order for each choice that the policy has made."""
        choices = [phase.answers()[0] for phase in self._phases]
        states = [table.rows[each.rows] for table, each in zip(self.tables, choices, strict=True)]
        return (
            np.concatenate(states, dtype=np.int64),
            np.repeat(np.arange(len(states)), list(map(len, states))),
            np.concatenate([each.orders for each in choices]),
        )

    def found(self) -> Ints:
        """The states of all phases, asked or not."""
        return np.concatenate([table.rows for table in self.tables], dtype=np.int64)

    def layers(self) -> list[csr_array]:
        """Matrices whose product is a lap. A state that has not been asked leads nowhere."""
        return [layer for layers in self._layers_by_phase() for layer in layers]

    def visits(self, discount: float | None, confirm: bool = True) -> Visits:
        """Solve a chain that has been explored to its end; see `stationary_weights`."""
        rules, by_phase = self.rules, list(self._layers_by_phase())
        states, phases, orders = self.asked()
        answers = [phase.answers() for phase in self._phases]
        costs = rules.order_costs(states, orders)
        spans = np.cumsum([len(posts) for _, posts in answers])[:-1]
        for phase, (_, posts), own in zip(
            self._phases, answers, np.split(costs, spans), strict=True
        ):
            own += rules.stock_costs(phase.graph.posts.rows.astype(np.int64))[posts]

        beta, lap_costs = discount or 1.0, np.zeros(len(self.tables[0]))
        steps = zip(answers, np.split(costs.sum(axis=1), spans), by_phase, strict=True)
        for (choices, _), totals, layers in reversed(list(steps)):
            lap_costs = beta * pull(lap_costs, layers)
            lap_costs += np.bincount(choices.rows, choices.probabilities * totals)
        restart = -math.expm1(len(by_phase) * math.log(beta))
        cycle = [layer for layers in by_phase for layer in layers]
        reaching, shares = stationary_weights(cycle, lap_costs if confirm else None, restart), []
        for (choices, _), layers in zip(answers, by_phase, strict=True):
            shares.append(choices.probabilities * reaching[choices.rows])
            reaching = beta * push(reaching, layers)
        weights = np.concatenate(shares)
        weights /= weights.sum()
        return Visits(states, phases, orders, weights, weights @ costs)

    def _layers_by_phase(self) -> Iterator[list[csr_array]]:
        for phase, table in zip(self._phases, self.tables, strict=True):
            choices, posts = phase.answers()
            ends = np.append(0, np.cumsum(np.bincount(choices.rows, minlength=len(table))))
            arrays = choices.probabilities, posts.astype(np.int32), ends.astype(np.int32)
            yield [csr_array(arrays, (len(table), len(phase.graph.posts))), *phase.graph.stages()]

    def _lap(self, most_states: int) -> None:
        for number, (phase, table) in enumerate(zip(self._phases, self.tables, strict=True)):
            end = len(table)
            while phase.asked < end and self.state_count <= most_states and not self.is_stopped:
                # One state may lead to thousands, so a batch is sized not to overshoot by much.
                room = (most_states - self.state_count) / self._growth
                count = int(max(64, min(room, 256 + 4 * self.asked_count, STATES_AT_ONCE)))
                states = table.rows[phase.asked : end][:count].astype(np.int64)
                self._record(number, states, self.decisions(states, number))

    def _record(self, number: int, states: Ints, choices: Choices) -> None:
        rules, phase, graph = self.rules, self._phases[number], self._phases[number].graph
        repeated, orders = states[choices.rows], choices.orders
        if self.window is not None:
            orders = self.window.kept(rules, repeated, orders)
        posts = rules.posts(repeated, orders)
        if np.abs(posts).max() > LARGEST_ENTRY // 4:
            self.overflowed = True
            return
        states_before, edges_before = len(graph.states), graph.edge_count
        phase.record(len(states), choices, posts)
        self._growth = max((len(graph.states) - states_before) / len(states), 0.01)
        self.state_count += len(graph.states) - states_before
        self.asked_count += len(states)
        self.choice_count += len(posts)
        self.edge_count += graph.edge_count - edges_before
        # What `visits` will need.
        needed = self.choice_count * 8 * (3 * len(rules.parts) + 6 * rules.post_size)
        needed += BYTES_PER_EDGE * self.edge_count
        if needed > 1.1 * self._bytes_checked:  # asking the system takes longer than a narrow lap
            self._bytes_checked, what = needed, f"{self.choice_count:,} states and orders"
            require_memory(needed, f"following over {what}", BEYOND_REACH)

    def _leap(self, most_states: int) -> None:
        """Guess the states of many narrow laps at once, and keep those that are really reached."""
        table, lap_ends, wait = self.tables[0], self._lap_ends, self._wait
        # Unless this leap succeeds, the next one watches more laps first.
        self._lap_ends, self._wait = [], min(2 * wait, 4 * LONGEST_PATTERN)
        frontier = table.rows[self._phases[0].asked :].astype(np.int64)
        room = (most_states - self.state_count) * len(table) // self.state_count
        if not 0 < len(frontier) <= NARROW_LAP or room <= 0:
            return
        guesses = _continued(table, lap_ends, min(self._leap_size, room))
        if self.window is not None:
            guesses = guesses[~self.window.sides_passed(self.rules, guesses).any(axis=(0, 2))]
        if not len(guesses):
            return
        trial = Chain(self.decisions, np.concatenate([frontier, guesses]), self.window)
        seeds = trial.found()
        try:
            self.rules.check_possible(seeds)
            trial._lap(2 * most_states)
        except Exception:
            # A policy need not answer in a state that it never reaches.
            self._leap_size = max(self._leap_size // 8, 32)
            return
        kept = _reached(trial.layers(), len(frontier))[: trial._phases[0].asked]
        if not kept.any():
            return
        if kept.sum() > len(seeds) / 2:
            self._leap_size, self._wait = 16 * self._leap_size, wait
        else:
            self._leap_size = max(int(kept.sum()), 32)
        reached, before = seeds[: len(kept)][kept], len(table)
        table.add(reached)
        self.state_count += len(table) - before
        rows, orders, probabilities = trial._phases[0].answers()[0]
        real, numbers = kept[rows], np.cumsum(kept) - 1
        self._record(0, reached, Choices(numbers[rows[real]], orders[real], probabilities[real]))


def _continued(table: StateTable, lap_ends: list[int], count: int) -> Ints:
    """About `count` new states that would follow if the last laps went on in equal steps."""
    # The longest pattern is tried first, as a short one may be only a part of it.
    for laps in range(min((len(lap_ends) - 1) // 3, LONGEST_PATTERN), 0, -1):
        size = lap_ends[-1] - lap_ends[-1 - laps]
        if size and lap_ends[-1] - lap_ends[-1 - 3 * laps] == 3 * size:
            first, second, third = np.split(table.rows[-3 * size :].astype(np.int64), 3)
            if np.array_equal(third - second, second - first):
                steps = np.arange(1, count // size + 2)[:, None, None]
                guesses = (third + steps * (third - second)).reshape(-1, third.shape[1])
                guesses = guesses[np.abs(guesses).max(axis=1) < LARGEST_ENTRY]
                return guesses[table.find(guesses) < 0]
    return table.rows[:0].astype(np.int64)


def _reached(layers: list[csr_array], source_count: int) -> Bools:
    """Which nodes of the first layer can be reached from its first few."""
    from scipy.sparse.csgraph import dijkstra

    graph, starts = joined(layers)
    distances = dijkstra(graph, indices=np.arange(source_count), unweighted=True, min_only=True)
    return np.isfinite(distances[: starts[1]])
