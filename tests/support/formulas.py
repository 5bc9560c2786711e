"""Random models that use the whole expression language, and are small enough for brute force.

In `problem(seed, semiring)`, every expression is defined at every assignment. In
`model_with_undefined_values(seed, semiring)`, some are not; `check_undefined_values` tests a solver
on such a model. Inside `with tiny_table_limits():`, these small models take the code paths for
large constraints.
"""

import itertools
import random

import scspl
from scspl.transform import tabulated
from scspl.transform.sizes import resized

LEVELS = {
    "boolean": ["{c}"],
    "weighted": ["abs({n})", "max(0, {n})", "abs({n}) + 2 * count({c}, {c})", "{cost}"],
    "weighted(cap = 9)": ["abs({n})", "count({c}, {c}) + max({w}, 0)"],
    "utility": ["-abs({n})", "min(0, {n}, {n})", "-{cost}"],
    "bipolar": ["{n}", "{n} - {n} + count({c}, {c})"],
    "bipolar(weighted)": ["{n}", "sum({w}, {w}, {n})"],
    "fuzzy": ["{share}", "min({share}, {share})"],
    "bottleneck": ["abs({n})", "max({n}, 0, {n})", "{cost}"],
    "probabilistic": ["{share}", "{share} * {share}"],
    "chain(bad, fair, good)": ["(if {c} then good else [bad, fair, good][{w} mod 3 + 1])"],
    "lex(weighted, weighted)": ["(abs({w}), abs({n}))", "(if {c} then (0, 1) else (1, abs({w})))"],
    "lex(weighted, fuzzy)": ["(count({c}, {c}), {share})"],
    "product(weighted, weighted)": ["(abs({n}), count({c}, {c}))", "(0, max({w}, 0))"],
    "product(fuzzy, weighted)": ["({share}, abs({w}))"],
}
"""For each semiring, templates of expressions that give a level. `FORMS` defines their fields."""
SEMIRINGS = list(LEVELS)

DECLARATIONS = """
var q[1..3] in 1..3;
var x in {x};
var f in {{-1/2, 2/3, 2}};
var s in {{red, green, blue}};
var b in {{false, true}};
param row = [4, -1, 0, 7];
param grid = [[1, 5, 2], [0, 3, 3], [6, -2, 1]];
param price = {{red: 1/2, green: 3, blue: -1}};
param after = {{red: green, green: blue, blue: red}};
param pairs = {{(1, red): 2, (1, green): 0, (2, red): 5, (2, blue): 1, (3, green): 4}};
"""

# A grammar: the leaves and the compound forms of each kind of expression. `w` is an integer, `n` any
# number, `i` an index in 1..3, `c` a condition, `s` a symbol, `t` a tuple, and `share` is in [0, 1].
FORMS = {
    "i": (
        ["q[1]", "q[2]", "q[3]"],
        ["q[{i}]", "({w} mod 3 + 1)", "(4 - {i})", "min({i}, {i})", "(if {c} then {i} else 2)"],
    ),
    "w": (
        ["x", "x", "q[1]", "q[2]", "q[3]", "2", "(-3)"],
        [
            *["({w} + {w})", "({w} - {w} + 1)", "(-{w})", "(3 * {w})", "({w} * {w})", "sum(q)"],
            *["({n} div 2)", "({n} div -3)", "({n} div (2/3))", "({w} mod 3)", "({w} mod -2)"],
            *["({w} div {i})", "({w} mod -{i})", "({w} div (2 * x + 1))", "({w} mod (2 * x - 1))"],
            *["floor({n})", "ceil({n})", "abs({w})", "min({w}, {w})", "max({w}, {w}, {w})"],
            *["(max(q) - min(q))", "({w} ^ 2)", "({i} ^ 3)", "(2 ^ {i})", "({w} ^ {i})"],
            *["count({c}, {c}, {c})", "count(q[k] == {i} for k in 1..3)", "{i}"],
            *["sum(k * q[k] for k in 1..3 where q[k] != {w})", "(if {c} then {w} else {w})"],
            *["row[{i}]", "grid[{i}, {i}]", "grid[{i}][{i}]", "[{w}, {w}, 1][{i}]"],
            *["size({{{w}, {w}, 1}})", "sum(grid[{i}])", "{t}[1]"],
            *["position({s}, [blue, red, green])", "max(k for k in 0..3 where k <= {i})"],
            *["round({n})", "sqrt(abs({n}), 0)", "sum(concat([{w} for k in 1..2 where {c}], [x]))"],
            "(if x != 0 then {w} div x else 1)",
            "(if x in 1..4 then row[x] else {w})",
            "(if x >= 1 and x <= 3 then q[x] else 0)",
        ],
    ),
    "n": (
        ["x", "f", "f", "q[1]", "q[3]", "(3/4)", "price[s]"],
        [
            *["{w}", "{w}", "{w}", "({n} + {n})", "({n} - {n})", "({n} * {n})", "({n} / 2)"],
            *["({n} / -3)", "({n} / {i})", "({w} / f)", "({n} mod (3/2))", "({n} mod f)"],
            *["abs({n})", "min({n}, {n})", "max({n}, 1/3, {n})", "({i} ^ -1)", "(f ^ 2)"],
            *["(if {c} then {n} else {n})", "price[{s}]", "distinctness({w}, {w}, {w})"],
            *["[{n}, 1/2, {n}][{i}]", "(if x == 0 then 0 else {n} / x)"],
            *["round({n}, 1)", "log({i}, places = 1)", "exp(min({n}, 1), places = 1)"],
            "min({n}, if {c} then inf else {n})",
        ],
    ),
    "s": (
        ["s", "s", "red"],
        ["after[{s}]", "(if {c} then {s} else {s})", "[blue, {s}, red][{i}]"],
    ),
    "t": (
        ["(q[1], s)", "(q[2], red)", "(x, s)"],
        ["({w}, {s})", "({i}, {s})", "(if {c} then {t} else {t})"],
    ),
    "c": (
        ["b", "(x > 0)", "(q[1] != q[2])", "(s == red)", "(q[3] < 3)", "(f <= x)"],
        [
            *[f"({{n}} {sign} {{n}})" for sign in ("<", "<=", ">", ">=")],
            *["({w} == {w})", "({n} != {n})", "({s} == {s})", "({s} != {s})", "({c} == {c})"],
            *["({t} == {t})", "({t} != {t})", "({c} != {c})", "({c} and {c})", "({c} or {c})"],
            *["(not {c})", "({c} implies {c})", "all({c}, {c}, {c})", "any({c}, {c}, {c})"],
            *["({n} in 0..2)", "({w} in {{-1, 2, 5}})", "({s} not in {{red, blue}})"],
            *["({t} in {{(1, red), (2, green), (3, red)}})", "({w} in [{w}, {w}])"],
            *["({w} in {{{w}, 2}})", "({n} in {w}..{w})", "(if {c} then {c} else {c})"],
            *["alldifferent(q)", "alldifferent({w}, {w}, {n})", "alldifferent({t}, {t}, {t})"],
            *["alldifferent({s}, {s})", "[{c}, b, {c}][{i}]", "({cost} > {n})"],
            *["({w} + 2 <= {w} or {w} + 1 <= {w})", "([{w}, {w}] == [{w}, {w}])"],
            *["(x != 0 and {w} / x < 2)", "(x == 0 or {w} mod x == 0)"],
            *["((if {c} then {w} else {s}) == {w})", "(({i}, {s}) in pairs)"],
            *["circuit(q)", "circuit([{w}, {i}, {i}])"],
            'matches([q[1], {w}, q[2], {s}], "[^1]* 1? 2 .+")',
            "no_overlap([(q[1], 1), ({w}, 2), ({n}, {w})])",
            "no_overlap((q[k], 1) for k in 1..3 where q[k] != {w})",
            "no_overlap([(q[1], 1, q[2], 2), ({w}, 2, q[3], {w}), ({n}, {w}, 1, 2)])",
            "no_overlap((q[k], 2, {w}, k) for k in 1..3 where q[k] != {w})",
            "no_overlap(if b then (q[1], 1, 1, 2) else (q[1], 2, 1, 1), (2, {i}, {w}, 1))",
            "({w} in concat([{w}], row, [x]))",
            '(text({i}, {s}) in split("1red, 2blue, 3red", ","))',
            "cumulative([(q[1], 2, 1), (q[2], 1, 2), ({w}, 2, 1)], 2)",
            "cumulative([({w}, {w}, {w}), (q[3], 2, {n})], {w})",
        ],
    ),
    "cost": (
        ["abs(x)", "[1, inf, 0][q[2]]"],
        ["(if {c} then inf else abs({n}))", "([0, 2, inf][{i}] + abs({w}))", "max({cost}, {n})"],
    ),
    "share": (
        ["(q[1] / 3)", "0.7"],
        [
            *["(1 / (1 + abs({n})))", "max(0, min(1, {n} / 4))", "(count({c}, {c}, {c}) / 3)"],
            *["distinctness({w}, {w}, {w})", "(if {c} then {share} else 0.4)"],
        ],
    ),
}
UNGUARDED = {
    "w": ["({w} div {w})", "({w} mod x)", "row[{w}]", "q[{w}]", "pairs[{i}, {s}]"],
    "n": [
        "({n} / {w})",
        "({w} ^ -1)",
        "(if {c} then 1 / 0 else {n})",
        "({cost} * {w})",
        "sqrt({w}, 1)",
    ],
    "c": ["((if {c} then {w} else {s}) < 2)"],
}
"""Forms that can be undefined, for example by a division by zero or an index out of range."""


class _RandomExpressions(dict):
    """A mapping for `str.format_map` that generates a random expression for each field."""

    def __init__(self, rng, depth, risky):
        super().__init__()
        self.rng, self.depth, self.risky = rng, depth, risky

    def __missing__(self, kind):
        rng, (leaves, forms) = self.rng, FORMS[kind]
        if self.depth == 0 or rng.random() < 0.15:
            return rng.choice(leaves)
        if self.risky and kind in UNGUARDED and rng.random() < 0.2:
            forms = UNGUARDED[kind]
        return rng.choice(forms).format_map(_RandomExpressions(rng, self.depth - 1, self.risky))


def text(seed, semiring="weighted", *, depth=2, constraints=3, risky=False):
    """The text of a model. Unless `risky` is set, every partial operation is guarded."""
    rng = random.Random(f"{seed} {semiring}")
    lines = [f"semiring {semiring};", DECLARATIONS.format(x=rng.choice(["-2..1", "{-1, 0, 3}"]))]
    for _ in range(rng.randint(1, constraints)):
        level = rng.choice(LEVELS[semiring])
        hard = rng.choice(["require {c};", "require not {c};", "require count({c}, {c}, {c}) > 1;"])
        form = rng.choice([hard, f"prefer {{c}} else {level};", *[f"constraint {level};"] * 2])
        lines.append(form.format_map(_RandomExpressions(rng, depth, risky)))
    return "\n".join(lines) + "\n"


def tiny_table_limits(**changes):
    """A context in which almost no constraint is small enough to tabulate."""
    tiny = {"pair": 9, "triple": 9, "small": 9, "largest": 9, "whole": 9, "link": 16, "values": 7}
    tiny["unchained"] = 9
    return resized(**{**tiny, **changes})


def problem(seed, semiring="weighted", **options):
    return scspl.loads(text(seed, semiring, **options)).problem


def model_with_undefined_values(seed, semiring="weighted"):
    """A model that is undefined at some assignments, although it compiles within `tiny_table_limits()`."""
    rng = random.Random(seed)
    for attempt in range(1000):
        try:
            with tiny_table_limits():
                model = scspl.loads(text(f"{seed}.{attempt}", semiring, risky=True))
        except scspl.ScsplError:
            continue
        try:
            for _ in range(20):
                model.problem.parts([rng.randrange(size) for size in model.problem.sizes])
        except scspl.ScsplError:
            return model
    raise AssertionError("no model fails")


def check_undefined_values(problem, solver, **options):
    """Assert that the solver raises the model's error, unless the undefined constraints cannot
    affect the optimum. Return whether it raised."""
    semiring = problem.semiring
    try:
        result = scspl.solve(problem, solver, **options)
    except scspl.ScsplError as error:
        assert error.diagnostics[0].place is not None, error
        return True
    found = [solution.level for solution in result.solutions] or [semiring.zero]
    problem = tabulated(problem)  # This splits sums, so each term is undefined separately.
    for values in itertools.product(*map(range, problem.sizes)):
        optimistic = semiring.one
        for constraint, scope in zip(problem.constraints, problem.scopes, strict=True):
            try:
                optimistic = semiring.times(
                    optimistic, constraint.level_at([values[at] for at in scope])
                )
            except scspl.ScsplError:
                optimistic = semiring.times(optimistic, semiring.top)
        assert any(semiring.leq(optimistic, level) for level in found), problem.names(values)
    return False
