"""Structure detection is sound on *near misses*: models that almost contain a global constraint.

Each model that decomposes a global constraint is mutated at random in one or two places. Whether
the constraint is still detected does not matter here: the answer must agree with brute force either
way.
"""

import math
import random
import re

import pytest
from support import brute, formulas
from support.spelt_out import MODELS, TASKS, TOUR, text_of

import scspl
from scspl import engine

pytestmark = pytest.mark.usefixtures("shared_worker")

ITEMS = "var x[1..4] in 0..3; constraint sum({costs}[x[i] + 1] * i for i in 1..4);"
OTHER_STRUCTURES = [
    # A fixed charge, an element, a linear sum, an `alldifferent` and a table of allowed rows.
    f"{ITEMS} var used[0..2] in 0..1; constraint 5 * sum(used); for b in 0..2 {{{{ require sum({{needs}}[i] for i in 1..4 where x[i] == b) <= 3; require any(x[i] == b for i in 1..4) implies used[b] == 1; }}}}",
    f"{ITEMS} var p[1..2] in 1..4; require x[p[1]] + 1 <= x[p[2]];",
    f"{ITEMS} require 2 * x[1] + 3 * x[2] - x[3] + x[4] >= 7;",
    f"{ITEMS} require alldifferent(100 * x[i] + x[i mod 4 + 1] for i in 1..4);",
    f"{ITEMS} require (x[1], x[2], x[3]) in {{{{(0, 1, 2), (3, 1, 0), (2, 2, 2)}}}};",
]
TEMPLATES = [model for _, model in MODELS] + OTHER_STRUCTURES

COMPARISONS = ["<", "<=", ">", ">=", "==", "!="]
ARRAY_ELEMENT = r"\b[a-z]\[[ij1-5]\]"


def _replaced(rng, text, pattern, change):
    """Apply `change` to one random match of the pattern after the declarations."""
    start = re.search(r"\b(constraint|require|prefer)\b", text).start()
    if not (matches := list(re.compile(pattern).finditer(text, start))):
        return text
    match = rng.choice(matches)
    return text[: match.start()] + change(match[0]) + text[match.end() :]


def _with_fixed_values(rng, text):
    """Add constraints that fix two elements of the first array."""
    name, last = re.search(r"var (\w)\[1\.\.(\d)\]", text).groups()
    places = rng.sample([1, int(last), rng.randint(1, int(last))], 2)
    equations = [f"{name}[{at}] == {rng.randint(1, 3)}" for at in places]
    separator = rng.choice([" and ", " and ", " or ", "; require "])
    return f"{text} require {separator.join(equations)};"


def mutated(rng, text):
    """Make one or two random changes, such as another number, operator or index."""

    def index():
        return rng.choice("123")

    changes = [
        (r"(?<![\w.])\d+(?![\d.])", lambda n: str(int(n) + rng.choice([-1, 1]))),
        (r"(?<=\.\.)\d+", lambda n: str(int(n) - 1)),
        (r"<=|>=|==|!=|<|(?<!-)>", lambda _: rng.choice(COMPARISONS)),
        (r"\b(and|or|implies)\b", lambda _: rng.choice(["and", "or", "implies"])),
        (r" [+-] ", lambda _: rng.choice([" + ", " - ", " * "])),
        (r"\b(all|any)\b", lambda word: "all" if word == "any" else "any"),
        (ARRAY_ELEMENT, lambda x: f"{x[0]}[{index()}]"),
        (ARRAY_ELEMENT, lambda x: f"(if {x[2]} == {index()} then {index()} else {x})"),
        (
            ARRAY_ELEMENT,
            lambda x: rng.choice([f"(2 * {x})", f"({x} + 1)", f"({x} / 2)", f"(-{x})"]),
        ),
        (r"; require ", lambda _: " and "),
        (r"require [^;]*;", lambda rule: f"prefer {rule[8:-1]} else 2;"),
        (r"require [^;]*;", lambda rule: f"require not ({rule[8:-1]});"),
    ]
    for _ in range(rng.choice([1, 1, 2])):
        if rng.random() < 0.15:
            text = _with_fixed_values(rng, text)
        else:
            text = _replaced(rng, text, *rng.choice(changes))
    return text


def near_miss(template, seed):
    """The text of a mutated model that compiles and is defined at every assignment."""
    rng, original = random.Random(f"{template} {seed}"), text_of(template, seed)
    while True:
        try:
            if (text := mutated(rng, original)) != original:
                brute.scores(scspl.loads(text).problem)
                return text
        except scspl.ScsplError:
            continue


def check_every_encoding(text, cpsat):
    try:
        brute.check(scspl.loads(text).problem, cpsat)
        brute.check(scspl.loads(text).problem, cpsat, top=2)
        if engine.available():
            with formulas.tiny_table_limits(values=10_000, link=100_000):
                brute.check(scspl.loads(text).problem, "engine")
    except Exception as error:
        error.add_note(text)
        raise


@pytest.mark.parametrize("template", TEMPLATES, ids=map(str, range(len(TEMPLATES))))
def test_a_mutated_model_agrees_with_brute_force(cpsat, template, seeds):
    for seed in seeds[: math.ceil(len(seeds) / 4)]:
        check_every_encoding(near_miss(template, seed), cpsat)


@pytest.mark.parametrize(
    "template",
    [
        f"{TOUR} require x[1] == 3 and x[5] == 2; for i in 1..4 {{{{ constraint abs(x[i] - x[i + 1]); }}}}",
        f"{TASKS} def start(i) = if i == 5 then 2 else s[i]; for t in 0..5 {{{{ require count(start(i) <= t and t < start(i) + 2 for i in 1..5) <= 2; }}}}",
    ],
    ids=["two fixed stops in one condition", "a load with a fixed task"],
)
def test_known_near_misses_agree_with_brute_force(cpsat, template):
    check_every_encoding(text_of(template, 0), cpsat)
