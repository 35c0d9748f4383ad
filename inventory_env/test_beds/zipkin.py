"""One item with lost sales and a lead time."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from inventory_env.test_beds.entry import INDEPENDENT, Entry

SOURCE = "Zipkin (2008), Old and new methods for lost-sales inventory systems"

# By shortage cost, the optimum at lead times 1 to 4.
PUBLISHED_POISSON = {
    4: (4.04, 4.40, 4.60, 4.73),
    9: (5.44, 6.09, 6.53, 6.84),
    19: (6.68, 7.66, 8.36, 8.89),
    39: (7.84, 9.11, 10.04, 10.79),
}
COMPUTED_GEOMETRIC = {
    4: (9.817486, 10.240212, 10.466710, 10.606501),
    9: (14.508171, 15.502894, 16.136741, 16.577370),
    19: (19.217903, 20.890555, 22.064538, 22.953003),
    39: (23.865686, 26.213769, 27.963538, 29.355932),
}

LONG_SOURCE = (
    "Zipkin's test bed at the lead times of Xin (2021); figures from tarkantemizoz/DynaPlex"
)
LONG_POLICIES = ("base-stock", "capped base-stock", "DCL", "DCL with 20,000 samples", "GC-LSN")
# By distribution, shortage cost and lead time: those policies' simulated costs, good to about 0.2%.
PUBLISHED_LONG = {
    ("poisson", 4, 6): (5.5079, 5.03654, 4.88034, 4.87206, 5.03032),
    ("poisson", 4, 8): (5.71969, 5.19293, 4.96145, 4.95078, 4.94902),
    ("poisson", 4, 10): (5.87092, 5.26876, 5.01852, 5.02385, 4.99188),
    ("poisson", 9, 6): (7.88644, 7.26383, 7.2325, 7.22889, 7.25748),
    ("poisson", 9, 8): (8.31805, 7.5476, 7.52255, 7.49138, 7.48005),
    ("poisson", 9, 10): (8.64139, 7.77784, 7.69152, 7.67552, 7.6464),
    ("poisson", 19, 6): (10.1843, 9.81764, 9.65558, 9.64778, 9.6603),
    ("poisson", 19, 8): (10.905, 10.3697, 10.1956, 10.1752, 10.1683),
    ("poisson", 19, 10): (11.4746, 10.6576, 10.7576, 10.5743, 10.5487),
    ("poisson", 39, 6): (12.3587, 12.0421, 11.9582, 11.9477, 11.9651),
    ("poisson", 39, 8): (13.3863, 12.948, 12.8338, 12.8106, 12.8027),
    ("poisson", 39, 10): (14.2357, 13.7009, 13.9569, 13.4869, 13.4691),
    ("geometric", 4, 6): (11.8402, 10.9196, 10.7513, 10.7531, 10.7558),
    ("geometric", 4, 8): (12.1096, 10.9771, 10.8554, 10.8378, 10.8328),
    ("geometric", 4, 10): (12.2996, 10.9833, 10.8706, 10.872, 10.87),
    ("geometric", 9, 6): (18.4922, 17.3436, 17.1349, 17.1331, 17.1393),
    ("geometric", 9, 8): (19.1661, 17.6831, 17.4837, 17.4777, 17.4781),
    ("geometric", 9, 10): (19.6789, 17.8214, 17.7148, 17.7082, 17.705),
    ("geometric", 19, 6): (25.5221, 24.4933, 24.2056, 24.2003, 24.2088),
    ("geometric", 19, 8): (26.7931, 25.3886, 25.1068, 25.0742, 25.0732),
    ("geometric", 19, 10): (27.7977, 25.9462, 26.1382, 25.7126, 25.7117),
    ("geometric", 39, 6): (32.5771, 31.8473, 31.4663, 31.4583, 31.4725),
    ("geometric", 39, 8): (34.5528, 33.4835, 33.0961, 33.0493, 33.0249),
    ("geometric", 39, 10): (36.1613, 34.6629, 35.5858, 34.2917, 34.2633),
}
COMPUTED_LONG = {
    ("poisson", 4, 6): "4.872515",
    ("poisson", 9, 6): "7.228960",
    ("poisson", 19, 6): "9.647877",
    ("poisson", 39, 6): "11.948816",
    ("geometric", 4, 6): "10.7599",
    ("geometric", 9, 6): "17.1477",
    ("geometric", 19, 6): "24.2254",
    ("geometric", 39, 6): "31.4850",
    ("poisson", 4, 8): "4.9485",
    ("poisson", 9, 8): "7.4800",
    ("poisson", 19, 8): "10.1726",
    ("poisson", 39, 8): "12.8071",
    ("geometric", 4, 8): "10.8361",
}


def _fields(distribution: str, shortage_cost: int, lead_time: int) -> dict[str, Any]:
    item = {
        "holding_cost": 1,
        "shortage_cost": shortage_cost,
        "lead_time": lead_time,
        "demand": {"distribution": distribution, "mean": 5},
    }
    return {"shortage": "lost_sales", "items": [item]}


def entries() -> Iterator[Entry]:
    for distribution, optima in (("poisson", PUBLISHED_POISSON), ("geometric", COMPUTED_GEOMETRIC)):
        published = distribution == "poisson"
        for shortage_cost, costs in optima.items():
            for lead_time, cost in enumerate(costs, 1):
                yield Entry(
                    name=f"zipkin-{distribution}-p{shortage_cost}-l{lead_time}",
                    source=SOURCE,
                    best_known=cost,
                    published=published,
                    precision=0.005 if published else 1e-6,
                    fields=partial(_fields, distribution, shortage_cost, lead_time),
                )
    for key, simulated in PUBLISHED_LONG.items():
        yield Entry(
            name="zipkin-{}-p{}-l{}".format(*key),
            source=LONG_SOURCE,
            best_known=min(simulated),
            published=True,
            optimal=False,
            precision=0.002 * min(simulated),
            policies=dict(zip(LONG_POLICIES, simulated, strict=True)),
            fields=partial(_fields, *key),
        ).solved_here(COMPUTED_LONG.get(key))


def variants() -> Iterator[Entry]:
    """Not in the catalog, this checks the solver between the short and the long lead times."""
    yield Entry(
        name="zipkin-poisson-p4, lead time 5",
        source=INDEPENDENT,
        best_known=4.813896,
        fields=partial(_fields, "poisson", 4, 5),
    )
