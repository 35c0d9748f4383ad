"""Policies that a scorer might be tempted to guess about, and what each score rests on."""

import math

import numpy as np
import odd_policies
import oracle
import pytest
from builders import changed

import agents
import exact
from inventory_env import Item, Problem, TooLargeError, load
from inventory_env.dynamics.policy import BatchPolicy
from inventory_env.dynamics.rules import rules_of

COIN = [0.5, 0.5]


def backlog(pmf, count=1, **fields):
    item = {"holding_cost": 1, "shortage_cost": 9, "demand": pmf, **fields}
    return Problem(shortage="backlog", items=[Item(**item) for _ in range(count)])


def monthly(stock, phase):
    return [30 * (phase == 0)]


monthly.cycle = 30


@pytest.mark.parametrize(
    ("pmf", "policy", "discount", "cost"),
    [
        ([0, 1], monthly, None, 14.5),
        ([0.5, 0, 0.5], lambda o: [51 if o[0] == 0 else 4 * (o[0] <= 4)], None, 5.0),
        (COIN, lambda o: [max((100 if o[0] == 0 or o[0] > 50 else 5) - o[0], 0)], None, 99.5),
        (COIN, lambda o: [int(o[0] != 30)], None, 29.5),
        (COIN, lambda o: [100 * (o[0] == -50)], 0.99, 14_535.639),
    ],
)
def test_a_finite_chain_is_scored_however_far_out_it_lies(pmf, policy, discount, cost):
    result = exact.evaluate(backlog(pmf), policy, discount=discount)
    assert (result.cost, result.basis, result.cut_off) == (pytest.approx(cost), "exact", 0)


@pytest.mark.parametrize("seed", range(60))
def test_an_odd_policy_costs_what_a_plain_chain_says(seed):
    cases = (odd_policies.draw(seed + 60 * k) for k in range(10))
    costs = ((case, odd_policies.plain_cost(*case[1:], most_states=500)) for case in cases)
    (_, table, policy, discount), truth = next(pair for pair in costs if pair[1] is not None)
    result = exact.evaluate(Problem.from_dict(table), policy, discount=discount)
    assert (result.cost, result.basis) == (pytest.approx(truth, rel=1e-7, abs=1e-9), "exact")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("features", oracle.FEATURE_SETS, ids="+".join)
def test_every_pair_of_features_is_scored_as_the_oracle_says(features, seed):
    table = oracle.wider_problem(seed, features)
    size, discount = rules_of(Problem.from_dict(table)).order_size, (None, 0.9)[seed % 2]

    def policy(observation):
        state = oracle.state_of(table, observation)
        rng = np.random.default_rng([seed, *(int(entry) + 100 for entry in observation)])
        held = oracle.positions(state)
        # A deep backlog is always made good, so that the chain is finite.
        regular = [max(rng.integers(0, 5) - x, 0) + 3 * (x < -2) for x in held]
        return regular + [rng.integers(0, 2) * (max(held) < 2)] * (size - len(held))

    regime = 1 if "regimes" in features else None
    truth = oracle.policy_cost(table, policy, discount, oracle.empty(table, regime))
    result = exact.evaluate(Problem.from_dict(table), policy, discount=discount, regime=regime)
    assert (result.cost, result.basis) == (pytest.approx(truth, rel=1e-8), "exact")


def test_a_backlog_that_returns_is_truncated_and_the_cut_is_stated():
    result = exact.evaluate(backlog([0.6, 0, 0.4]), lambda o: [int(o[0] < 1)])
    at_floor = result.weights[result.states[:, 0] == result.states.min()].sum()
    assert result.basis == "truncated" and "cut_off" in repr(result)
    assert 0 < result.cut_off == pytest.approx(0.4 * at_floor, abs=0) and result.cut_off < 1e-10


@pytest.mark.parametrize(("discount", "cost"), [(None, math.inf), (0.9999, 4.5e8)])
def test_a_runaway_is_inferred(discount, cost):
    result = exact.evaluate(backlog(COIN), lambda o: [0], discount=discount)
    assert (result.cost, result.basis) == (pytest.approx(cost), "inferred")


def test_a_discounted_drift_over_a_long_pipeline_is_scored():
    problem, discount = load("zipkin-poisson-p4-l4"), 0.97
    demand = problem.demands[0].pmf
    stock, total = np.ones(1), 0.0
    for period in range(900):
        stock = np.pad(stock, (7 * (period >= 4), 0))
        left = np.convolve(stock, demand[::-1])
        levels = np.arange(len(left)) - len(demand) + 1
        total += discount**period * left @ np.where(levels > 0, levels, -4 * levels)
        stock = np.bincount(np.maximum(levels, 0), left)

    policy = BatchPolicy(rules_of(problem), lambda states: np.full((len(states), 1), 7))
    assert exact.evaluate(problem, policy, discount=discount).cost == pytest.approx(total, rel=1e-8)


def test_two_items_that_drift_apart_are_refused_within_the_budget():
    calls = 0

    def policy(o):
        nonlocal calls
        calls += len(o)
        return 10 * (o.min(axis=1, keepdims=True) <= 0) + 0 * o

    policy.batched = True
    with pytest.raises(TooLargeError, match=r"wanders too far.*simulate"):
        exact.evaluate(backlog(COIN, 2), policy, max_states=5000)
    assert calls < 50_000


def test_max_states_sets_the_budget():
    problem = backlog([0, 1])

    def policy(o):
        return 150_000 * (o <= 0)

    policy.batched = True
    with pytest.raises(TooLargeError, match=r"simulate, or raise max_states"):
        exact.evaluate(problem, policy, max_states=1000)
    result = exact.evaluate(problem, policy, max_states=200_000)
    assert (result.cost, result.basis) == (pytest.approx(149_999 / 2), "exact")
    with pytest.raises(TooLargeError, match=r"more than 10 states.*simulate"):
        exact.evaluate("ohno-2", lambda o: 11 * (o == 0), max_states=10)
    with pytest.raises(ValueError, match="max_states"):
        exact.evaluate(problem, policy, max_states=0)


@pytest.mark.parametrize("max_backlog", [None, 300])
def test_the_budget_counts_transitions_too(monkeypatch, max_backlog):
    monkeypatch.setattr("exact.scoring.search.EDGES_IN_A_STATE", 0.001)
    problem = backlog([0.01] * 100, max_backlog=max_backlog)

    def every_third_period(o, phase):
        return np.maximum(297 - o, 0) * (phase == 0)

    every_third_period.cycle = 3
    with pytest.raises(TooLargeError, match=r"transitions among them.*raise max_states"):
        exact.evaluate(problem, every_third_period)
    # On average, two periods' demand has gone by the end of a period.
    raised = exact.evaluate(problem, every_third_period, max_states=10**8)
    assert (raised.cost, raised.basis) == (pytest.approx(297 - 2 * 49.5), "exact")


def test_a_user_can_say_that_a_policy_sees_positions_only():
    problem = changed("ohno-2-backlog", {"lead_time": 3}, {"lead_time": 3}, capacity=None)
    layout, levels = rules_of(problem).layout, np.array([11, 10])

    def base_stock(o):
        return np.maximum(levels - layout.positions(o[None].astype(int))[0], 0)

    truth = problem.major_order_cost * (1 - math.prod(each.pmf[0] for each in problem.demands))
    for item, demand, level in zip(problem.items, problem.demands, levels, strict=True):
        total = np.convolve(twice := np.convolve(demand.pmf, demand.pmf), twice)
        left = level - np.arange(len(total))
        truth += total @ np.maximum(item.holding_cost * left, -item.shortage_cost * left)
        truth += item.minor_order_cost * (1 - demand.pmf[0]) + item.unit_cost * demand.mean
    result = exact.evaluate(problem, base_stock, positional=True)
    assert (result.cost, result.basis) == (pytest.approx(truth), "exact")


def test_long_pipelines_are_scored_on_positions_and_a_false_claim_is_refused():
    problem = backlog([0.25] * 4, lead_time=12)
    with pytest.raises(TooLargeError, match="positional=True"):
        exact.evaluate(problem, lambda o: [max(22 - o.sum(), 0)], max_states=2000)
    result = exact.evaluate(problem, lambda o: [max(22 - o.sum(), 0)], positional=True)
    assert len(result.states) < 10
    with pytest.raises(ValueError, match="does not see positions only"):
        exact.evaluate(problem, lambda o: [max(22 - o[0], 0)], positional=True)


def test_a_random_agent_or_batch_policy_is_refused():
    rng = np.random.default_rng(0)

    def orders(states):
        return (rng.random(states.shape) < 0.02).astype(np.int64)

    class Dice(agents.BaseStock):
        def _orders(self, states, phase):
            return orders(states)

    for model in (BatchPolicy(rules_of(changed("ohno-2")), orders), Dice("ohno-2")):
        with pytest.raises(ValueError, match=r"two different orders.*simulate"):
            exact.evaluate("ohno-2", model)
