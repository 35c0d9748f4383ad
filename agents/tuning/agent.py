"""The base of the agents that tune a rule by simulation."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from agents.base import Agent
from agents.tuning.allocation import new_scratch
from agents.tuning.kernels import Decider, decide_all
from agents.tuning.plans import Outlook, Planner
from agents.tuning.projection import new_projector
from agents.tuning.rule import NEVER, NO_CAP, Rule, idle_rule, rule_from_arrays
from agents.tuning.sample_path import SamplePath, enough_periods
from agents.tuning.search import Search, Steps
from inventory_env._support.arrays import Ints
from inventory_env._support.errors import UnsupportedError
from inventory_env._support.validation import Discount, PositiveCount, check_numbers
from inventory_env.problem import features

PathLength = Annotated[int, Field(ge=100, le=10**9)]


@dataclass(frozen=True)
class TuningSettings:
    discount: float | None = None
    """Tune for the discounted total from empty stock, rather than the long-run average."""
    periods: int | None = None
    """The length of the demand path on which rules are compared.

    By default it is chosen from the number of items and the noise in a short pilot run.
    """
    passes: int = 200
    """The budget, in passes over that path. Tuning ends sooner if nothing is left to gain."""

    def __post_init__(self) -> None:
        check_numbers(self, discount=Discount, periods=PathLength, passes=PositiveCount)


class TunedAgent(Agent[TuningSettings]):
    """It reads the problem's model and never steps the environment. Unlearned, it never orders."""

    Settings = TuningSettings
    _positional = True
    _handled = features.WIDER
    """The features that the rule and its tuning allow for. Any other is refused by name."""
    _shown: tuple[str, ...]
    """The fields of the rule that `parameters` gives."""
    _outlook = Outlook()
    _needs = ""
    """A feature without which the rule means nothing."""

    @property
    def parameters(self) -> dict[str, Any]:
        """The tuned rule: single numbers, and lists by item in which None means no such limit.

        If the rule tells regimes apart, each item has a list with an entry for each regime.
        """
        shown: dict[str, Any] = {}
        for name in self._shown:
            if name in self._rule._fields:
                value = getattr(self._rule, name)
                shown[name] = value if value < NO_CAP else None
            else:
                values: Any = self._rule.items[name]
                values = np.where((values > NEVER) & (values < NO_CAP), values, None)
                shown[name] = (values.T if len(values) > 1 else values[0]).tolist()
        return shown

    @abstractmethod
    def _tune(self, search: Search) -> Steps:
        """Offer rules to `search`, at least one before the first pause."""

    def _set_up(self) -> None:
        if self.problem.general is not None:
            raise UnsupportedError(
                f"{type(self).__name__} plans each item alone, and the general form of "
                f"{self.problem.name!r} does not split by item: use SBMPIM or exact.mpim"
            )
        features.require(self.problem, self._handled, type(self).__name__)
        if self._needs and self._needs not in features.features_of(self.problem):
            raise UnsupportedError(
                f"{type(self).__name__} needs a problem with {self._needs}, and "
                f"{self.problem.name!r} has none. Use CappedBaseStock or Decomposition."
            )
        self._projector = new_projector(self.rules, needed=False)
        self._adopt(idle_rule(self.rules.item_count))

    def _adopt(self, rule: Rule) -> None:
        self._rule = rule
        if rule.items["horizon"].any() and not self._projector.demands.size:
            self._projector = new_projector(self.rules)

    def _planners(self) -> list[Planner]:
        """One for each way to approximate the demand that is lost during a lead time."""
        planners = [Planner(self.problem, self.settings.discount, self._outlook)]
        if any(kind.item.loses_demand and kind.item.is_delayed for kind in planners[0].kinds):
            outlook = replace(self._outlook, spread_losses=True)
            planners.append(Planner(self.problem, self.settings.discount, outlook))
        return planners

    def _learn(self, steps: int | None) -> Iterator[tuple[int, float, float]]:
        settings, planners = self.settings, self._planners()
        planner = planners[0]
        # A further call meets new demand, and keeps the rule so far unless it finds a better one.
        rng = np.random.default_rng([self.seed, len(self.curve)])
        periods = settings.periods or enough_periods(planner, rng, (steps or math.inf) / 50)
        budget = steps or settings.passes * periods
        path = SamplePath(planner, periods, settings.discount, rng)
        best = Search(path, planner, self._rule)
        if self.curve:
            best.offer(self._rule)
        reported = 0
        for turn, planner in enumerate(planners, 1):
            for _ in self._tune(Search(path, planner, best.rule, best)):
                self._adopt(best.rule)
                if path.used >= budget * turn / len(planners):
                    break
                if path.used >= reported + budget / 50:
                    reported = path.used
                    yield path.used, best.cost, path.used / budget
        self._adopt(best.rule)
        yield path.used, best.cost, 1.0

    def _orders(self, states: Ints, phase: int) -> Ints:
        wanted = np.zeros((len(states), self.rules.order_size), np.int64)
        if self.rules.layout.regime is not None:
            regimes = self.rules.layout.regimes(states)
            if ((regimes < 0) | (regimes >= self.problem.regime_count)).any():
                self.rules.check_possible(states)  # kernels check no index
        if phase == 0:
            projector = self._projector.fresh(len(states) * self.rules.item_count)
            decider = Decider(self._rule, new_scratch(self.rules.item_count), projector)
            decide_all(self.rules.model, decider, np.require(states, np.int64, ["C", "W"]), wanted)
        return wanted

    def _cycle(self) -> int:
        return self._rule.cycle

    def _arrays(self) -> Mapping[str, NDArray[Any]]:
        return self._rule.to_arrays()

    def _restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self._adopt(rule_from_arrays(arrays, self.problem))
