"""One perishable item with lost sales, in which only shortage and waste cost anything."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from inventory_env.problem.distributions import negative_binomial
from inventory_env.test_beds.entry import Entry

SOURCE = (
    "Temizoz, Imdahl, Dijkman, Lamghari-Idrissi and van Jaarsveld (2025), "
    "Deep Controlled Learning; figures from the logs of tarkantemizoz/DynaPlex"
)
MEAN = 4

# By shelf life, lead time, variance and issue: the optimum under the authors' bound on the
# position, the best base-stock policy, and their Deep Controlled Learning.
PUBLISHED = {
    (3, 0, 4, "oldest"): (13.2095, 13.7918, 13.2096),
    (3, 0, 4, "newest"): (50.2482, 60.8586, 50.3025),
    (3, 0, 9, "oldest"): (50.9059, 51.7841, 50.9064),
    (3, 0, 9, "newest"): (87.7991, 99.2169, 87.7993),
    (3, 0, 16, "oldest"): (99.4022, 101.555, 99.4022),
    (3, 0, 16, "newest"): (130.531, 141.729, 130.541),
    (3, 1, 4, "oldest"): (23.2582, 24.6034, 23.2586),
    (3, 1, 4, "newest"): (75.8469, 84.8992, 75.8593),
    (3, 1, 9, "oldest"): (65.55, 71.6861, 65.5582),
    (3, 1, 9, "newest"): (120.394, 130.762, 120.451),
    (3, 1, 16, "oldest"): (114.329, 126.001, 114.341),
    (3, 1, 16, "newest"): (164.196, 175.139, 164.253),
    (3, 2, 4, "oldest"): (29.0163, 32.3381, 29.0217),
    (3, 2, 4, "newest"): (91.4943, 106.447, 91.4943),
    (3, 2, 9, "oldest"): (71.5618, 82.7007, 71.5714),
    (3, 2, 9, "newest"): (136.255, 153.948, 136.255),
    (3, 2, 16, "oldest"): (119.137, 138.515, 119.151),
    (3, 2, 16, "newest"): (178.505, 198.123, 178.857),
    (4, 0, 4, "oldest"): (3.68914, 3.70733, 3.68947),
    (4, 0, 4, "newest"): (35.7869, 44.1989, 35.7872),
    (4, 0, 9, "oldest"): (25.8972, 26.8546, 25.8978),
    (4, 0, 9, "newest"): (64.4149, 77.6926, 64.4438),
    (4, 0, 16, "oldest"): (62.747, 64.6987, 62.7592),
    (4, 0, 16, "newest"): (98.8434, 112.285, 98.8709),
    (4, 1, 4, "oldest"): (9.09165, 9.65198, 9.0951),
    (4, 1, 4, "newest"): (56.35, 65.0312, 56.3935),
    (4, 1, 9, "oldest"): (38.6633, 41.7322, 38.6759),
    (4, 1, 9, "newest"): (92.4448, 103.552, 92.5068),
    (4, 1, 16, "oldest"): (78.486, 85.9322, 78.4943),
    (4, 1, 16, "newest"): (130.235, 141.356, 130.32),
    (4, 2, 4, "oldest"): (None, 14.5869, 13.4558),
    (4, 2, 4, "newest"): (None, 79.3189, 69.8633),
    (4, 2, 9, "oldest"): (None, 51.401, 45.5122),
    (4, 2, 9, "newest"): (None, 120.269, 108.906),
    (4, 2, 16, "oldest"): (None, 98.114, 85.3901),
    (4, 2, 16, "newest"): (None, 160.314, 147.154),
    (5, 0, 4, "oldest"): (0.964613, 0.971515, 0.965426),
    (5, 0, 4, "newest"): (27.5005, 35.139, 27.5202),
    (5, 0, 9, "oldest"): (13.5755, 13.8348, 13.5873),
    (5, 0, 9, "newest"): (50.0702, 62.9096, 50.1027),
    (5, 0, 16, "oldest"): (40.6895, 42.1588, 40.7006),
    (5, 0, 16, "newest"): (78.2945, 92.6461, 78.3263),
    (5, 1, 4, "oldest"): (None, 3.40756, 3.32802),
    (5, 1, 4, "newest"): (None, 52.529, 44.0941),
    (5, 1, 9, "oldest"): (None, 24.6148, 22.8507),
    (5, 1, 9, "newest"): (None, 84.7859, 73.7995),
    (5, 1, 16, "oldest"): (None, 59.5228, 54.7842),
    (5, 1, 16, "newest"): (None, 117.992, 106.468),
    (5, 2, 4, "oldest"): (None, 6.25796, 5.88808),
    (5, 2, 4, "newest"): (None, 64.1773, 55.5381),
    (5, 2, 9, "oldest"): (None, 32.2807, 29.0916),
    (5, 2, 9, "newest"): (None, 99.5225, 89.1898),
    (5, 2, 16, "oldest"): (None, 70.7177, 62.3806),
    (5, 2, 16, "newest"): (None, 135.078, 123.396),
}
COMPUTED = {
    (4, 2, 4, "oldest"): "13.4787",
    (4, 2, 4, "newest"): "69.8559",
    (4, 2, 9, "oldest"): "45.5719",
    (4, 2, 9, "newest"): "108.8225",
    (4, 2, 16, "oldest"): "85.4957",
    (4, 2, 16, "newest"): "147.0110",
    (5, 1, 4, "oldest"): "3.3355",
    (5, 1, 4, "newest"): "44.0312",
    (5, 1, 9, "oldest"): "22.9012",
    (5, 1, 9, "newest"): "73.7391",
    (5, 1, 16, "oldest"): "54.8609",
    (5, 1, 16, "newest"): "106.3687",
    (5, 2, 4, "oldest"): "5.9030",
    (5, 2, 4, "newest"): "55.4373",
    (5, 2, 9, "oldest"): "29.1395",
    (5, 2, 9, "newest"): "89.0648",
    (5, 2, 16, "oldest"): "62.4553",
    (5, 2, 16, "newest"): "123.2521",
}


def _demand(variance: int) -> Any:
    """Poisson, or the mixture of two negative binomials that has this mean and variance."""
    if variance == MEAN:
        return {"distribution": "poisson", "mean": MEAN}
    excess = variance / MEAN**2 - 1 / MEAN
    k = math.floor(1 / excess)
    weight = ((1 + k) * excess - math.sqrt((1 + k) * (1 - excess * k))) / (1 + excess)
    odds = MEAN / (k + 1 - weight)
    first, second = (negative_binomial(n * odds, n * odds * (1 + odds)) for n in (k, k + 1))
    first = np.pad(first, (0, len(second) - len(first)))
    # Rounded, so that the problem is the same on every machine.
    return np.round(weight * first + (1 - weight) * second, 14)


def _fields(shelf_life: int, lead_time: int, variance: int, issue: str) -> dict[str, Any]:
    item = {
        "shortage_cost": 100,
        "lead_time": lead_time,
        "shelf_life": shelf_life,
        "waste_cost": 100,
        "issue": issue,
        "demand": _demand(variance),
    }
    return {"shortage": "lost_sales", "items": [item]}


def entries() -> Iterator[Entry]:
    for key, (optimal, base_stock, dcl) in PUBLISHED.items():
        cost = optimal or dcl
        yield Entry(
            name="temizoz-perishable-m{}-l{}-v{}-{}".format(*key),
            source=SOURCE,
            best_known=cost,
            published=True,
            optimal=optimal is not None,
            precision=5 * 10 ** (math.floor(math.log10(cost)) - 6),  # six digits are given
            restricted=1e-4,
            policies={"base-stock": base_stock, "DCL": dcl},
            fields=partial(_fields, *key),
        ).solved_here(COMPUTED.get(key))
