"""NeuralPI: approximate policy iteration with a small network.

The network maps a state to real numbers that stand for an order (see `neural.coding`).

1. Start: tune `Decomposition`, and train the network to imitate it.
2. Find close calls: in states on the policy's own paths, nudge an output down and up, and keep the
   states in which that gives two different orders.
3. Evaluate: roll both orders out under the policy, on the same demand, charging each period its
   expected cost.
4. Improve: the difference of the two totals is the gradient at that output. Take a step, and go
   back to 2. The steps shrink to nothing, and the nudges get shorter, as the budget runs out.
5. Check: keep the new network, unless the one that step 2 began with is clearly cheaper.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from agents.base import Agent
from agents.decomposition import Decomposition
from agents.neural.actor import Actor, new_actor, restored_actor
from agents.neural.close_calls import close_calls
from agents.neural.paths import Paths
from agents.neural.rollouts import cost_differences, new_simulator, period_weights
from agents.neural.slopes import imitation_slopes, tether_slopes
from agents.neural.soap import Soap
from inventory_env._support.arrays import Ints
from inventory_env._support.validation import Discount, check_numbers
from inventory_env.dynamics.policy import BatchPolicy, Policy
from inventory_env.dynamics.rules import new_streams
from inventory_env.dynamics.simulation import confidence, simulate
from inventory_env.planning.scales import scales_of
from inventory_env.problem import features

TEACHER_SHARE, IMITATION_SHARE = 0.05, 0.1
"""The most of the budget that goes to tuning the teacher, and to imitating it."""
CHECK_SHARE, MOST_CHECK_SHARE = 0.01, 0.1
"""The share of the budget for step 5: with few items, and at most."""
IMITATION_STEPS, IMITATION_RATE = 600, 0.01
FIRST_REACH, LAST_REACH = 0.5, 0.15
"""The mean length of a nudge, in strides of an output."""
FEW_ITEMS = 3
"""With more, the imitation and the check are longer, and steps and nudges are shorter, all in
proportion. The errors of the items add up, and can cost more than the search gains."""
TETHER = 0.1
"""The first pull on an output that has drifted off, as a share of a typical cost difference."""
WARM_UP_STEPS = 50
MOST_PATHS = 400
MOST_REPEATS = 8
"""Where close calls are rare, each is rolled out several times to fill the batch."""
CURVE_POINTS = 20

Width = Annotated[int, Field(ge=2, le=1024)]
Depth = Annotated[int, Field(ge=1, le=8)]
Length = Annotated[int, Field(ge=1, le=10**6)]
Rate = Annotated[float, Field(gt=0, le=1, allow_inf_nan=False)]


@dataclass(frozen=True)
class NeuralSettings:
    discount: float | None = None
    """Learn for the discounted total from empty stock, rather than the long-run average."""
    width: int | None = None
    """The units in a hidden layer: by default 32 for one item, and 64 to 128 for several."""
    depth: int = 2
    """The number of hidden layers."""
    learning_rate: float = 0.005
    """The size of the first steps, for up to three items. It falls to zero in a straight line."""
    batch: int | None = None
    """The close calls behind one step: by default a tenth of the square root of the budget."""
    horizon: int | None = None
    """The periods of a rollout: by default set by the pipeline, shelf life and order cycle."""

    def __post_init__(self) -> None:
        check_numbers(self, width=Width, depth=Depth, batch=Length, horizon=Length)
        check_numbers(self, discount=Discount, learning_rate=Rate)


class NeuralPI(Agent[NeuralSettings]):
    """Approximate policy iteration with a small network, for long states and combined features.

    It learns from rollouts of the problem's model, and never steps the environment. Like Deep
    Controlled Learning (Temizoz and others, 2025), it compares orders on common demand.

    Parameters
    ----------
    env
        An environment, or a problem that is not in the general form.
    seed
        Decides all of the agent's random numbers.
    **settings
        `discount`, `width`, `depth`, `learning_rate`, `batch` and `horizon`: see `NeuralSettings`.

    Examples
    --------
    >>> agent = NeuralPI("zipkin-poisson-p9-l2").learn(steps=100_000)
    >>> agent.policy([30, 5]).tolist()
    [0]
    """

    Settings = NeuralSettings

    def _set_up(self) -> None:
        features.require(self.problem, features.WIDER, "NeuralPI", "Use SBMPIM or exact.mpim.")
        items = self.rules.item_count
        width = self.settings.width or (32 if items == 1 else min(max(2 * items, 64), 128))
        rng = np.random.default_rng(self.seed)
        self._actor = new_actor(self.rules, width, self.settings.depth, rng)
        self._fineness = max(items / FEW_ITEMS, 1)

    def _learn(self, steps: int | None) -> Iterator[tuple[int, float, float]]:
        # A longer state needs more periods, but on many items each period takes longer.
        size = self.rules.state_size + self.rules.order_size
        budget = steps or min(4_000_000 * size, 10**8, 5 * 10**9 // size)
        batch = self.settings.batch or max(math.isqrt(budget) // 10, 8)
        rng = np.random.default_rng([self.seed, len(self.curve)])
        paths = Paths(self.rules, min(batch, MOST_PATHS), self.settings.discount, rng)

        if not self.curve:
            self._imitate(paths, budget)
            yield paths.played, paths.recent_cost(), min(paths.played / budget, 1.0)
        first, check = self._actor.copy(), min(CHECK_SHARE * self._fineness, MOST_CHECK_SHARE)
        for _ in self._improve(paths, budget * (1 - check), batch):
            yield paths.played, paths.recent_cost(), min(paths.played / budget, 1.0)
        cost = self._keep_the_better(first, paths, budget * check)
        yield paths.played, cost, 1.0

    def _imitate(self, paths: Paths, budget: int) -> None:
        """Step 1. The paths follow the teacher at first, then the network with its mistakes."""
        teacher = Decomposition(self.problem, self.seed, discount=self.settings.discount)
        policy = teacher.learn(math.ceil(budget * TEACHER_SHARE)).policy
        paths.played += teacher.curve[-1].steps
        actor = self._actor = self._actor.scaled_to(*paths.sample(policy))
        optimiser = Soap(actor.network.matrices())
        affordable = budget * IMITATION_SHARE / len(paths.states)
        turns = math.ceil(min(affordable, IMITATION_STEPS * self._fineness))
        for turn in range(turns):
            seen, orders = actor.look(paths.states), policy(paths.states)
            slopes = imitation_slopes(actor, seen.outputs, orders)
            optimiser.step(actor.gradients(seen, slopes), IMITATION_RATE * (1 - turn / turns))
            paths.move(orders if turn < turns / 3 else actor.decode(paths.states, seen.outputs))

    def _improve(self, paths: Paths, budget: float, batch: int) -> Iterator[None]:
        """Steps 2 to 4, with a pause for each point of the curve."""
        actor, settings = self._actor, self.settings
        _, typical_orders = paths.sample(self.policy)
        weights = period_weights(self.rules, typical_orders, settings.horizon, settings.discount)
        simulator, optimiser = new_simulator(self.rules, weights), Soap(actor.network.matrices())
        unit_of_cost = scales_of(self.problem).cost  # keeps float32 in range in any currency
        start, pauses = paths.played, 1
        while paths.played < budget:
            done = (paths.played - start) / (budget - start)

            reach = FIRST_REACH * (LAST_REACH / FIRST_REACH) ** done / self._fineness
            states, orders, directions = close_calls(actor, simulator, paths, batch, reach)

            if len(states):
                repeats = min(max(batch // len(states), 1), MOST_REPEATS)
                differences, played = cost_differences(
                    simulator,
                    actor.coding,
                    actor.network,
                    np.repeat(states, repeats, axis=0),
                    np.repeat(orders, repeats, axis=0),
                    new_streams(paths.rng, len(states) * repeats),
                )
                paths.played += played

                seen, differences = actor.look(states), differences / unit_of_cost
                pull = TETHER * (1 - done) ** 2 * np.abs(differences).mean()
                slopes = directions * differences.reshape(-1, repeats).mean(axis=1)[:, None]
                slopes += pull * tether_slopes(actor, seen.outputs, orders)
                pace = (1 - done) * min((optimiser.steps + 1) / WARM_UP_STEPS, 1) / self._fineness
                optimiser.step(actor.gradients(seen, slopes), pace * settings.learning_rate)

            if done * CURVE_POINTS > pauses:
                pauses += 1
                yield

    def _keep_the_better(self, first: Actor, paths: Paths, budget: float) -> float:
        """Step 5. Returns the average cost of the network that is kept."""
        discount = self.settings.discount
        count = round(max(len(paths.states) // 2, 8) * self._fineness)
        periods, seed = math.ceil(budget / count / 2), int(paths.rng.integers(2**31))
        warmup = 0 if discount else periods // 10
        paths.played += 2 * count * periods

        def costs(policy: Policy) -> Any:
            counted = periods - warmup
            totals = simulate(
                self.problem, policy, counted, count, seed, discount=discount, warmup=warmup
            ).samples
            return totals * (1 - discount) / (1 - discount**periods) if discount else totals

        old, new = costs(BatchPolicy(self.rules, first.orders)), costs(self.policy)
        _, half_width = confidence(new - old)
        if (new - old).mean() > half_width:
            self._actor, new = first, old
        return float(new.mean())

    def _orders(self, states: Ints, phase: int) -> Ints:
        return self._actor.orders(states)

    def _arrays(self) -> Mapping[str, NDArray[Any]]:
        return self._actor.arrays()

    def _restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self._actor = restored_actor(self._actor, arrays)
