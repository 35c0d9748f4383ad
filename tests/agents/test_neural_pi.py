"""NeuralPI as a user meets it. Its parts are tested in `neural/`."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import oracle
import pytest
from builders import changed, make
from learners import assert_same_learning

import agents
import exact
from agents import NeuralPI
from inventory_bench.trials.naming import parse_agents
from inventory_env import GeneralForm, Problem, ProblemError, simulate
from inventory_env._support.files import load_archive, save_archive

SAMPLE = Path(__file__).parents[1] / "samples" / "agents" / "neuralpi.v1.zip"
SMALL = "zipkin-poisson-p9-l2"
ALL_FOUR = Problem.from_dict(oracle.wider_problem(2, oracle.FEATURES, items=2))
"""Two items under backlog."""


def test_it_improves_on_its_teacher_and_comes_close_to_the_optimum():
    gaps = []

    def score_the_imitation(agent):
        if len(agent.curve) == 1:
            gaps.append(exact.evaluate(SMALL, agent.policy).gap)

    agent = NeuralPI(SMALL, batch=128).learn(400_000, callback=score_the_imitation)
    assert exact.evaluate(SMALL, agent.policy).gap < min(0.001, gaps[0] / 2)
    assert agent.curve[-1].steps == pytest.approx(400_000, rel=0.02)
    assert agent.curve[-1].average_cost == pytest.approx(6.09, rel=0.05)  # Zipkin (2008)


def test_a_dozen_items_stay_close_to_the_teacher():
    name = "ata-12-cv0.5-k200-p100"
    learned = NeuralPI(name).learn(8_000_000), agents.Decomposition(name).learn(400_000)
    ours, teachers = (simulate(name, each.policy, 2000, 200, seed=1).mean for each in learned)
    assert ours < 1.005 * teachers


@pytest.mark.parametrize("seed", [6, 7, 10], ids=lambda seed: "+".join(oracle.FEATURE_SETS[seed]))
def test_every_feature_against_the_linear_programme(seed):
    table = oracle.wider_problem(seed, oracle.FEATURE_SETS[seed])
    agent = NeuralPI(Problem.from_dict(table), width=16).learn(100_000)
    assert -1e-6 < oracle.policy_cost(table, agent.policy) / oracle.optimum(table)[1] - 1 < 0.01


def test_a_discount_changes_what_is_best():
    # A unit costs 10 and saves 3 in each period of backlog: at a discount of 0.5, that is 6.
    item = {"demand": [0, 1], "unit_cost": 10, "holding_cost": 1, "shortage_cost": 3}
    problem = changed("zheng-federgruen-21", item, major_order_cost=0)
    orders = [NeuralPI(problem, discount=d).learn(20_000).policy([0])[0] for d in (None, 0.5)]
    assert orders == [1, 0]


def test_the_seed_decides_the_result():
    first, again, other = (NeuralPI(SMALL, seed).learn(3_000) for seed in (1, 1, 2))
    assert_same_learning(first, again)
    assert first.curve[-1].average_cost != other.curve[-1].average_cost


def test_a_loaded_agent_acts_as_it_did_and_learns_on_in_the_same_way(tmp_path):
    env = make(ALL_FOUR, strict=True, scale_observation=True)
    agent = NeuralPI(env, width=8, depth=3).learn(5_000)
    agent.save(tmp_path / "agent.zip")
    loaded = agents.load(tmp_path / "agent.zip")
    observation, _ = env.reset(seed=0)
    for _ in range(60):
        expected = agent.policy(env.unwrapped.state)
        observation, *_, info = env.step(loaded.predict(observation)[0])
        assert info["order"].tolist() == expected.tolist()
    assert_same_learning(agent.learn(5_000), loaded.learn(5_000))


def test_an_agent_saved_in_format_1_still_opens():
    agent = agents.load(SAMPLE)
    assert exact.evaluate(agent.problem, agent.policy).cost == pytest.approx(14.821429, abs=1e-6)


def test_it_acts_without_torch_or_pickle():
    program = (
        "import sys; sys.modules['torch'] = None; import agents; "
        f"agent = agents.load({str(SAMPLE)!r}); agent.policy(agent.rules.start())"
    )
    subprocess.run([sys.executable, "-c", program], check=True, cwd=Path(__file__).parents[2])
    assert all(array.dtype.kind in "fi" for array in load_archive(SAMPLE, "agent", 1)[1].values())


def test_a_damaged_array_is_refused_before_a_kernel_reads_it(tmp_path):
    header, arrays = load_archive(SAMPLE, "agent", 1)
    for key, array in arrays.items():
        for damaged in (array[..., 1:], array * np.nan):
            save_archive(tmp_path / "agent.zip", "agent", 1, header, {**arrays, key: damaged})
            with pytest.raises(ProblemError, match="damaged"):
                agents.load(tmp_path / "agent.zip")


@pytest.mark.parametrize("steps", [0, 1, 5_000])
def test_any_amount_of_learning_clears_a_deep_backlog_in_whole_loads(steps):
    agent = NeuralPI(ALL_FOUR, width=8)
    if steps:
        agent.learn(steps)
    layout = agent.rules.layout
    states = np.array([agent.rules.start(stock) for stock in [(-1_000, 1), (-(10**9), -502)]])
    orders = agent.policy(states)
    assert (states[:, layout.stock] + layout.order_totals(orders) > -50).all()
    assert not (orders[:, layout.regular].sum(axis=1) % ALL_FOUR.truck.capacity).any()


def test_the_commands_know_it_by_name():
    (recipe,) = parse_agents(["neural-pi,width=16"]).values()
    assert (recipe.source, recipe.settings) == ("NeuralPI", {"width": 16})


@pytest.mark.parametrize("name", ["width", "depth", "learning_rate", "batch", "horizon"])
def test_a_bad_setting_is_named(name):
    with pytest.raises(ValueError, match=f"{name} must"):
        NeuralPI(SMALL, **{name: 0})


def test_the_general_form_is_refused():
    problem = changed("ohno-2", general=GeneralForm(order_cost=lambda x, y: sum(y - x)))
    with pytest.raises(ValueError, match=r"NeuralPI does not handle.*SBMPIM"):
        NeuralPI(problem)
