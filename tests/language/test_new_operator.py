"""A new operator needs only its `Operator` record to work in solvers, writers and the formatter."""

import math
import re
import shutil
import subprocess

import pytest
from support import brute
from support.suite import skip_unless_installed

import scspl
from scspl.core.expressions.kinds import finite, whole
from scspl.core.expressions.operators import OPERATORS
from scspl.core.expressions.record import NUMBERS, Operator, Signature
from scspl.core.expressions.types import between, from_numbers, of_numbers
from scspl.formats.writing import write_model
from scspl.language.formatting.formatter import format_text

NEW_OPERATORS = [
    # These have only the fields that a function must have.
    Operator("gcd", lambda a, b: math.gcd(whole(a), whole(b)), function=Signature(2, 2)),
    Operator("coprime", lambda a, b: math.gcd(whole(a), whole(b)) == 1, function=Signature(2, 2)),
    Operator(
        "excess",
        lambda a, b: max(0, finite(a) - finite(b)),
        from_numbers(
            lambda types, total: between(
                [0, max(0, types[0].high - types[1].low)],
                types[0].denominator * types[1].denominator,
                total,
            )
        ),
        takes=NUMBERS,
        function=Signature(2, 2),
        decompose=lambda make, a, b: make("max", 0, make("sum", a, make("negate", b))),
    ),
    Operator(
        "increasing",
        lambda *values: sorted(set(map(finite, values))) == list(values),
        of_numbers,
        takes=NUMBERS,
        gives_condition=True,
        function=Signature(0, None, aggregate=True),
        decompose=lambda make, *items: make(
            "all", *(make("<", items[at - 1], items[at]) for at in range(1, len(items)))
        ),
        is_global=True,
    ),
]

SMALL = """semiring weighted;
var x[1..3] in 1..9;
require increasing(x);
require coprime(x[1] + 1, x[3]);
constraint 9 - gcd(x[1], x[2]);
constraint excess(sum(x), gcd(12, 18));
"""
"""A model that is small enough for brute force."""
# No table could hold `excess` or `increasing` here, so they must be decomposed.
WIDE = """semiring weighted;
var x[1..6] in 1..5000;
require increasing(x);
require x[1] >= 4000;
constraint excess(sum(x), 1000 * x[1] - 3980000);
require x[1] <= 4002;
"""
WIDE_OPTIMUM = 6 * 4002 + 15 - 22000


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    for operator in NEW_OPERATORS:
        monkeypatch.setitem(OPERATORS, operator.name, operator)


def brute_force_optimum(text):
    return min(brute.scores(scspl.loads(text).problem).values())


def optimum_found_by(problem, solver):
    skip_unless_installed(solver)
    return scspl.solve(problem, solver).solutions[0].level


@pytest.mark.parametrize("solver", ["auto", "branch_and_bound", "elimination", "engine", "cpsat"])
def test_solvers_find_the_optimum(solver):
    assert optimum_found_by(scspl.loads(SMALL).problem, solver) == brute_force_optimum(SMALL)


@pytest.mark.parametrize("solver", ["engine", "cpsat"])
def test_solvers_decompose_terms_that_are_too_large_for_a_table(solver):
    assert optimum_found_by(scspl.loads(WIDE).problem, solver) == WIDE_OPTIMUM


@pytest.mark.parametrize("ending", [".scsp", ".wcsp", ".cfn"])
def test_an_exported_model_has_the_same_optimum(ending, tmp_path):
    write_model(scspl.loads(SMALL), ending, path := tmp_path / f"model{ending}")
    assert optimum_found_by(scspl.load(path).problem, "auto") == brute_force_optimum(SMALL)


def test_a_model_exported_as_scsp_keeps_the_calls(tmp_path):
    write_model(scspl.loads(WIDE), ".scsp", path := tmp_path / "model.scsp")
    assert "increasing(x[1], x[2]," in path.read_text() and "excess(" in path.read_text()


@pytest.mark.skipif(not shutil.which("minizinc"), reason="minizinc is not installed")
@pytest.mark.parametrize("text", [SMALL, WIDE], ids=["small", "wide"])
def test_minizinc_finds_the_optimum(text, tmp_path):
    write_model(scspl.loads(text), ".mzn", path := tmp_path / "model.mzn")
    ran = subprocess.run(["minizinc", path], capture_output=True, text=True, timeout=120)
    expected = WIDE_OPTIMUM if text is WIDE else brute_force_optimum(text)
    assert re.findall("level = (.*)", ran.stdout) == [str(expected)], ran.stderr


def test_the_formatter_lays_out_calls():
    assert format_text(SMALL.replace("gcd(12, 18)", "gcd( 12,18 )")) == SMALL


@pytest.mark.parametrize(
    ("call", "message"),
    [("gcd(x)", "`gcd` takes 2 arguments, not 1"), ("excess(x, x > 1)", "a number is needed")],
)
def test_wrong_calls_are_reported(call, message):
    with pytest.raises(scspl.ScsplError, match=message):
        scspl.loads(f"semiring weighted; var x in 1..3; constraint {call};")
