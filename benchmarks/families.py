"""Random models, as `.scsp` or `.uai` text, of kinds that `scspl generate` does not make."""

import itertools
import math
import random
from collections.abc import Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")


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
    """A 0-1 knapsack with n items, whose capacity is a third of their total weight."""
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
    """An assignment problem: one `alldifferent`, and a random cost for each worker and job."""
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


def _markov(sizes: Sequence[int], tables: Sequence[tuple[Sequence[int], Sequence[float]]]) -> str:
    """A `.uai` file with potentials of six digits."""
    lines = ["MARKOV", str(len(sizes)), " ".join(map(str, sizes)), str(len(tables))]
    lines += [" ".join(map(str, (len(scope), *scope))) for scope, _ in tables]
    lines += [
        f"{len(potentials)}\n" + " ".join(f"{p:.6g}" for p in potentials)
        for _, potentials in tables
    ]
    return "\n".join([*lines, ""])


def _neighbours(n: int) -> list[tuple[int, int]]:
    across = [(at, at + 1) for at in range(n * n) if (at + 1) % n]
    return across + [(at, at + n) for at in range(n * n - n)]


def spin_glass(n: int, seed: int) -> str:
    """An n by n grid of two-valued variables, with a random field and random couplings."""
    rng = random.Random(seed)
    fields = [((at,), [math.exp(s * h) for s in (1, -1)]) for at, h in _draws(rng, range(n * n))]
    couplings = [
        (pair, [math.exp(s * j) for s in (1, -1, -1, 1)]) for pair, j in _draws(rng, _neighbours(n))
    ]
    return _markov([2] * n * n, [*fields, *couplings])


def _draws(rng: random.Random, items: Iterable[T]) -> list[tuple[T, float]]:
    return [(item, rng.uniform(-1, 1)) for item in items]


def segmentation(n: int, labels: int, seed: int) -> str:
    """A Potts model of a noisy n by n image with a few regions."""
    rng = random.Random(seed)
    centres = [((rng.random() * n, rng.random() * n), rng.randrange(labels)) for _ in range(6)]
    tables: list[tuple[Sequence[int], Sequence[float]]] = []
    for at in range(n * n):
        _, truth = min(centres, key=lambda centre: math.dist(centre[0], divmod(at, n)))
        noise = [rng.uniform(0, 3) + (label != truth) for label in range(labels)]
        tables.append(((at,), [math.exp(-energy) for energy in noise]))
    for pair in _neighbours(n):
        apart = math.exp(-rng.uniform(0.2, 1.2))
        tables.append(
            (pair, [apart if a != b else 1 for a in range(labels) for b in range(labels)])
        )
    return _markov([labels] * n * n, tables)


def side_chains(n: int, labels: int, seed: int) -> str:
    """A model like protein side-chain placement. Only close points interact, most pairs of labels
    do not, and some labels are duplicates. So there are many ties."""
    rng = random.Random(seed)
    places = [[rng.random() for _ in range(3)] for _ in range(n)]
    sizes = [rng.randint(2, labels) for _ in range(n)]
    shapes = [[rng.randrange(size) for _ in range(size)] for size in sizes]
    tables: list[tuple[Sequence[int], Sequence[float]]] = []
    for at, size in enumerate(sizes):
        unary = [math.exp(-rng.uniform(0, 12)) for _ in range(size)]
        tables.append(((at,), [unary[shape] for shape in shapes[at]]))
    for i, j in itertools.combinations(range(n), 2):
        if math.dist(places[i], places[j]) < (3 / n) ** (1 / 3):
            clashes = {
                pair: math.exp(-rng.expovariate(0.5)) if rng.random() < 0.3 else 1
                for pair in itertools.product(range(sizes[i]), range(sizes[j]))
            }
            tables.append(((i, j), [clashes[a, b] for a in shapes[i] for b in shapes[j]]))
    return _markov(sizes, tables)


def diagnosis(n: int, seed: int) -> str:
    """A noisy-or network in which each effect has three causes. There are few distinct entries."""
    rng = random.Random(seed)
    priors = [rng.choice([0.1, 0.2, 0.25, 0.5]) for _ in range(n)]
    tables: list[tuple[Sequence[int], Sequence[float]]] = [
        ((at,), [1 - p, p]) for at, p in enumerate(priors)
    ]
    for _ in range(3 * n // 2):
        miss, seen = rng.choice([0.2, 0.5]), rng.random() < 0.5
        absent = [0.9 * miss ** sum(row) for row in itertools.product((0, 1), repeat=3)]
        tables.append((rng.sample(range(n), 3), [1 - p if seen else p for p in absent]))
    return _markov([2] * n, tables)
