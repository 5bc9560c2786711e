"""Generates benchmark models as `.scsp` text. The same seed gives the same model.

The docstring of each generator is its help text in `scspl generate`.
"""

import inspect
import itertools
import random
from collections.abc import Callable
from fractions import Fraction
from functools import wraps
from typing import NamedTuple, ParamSpec

from scspl.base import limits
from scspl.base.arguments import checked, wrong_argument
from scspl.base.numbers import format_number

P = ParamSpec("P")

_HUNDREDTHS = [format_number(Fraction(k, 100)) for k in range(101)]


class Argument(NamedTuple):
    """The range and the help text of a generator's argument."""

    least: int | None
    """The least value of an integer argument. None for a fraction from 0 to 1."""
    meaning: str

    @property
    def wanted(self) -> str:
        if self.least is None:
            return "a number from 0 to 1"
        return f"a whole number of at least {self.least}"

    def allows(self, value: float) -> bool:
        return 0 <= value <= 1 if self.least is None else value >= self.least


ARGUMENTS = {
    "n": Argument(2, "the number of variables, or the board's size"),
    "m": Argument(1, "the number of values"),
    "density": Argument(None, "the fraction of the pairs of variables that have a constraint"),
    "tightness": Argument(None, "the fraction of each table's tuples that are forbidden"),
    "cost": Argument(0, "the highest cost"),
    "criteria": Argument(1, "the number of costs in each level"),
    "seed": Argument(0, "the random seed; the same seed gives the same model"),
}
FAMILIES: dict[str, Callable[..., str]] = {}


def _family(function: Callable[P, str]) -> Callable[P, str]:
    """List a generator in `FAMILIES`, and check its arguments."""

    @checked
    @wraps(function)
    def generate(*arguments: P.args, **keywords: P.kwargs) -> str:
        given = inspect.signature(function).bind(*arguments, **keywords)
        for name, value in given.arguments.items():
            if not (argument := ARGUMENTS[name]).allows(value):
                subject = f"the argument `{name}` of `{function.__name__}`"
                raise wrong_argument(subject, argument.wanted, value)
            # The model's title must show a share of 0 as the command does, as 0.0.
            given.arguments[name] = float(value) if argument.least is None else value
        return function(*given.args, **given.kwargs)

    FAMILIES[function.__name__] = generate
    return generate


def _binary(
    title: str, semiring: str, n: int, m: int, density: float, rng: random.Random,
    table: Callable[[int, int], list[str]],
) -> str:  # fmt: skip
    """A random binary model. `density` is the fraction of the pairs of variables that have a
    constraint, and `table` gives a pair's levels row by row."""
    pairs = n * (n - 1) // 2
    count = round(density * pairs)
    limits.check("table", max(pairs, count * m * m), "this model")
    chosen = sorted(rng.sample(list(itertools.combinations(range(1, n + 1), 2)), count))
    lines = [f"# {title}\nsemiring {semiring};\n\nvar x[1..{n}] in 1..{m};\n"]
    for i, j in chosen:
        levels = table(i, j)
        rows = ",\n".join(f"  [{', '.join(levels[at : at + m])}]" for at in range(0, m * m, m))
        lines.append(f"constraint [\n{rows}\n][x[{i}], x[{j}]];")
    return "\n".join([*lines, "\nsolve;\n"])


def _with_forbidden(levels: list[str], tightness: float, rng: random.Random) -> list[str]:
    for at in rng.sample(range(len(levels)), round(tightness * len(levels))):
        levels[at] = "forbidden"
    return levels


@_family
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
        lambda i, j: _with_forbidden(rng.choices(_HUNDREDTHS[1:], k=m * m), tightness, rng),
    )  # fmt: skip


@_family
def planted(n: int = 30, m: int = 10, seed: int = 0) -> str:
    """fuzzy constraints on all pairs of variables; exactly one assignment has level 1"""
    rng = random.Random(seed)
    hidden = [rng.randrange(m) for _ in range(n + 1)]

    def table(i: int, j: int) -> list[str]:
        levels = rng.choices(_HUNDREDTHS[1:-1], k=m * m)
        levels[hidden[i] * m + hidden[j]] = "1"
        return levels

    title = f"One planted optimum: n = {n}, m = {m}, seed {seed}."
    return _binary(title, "fuzzy", n, m, 1, rng, table)


@_family
def weighted(
    n: int = 25,
    m: int = 5,
    density: float = 0.3,
    tightness: float = 0.0,
    cost: int = 9,
    criteria: int = 1,
    seed: int = 0,
) -> str:
    """a random binary weighted CSP; with several criteria, it has a Pareto front"""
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
        lambda i, j: _with_forbidden([level() for _ in range(m * m)], tightness, rng),
    )  # fmt: skip


@_family
def queens(n: int = 8) -> str:
    """n queens on n - 1 columns; an attack over a longer distance has a better level"""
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


@_family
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
