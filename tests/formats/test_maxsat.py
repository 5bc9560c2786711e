"""DIMACS `.cnf` and `.wcnf` files."""

import itertools
import random

import pytest
from formats import toulbar2
from formats.helpers import read

import scspl
from scspl.base.numbers import INF

VARIABLES = 7


def random_clauses(seed):
    """Pairs of a weight and literals. Some are empty, long, repetitive or always true."""
    rng, literals = random.Random(seed), [n for n in range(-VARIABLES, VARIABLES + 1) if n]
    soft = [
        (rng.randint(1, 9), rng.choices(literals, k=rng.choice([0, 1, 1, 2, 2, 3, 7])))
        for _ in range(25)
    ]
    wide = [rng.choice([n, -n]) for n in range(1, VARIABLES + 1)]
    return [
        *soft,
        (4, wide),
        (INF, wide[::-1]),
        *((INF, rng.sample(literals, 2)) for _ in range(4)),
    ]


def wcnf(clauses, top=None):
    lines = [f"p wcnf {VARIABLES} {len(clauses)} {top}"] if top else []
    for weight, literals in clauses:
        lines.append(" ".join(map(str, [top or "h" if weight == INF else weight, *literals, 0])))
    return "c a comment\n" + "\n".join(lines) + "\n"


@pytest.mark.parametrize("top", [None, 1000])
def test_an_assignment_costs_the_weights_of_the_clauses_that_it_breaks(top, seeds):
    for clauses in map(random_clauses, seeds):
        model = read(".wcnf", wcnf(clauses, top))
        costs = {
            values: sum(w for w, own in clauses if all(values[abs(n) - 1] == (n < 0) for n in own))
            for values in itertools.product((0, 1), repeat=VARIABLES)
        }
        assert model.problem.levels(list(costs)) == list(costs.values())
        assert model.run()[0].level == min((c for c in costs.values() if c < INF), default=None)


def test_toulbar2_finds_the_same_optimum(seeds, tmp_path):
    paths = [tmp_path / f"{seed}.wcnf" for seed in seeds]
    for seed, path in zip(seeds, paths, strict=True):
        path.write_text(wcnf(random_clauses(seed), 1000 if seed % 2 else None))
    for path, best in zip(paths, toulbar2.solutions(paths), strict=True):
        assert scspl.load(path).run()[0].level == (best[0][1] if best else None)


@pytest.mark.parametrize(
    ("ending", "text", "level"),
    [
        (".cnf", "p cnf 2 4\n1 2 0\n-1 0 -2\n0\nc between\n-1 0", 1),
        (".cnf", "c SATLIB\np cnf 1  2 \n 1 0\n-1 0\n%\n0\n\n", 1),
        (".cnf", "p cnf 0 0", 0),
        (".cnf", "p wcnf 1 2\n3 1 0\n5 -1 0", 3),
        (".wcnf", "p wcnf 1 2\n3 1 0\n5 -1 0", 3),
        (".wcnf", "p wcnf 1 2 5\n6 1 0\n5 -1 0", None),
        (".wcnf", "p wcnf 1 3 5\n4 1 0\n4 1 0\n5 -1 0", 8),
        (".wcnf", "h 1 0\n0 -1 0\n7 0\n", 7),
        (".wcnf", "h 0", None),
        (".wcnf", "c no clauses", 0),
        (".wcnf", f"h 1 0\r\n{2**63 - 1} -1 0\r\n{2**63 - 2}\t-1\t0 \r\n", 2**64 - 3),
    ],
)
def test_dialects(ending, text, level):
    assert read(ending, text).run()[0].level == level


def test_variables_and_clauses_keep_their_numbers():
    model = read(".wcnf", "h 3 0\n2 -3 0\nh -1 0\n1 2 0\n")
    [result] = model.run()
    assert result.solutions[0].assignment == {"x[1]": 0, "x[2]": 1, "x[3]": 1}
    assert model.arrays["x"].indices == ((1, 2, 3),)
    assert model.problem.constraints[1].name == "clause 2"
