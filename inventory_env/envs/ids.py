"""The ids that Gymnasium knows, and the options that make a problem ready to train on."""

from typing import Any

import gymnasium as gym

from inventory_env.problem.loading import ProblemLike, catalog_entry, load

ENV_IDS = {"lost_sales": "Inventory/LostSales-v0", "backlog": "Inventory/Backlog-v0"}

PROBLEMS_WITH_IDS = (
    *("ohno-2", "ohno-3", "ohno-2-backlog", "scale-4", "scale-12"),
    *("ata-2-cv0.5-k50-p50", "ata-12-cv0.5-k100-p50", "ata-50-poisson-k150"),
    *("zipkin-geometric-p4-l4", "zipkin-poisson-p9-l4", "zipkin-poisson-p39-l4"),
    *("zipkin-poisson-p9-l10", "zipkin-geometric-p39-l10"),
    *("de-moor-m3-l2-oldest-w7", "temizoz-perishable-m3-l1-v16-oldest"),
    *("temizoz-perishable-m4-l0-v4-newest", "temizoz-cyclic-13", "temizoz-cyclic-22"),
    *("dual-sourcing-l2-c10-p95-d8", "dual-sourcing-l4-c10-p95-d4"),
    *("vanvuchelen-2", "vanvuchelen-13"),
    *("hospital-2", "hospital-8", "importer-2", "importer-8", "grocer-3", "grocer-12"),
    *("florist-2", "kiosk-2"),
)
"""The paper's problems and those of the benchmark's suites.

Each is registered as `Inventory/NAME-v0`, and with `-flat` or `-continuous` before `-v0`.
"""

MOST_FLAT_ENTRIES = 4
"""A problem has a flat id if an order has at most this many quantities."""

_TRAINING = {
    "max_order": "tight",
    "scale_observation": True,
    "scale_reward": True,
    "infinite_bounds": True,
}


def training_options(problem: ProblemLike, action: str = "quantity") -> dict[str, Any]:
    """The keywords of `gym.make` and `gym.make_vec` that make any problem ready to train on.

    They are those of an id such as `Inventory/ohno-3-v0`: scaled observations and rewards, a tight
    action space, and infinite bounds where the stock has none.

    Parameters
    ----------
    problem
        A `Problem`, a catalog name or the path of a problem file.
    action
        The action mode: `"quantity"`, `"order_up_to"`, `"flat"` or `"continuous"`.

    Returns
    -------
    dict
        The keywords, among which are `id` and `problem`.

    Examples
    --------
    >>> gym.make(**training_options("ohno-2", "flat")).action_space
    Discrete(100)
    """
    env_id = ENV_IDS[load(problem).shortage]
    return {"id": env_id, "problem": problem, "action": action, **_TRAINING}


def register_ids() -> None:
    """No problem is built and no environment imported, so that importing the package is quick."""
    for kind in ("LostSales", "Backlog"):
        _register(kind, kind)
    for name in PROBLEMS_WITH_IDS:
        items = catalog_entry(name).fields()["items"]
        modes = {name: "quantity", f"{name}-continuous": "continuous"}
        if sum(1 + ("express" in item) for item in items) <= MOST_FLAT_ENTRIES:
            modes[f"{name}-flat"] = "flat"
        for label, action in modes.items():
            _register(label, "Inventory", problem=name, action=action, **_TRAINING)


def _register(label: str, kind: str, **options: Any) -> None:
    gym.register(
        id=f"Inventory/{label}-v0",
        entry_point=f"inventory_env.env:{kind}Env",
        vector_entry_point=f"inventory_env.vector:{kind}VectorEnv",
        max_episode_steps=1000,
        # The environment checks these things itself, faster than the wrappers would.
        order_enforce=False,
        disable_env_checker=True,
        kwargs=options,
    )
