import hashlib
import json

import gymnasium as gym
import pytest

import exact
from inventory_bench import benchmark
from inventory_env import catalog_entry, load
from inventory_env.problem import features

SUITES = pytest.mark.parametrize("suite", benchmark.SUITES.values(), ids=benchmark.SUITES)

# Never change these. Other problems, figures or terms make a suite with a new name.
FROZEN = {
    "quick-v1": "3507ab6c9974d554",
    "exact-v1": "86d8e9328a1d73a1",
    "open-v1": "312668b93f87342c",
}


@SUITES
def test_a_suite_is_frozen(suite):
    tasks = [(load(task.problem).to_dict(), task.reference) for task in suite.tasks]
    terms = [suite.steps, list(suite.seeds), suite.yardstick().model_dump()]
    # Rounded, as the last digits of a probability may differ between machines.
    plain = json.loads(json.dumps([tasks, terms]), parse_float=lambda text: round(float(text), 9))
    digest = hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()
    assert digest[:16] == FROZEN[suite.name]


@pytest.mark.parametrize("task", benchmark.SUITES["exact-v1"].tasks, ids=lambda task: task.problem)
def test_a_shipped_optimum_is_the_catalogs_or_the_solvers(task):
    """`inventory verify` recomputes the catalog's. Those that it holds less finely are solved."""
    entry = catalog_entry(task.problem)
    if entry.discount is None:
        assert entry.optimal
        slack = entry.precision + entry.restricted * task.reference
        assert task.reference == pytest.approx(entry.best_known, abs=slack)
    if entry.discount or (entry.precision > 1e-6 and "zipkin" not in task.problem):
        assert task.reference == pytest.approx(exact.mpim(task.problem).cost, abs=1e-6)


@SUITES
def test_a_suite_has_every_feature_and_an_id_for_each_problem(suite):
    problems = [load(task.problem) for task in suite.tasks]
    used = set().union(*map(features.features_of, problems))
    assert {"major_order_cost", "lead_time", "shelf_life", "regimes", "express"} <= used
    assert "truck.full" in used
    assert {problem.shortage for problem in problems} == {"lost_sales", "backlog"}
    assert all(f"Inventory/{task.problem}-v0" in gym.registry for task in suite.tasks)


@SUITES
def test_the_baselines_are_whole_and_none_beats_its_reference(suite):
    standings = benchmark.baselines(suite.name).standings
    assert {"CappedBaseStock", "Decomposition"} <= {each.agent for each in standings}
    for each in standings:
        assert each.gaps.shape[0] == len(suite.tasks)
        assert each.gaps.shape[1] == len(suite.seeds) or each.result.deviations
        assert each.gaps.min() >= 0, each.agent


def test_a_rerun_gives_the_shipped_cost():
    board = benchmark.run("quick-v1", "base-stock", problems=["vanvuchelen-2"], seeds=[1])
    shipped = benchmark.baselines("quick-v1")["BaseStock"].outcomes(board.tasks[0])[1]
    assert board["BaseStock"].result.outcomes[0].cost == pytest.approx(shipped.cost, rel=1e-9)
