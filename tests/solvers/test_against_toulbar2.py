"""The engine (scspl's compiled solver) against toulbar2, on problems that are too large for brute
force and whose treewidth is too high for bucket elimination."""

import itertools
import random

import numpy as np
import pytest
from support.suite import needs_engine

import scspl
from scspl import generators
from scspl.core import Problem, Table, Variable
from scspl.semirings import WEIGHTED

pytest.importorskip("pytoulbar2")
pytestmark = needs_engine


def random_costs(seed):
    text = generators.weighted(22, 4, density=0.5, tightness=0.07 * (seed % 3), seed=seed)
    return scspl.loads(text).problem


def random_fuzzy(seed):
    return scspl.loads(generators.fuzzy(30, 6, density=0.35, seed=seed)).problem


def ternary(seed):
    """Random tables on three variables each."""
    rng, numbers = random.Random(seed), np.random.default_rng(seed)
    variables = [Variable(f"x{i}", range(3)) for i in range(24)]
    levels = [0, 0, 0, 1, 2, 5, 9]
    tables = [
        Table.of(rng.sample(variables, 3), lambda *_: levels[numbers.integers(len(levels))])
        for _ in range(45)
    ]
    return Problem(WEIGHTED, variables, tables)


def clique(seed):
    """Maximum-weight independent set in a random graph, which is a clique in its complement."""
    rng = random.Random(seed)
    variables = [Variable(f"x{i}", range(2)) for i in range(60)]
    tables = [Table.of([v], {0: rng.randint(1, 20), 1: 0}) for v in variables]
    tables += (
        Table.of(pair, {(1, 1): WEIGHTED.zero}, default=0)
        for pair in itertools.combinations(variables, 2)
        if rng.random() < 0.35
    )
    return Problem(WEIGHTED, variables, tables)


def frequencies(seed):
    """Radio link frequency assignment: large domains, and pairs of variables at a fixed
    distance."""
    rng = random.Random(seed)
    lines = ["semiring weighted; var f[1..16] in 1..20;"]
    lines += (f"require abs(f[{i}] - f[{i + 1}]) == 10;" for i in range(1, 16, 2))
    lines += (
        f"prefer abs(f[{i}] - f[{j}]) > {rng.randint(1, 5)} else {rng.choice([1, 10, 100])};"
        for i, j in itertools.combinations(range(1, 17), 2)
        if rng.random() < 0.6
    )
    return scspl.loads("\n".join(lines)).problem


@pytest.mark.parametrize("family", [random_costs, random_fuzzy, ternary, clique, frequencies])
def test_the_engine_agrees_with_toulbar2(family, seeds):
    nodes = 0
    for seed in seeds[::2]:
        problem = family(seed)
        ours, theirs = scspl.solve(problem, "engine"), scspl.solve(problem, "toulbar2")
        assert ours.status in ("optimal", "inconsistent")
        assert (ours.status, ours.level) == (theirs.status, theirs.level)
        nodes += ours.stats.get("nodes", 0)
    assert nodes > 20
