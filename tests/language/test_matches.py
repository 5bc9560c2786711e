"""The regular constraint `matches` agrees with Python's regular expressions."""

import itertools
import random
import re

import pytest
from support import brute
from support.suite import needs_engine

import scspl
from scspl.core.automata import compile_pattern


def random_pattern(rng, depth=2):
    """A pattern over a, b and c. With its spaces removed, it is also a Python regular
    expression."""
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(["a", "b", "c", ".", "[a b]", "[^ b]", "[^a c]"])
    parts = [
        f"({random_pattern(rng, depth - 1)})"
        + rng.choice(["", "*", "*", "+", "?", "{2}", "{1,}", "{0,2}"])
        for _ in range(rng.randint(1, 3))
    ]
    return rng.choice([" ", " ", " | "]).join(parts)


def is_match(pattern, word):
    return bool(re.fullmatch(pattern.replace(" ", ""), "".join(word)))


def test_the_automaton_accepts_what_python_accepts(seeds):
    words = [word for size in range(5) for word in itertools.product("abcd", repeat=size)]
    for seed in range(5 * len(seeds)):
        pattern = random_pattern(random.Random(seed))
        automaton = compile_pattern(pattern)
        assert [automaton.accepts(w) for w in words] == [is_match(pattern, w) for w in words]


@pytest.mark.parametrize("solver", ["branch_and_bound", pytest.param("engine", marks=needs_engine), "cpsat"])  # fmt: skip
def test_hard_negated_and_soft_patterns_agree_with_brute_force(solver, seeds, resize):
    resize(whole=4, small=4, triple=4, largest=200)
    for seed in seeds[: 1 + len(seeds) // 8]:
        rng = random.Random(seed)
        first, second, third = (random_pattern(rng) for _ in range(3))
        model = scspl.loads(f"""
            semiring weighted;
            var x[1..5] in {{a, b, c, d}};
            for i in 1..5 {{ constraint (position(x[i], [a, b, c, d]) * (i + {seed})) mod 4; }}
            require {"not" * (seed % 2)} matches(x, "{first} .{{0,{seed % 3}}}");
            prefer matches([x[i] for i in 1..5 where x[6 - i] != d], "{second}") else 3;
            constraint 2 * count(matches([x[i], x[i + 2], x[i]], "{third}") for i in 1..3);
        """)
        print(seed, first, second, third, sep="\n")
        brute.check(model.problem, solver)


@pytest.mark.parametrize(
    ("word", "expected"),
    [("order", "abc acb ac"), ("[v for v in order where v != b]", "abc acb bac ac")],
)
def test_a_pattern_is_matched_against_the_items_of_a_sequence_in_order(word, expected):
    pattern = "a b? c b?" if word == "order" else "a c"
    (result,) = scspl.loads(f"""
        semiring boolean;
        var order in sequence({{c, b, a}}, optional = true);
        require matches({word}, "{pattern}");
        solve all;
    """).run()
    assert {"".join(s.assignment["order"]) for s in result.solutions} == set(expected.split())


def test_a_pattern_can_name_numbers_texts_and_booleans():
    (result,) = scspl.loads("""
        semiring boolean;
        var x in {-1, 0.5, 1, 2}; var y in {"day off", "1", late}; var z in {false, true};
        require matches([x, x, y, y, z], "['-1' 0.50] . 'day off'{2} true | 1{4} false");
        solve all;
    """).run()
    found = {tuple(solution.assignment.values()) for solution in result.solutions}
    assert found == {(-1, "day off", True), (0.5, "day off", True), (1, "1", False)}


@needs_engine
def test_local_search_satisfies_a_pattern_in_a_roster():
    model = scspl.loads("""
        semiring boolean;
        var shift[1..6, 1..21] in {off, early, late};
        for n in 1..6 { require matches(shift[n, 1..21], "off* ((early{2,4} | late{2,3}) off{1,3})*"); }
        for d in 1..20 { require count(shift[n, d] != off for n in 1..6) >= 3; }
    """)
    assert scspl.solve(model.problem, "anytime").level is True


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("earyl*", "`earyl`, which no item of the list can take.*`early`"),
        ("(early off", "at the end of the pattern, a `\\)` is missing"),
        ("early)", "at character 6 .* has no `\\(`"),
        ("* early", "at character 1 .* a value is expected, not `\\*`"),
        ("[early, off]", "a value is expected, not `,`"),
        ("'early", "a value is expected, not `'`"),
        ("early{3,2}", "the larger count first"),
        ("early{a}", "is not a count"),
        ("early**", "two repetition operators follow each other"),
        ("((early{999}){999}){999}", "more than 20,000 states"),
        ("(){999999999}", "more than 20,000 states"),
        (".* early .{20}", "more than 20,000 states"),
        ("(" * 500, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_pattern_is_an_error(pattern, message):
    with pytest.raises(scspl.ScsplError, match=message):
        scspl.loads(f'semiring boolean; var s[1..3] in {{off, early}}; require matches(s, "{pattern}");')  # fmt: skip
