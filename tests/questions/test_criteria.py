"""Named criteria, and conditions on criteria and outputs.

A *criterion* is a component of a `product` or `lex` semiring, such as `price` in `product(price =
weighted, …)`. `solve where price <= 16;` optimises under a bound on its total.
"""

import itertools
import operator
import random
from fractions import Fraction

import pytest
from support.models import errors, message_and_hint, results

import scspl
from scspl.core import Linear
from scspl.semirings.names import named_criteria
from scspl.transform import sizes, tabulated

SHOP = """
semiring product(price = weighted, delay = weighted);
var pick[1..4] in 1..3;
for i in 1..4 { constraint part: (i * pick[i] + 1, (3 - pick[i])^2 * (5 - i)); }
output fast = count(pick[i] == 3 for i in 1..4);
"""
SIGNS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
}  # fmt: skip
KINDS = {
    "weighted": ["0", "1", "2.5", "4", "inf"],
    "weighted(cap = 7)": ["0", "1", "2", "3"],
    "bipolar": ["-2", "0", "1", "3"],
    "probabilistic": ["1", "0.9", "0.5", "0.45", "0"],
    "bipolar(probabilistic)": ["1", "2", "0.5", "0.9"],
    "fuzzy": ["0", "0.3", "0.6", "1", "1"],
    "bottleneck": ["0", "2", "5", "inf"],
    "chain(bad, fair, good, top)": ["bad", "fair", "good", "top", "top"],
    "boolean": ["true", "true", "true", "false"],
    "subsets({u, v})": ["{u}", "{v}", "{u, v}", "{u, v}"],
    "leximin(fuzzy)": ["1", "0.5", "0.3"],
    "Stars": ["0", "7", "8", "9", "9"],
    "Grades": ["1", "8", "16", "32", "32"],
}
"""For each semiring of a criterion, the levels from which the random models choose."""
USER_SEMIRINGS = """semiring Stars { levels 0..9; plus(a, b) = max(a, b); times(a, b) = max(0, a + b - 9); }
semiring Grades {
  levels {1, 2, 4, 8, 16, 32}; plus(a, b) = max(a, b); times(a, b) = max(1, a * b / 32); }
"""
"""Both are capped sums. Only in `Stars` is a level an affine function of its cost."""


def optimal_levels(text):
    """Run a model, and return the optimal levels of each directive."""
    return [result.levels for result in scspl.loads(text).run()]


def brute_force_front(problem, accepts):
    """The Pareto front of the feasible levels for which `accepts` is true."""
    every = problem.levels(list(itertools.product(*map(range, problem.sizes))))
    kept = (level for level in every if level != problem.semiring.zero and accepts(level))
    return problem.semiring.maximal(kept)


def random_condition(rng, problem, name):
    """A condition on a criterion, as text and as a function of the whole level."""
    criterion = named_criteria(problem.semiring)[name]
    factor = criterion.semiring
    bound = criterion.of(problem.level([rng.randrange(size) for size in problem.sizes]))
    text, component = factor.format(bound), criterion.of
    choices = [
        (f"better({name}, {text})", lambda level: factor.better(component(level), bound)),
        (f"not better({text}, {name})", lambda level: not factor.better(bound, component(level))),
        (f"{name} != {text}", lambda level: component(level) != bound),
        (f"{name} in [{text}]", lambda level: component(level) == bound),
    ]
    if isinstance(bound, int | Fraction | float) and not isinstance(bound, bool):
        sign, compare = rng.choice(list(SIGNS.items()))
        choices += 2 * [
            (f"{name} {sign} {text}", lambda level: compare(component(level), bound)),
            (f"not {text} {sign} {name}", lambda level: not compare(bound, component(level))),
            (f"max({name}, {text}) == {text}", lambda level: component(level) <= bound),
        ]
    return rng.choice(choices)


@pytest.mark.parametrize("kind", KINDS)
def test_conditions_on_criteria_agree_with_brute_force(kind, seeds):
    for seed in seeds[::3]:
        check_random_conditions(kind, random.Random(f"{kind}{seed}"))


def check_random_conditions(kind, rng):
    shape, level = rng.choice(
        [
            ("product(a = weighted, b = {})", "({}, {})"),
            ("lex(a = weighted, b = {})", "({}, {})"),
            ("product(fuzzy, c = lex(a = weighted(cap = 9), b = {}))", "(1, ({}, {}))"),
        ]
    )

    def cost():
        return level.format(rng.randrange(4), rng.choice(KINDS[kind]))

    text = f"""{USER_SEMIRINGS} semiring {shape.format(kind)}; var x[1..4] in 1..3;
        constraint x[1] {{ 1 -> {cost()}; 2 -> {cost()}; 3 -> {cost()}; }}
        constraint (x[2], x[3]) {{ (1, 1) -> forbidden; (2, _) -> {cost()}; else -> {cost()}; }}
        constraint {level.format("x[3]", f"[{', '.join(rng.choices(KINDS[kind], k=3))}][x[4]]")};
        prefer x[1] + x[2] + x[4] > 5 else {cost()};
        require x[1] != x[4];
        constraint dropped: {cost()};"""
    whole = scspl.loads(text).problem
    problem = whole.with_constraints(whole.constraints[:-1])
    conditions = [random_condition(rng, problem, rng.choice("abbb")) for _ in range(4)]
    (first, first_holds), (second, second_holds) = conditions[:2]
    conditions.append(
        (f"{first} or {second}", lambda level: first_holds(level) or second_holds(level))
    )
    text += "".join(f"solve where {condition} without dropped;" for condition, _ in conditions)
    with sizes.resized(small=rng.choice([9, 4096]), triple=9):
        assert optimal_levels(text) == [
            brute_force_front(problem, accepts) for _, accepts in conditions
        ], text


@pytest.mark.parametrize(
    "condition",
    ["km <= 9", "km > 9", "risk <= 3", "risk + 1 > 4", "safe >= 0.5", "better(grade, fair)"],
)
def test_conditions_on_criteria_include_the_costs_of_loops_over_sequences(condition):
    text = """semiring product(
          km = weighted, risk = bottleneck, safe = probabilistic, grade = chain(bad, fair, good));
        var tour in sequence(1..4, optional = true);
        require size(tour) >= 2;
        constraint (3 * (4 - size(tour)), 0, 1, good);
        for (a, b) in legs(tour) { constraint (abs(2 * a - b), a + 1, b / 4, good); }
        for c in tour { constraint (0, 0, 1, if c == 4 then fair else good); }"""
    accepts = {
        "km <= 9": lambda level: level[0] <= 9,
        "km > 9": lambda level: level[0] > 9,
        "risk <= 3": lambda level: level[1] <= 3,
        "risk + 1 > 4": lambda level: level[1] > 3,
        "safe >= 0.5": lambda level: level[2] >= 0.5,
        "better(grade, fair)": lambda level: level[3] == "good",
    }[condition]
    problem = scspl.loads(text).problem
    tours = (list(t) for n in (2, 3, 4) for t in itertools.permutations(range(1, 5), n))
    every = (problem.level(problem.assignment({"tour": tour})) for tour in tours)
    expected = problem.semiring.maximal(filter(accepts, every))
    assert expected
    assert optimal_levels(f"{text} solve where {condition};") == [expected]


def compiled_condition(kind, part, condition):
    """The constraints into which a condition on the criterion `b` of 60 variables is compiled.
    `part` is the level that each variable contributes to `b`."""
    model = scspl.loads(
        f"""{USER_SEMIRINGS} semiring product(a = weighted, b = {kind}); var x[1..60] in 1..4;
        for i in 1..60 {{ constraint (x[i], {part}); }}
        for i in 1..59 {{ require x[i] != x[i + 1]; }}
        solve where {condition};"""
    )
    (solve,) = model.directives
    return tabulated(
        model.problem.with_constraints([solve.restriction.relaxed or solve.restriction.where])
    ).constraints


@pytest.mark.parametrize(
    ("kind", "part", "condition"),
    [
        ("bipolar", "i - x[i]^2", "b >= 1500"),
        ("probabilistic", "1 - x[i] / 1000", "b > 0.9"),
        ("Stars", "10 - x[i]", "b >= 4"),
        ("Grades", "64 / 2^x[i]", "b >= 4"),
    ],
)
def test_a_bound_on_a_sum_or_a_product_is_one_linear_constraint(kind, part, condition):
    assert list(map(type, compiled_condition(kind, part, condition))) == [Linear]


@pytest.mark.parametrize("directive", ["solve where", "why not"])
@pytest.mark.parametrize(
    ("condition", "filters", "accepts"),
    [
        ("a <= 16", True, lambda a, b: a <= 16),
        ("a < 16 and 0.05 <= b", True, lambda a, b: a < 16 and b >= Fraction(1, 20)),
        ("a <= 16 and a != 14", True, lambda a, b: a <= 16 and a != 14),
        ("a <= 0", True, lambda a, b: a <= 0),
        ("a >= 16", False, lambda a, b: a >= 16),
        ("a <= 12 or a > 20", False, lambda a, b: a <= 12 or a > 20),
    ],
)
def test_a_limit_on_a_sum_of_tables_filters_the_front(directive, condition, filters, accepts):
    """If `filters` is true, the answer is found by dropping points from the front of a
    relaxation."""
    text = f"""semiring product(a = weighted, b = probabilistic); var x[1..6] in 1..3;
        for i in 1..5 {{ constraint ((x[i] * x[i + 1] + i) mod 7, 1 - 1 / (x[i] + i * x[i + 1])); }}
        {directive} {condition};"""
    with sizes.resized(small=9, triple=9):
        model = scspl.loads(text)
        (result,) = model.run()
    expected = brute_force_front(model.problem, lambda level: accepts(*level))
    (compiled,) = model.directives
    assert compiled.restriction.filters == filters
    assert result.levels == expected
    assert result.status == ("optimal" if expected else "inconsistent")
    assert result.bound == model.problem.semiring.sum(expected)


def test_a_bound_on_a_max_min_criterion_is_a_condition_on_each_constraint():
    assert [len(c.scope) for c in compiled_condition("fuzzy", "x[i] / 4", "b >= 0.5")] == [1] * 60


@pytest.mark.parametrize("directive", ["solve where", "why not"])
@pytest.mark.parametrize(
    ("condition", "cost"), [("safe >= 0.81", 6), ("safe > 0.81", 7), ("safe >= 0.81 + 1e-20", 7)]
)
def test_a_product_that_is_very_near_its_bound_is_compared_exactly(directive, condition, cost):
    text = f"""semiring lex(cost = weighted, safe = probabilistic); var x[1..8] in 0..1;
        for i in 1..8 {{ constraint (x[i], if x[i] == 1 then 1 else 0.9); }} {directive} {condition};"""
    with sizes.resized(small=16):
        ((level,),) = optimal_levels(text)
    assert level[0] == cost


def test_json_solutions_list_the_named_criteria_beside_the_level():
    (result,) = results(
        """semiring Pair = lex(weighted, joy = fuzzy(0, 9));
        semiring integer(product(price = weighted, rest = Pair, bottleneck));
        constraint (3, (2, 5), 1);"""
    )
    (row,) = result["solutions"]
    assert row["level"] == "(3, (2, 5), 1)"
    assert row["criteria"] == {"price": "3", "rest": "(2, 5)", "joy": "5"}


def test_a_lattice_can_be_a_named_criterion():
    model = scspl.loads("""semiring product(price = weighted, who = lattice { o < a < i; o < b < i });
        var x in 0..1; constraint x { 0 -> (1, a); 1 -> (2, i); } solve where who == i;""")
    assert model.run()[0].criteria == [{"price": 2, "who": "i"}]


def test_semirings_that_differ_only_in_the_names_of_criteria_are_equal():
    plain = scspl.loads(SHOP.replace("price = ", "").replace("delay = ", ""))
    assert scspl.compare(scspl.loads(SHOP).problem, plain.problem).relation == "equivalent"
    mapped = "abstraction first: product(weighted, weighted) -> weighted = component(1);"
    assert results(f"{SHOP}{mapped} bound via first;")[0]["bound"] == "(14, 0)"


@pytest.mark.parametrize(
    ("extra", "condition", "prices"),
    [
        ("", "price <= 16", [14, 15, 16]),
        ("", "price + delay <= 29", [23]),
        ("", "fast == 4", [34]),
        ("param price = 0;", "price == 0 and delay == 0", [34]),
        ("var delay in 5..5;", "delay == 5 and price == 14", [14]),
        ("", "all(price > 0 for price in 1..2) and price < 15", [14]),
        ("var mode in {fast, price};", "mode == fast and fast >= 4", [34]),
        ("var mode in {fast, price};", "mode == price and price == 15", [15]),
        ("output each[i in 1..4] = 2 * pick[i];", "sum(each) == 24 and each[1] == 6", [34]),
        (
            "output big = [i for i in 1..4 where pick[i] == 3];"
            "output load[i in big] = i; output total = sum(load);",
            "total == 10",
            [34],
        ),
    ],
)
def test_a_name_in_a_condition_means_a_criterion_or_output_unless_it_is_declared_otherwise(
    extra, condition, prices
):
    (front,) = optimal_levels(f"{SHOP}{extra} solve where {condition};")
    assert [price for price, _ in front] == prices


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("semiring product(a = weighted, a = fuzzy);", "two criteria are named `a`"),
        ("semiring lex(a = weighted, product(a = fuzzy, fuzzy));", "two criteria are named `a`"),
        ("semiring product(neutral = weighted, fuzzy);", "cannot name a criterion"),
        (f"{SHOP} output price = 1;", "already the name of a criterion"),
        (f"{SHOP} solve where prize < 3;", "`price`"),
        (f"{SHOP} require price < 3;", "only after `where` and `why not`"),
        ("semiring product(weighted, q = chain(a, b)); solve where q >= b;", "use `better`"),
        (
            "semiring weighted; var x[1..20] in 1..3; output s = sorted(x[i] for i in 1..20);"
            "solve where s[1] == 2;",
            "only after solving",
        ),
    ],
)
def test_a_misused_name_gets_a_helpful_error(text, expected):
    assert expected in message_and_hint(errors(text)[0])


def test_a_forbidden_last_criterion_of_a_lex_gets_a_warning():
    (result,) = scspl.loads("semiring lex(weighted, fuzzy); constraint (3, 0);").run()
    assert [warning.code for warning in result.warnings] == ["forbidden-component"]


def test_the_warning_about_forbidden_components_is_true_of_two_components():
    (result,) = scspl.loads("semiring product(weighted, fuzzy, fuzzy); constraint (3, 0, 0);").run()
    assert "(3, 0, 0) has a forbidden component" in result.warnings[0].message
