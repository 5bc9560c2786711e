"""After a conversion, each assignment has the same level, or the level that the warnings state.

A *level* is an element of the model's semiring, such as a cost or a probability. A `kind` is the
name of a semiring in `support.problems.SEMIRINGS`.
"""

import itertools
import json
import math
import re
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from formats.helpers import read, round_trip
from support import brute
from support.problems import SEMIRINGS, random_problem

import scspl
from scspl.base.numbers import log
from scspl.core import AllDifferent, Problem, Table, Variable
from scspl.formats.writing import model_text
from scspl.model import Model
from scspl.semirings import WEIGHTED, Chain, FiniteSemiring, Lex, Product

SUMS = ["weighted", "huge", "integer", "capped", "utility", "bipolar", "rebates"]
LEX = ["lex", "lex-bipolar"]
PRODUCTS = ["probabilistic", "odds", "whole-odds"]


def problems(kind, seeds):
    return (random_problem(kind, seed, wide=True, formulas=True) for seed in seeds)


def allowed(model):
    """The level of each assignment that is better than the cutoff."""
    semiring = model.problem.semiring
    floor = model.directives[0].options.get("cutoff", semiring.zero)
    return {a: v for a, v in brute.scores(model.problem).items() if semiring.better(v, floor)}


def all_or_nothing(zero, level):
    """Make a tuple level entirely forbidden if its last component is forbidden."""
    return zero if level[-1] == zero[-1] else level


def stated_total(warnings, level):
    """Apply to a level the formula that the conversion's warning gives for a total cost."""
    if not (match := re.search("a total is (?:about )?([^,\n]*)", warnings)):
        return level
    total = 0
    for term in match[1].replace(" - ", " + -").split(" + "):
        sign, factor, part = re.fullmatch(r"(-?)([\d./]*)(?: \* )?(.*)", term).groups()
        if part.startswith("level["):
            value = level[int(part[6:-1]) - 1]
        else:
            value = log(level) if part == "ln(level)" else level if part else 1
        total += Fraction(sign + (factor or "1")) * value
    return total


@pytest.mark.parametrize("kind", SEMIRINGS)
def test_scsp_keeps_the_levels_the_semiring_and_the_variables(kind, seeds):
    for problem in problems(kind, seeds):
        model, warnings = round_trip(".scsp", problem)
        assert brute.scores(model.problem) == brute.scores(problem)
        assert model.problem.semiring == problem.semiring
        assert model.problem.named == problem.named
        assert not warnings
        assert {warning.code for warning in model.warnings} <= {"unused-variable"}


@pytest.mark.parametrize("ending", [".wcsp", ".cfn"])
@pytest.mark.parametrize("kind", SUMS + LEX + PRODUCTS)
def test_costs_are_what_the_warning_says(kind, ending, seeds):
    for problem in problems(kind, seeds):
        if kind in LEX:
            change = partial(all_or_nothing, problem.semiring.zero)
            problem = problem.relabelled(problem.semiring, change)
        model, warnings = round_trip(ending, problem)
        old, new = allowed(Model(problem)), allowed(model)
        assert old.keys() == new.keys()
        slack = len(problem.constraints) * (1 if ending == ".wcsp" else 1e-9) * (kind in PRODUCTS)
        assert all(abs(new[a] - stated_total(warnings, old[a])) <= slack for a in old)
        if kind not in PRODUCTS:
            ranked = sorted(new, key=lambda a: model.problem.semiring.sort_key(new[a]))
            assert ranked == sorted(old, key=lambda a: problem.semiring.sort_key(old[a]))


@pytest.mark.parametrize("ending", [".wcsp", ".cfn"])
def test_a_user_defined_semiring_that_is_a_capped_sum_is_written_as_costs(ending, seeds):
    for problem in problems("stars", seeds):
        model, warnings = round_trip(ending, problem)
        assert "recognised as a sum capped at 8" in warnings
        costs = {a: stated_total(warnings, 8 - v) for a, v in allowed(Model(problem)).items()}
        assert allowed(model) == costs


@pytest.mark.parametrize("ending", [".wcsp", ".cfn", ".uai"])
def test_boolean_keeps_its_solutions(ending, seeds):
    for problem in problems("boolean", seeds):
        assert allowed(round_trip(ending, problem)[0]).keys() == allowed(Model(problem)).keys()


@pytest.mark.parametrize("kind", PRODUCTS)
def test_uai_multiplies_every_level_by_one_factor(kind, seeds):
    for problem in problems(kind, seeds):
        model, warnings = round_trip(".uai", problem)
        old, new = allowed(Model(problem)), allowed(model)
        assert old.keys() == new.keys()
        match = re.search(r"a product is ≈?(\S*) \* level", warnings)
        factors = {Fraction(new[a]) / old[a] for a in old}
        assert len(factors) <= 1
        assert all(math.isclose(f, Fraction(match[1])) if match else f == 1 for f in factors)


@pytest.mark.parametrize("kind", ["weighted", "utility", "bipolar"])
def test_uai_writes_costs_as_powers_of_ten(kind, seeds):
    for problem in problems(kind, seeds):
        model, warnings = round_trip(".uai", problem)
        match = re.search(r"10\^\((-?)level(?: / \(?([^)]*))?\)", warnings)
        unit = Fraction(match[1] + (match[2] or "1")) if match else 1
        old, new = allowed(Model(problem)), allowed(model)
        assert old.keys() == new.keys()
        assert all(math.isclose(log(new[a]) / log(10), old[a] / unit, abs_tol=1e-9) for a in old)


@pytest.mark.parametrize("ending", [".wcsp", ".cfn", ".uai"])
@pytest.mark.parametrize(
    "kind", ["fuzzy", "chain", "pareto", "subsets", "own-bipolar", "lex-fuzzy"]
)
def test_a_semiring_that_the_format_cannot_express_is_refused(kind, ending):
    with pytest.raises(scspl.ScsplError) as caught:
        round_trip(ending, random_problem(kind, 0))
    assert caught.value.diagnostics[0].code == "cannot-convert"


@pytest.mark.parametrize(("last", "level"), [("weighted", "inf"), ("weighted(cap = 4)", "x")])
def test_a_last_criterion_that_saturates_is_refused(last, level):
    rule = f"constraint (x, {level});"
    model = scspl.loads(f"semiring lex(weighted, {last}); var x in 1..2; {rule} {rule}")
    with pytest.raises(scspl.ScsplError, match="later criterion"):
        round_trip(".wcsp", model)


def extensions(problem, start):
    """Every allowed assignment that begins with the values in `start`, by backtracking."""
    if len(start) == len(problem.variables):
        return [start]
    due = [
        (constraint, scope)
        for constraint, scope in zip(problem.constraints, problem.scopes, strict=True)
        if max(scope, default=-1) == len(start)
    ]
    return [
        full
        for value in range(problem.sizes[len(start)])
        for longer in [(*start, value)]
        if all(c.level_at([longer[at] for at in s]) != problem.semiring.zero for c, s in due)
        for full in extensions(problem, longer)
    ]


@pytest.mark.parametrize("ending", [".wcsp", ".cfn"])
def test_auxiliary_variables_are_determined_by_the_original_variables(ending, seeds, resize):
    resize(unchained=1)
    widened = 0
    for seed in range(3 * len(seeds)):
        problem = random_problem("integer", seed, variables=4, wide=True)
        model, warnings = round_trip(ending, problem)
        grown = len(model.problem.variables) > len(problem.variables)
        assert grown == ("variables are added" in warnings)
        widened += grown
        for values, level in brute.scores(problem).items():
            found = [model.problem.level(full) for full in extensions(model.problem, values)]
            assert [x for x in found if x != math.inf] == [level] * (level != math.inf)
    assert widened


@pytest.mark.parametrize("ending", [".scsp", ".wcsp", ".cfn"])
@pytest.mark.parametrize("measure", ["pairs", "variables"])
@pytest.mark.parametrize("levels", [(0, math.inf), (0, 5), (0, 2, 4, 6, 8, 10, 12), (1, 2, 7)])
@pytest.mark.parametrize("shift", [0, 1])
def test_every_kind_of_alldifferent_keeps_its_levels(ending, measure, levels, shift, resize):
    resize(unchained=1)
    scope = [Variable(f"v{at}", range(size)) for at, size in enumerate([2, 3, 2, 4])]
    keys = [np.arange(v.size) + shift * (at % 2) for at, v in enumerate(scope)]
    problem = Problem(WEIGHTED, scope, [AllDifferent(scope, keys, levels, measure)])
    new = round_trip(ending, problem)[0].problem
    for values, level in brute.scores(problem).items():
        assert min(map(new.level, extensions(new, values)), default=math.inf) == level


@pytest.mark.parametrize("ending", [".scsp", ".wcsp", ".cfn"])
def test_a_model_too_large_for_tables_keeps_its_levels(ending):
    model = scspl.loads("""
        semiring weighted;
        var q[1..12] in 1..12;
        require alldifferent(q);
        prefer sum(q[i] for i in 1..7) <= 30 else 5;
        require (q[1], q[2], q[3], q[4], q[5], q[6]) in {(1, 2, 3, 4, 5, 6), (7, 6, 5, 4, 3, 2)};
    """)
    new = round_trip(ending, model)[0].problem
    down = (6, 5, 4, 3, 2, 1)
    for values in (range(12), (*down, 0, *range(7, 12)), (*down, *range(7, 12), 0), [0] * 12):
        found = map(new.level, extensions(new, tuple(values)))
        assert min(found, default=math.inf) == model.problem.level(values)


@pytest.mark.parametrize("bound", ["<1.0", "<-1.25", "<-9", ">0.5", ">-3.00", "<3.5"])
@pytest.mark.parametrize("ending", [".scsp", ".wcsp", ".cfn"])
def test_the_bound_of_a_cfn_is_kept(bound, ending):
    model = read(".cfn", f"[[p {bound}] [3 2] [[[0] [-2 1 3]] [[0 1] [0 1 2 -1 4 inf]]]]")
    assert allowed(round_trip(ending, model)[0]).keys() == allowed(model).keys()


AWKWARD = [
    "New York",
    "New_York",
    "a",
    "if",
    "3",
    'say "hi"\\',
    "x]; solve",
    "é#\n\x1b",
    "forbidden",
]


@pytest.mark.parametrize("ending", [".scsp", ".cfn"])
def test_names_with_special_characters_are_escaped_or_renamed(ending):
    values = [*AWKWARD, "", 3, -1, Fraction(1, 2), True]
    variables = [Variable(name, values) for name in [*AWKWARD, "plain"]]
    costs = np.arange(len(values))
    tables = [Table([v], range(len(values)), np.roll(costs, 2), v.name) for v in variables]
    problem = Problem(WEIGHTED, variables, tables)
    model, warnings = round_trip(ending, problem)
    assert "`New York` as `New_York_" in warnings
    assert "plain" in model.problem.named
    assert model.problem.sizes == problem.sizes
    for at in range(len(values)):
        assert model.problem.parts([at] * len(variables)) == problem.parts([at] * len(variables))
    if ending == ".scsp":
        assert model.problem.variables[0].domain == variables[0].domain
    else:
        assert json.loads(model_text(Model(problem), ending)[0])["variables"]["a"][2] == "a"


@pytest.mark.parametrize(
    "levels", [["no", "a", "b c"], [(0, "u"), (1, "u"), (1, "v")], [-1, Fraction(1, 2), math.inf]]
)
def test_scsp_keeps_custom_semirings(levels):
    custom = FiniteSemiring(
        "x",
        levels,
        lambda *pair: max(pair, key=levels.index),
        lambda *pair: min(pair, key=levels.index),
    )
    x = Variable("x", range(3))
    for semiring, palette in (
        (custom, levels),
        (Product(custom, Lex(WEIGHTED, custom)), [(level, (1, level)) for level in levels]),
        (Chain(levels), levels),
    ):
        problem = Problem(semiring, [x], [Table([x], palette, np.arange(3))])
        new = round_trip(".scsp", problem)[0].problem
        assert new.semiring == semiring
        assert brute.scores(new) == brute.scores(problem)


def test_scsp_keeps_arrays_and_directives():
    model = scspl.loads("""
        semiring weighted;
        var seat[{ann, "Bo B"}, 1..2] in {left, right};
        var on in {false, true};
        for i in 1..2 { prefer apart: seat[ann, i] != seat["Bo B", i] else i; }
        constraint power: on { true -> 1/3; false -> 2; }
        solve top 2 for on using enumerate(time_limit = 30.5, cutoff = 9) expect 1/3;
        show apart;
        evaluate seat = [[left, left], [left, right]], on = false;
        propagate using node;
        solve all via support;
    """)
    new, warnings = round_trip(".scsp", model)
    assert new.arrays == model.arrays
    assert "`via`" in warnings
    old_results, new_results = model.run(), new.run()
    assert new.directives[0]._replace(place=None) == model.directives[0]._replace(place=None)
    assert list(new_results[1].table.rows()) == list(old_results[1].table.rows())
    assert new_results[2].level == 3
    assert new.directives[3].rules == "node"
    assert new_results[4].solutions == old_results[4].solutions


@pytest.mark.parametrize(
    ("first", "second"), list(itertools.product([".wcsp", ".cfn", ".scsp"], repeat=2))
)
def test_a_lossless_conversion_gives_no_warning(first, second):
    model = read(".wcsp", "p 3 2 3 9 2 2 2 0 1 0 -2 0 1 0 2 0 0 3 1 1 9 2 1 2 0 -1")
    middle, warnings = round_trip(first, model)
    new, more = round_trip(second, middle)
    assert not warnings
    assert not more or "labels" in more
    assert new.problem.named == model.problem.named
    assert brute.scores(new.problem) == brute.scores(model.problem)
