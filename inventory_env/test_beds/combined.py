"""This project's own problems, in which several items meet several features at once."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from inventory_env.test_beds.entry import INDEPENDENT, Entry

SOURCE = "This project"

WEEK = {"names": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"], "transitions": "cycle"}
SHOPPING = (0.7, 0.7, 0.8, 1.0, 1.4, 1.8, 0.6)
"""A weekday's demand, as a multiple of the mean."""

COMPUTED = {
    "florist-2": "10.210647",
    "grocer-3": "12.659770",
    "hospital-2": "16.047144",
    "importer-2": "12.669242",
    "kiosk-2": "6.918105",
}


def _poisson(mean: float, factors: Sequence[float]) -> dict[str, Any]:
    means = (round(mean * factor, 6) for factor in factors)
    return {"by_regime": [{"distribution": "poisson", "mean": each} for each in means]}


def _names(kinds: Sequence[str], count: int) -> list[str]:
    """The kinds in turn, numbered once they come round again."""
    if count <= len(kinds):
        return list(kinds[:count])
    return [f"{kinds[i % len(kinds)]}-{i // len(kinds) + 1}" for i in range(count)]


def _grocer(count: int) -> dict[str, Any]:
    """Perishables with a weekly cycle, one cold store and one van."""
    kinds = [(2, 1.5, 1, "newest"), (3, 1.0, 2, "oldest"), (2, 0.6, 4, "oldest")]
    items = []
    for i, name in enumerate(_names(["bread", "milk", "fish"], count)):
        shelf_life, mean, price, issue = kinds[i % 3]
        growth = 1 + i // 3 / 2
        items.append(
            {
                "name": name,
                "holding_cost": 0.1 * price,
                "shortage_cost": 5 * price,
                "shelf_life": shelf_life + i // 6,
                "waste_cost": 2 * price,
                "issue": issue,
                "demand": _poisson(mean * growth, SHOPPING),
            }
        )
    room = 12 if count == 3 else 7 * count
    return {
        "shortage": "lost_sales",
        "capacity": room,
        "truck": {"capacity": room * 2 // 3, "cost": 2 * count},
        "regimes": WEEK,
        "items": items,
    }


def _importer(count: int) -> dict[str, Any]:
    """Full containers by sea or single units by air, through booms and slumps."""
    items = [
        {
            "name": name,
            "holding_cost": 1 + i % 2,
            "shortage_cost": 12 + 8 * (i % 2),
            "lead_time": 2 + i // 4,
            "express": {"unit_cost": 9 + i},
            "demand": _poisson(1 + i // 2 / 2 - 0.4 * (i % 2), (0.6, 1.8)),
        }
        for i, name in enumerate(_names(["lamps", "chairs"], count))
    ]
    return {
        "shortage": "lost_sales",
        "capacity": 12 if count == 2 else 10 * count,
        "truck": {"capacity": 2 * count, "cost": 5 * count, "full": True},
        "regimes": {"names": ["slump", "boom"], "transitions": [[0.9, 0.1], [0.2, 0.8]]},
        "items": items,
    }


def _hospital(count: int) -> dict[str, Any]:
    """Perishables from one blood centre, with a courier for emergencies."""
    items = [
        {
            "name": name,
            "holding_cost": 0.5,
            "shortage_cost": 30,
            "lead_time": 1 + i // 4,
            "shelf_life": 3,
            "waste_cost": 8,
            "express": {"unit_cost": 3, "minor_order_cost": 6},
            "demand": {"distribution": "poisson", "mean": 1.5 + i // 2 / 2 - 0.5 * (i % 2)},
        }
        for i, name in enumerate(_names(["platelets-o", "platelets-a"], count))
    ]
    capacity = 12 if count == 2 else 8 * count
    return {
        "shortage": "lost_sales",
        "capacity": capacity,
        "major_order_cost": 4 * count,
        "items": items,
    }


def _florist(count: int) -> dict[str, Any]:
    """Cut flowers that share an overnight van, and of which customers pick the freshest."""
    items = [
        {
            "name": name,
            "holding_cost": 0.2,
            "shortage_cost": 12 - 4 * (i % 2),
            "lead_time": 1,
            "shelf_life": 3,
            "waste_cost": 4,
            "issue": "newest",
            "demand": {"distribution": "poisson", "mean": 1.5 + 0.5 * (i % 2)},
        }
        for i, name in enumerate(_names(["roses", "tulips"], count))
    ]
    return {
        "shortage": "lost_sales",
        "capacity": 8 * count,
        "truck": {"capacity": 4 * count, "cost": 2 * count},
        "items": items,
    }


def _kiosk(count: int) -> dict[str, Any]:
    """Fresh food that sells with the weather, and of which customers pick the freshest."""
    items = [
        {
            "name": name,
            "holding_cost": 0.1,
            "shortage_cost": 10 + 4 * (i % 2),
            "shelf_life": 4 - i % 2,
            "waste_cost": 5,
            "issue": "newest",
            "demand": _poisson(2 - 0.5 * (i % 2), (0.6, 1.4)),
        }
        for i, name in enumerate(_names(["juice", "salads"], count))
    ]
    return {
        "shortage": "lost_sales",
        "capacity": 7 * count,
        "major_order_cost": count,
        "regimes": {"names": ["rain", "sun"], "transitions": [[0.7, 0.3], [0.3, 0.7]]},
        "items": items,
    }


def entries() -> Iterator[Entry]:
    for family, fields, counts in (
        ("grocer", _grocer, (3, 12)),
        ("importer", _importer, (2, 8)),
        ("hospital", _hospital, (2, 8)),
        ("florist", _florist, (2,)),
        ("kiosk", _kiosk, (2,)),
    ):
        for count in counts:
            name = f"{family}-{count}"
            entry = Entry(name=name, source=SOURCE, fields=partial(fields, count))
            yield entry.solved_here(COMPUTED.get(name))


def variants() -> Iterator[Entry]:
    """One item under a cycle, and under a chain of regimes. Not in the catalog, they check both."""
    item = {"holding_cost": 1, "shortage_cost": 9}
    cycle = {
        "shortage": "lost_sales",
        "capacity": 45,
        "major_order_cost": 20,
        "regimes": WEEK,
        "items": [item | {"lead_time": 1, "demand": _poisson(1, (2, 2, 2, 3, 5, 8, 4))}],
    }
    chain = {
        "shortage": "backlog",
        "capacity": 30,
        "regimes": {"names": ["quiet", "busy"], "transitions": [[0.9, 0.1], [0.3, 0.7]]},
        "items": [item | {"lead_time": 2, "demand": _poisson(1, (1, 5))}],
    }
    entry = partial(Entry, source=INDEPENDENT)
    yield entry(name="regimes, a weekly cycle", best_known=12.593818, fields=cycle.copy)
    yield entry(name="regimes, quiet and busy", best_known=7.928, precision=5e-4, fields=chain.copy)
