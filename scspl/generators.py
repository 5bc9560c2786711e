"""Seeded models of the families that the papers experiment on, as `.scsp` text."""

import itertools
import random
from collections.abc import Callable, Iterator
from fractions import Fraction

from scspl.base import limits
from scspl.base.numbers import format_number

_HUNDREDTHS = [format_number(Fraction(k, 100)) for k in range(101)]


def _binary(
    title: str, semiring: str, n: int, m: int, density: float, rng: random.Random,
    table: Callable[[int, int], list[str]],
) -> str:  # fmt: skip
    """A share of all pairs of variables, each with the levels that `table` gives, row by row."""
    pairs = n * (n - 1) // 2
    count = round(density * pairs)
    limits.check("table", max(pairs, count * m * m), "this model")
    chosen = sorted(rng.sample(list(itertools.combinations(range(1, n + 1), 2)), count))

    def lines() -> Iterator[str]:
        yield f"# {title}\nsemiring {semiring};\n\nvar x[1..{n}] in 1..{m};\n"
        for i, j in chosen:
            levels = table(i, j)
            rows = ",\n".join(f"  [{', '.join(levels[at : at + m])}]" for at in range(0, m * m, m))
            yield f"constraint [\n{rows}\n][x[{i}], x[{j}]];"
        yield "\nsolve;\n"

    return "\n".join(lines())


def _with_holes(levels: list[str], tightness: float, rng: random.Random) -> list[str]:
    for at in rng.sample(range(len(levels)), round(tightness * len(levels))):
        levels[at] = "forbidden"
    return levels


def fuzzy(
    n: int = 25, m: int = 5, density: float = 0.5, tightness: float = 0.1, seed: int = 0
) -> str:
    """random binary fuzzy constraints, with levels in hundredths"""
    rng = random.Random(seed)
    title = (
        f"Random fuzzy: n = {n}, m = {m}, density {density}, tightness {tightness}, seed {seed}."
    )
    return _binary(
        title, "fuzzy", n, m, density, rng,
        lambda i, j: _with_holes(rng.choices(_HUNDREDTHS[1:], k=m * m), tightness, rng),
    )  # fmt: skip


def planted(n: int = 30, m: int = 10, seed: int = 0) -> str:
    """a complete graph of fuzzy constraints in which one assignment alone has level 1"""
    rng = random.Random(seed)
    hidden = [rng.randrange(m) for _ in range(n + 1)]

    def table(i: int, j: int) -> list[str]:
        levels = rng.choices(_HUNDREDTHS[1:-1], k=m * m)
        levels[hidden[i] * m + hidden[j]] = "1"
        return levels

    return _binary(
        f"One planted optimum: n = {n}, m = {m}, seed {seed}.", "fuzzy", n, m, 1, rng, table
    )


def weighted(
    n: int = 25,
    m: int = 5,
    density: float = 0.3,
    tightness: float = 0.0,
    cost: int = 9,
    criteria: int = 1,
    seed: int = 0,
) -> str:
    """random binary costs; with several criteria, their Pareto product"""
    rng = random.Random(seed)
    limits.check("table", criteria * m * m * max(1, round(density * n * n / 2)), "this model")

    def level() -> str:
        costs = ", ".join(str(rng.randint(0, cost)) for _ in range(criteria))
        return f"({costs})" if criteria > 1 else costs

    semiring = f"product({', '.join(['weighted'] * criteria)})" if criteria > 1 else "weighted"
    title = (
        f"Random costs to {cost}: n = {n}, m = {m}, density "
        f"{density}, tightness {tightness}, seed {seed}."
    )
    return _binary(
        title, semiring, n, m, density, rng,
        lambda i, j: _with_holes([level() for _ in range(m * m)], tightness, rng),
    )  # fmt: skip


def queens(n: int = 8) -> str:
    """n queens on n - 1 columns, where an attack from afar is the lesser evil"""
    return f"""\
# n queens on a board with n - 1 columns: two must attack, and the further apart the better.
semiring fuzzy;

param n = {n};
var q[1..n] in 1..n-1;

for i in 1..n, j in i+1..n {{
  prefer apart: q[i] != q[j] and abs(q[i] - q[j]) != j - i else (j - i - 1) / (n - 1);
}}

solve;
"""


def latin(n: int = 5) -> str:
    """an n by n Latin square with only n - 1 symbols"""
    return f"""\
# A Latin square that is one symbol short: every row and column repeats as little as it can.
semiring fuzzy;

param n = {n};
var cell[1..n, 1..n] in 1..n-1;

for i in 1..n {{
  constraint row: distinctness(cell[i, j] for j in 1..n);
  constraint column: distinctness(cell[j, i] for j in 1..n);
}}

solve;
"""


FAMILIES: dict[str, Callable[..., str]] = {
    family.__name__: family for family in (fuzzy, planted, weighted, queens, latin)
}
