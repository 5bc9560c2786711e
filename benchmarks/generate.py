"""Writes random data for the families that have no public suite.

The instances have the size and the kind of data of those in the manual's tables, but other numbers.
So their costs cannot be compared with the tables, and their times only roughly.
"""

import argparse
import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from random import Random
from typing import TypeVar

from harness import Tables, write_tables

T = TypeVar("T")


def _pairs(rng: Random, items: Sequence[T], count: int) -> list[tuple[T, T]]:
    """Different random pairs of different items."""
    return rng.sample(list(itertools.combinations(items, 2)), count)


def _decimal(rng: Random, low: float, high: float, places: int) -> str:
    return f"{rng.uniform(low, high):.{places}f}"


def conference(rng: Random) -> Tables:
    talks, slots = [f"talk{number:02}" for number in range(1, 25)], range(1, 9)
    dislike = [[talk, *rng.choices(range(4), [3, 1, 1, 1], k=len(slots))] for talk in talks]
    shared = [[*pair, rng.randint(1, 9)] for pair in sorted(_pairs(rng, talks, 197))]
    return {
        "dislike": [["talk", *slots], *dislike],
        "shared": [["talk", "other", "people"], *shared],
    }


def wedding(rng: Random) -> Tables:
    guests = [f"guest{number:02}" for number in range(60)]
    # The first 36 guests are 18 couples.
    parties = [[guest, at // 2 if at < 36 else at] for at, guest in enumerate(guests)]
    likings = [-10, -5, 1, 1, 2, 2, 3, 3, 5, 5]
    likes = [[*pair, rng.choice(likings)] for pair in sorted(_pairs(rng, guests, 150))]
    return {
        "guests": [["guest", "party"], *parties],
        "likes": [["guest", "other", "liking"], *likes],
    }


def graded(rng: Random) -> Tables:
    rows = [
        [*pair, *values, rng.choices(range(4), [5, 2, 2, 2])[0]]
        for pair in _pairs(rng, range(1, 41), 140)
        for values in itertools.product(range(1, 5), repeat=2)
    ]
    return {"losses": [["i", "j", "a", "b", "loss"], *rows]}


def options(rng: Random) -> Tables:
    rows = [
        [part, option, rng.randint(20, 400), rng.randint(5, 120), rng.randint(-20, 60)]
        for part in range(1, 25)
        for option in "ABCD"
    ]
    return {"offers": [["part", "option", "price", "grams", "joy"], *rows]}


def paths(rng: Random) -> Tables:
    edges = {(rng.randrange(1, node), node) for node in range(2, 41)}  # A spanning tree.
    while len(edges) < 122:
        edges.update(_pairs(rng, range(1, 41), 1))
    rows = []
    for a, b in sorted(edges):
        bandwidth = rng.choice([10, 20, 50, 100, 200, 500])
        quality = rng.randint(1, 20), bandwidth, _decimal(rng, 0.9, 0.999, 3)
        rows += [[a, b, *quality], [b, a, *quality]]
    return {"links": [["source", "target", "cost", "bandwidth", "reliability"], *rows]}


def production(rng: Random) -> Tables:
    weeks, material_names = range(1, 27), ["timber", "screws", "varnish", "board"]
    products, demand, bill_of_materials, materials = [], [], [], []
    # The minutes are not random, so that the weekly capacity is about as tight for every seed.
    minutes = {"chair": 0.75, "stool": 0.4, "table": 1.1, "shelf": 0.55, "desk": 1.1, "bench": 0.4}
    for name in minutes:
        costs = _decimal(rng, 500, 1100, 2), _decimal(rng, 0.09, 0.33, 3)
        setup_minutes, opening_stock = rng.choice([120, 180, 240]), rng.randint(1500, 2400)
        products.append([name, *costs, minutes[name], setup_minutes, opening_stock])
        mean, phase = rng.uniform(700, 1200), rng.uniform(0, math.tau)
        seasons = (1 + 0.3 * math.sin(phase + math.tau * week / len(weeks)) for week in weeks)
        demand.append([name, *(round(mean * s * rng.uniform(0.7, 1.3)) for s in seasons)])
        bill_of_materials += [[name, m, rng.randint(1, 3)] for m in rng.sample(material_names, 3)]
    for name in material_names:
        price = rng.uniform(0.4, 4)
        discounts = f"{0.95 * price:.2f}", 10000, f"{0.91 * price:.2f}", 25000
        delivery, holding = _decimal(rng, 130, 300, 2), f"{0.012 * price:.4f}"
        materials.append([name, f"{price:.2f}", *discounts, delivery, holding])
    price_header = ["price", "price2", "break2", "price3", "break3"]
    return {
        "products": [
            ["product", "setup", "hold", "minutes", "setup_minutes", "opening"],
            *products,
        ],
        "materials": [["material", *price_header, "delivery", "hold"], *materials],
        "demand": [["product", *weeks], *demand],
        "bom": [["product", "material", "units"], *bill_of_materials],
    }


def rights(rng: Random) -> Tables:
    users, names = [f"u{number}" for number in range(25)], [f"r{number}" for number in range(12)]
    held = [[user, *("x" if rng.random() < 0.73 else "" for _ in names)] for user in users]
    able = [[step, user] for step in range(1, 41) for user in rng.sample(users, 8)]
    return {
        "rights": [["user", *names], *held],
        "able": [["step", "user"], *able],
        "separate": [["a", "b"], *sorted(_pairs(rng, range(1, 41), 85))],
    }


def services(rng: Random) -> Tables:
    rows = [
        [*offer, _decimal(rng, 2, 20, 2), _decimal(rng, 0.97, 0.9999, 4), rng.randint(30, 300)]
        for offer in itertools.product(range(1, 31), range(1, 21))
    ]
    return {"offers": [["task", "provider", "cost", "reliability", "delay"], *rows]}


def sites(rng: Random) -> Tables:
    def point() -> tuple[float, float]:
        return rng.uniform(0, 600), rng.uniform(0, 400)

    warehouses = {f"W{number:02}": point() for number in range(60)}
    customers = {f"C{number:03}": point() for number in range(400)}
    offers = [
        [name, _decimal(rng, 9000, 20000, 2), rng.choice([3000, 4500, 6000])] for name in warehouses
    ]
    km = [
        [name, *(f"{math.dist(place, site):.1f}" for site in warehouses.values())]
        for name, place in customers.items()
    ]
    return {
        "sites": [["site", "rent", "capacity"], *offers],
        "customers": [["customer", "demand"], *([c, rng.randint(20, 200)] for c in customers)],
        "km": [["customer", *warehouses], *km],
    }


def teams(rng: Random) -> Tables:
    names = [f"P{number:03}" for number in range(150)]
    people = [[name, rng.choice("FFMMM"), *rng.choices(range(1, 6), k=3)] for name in names]
    pairs = _pairs(rng, names, 160)
    return {
        "people": [["name", "gender", "coding", "design", "writing"], *people],
        "friends": [["a", "b"], *pairs[:120]],
        "enemies": [["a", "b"], *pairs[120:]],
    }


def temporal(rng: Random) -> Tables:
    # Each preferred gap is near the gap in this schedule, so a level above 0 is possible.
    time = {event: 0 if event == 1 else rng.randint(0, 200) for event in range(1, 41)}
    rows = [
        [a, b, time[b] - time[a] + rng.randint(-15, 15), rng.randint(20, 40)]
        for a, b in _pairs(rng, list(time), 150)
    ]
    return {"gaps": [["first", "second", "ideal", "slack"], *rows]}


def workshop(rng: Random) -> Tables:
    families, jobs = ["steel", "alloy", "brass"], range(1, 101)
    orders = [
        [job, rng.choice(families), rng.randrange(720, 22600, 30), rng.randint(1, 3)]
        for job in jobs
    ]
    lengths = [
        [job, step, f"{kind}{number}", rng.randrange(45, 196, 15)]
        for job in jobs
        for step, kind in enumerate(["saw", "mill", "lathe"], 1)
        for number in sorted(rng.sample([1, 2, 3], 2))
    ]
    setups = [[a, *(0 if a == b else rng.choice([30, 45]) for b in families)] for a in families]
    return {
        "jobs": [["job", "family", "due", "weight"], *orders],
        "lengths": [["job", "step", "machine", "length"], *lengths],
        "setups": [["from", *families], *setups],
    }


def windows_500(rng: Random) -> Tables:
    """500 random stops with time windows, for 40 vans. The manual's table uses seed 0."""
    rows = [(0, 50, 50, 0, 0, 1000, 0)]
    for place in range(1, 501):
        xy, opens = (rng.randint(0, 100), rng.randint(0, 100)), rng.randint(75, 800)
        rows.append((place, *xy, rng.randint(1, 30), opens, opens + rng.randint(30, 100), 10))
    return {
        "places": [["place", "x", "y", "demand", "opens", "closes", "service"], *rows],
        "fleet": [["what", "count"], ["vans", 40], ["capacity", 300]],
    }


def strip_200(rng: Random) -> Tables:
    """200 parts that are cut from a rectangle of 160 by 240, so that 240 is the optimum. The
    manual's table uses seed 0."""
    parts = [(160, 240)]
    while len(parts) < 200:
        (part,) = rng.choices(parts, [max(0, width * height - 8) for width, height in parts])
        parts.remove(part)
        (width, height), long_side = part, max(part)
        cut = rng.randint(1 + long_side // 5, long_side - 1 - long_side // 5)
        if width >= height:
            parts += [(cut, height), (width - cut, height)]
        else:
            parts += [(width, cut), (width, height - cut)]
    rng.shuffle(parts)
    return {
        "parts": [["part", "width", "height"], *([k, *part] for k, part in enumerate(parts, 1))],
        "roll": [["what", "size"], ["width", 160]],
    }


GENERATORS = {
    "conference": conference,
    "graded": graded,
    "options": options,
    "paths": paths,
    "production": production,
    "rights": rights,
    "services": services,
    "sites": sites,
    "teams": teams,
    "temporal": temporal,
    "wedding": wedding,
    "workshop": workshop,
}


def main(command_line: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder to write into")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args(command_line)
    for family, generator in GENERATORS.items():
        folder = arguments.data / family / f"seed{arguments.seed}"
        write_tables(folder, generator(Random(arguments.seed)))
        print(folder)


if __name__ == "__main__":
    main()
