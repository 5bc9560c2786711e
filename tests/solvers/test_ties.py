"""The engine (scspl's compiled solver) on products of probabilities with exact ties and *near
ties*: products that differ by less than the rounding error of their logarithms."""

import itertools
import random
from fractions import Fraction

import pytest
from support import brute
from support.problems import SEMIRINGS
from support.suite import needs_engine

import scspl
from scspl.core import Problem, Table, Variable
from scspl.encoding.products import next_level

TINY = Fraction(1, 10**30)
SIMPLE_FRACTIONS = [Fraction(1), Fraction(1, 2), Fraction(1, 4), Fraction(3, 4), Fraction(3, 8)]


def nearly_tied(seed, perturbed_share):
    """Few levels, of which some are products of others. Some tables have slightly lower levels."""
    rng = random.Random(seed)
    variables = [Variable(f"v{i}", range(rng.choice([2, 2, 3]))) for i in range(7)]
    levels = rng.sample(SIMPLE_FRACTIONS, rng.choice([1, 2, 2, 3]))

    def table():
        is_perturbed, palette = rng.random() < perturbed_share, [*levels * 9, 0]
        return Table.of(
            rng.sample(variables, rng.choice([1, 1, 2, 2, 2, 3])),
            lambda *_: rng.choice(palette) * (1 - TINY * rng.randrange(3) * is_perturbed),
        )

    tables = [table() for _ in range(rng.randint(6, 14))]
    return Problem(SEMIRINGS["probabilistic"], variables, tables)


METHODS = {
    "presolving": ({}, "compiled branch and bound"),
    "a dive": ({"presolve_bucket": 0, "btd_share": 0}, "near_ties"),
    "subproblems": (
        {"presolve_bucket": 0, "btd_share": 0, "ties_at_once": 1, "tie_tuples": 8},
        "tie_subproblems",
    ),
    "BTD": (
        {"presolve_bucket": 0, "first_round": 50, "hbfs_share": 1e-5, "lns_share": 0},
        "a tree decomposition",
    ),
}
"""For each method, the tuning that selects it, and the counter or method name that shows that it
ran."""


@needs_engine
@pytest.mark.parametrize("method", METHODS)
def test_near_ties_are_compared_exactly(method, seeds, tune):
    changes, evidence = METHODS[method]
    tune(**changes)
    problems = (nearly_tied(seed, [0.3, 0.9][seed % 2]) for seed in range(4 * len(seeds)))
    stats = [brute.check(problem, "engine").stats for problem in problems]
    assert any(counts.get(evidence) or evidence in counts.get("methods", ()) for counts in stats)


def complete_graph_tables(rng, variables):
    """A table for every pair, so that no variable can be eliminated. Ties are very unlikely."""
    return [
        Table.of(pair, lambda *_: Fraction(rng.randrange(500_000, 1_000_000), 1_000_000))
        for pair in itertools.combinations(variables, 2)
    ]


@needs_engine
def test_interchangeable_values_cause_no_extra_near_ties():
    variables = [Variable(f"v{i}", range(2)) for i in range(24)]
    tables = complete_graph_tables(random.Random(0), variables)
    wide = {v: Variable(v.name, range(6)) for v in variables}
    copies = [
        Table([wide[v] for v in t.scope], t.levels, t.codes.repeat(3, 0).repeat(3, 1))
        for t in tables
    ]
    semiring = SEMIRINGS["probabilistic"]
    plain = scspl.solve(Problem(semiring, variables, tables), "engine")
    result = scspl.solve(Problem(semiring, wide.values(), copies), "engine")
    assert (result.status, result.level) == ("optimal", plain.level)
    assert result.stats["near_ties"] == 1


@needs_engine
def test_combinations_of_independent_ties_are_not_enumerated(tune):
    """Both values of each of the 40 switches give the same product, so there are 2^40 optima."""
    tune(btd_share=0, ties_at_once=50, tie_tuples=2000)
    rng = random.Random(1)
    core = [Variable(f"v{i}", range(2)) for i in range(14)]
    switches = [Variable(f"s{i}", range(2)) for i in range(40)]
    tables = complete_graph_tables(rng, core)
    semiring, factor = SEMIRINGS["probabilistic"], 1
    expected = scspl.solve(Problem(semiring, core, tables), "engine").level
    for switch in switches:
        entries = [Fraction(rng.randrange(1, 1_000_000), 1_000_000) for _ in range(2)]
        factor *= entries[0] * entries[1]
        for at, other in enumerate(rng.sample(core, 4)):
            row = entries if at == 0 else entries[::-1] if at == 1 else [1, 1]
            tables.append(Table.of([switch, other], lambda s, _, row=row: row[s]))
    result = scspl.solve(Problem(semiring, [*core, *switches], tables), "engine")
    assert (result.status, result.level) == ("optimal", expected * factor)
    assert result.stats["tie_subproblems"]


def test_next_level_skips_no_level_of_an_assignment(seeds):
    gaps = 0
    for seed in seeds:
        problem = nearly_tied(seed, perturbed_share=0)
        levels = sorted(set(brute.scores(problem).values()) - {0})
        for level, better in itertools.pairwise(levels[-5:]):
            if found := next_level(problem, level):
                assert level < found <= better
                gaps += 1
    assert gaps
