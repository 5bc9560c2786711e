"""Every lowering pass keeps the level of every assignment, on random formulas.

*Lowering* rewrites a problem into the kinds of constraint that a solver accepts, which `Takes`
names. It may add variables. An *extension* of an assignment adds values for them.
"""

import itertools
import random

import numpy as np
import pytest
from support import formulas
from support.problems import random_problem

import scspl
from scspl.core import AllDifferent, Linear, Problem, Variable
from scspl.core.expressions import arrays
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import Expression
from scspl.semirings import WEIGHTED
from scspl.transform import Takes, lower, tabulated, where_undefined

SETTINGS = {
    "arithmetic": {"link": 1, "values": 5},
    "mixed": {},
    "tables": {"link": 2000, "whole": 30, "values": 1000},
}
"""Size limits that make lowering prefer arithmetic decompositions, tables, or a mixture."""


def sample(problem, count=40):
    rng = random.Random(0)
    return sorted({tuple(map(rng.randrange, problem.sizes)) for _ in range(count)})


def level(problem, values):
    """The assignment's level, or None if some formula is undefined there."""
    try:
        return problem.level(values)
    except scspl.ScsplError:
        return None


def extensions(lowered, assignments):
    """For each assignment, the levels of its extensions that are not forbidden."""
    rows, zero = np.array(assignments), lowered.semiring.zero
    original_count, by_last_variable = rows.shape[1], {}
    for constraint, scope in zip(lowered.constraints, lowered.scopes, strict=True):
        by_last_variable.setdefault(max([original_count - 1, *scope]), []).append(
            (constraint, scope)
        )
    for last in range(original_count - 1, len(lowered.variables)):
        if last >= original_count:
            values = np.tile(np.arange(lowered.sizes[last]), len(rows))
            rows = np.column_stack([rows.repeat(lowered.sizes[last], axis=0), values])
        for constraint, scope in by_last_variable.get(last, ()) if len(rows) else ():
            levels, codes = constraint.evaluate([rows[:, at] for at in scope])
            allowed = np.array([level != zero for level in levels])
            rows = rows[allowed[np.broadcast_to(codes, len(rows))]]
            if not len(rows):
                break
    found = {values: [] for values in assignments}
    for row, total in zip(rows.tolist(), lowered.levels(rows.tolist()), strict=True):
        found[tuple(row[:original_count])] += [total] * (total != zero)
    return found


def check_lowering(problem, takes, assignments):
    """Assert that each feasible assignment has exactly one feasible extension, with the same level,
    and that the others have none. Return the number of added variables."""
    lowered = lower(problem, takes)
    assert takes.left_in(lowered) is None
    assert lowered.variables[: len(problem.variables)] == problem.variables
    for values, found in extensions(lowered, assignments).items():
        if (expected := level(problem, values)) is not None:
            assert found == [expected] * (expected != problem.semiring.zero), problem.names(values)
    return len(lowered.variables) - len(problem.variables)


@pytest.mark.parametrize("risky", [False, True])
def test_the_inferred_type_contains_every_value(risky, seeds):
    for seed in range(5 * len(seeds)):
        problem = (
            formulas.model_with_undefined_values(seed).problem
            if risky
            else formulas.problem(seed, depth=3)
        )
        for values in sample(problem, 8):
            given, known = dict(zip(problem.variables, values, strict=True)), {}
            for constraint in problem.constraints:
                if isinstance(constraint, Expression):
                    arrays.evaluate_one(constraint.term, given, problem.semiring, known)
            for term, value in known.items():
                inferred = term.type
                if type(value) is Failure:
                    assert not inferred.total
                elif inferred.others is None:
                    continue
                elif isinstance(value, bool | str | float):
                    assert value in inferred.others
                else:
                    assert inferred.low <= value <= inferred.high
                    assert (value * inferred.denominator).denominator == 1
                assert inferred.listed is None or type(value) is Failure or value in inferred.listed


@pytest.mark.parametrize("semiring", formulas.SEMIRINGS)
@pytest.mark.parametrize("setting", SETTINGS)
def test_each_assignment_has_one_extension(semiring, setting, seeds):
    added = 0
    for seed in seeds:
        with formulas.tiny_table_limits(**SETTINGS[setting]):
            problem = formulas.problem(f"{setting} {seed}", semiring, constraints=2)
            assignments = sample(problem)
            assert tabulated(problem).levels(assignments) == problem.levels(assignments)
            added += check_lowering(problem, Takes.STRUCTURES, assignments)
    assert added


@pytest.mark.parametrize("semiring", ["weighted", "fuzzy", "bipolar", "lex(weighted, fuzzy)"])
def test_the_assignments_with_an_undefined_value_are_found(semiring, seeds):
    for seed in seeds:
        with formulas.tiny_table_limits():
            problem = formulas.model_with_undefined_values(seed, semiring).problem
            pieces, assignments = tabulated(problem), sample(problem)
            check_lowering(problem, Takes.STRUCTURES, assignments)
            crisp = where_undefined(problem)
        found = extensions(crisp[0], assignments) if crisp else {}
        for values in assignments:
            levels = [level(pieces.with_constraints([c]), values) for c in pieces.constraints]
            assert (None in levels) == (level(problem, values) is None)
            if problem.semiring.zero not in levels and semiring != "lex(weighted, fuzzy)":
                assert bool(found.get(values)) <= (None in levels)
                assert found.get(values) or None not in levels or is_forbidden(problem, values)


def is_forbidden(problem, values):
    """Whether a defined part of the formula, such as one criterion, forbids the assignment."""
    with formulas.tiny_table_limits():
        return not extensions(lower(problem, Takes.STRUCTURES), [values])[values]


@pytest.mark.parametrize(
    "takes", [Takes.TABLES, Takes.SALLDIFF, Takes.BOUNDS | Takes.DISTINCT], ids=str
)
def test_sums_and_alldifferent_are_decomposed(takes, seeds, resize):
    resize(unchained=1, pair=1)
    added = 0
    for seed in range(3 * len(seeds)):
        problem = random_problem("integer", seed, variables=4, wide=True)
        added += check_lowering(problem, takes, sample(problem))
    assert added


@pytest.mark.parametrize("takes", [Takes.TABLES, Takes.BOUNDS], ids=str)
@pytest.mark.parametrize("measure", ["pairs", "variables"])
@pytest.mark.parametrize("levels", [(0, WEIGHTED.zero), (0, 2, 4, 6, 8, 10, 12), (1, 2, 7)])
@pytest.mark.parametrize("largest", [1, 1000])
def test_every_kind_of_all_different_keeps_its_levels(takes, measure, levels, largest, resize):
    resize(unchained=1, pair=largest, whole=1)
    scope = [Variable(f"v{at}", range(size)) for at, size in enumerate([2, 3, 2, 4])]
    keys = [np.arange(v.size) + at % 2 for at, v in enumerate(scope)]
    problem = Problem(WEIGHTED, scope, [AllDifferent(scope, keys, levels, measure)])
    check_lowering(problem, takes, list(itertools.product(*map(range, problem.sizes))))


def test_a_sum_over_wide_ranges_is_added_bit_by_bit(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        scope = [Variable(f"v{at}", range(size)) for at, size in enumerate([300, 200, 3])]
        weights = [[rng.choice([-3, 1, 7]) * k for k in range(v.size)] for v in scope]
        steps = sorted(rng.sample(range(-900, 3000), rng.randint(1, 5)))
        levels = [rng.choice([0, 1, 2, 3, WEIGHTED.zero]) for _ in range(len(steps) + 1)]
        problem = Problem(WEIGHTED, scope, [Linear(scope, weights, steps, levels)])
        check_lowering(problem, Takes.TABLES, sample(problem, 200))
        assert max(lower(problem, Takes.TABLES).sizes[3:]) < 20


@pytest.mark.parametrize(
    "cost",
    [
        "min(a, if s > 0 then b else inf, if s < 2 then a + 3 else inf)",
        "min(if s > 0 then b else inf, if s > 1 then a else inf)",
        "count(max(a, [3, inf, 0][s + 1]) > b, -inf < min(a, if s > 0 then b else -inf))",
        "(a + b) / (s + 2)",
    ],
)
def test_wide_operands_may_be_infinite_or_divided_by_a_variable(cost):
    text = f"semiring weighted; var a, b in 0..2999; var s in 0..2; constraint {cost};"
    problem = scspl.loads(text).problem
    assert check_lowering(problem, Takes.STRUCTURES, sample(problem, 12))


def test_equal_terms_share_their_variables():
    def added(*constraints):
        text = "semiring weighted; var a, b, c in 0..20000;" + "".join(constraints)
        return len(lower(scspl.loads(text).problem, Takes.STRUCTURES).variables) - 3

    first, second = "require max(a, b) <= c + 7;", "prefer max(a, b) + c >= 100 else 3;"
    assert 0 < added(first) <= added(second) == added(first, second)


def test_a_relabelling_is_applied_to_the_whole_level():
    with formulas.tiny_table_limits():
        text = "semiring weighted; var x[1..4] in 0..2; constraint max(x) * min(x);"
        problem = tabulated(scspl.loads(text).problem).relabelled(WEIGHTED, lambda c: c * c + 1)
        assert check_lowering(problem, Takes.STRUCTURES, sample(problem, 100))
