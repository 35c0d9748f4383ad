import math

import numpy as np
import oracle
import pytest
from builders import changed
from scipy.sparse import csr_array

import agents
import exact
from exact.scoring import decisions, stationary
from inventory_env import Item, Problem, TooLargeError, simulate
from inventory_env.dynamics.policy import BatchPolicy
from inventory_env.dynamics.rules import rules_of


def never(stock):
    return [0, 0]


def one_item(pmf, shortage="backlog", **fields):
    item = Item(holding_cost=1, shortage_cost=9, demand=pmf)
    return Problem(shortage=shortage, items=[item], **fields)


def test_never_ordering():
    assert exact.evaluate("ohno-2", never).average_cost == pytest.approx(70)
    lost = exact.evaluate("ohno-2-backlog", never)
    assert (lost.average_cost, lost.gap, lost.costs["holding"]) == (math.inf, math.inf, 0)
    total = exact.evaluate("ohno-2-backlog", never, discount=0.999).cost
    assert total == pytest.approx(70 / 0.001**2)


@pytest.mark.parametrize("discount", [None, 0.9])
@pytest.mark.parametrize("seed", range(18))
def test_an_arbitrary_policy_costs_what_the_oracle_says(seed, discount):
    table = oracle.random_problem(seed, extras=True)
    problem = Problem.from_dict(table)
    rules = rules_of(problem)

    def policy(observation):
        states = rules.states(observation)
        rng = np.random.default_rng([seed, *(states[0] + 100)])
        levels = rng.integers(-1, 5, rules.item_count)
        return rules.fit(states, np.maximum(levels - rules.positions(states), 0))[0]

    result = exact.evaluate(problem, policy, discount=discount)
    assert result.cost == pytest.approx(oracle.policy_cost(table, policy, discount), rel=1e-9)
    excess = result.cost - result.optimal_cost
    assert result.weights @ result.regrets == pytest.approx(excess, abs=1e-5)
    assert sum(loss.loss for loss in result.losses(10**6)) == pytest.approx(excess, abs=1e-5)


@pytest.mark.parametrize("discount", [None, 0.9])
@pytest.mark.parametrize("kind", [agents.Decomposition, agents.CanOrder, agents.PeriodicRS])
def test_the_chain_of_positions_gives_the_cost_of_the_chain_of_pipelines(
    kind, discount, monkeypatch
):
    problem = changed("ohno-2-backlog", {"lead_time": 3}, {"lead_time": 1, "max_backlog": 2})
    policy, results = kind(problem).learn(20_000).policy, []
    for listed in (1e9, 1):
        monkeypatch.setattr(decisions, "LISTED_STATES", listed)
        results.append(exact.evaluate(problem, policy, discount=discount, stock=[-2, 1, 4, 3]))
    full, narrow = results
    assert len(narrow.states) < len(full.states)
    assert narrow.costs == pytest.approx(full.costs, rel=1e-8)
    assert narrow.weights @ narrow.regrets == pytest.approx(full.cost - full.optimal_cost, abs=1e-5)


def test_the_optimal_policy_is_scored_under_long_lead_times():
    problem = changed("ohno-2-backlog", {"lead_time": 12}, {"lead_time": 20}, capacity=None)
    assert exact.evaluate(problem, exact.mpim(problem).policy).gap == 0


def test_orders_are_trimmed_as_in_the_environment():
    result = exact.evaluate("ohno-2", lambda stock: [30, 30])
    estimate = simulate("ohno-2", lambda stock: [30, 30], 1000, 20, warmup=200)
    assert abs(result.average_cost - estimate.mean) < 2 * estimate.half_width


def test_two_recurrent_classes_give_the_cost_from_the_stated_start():
    problem = one_item([0, 0.75, 0.25], "lost_sales")

    def policy(stock):
        # From 9, a demand of 1 leads to holding 20 for good, and one of 2 to running dry.
        return [20 - stock[0] if stock[0] == 8 or stock[0] > 9 else 0]

    dry, full = 9 * 1.25, 20 - 1.25
    costs = [exact.evaluate(problem, policy, stock=[x]).average_cost for x in (0, 8, 9)]
    assert costs == pytest.approx([dry, full, 0.75 * full + 0.25 * dry])


def test_a_rare_trap_decides_the_long_run():
    problem = one_item([1 - 1e-11, 0, 1e-11], "lost_sales")
    trapped = exact.evaluate(problem, lambda x: [0 if x[0] == 2 else 7 - x[0]], stock=[2])
    assert trapped.average_cost == pytest.approx(7)


def test_an_unbounded_backlog_that_returns_has_a_finite_cost():
    def policy(stock):
        return [int(stock[0] < 1)]

    problem = one_item([0.6, 0, 0.4])
    # A backlog of 120 has a chance of about (2/3)¹²⁰.
    truth = oracle.policy_cost(changed(problem, {"max_backlog": 120}).to_dict(), policy)
    assert exact.evaluate(problem, policy).average_cost == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize(
    ("problem", "policy"),
    [
        (one_item([0.5, 0, 0.5]), lambda x: [int(x[0] < 1)]),
        (one_item([0.5, 0, 0.5], "lost_sales"), lambda x: [2]),
        (one_item([0.5, 0, 0.5], "lost_sales"), lambda x: [1]),
        (one_item([0.6, 0, 0.4]), lambda x: [int(-12 < x[0] < 1)]),
        (changed("ohno-2-backlog"), lambda x: [max(4 - x[0], 0), 1]),
    ],
)
def test_a_stock_or_backlog_that_does_not_return_costs_infinity(problem, policy):
    assert exact.evaluate(problem, policy).average_cost == math.inf


def test_a_very_late_reorder_point_is_not_mistaken_for_never_ordering():
    result = exact.evaluate(one_item([0, 1]), lambda x: [3000 * (x[0] <= -3000)])
    assert result.average_cost == pytest.approx(9 * 3001 / 2)


def test_an_astronomical_order_is_refused_at_once():
    with pytest.raises(TooLargeError, match="wanders too far"):
        exact.evaluate(one_item([0.5, 0.5]), lambda x: [10**7 * (x[0] < 0)])


def test_a_policy_with_a_clock():
    problem = one_item([0, 1], major_order_cost=12)
    policy = BatchPolicy(rules_of(problem), lambda x, phase: (3 - x) * (phase == 0), cycle=3)
    assert exact.evaluate(problem, policy).average_cost == pytest.approx((12 + 2 + 1) / 3)
    total = exact.evaluate(problem, policy, discount=0.5).cost
    assert total == pytest.approx((14 + 0.5) / (1 - 0.5**3))


def test_a_stochastic_policy_is_scored_on_its_probabilities():
    class Coin:
        def distribution(self, states):
            rows = np.repeat(np.arange(len(states)), 2)
            return rows, np.tile([[0], [1]], (len(states), 1)), np.tile([0.25, 0.75], len(states))

    problem = one_item([0, 1], "lost_sales", major_order_cost=2)
    assert exact.evaluate(problem, Coin()).average_cost == pytest.approx(0.25 * 9 + 0.75 * 2)


def test_a_random_function_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="two different orders"):
        exact.evaluate("ohno-2", lambda stock: [int(rng.random() < 0.02), 0])


def test_the_breakdown_points_at_the_one_bad_state():
    best = exact.mpim("ohno-2")
    result = exact.evaluate("ohno-2", lambda x: [9, 0] if x.tolist() == [0, 0] else best.policy(x))
    (loss,) = result.losses()
    assert (loss.state, loss.order, loss.best_order) == ([0, 0], [9, 0], [6, 6])
    assert loss.loss == pytest.approx(result.gap * best.average_cost, abs=1e-6)


def test_a_large_chain_agrees_with_the_solver():
    for discount in (None, 0.95):
        best = exact.mpim("scale-5", discount=discount)
        result = exact.evaluate("scale-5", best.policy, discount=discount)
        assert result.cost == pytest.approx(best.cost, abs=1e-7)


@pytest.mark.parametrize(("discount", "factoring_work"), [(None, 1e9), (0.99, 1e9), (0.99, 0)])
def test_a_long_cycle_that_defeats_iteration_is_still_exact(discount, factoring_work, monkeypatch):
    monkeypatch.setattr(stationary, "FACTORING_WORK", factoring_work)
    monkeypatch.setattr(stationary, "ELIMINABLE", 0)
    monkeypatch.setattr(stationary, "_in_rounds", lambda _, __, right, **___: right.cumsum())
    problem = one_item([0, 1], "lost_sales", capacity=500)
    cost = exact.evaluate(problem, lambda x: [500 * (x[0] == 0)], discount=discount).cost
    held, factors = np.arange(499, -1, -1), (discount or 1) ** np.arange(500)
    assert cost == pytest.approx(held @ factors / (1 - discount**500 if discount else 500))


def test_the_ways_to_a_stationary_distribution_agree_with_an_eigenvector():
    rng = np.random.default_rng(0)
    first, second = rng.dirichlet(np.ones(9), 14), rng.dirichlet(np.ones(14), 9)
    roots, vectors = np.linalg.eig((first @ second).T)
    truth = np.real(vectors[:, np.argmax(np.real(roots))])
    layers = [csr_array(first), csr_array(second)]
    costs = rng.random(14)
    found = [
        stationary._iterated(each, layers, costs)
        for each in (stationary._bicgstab, stationary._gmres, stationary._stepped)
    ]
    found += [stationary._factorised(layers, costs, last_resort) for last_resort in (False, True)]
    for weights, values in found:
        assert weights == pytest.approx(truth / truth.sum())
        assert stationary._confirmed(layers, costs, weights, values)
        assert not stationary._confirmed(layers, costs, np.roll(weights, 1), values)
    assert stationary._eliminated(layers) == pytest.approx(truth / truth.sum())
