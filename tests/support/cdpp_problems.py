"""Park-and-walk problems large enough to need cuts and branching, and their exact optima."""

import math
import random
from itertools import combinations, pairwise, permutations

import numpy as np

from lastmile_geo.models.cdpp.search import minutes as route_minutes
from lastmile_geo.models.walks.arrays import fits


def assert_serves_all(arrays, walks):
    assert sorted(job for walk in walks for job in walk.jobs) == list(range(len(arrays.job_place)))
    assert all(fits(arrays, np.array(walk.jobs)) for walk in walks)
    assert math.isfinite(route_minutes(arrays, walks))


def matrix(ids, between):
    return {"from": ids, "to": ids, "values": [[between(a, b) for b in ids] for a in ids]}


def crowded_problem(seed, customers=9):
    """Many plans are nearly as good as the best. Noise breaks symmetry and the triangle rule."""
    draw = random.Random(seed)
    names = [f"c{index}" for index in range(customers)]
    spots = draw.choice([names, [f"s{index}" for index in range(customers - 2)]])
    xy = {name: complex(draw.uniform(0, 6), draw.uniform(0, 6)) for name in ["D", *names, *spots]}

    def minutes(pace):
        return lambda a, b: round(abs(xy[a] - xy[b]) * pace * draw.uniform(0.7, 1.3), 2)

    search_min = draw.choice([0.5, 2, 4])
    return {
        "depot": "D",
        "customers": [{"id": name, "kg": draw.randint(1, 4)} for name in names],
        "spots": [{"id": spot, "search_min": search_min} for spot in spots],
        "courier": {
            "max_parcels": draw.choice([2, 3, 4]),
            "max_kg": draw.choice([7, 99]),
            "load_min_per_walk": draw.choice([0, 1]),
        },
        "drive_min": matrix(["D", *spots], minutes(0.3)),
        "walk_min": matrix(list(dict.fromkeys(spots + names)), minutes(1)),
    }


def least_by_subsets(problem):
    """The optimum of a `crowded_problem`, by dynamic programming over the customers served."""
    courier, customers = problem["courier"], problem["customers"]
    drive, walk = (np.array(problem[key]["values"]) for key in ("drive_min", "walk_min"))
    place = [problem["walk_min"]["from"].index(customer["id"]) for customer in customers]
    spots = np.arange(len(problem["spots"]))
    search = np.array([spot["search_min"] for spot in problem["spots"]])
    walks = {
        sum(1 << index for index in group): np.min(
            [
                walk[spots, order[0]]
                + sum(map(walk.item, pairwise(order)))
                + walk[order[-1], spots]
                for order in permutations(place[index] for index in group)
            ],
            axis=0,
        )
        for size in range(1, courier["max_parcels"] + 1)
        for group in combinations(range(len(customers)), size)
        if sum(customers[index]["kg"] for index in group) <= courier["max_kg"]
    }
    groups, minutes = np.array(list(walks)), np.array(list(walks.values()))
    move = drive[1:, 1:] + search
    np.fill_diagonal(move, 0)
    least = np.full((2 ** len(customers), len(spots)), np.inf)
    for served in range(len(least) - 1):
        parked = (least[served, :, None] + move).min(0) if served else drive[0, 1:] + search
        free = groups & served == 0
        totals = parked + minutes[free] + courier["load_min_per_walk"]
        np.minimum.at(least, groups[free] | served, totals)
    return (least[-1] + drive[1:, 0]).min()
