"""Seeded weighted models of kinds that `scspl generate` does not make."""

import itertools
import math
import random


def warehouses(n: int, seed: int) -> str:
    """Uncapacitated facility location: n sites and n customers in a square."""
    rng = random.Random(seed)
    sites = [(rng.random(), rng.random()) for _ in range(n)]
    lines = [f"semiring weighted; var open[0..{n - 1}] in 0..1; var site[1..{n}] in 0..{n - 1};"]
    lines += [f"constraint {rng.randint(5000, 9000)} * open[{at}];" for at in range(n)]
    for customer in range(1, n + 1):
        place, demand = (rng.random(), rng.random()), rng.randint(5000, 20000)
        costs = [round(demand * math.dist(place, site)) for site in sites]
        lines.append(f"constraint {costs}[site[{customer}] + 1];")
    lines.append(f"for c in 1..{n}, s in 0..{n - 1} {{ require site[c] != s or open[s] == 1; }}")
    return "\n".join([*lines, "solve;\n"])


def clique(n: int, density: float, seed: int) -> str:
    """A largest clique of a random graph; each vertex left out costs 1."""
    rng = random.Random(seed)
    lines = [f"semiring weighted; var x[1..{n}] in 0..1;"]
    lines.append(f"for i in 1..{n} {{ constraint 1 - x[i]; }}")
    for i, j in itertools.combinations(range(1, n + 1), 2):
        if rng.random() > density:
            lines.append(f"require x[{i}] + x[{j}] <= 1;")
    return "\n".join([*lines, "solve;\n"])


def grid(n: int, m: int, seed: int) -> str:
    """Random costs on the cells of an n by n grid, with m values, and between neighbours."""
    rng = random.Random(seed)

    def costs() -> list[int]:
        return [rng.randrange(100) for _ in range(m)]

    lines = [f"semiring weighted; var x[1..{n}, 1..{n}] in 1..{m};"]
    for i, j in itertools.product(range(1, n + 1), repeat=2):
        lines.append(f"constraint {costs()}[x[{i}, {j}]];")
        for k, h in ((i + 1, j), (i, j + 1)):
            if max(k, h) <= n:
                lines.append(f"constraint {[costs() for _ in range(m)]}[x[{i}, {j}], x[{k}, {h}]];")
    return "\n".join([*lines, "solve;\n"])


def knapsack(n: int, seed: int) -> str:
    """One wide linear constraint, with room for a third of the weight."""
    rng = random.Random(seed)
    weights, gains = ([rng.randint(3, 100) for _ in range(n)] for _ in range(2))
    return f"""\
semiring bipolar;
param weight = {weights};
param gain = {gains};
var take[1..{n}] in 0..1;
require sum(weight[i] * take[i] for i in 1..{n}) <= {sum(weights) // 3};
constraint sum(gain[i] * take[i] for i in 1..{n});
solve;
"""


def assignment(n: int, seed: int) -> str:
    """One wide `alldifferent`, with a random cost for each worker and job."""
    rng = random.Random(seed)
    costs = [[rng.randrange(100) for _ in range(n)] for _ in range(n)]
    return f"""\
semiring weighted;
param cost = {costs};
var job[1..{n}] in 1..{n};
require alldifferent(job);
for i in 1..{n} {{ constraint cost[i, job[i]]; }}
solve;
"""
