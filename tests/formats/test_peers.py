"""toulbar2 and MiniZinc find the same optimum as scspl in the files that scspl writes."""

import json
import re
import shutil
import subprocess
from fractions import Fraction

import pytest
from formats import toulbar2
from formats.helpers import read
from support import brute, formulas
from support.problems import random_problem

import scspl
from scspl.base.values import format_value
from scspl.formats.writing import model_text, write_model
from scspl.model import Model

WIDE = [
    """semiring weighted; var q[1..7] in 1..7; require alldifferent(q);
    prefer sum(i * q[i] for i in 1..7) >= 130 else 9; for i in 1..7 { constraint q[i] * i mod 4; }
    require (q[1], q[2], q[3], q[4], q[5]) not in {(4, 2, 1, 3, 5), (1, 2, 4, 3, 5)};""",
    """semiring bipolar; var x[1..6] in {-2, 0, 3, 4, 9}; require x[1] < x[2];
    constraint 15 * distinctness(x); for i in 1..6 { constraint x[i] * (i - 3) / 4; }
    solve using auto(cutoff = 1);""",
]
"""Models with constraints that are too large to write as plain tables."""


def wide_models():
    unary = " ".join(f"1 {at} 2 1 {at % 2} 0" for at in range(5))
    soft = f"p 5 3 6 99 3 3 3 3 2 5 0 1 2 3 4 -1 salldiff var 3 {unary}"
    return [*map(scspl.loads, WIDE), read(".wcsp", soft), read(".wcsp", soft.replace("var", "dec"))]


def random_models(kind, seeds):
    return [Model(random_problem(kind, seed, wide=True, formulas=True)) for seed in seeds]


def optimum(model):
    [result] = model.run()
    return result.level if result.solutions else None


def check_toulbar2(models, ending, folder):
    """Convert each model, and assert that toulbar2's solution of the file is optimal in the
    model."""
    paths = [folder / f"m{at}{ending}" for at in range(len(models))]
    for model, path in zip(models, paths, strict=True):
        write_model(model, ending, path)
    for model, path, best in zip(models, paths, toulbar2.solutions(paths), strict=True):
        found, problem = best[0] if best else None, model.problem
        assert (found and problem.level(found[0][: len(problem.variables)])) == optimum(model), path
        if found and ending != ".uai":
            assert found[1] == pytest.approx(float(scspl.load(path).problem.level(found[0])))


@pytest.mark.parametrize("ending", [".wcsp", ".cfn"])
def test_toulbar2_finds_the_same_optimum(ending, seeds, tmp_path):
    kinds = ["weighted", "capped", "utility", "bipolar", "rebates", "boolean", "odds"]
    models = [model for kind in kinds for model in random_models(kind, seeds)]
    check_toulbar2(models + wide_models(), ending, tmp_path)


@pytest.mark.parametrize("ending", [".wcsp", ".cfn"])
def test_toulbar2_finds_the_same_optimum_with_auxiliary_variables(ending, seeds, tmp_path, resize):
    resize(unchained=1)
    check_toulbar2(
        random_models("integer", seeds) + random_models("bipolar", seeds), ending, tmp_path
    )


def test_toulbar2_reads_our_uai(seeds, tmp_path):
    check_toulbar2(random_models("probabilistic", seeds), ".uai", tmp_path)


def check_minizinc(model, folder):
    """Convert the model, and assert that MiniZinc's solution of the file is optimal in the
    model."""
    if not shutil.which("minizinc"):
        pytest.skip("minizinc is not installed")
    write_model(model, ".mzn", path := folder / "model.mzn")
    ran = subprocess.run(["minizinc", path], capture_output=True, text=True, timeout=120)
    assert ran.returncode == 0, ran.stderr
    if (best := optimum(model)) is None:
        assert "UNSATISFIABLE" in ran.stdout
        return
    problem, lines = model.problem, re.findall("(.*) = (.*)", ran.stdout)
    values = []
    for variable, (name, value) in zip(problem.variables, lines, strict=False):
        assert name == variable.name
        values.append(list(map(format_value, variable.domain)).index(value))
    assert problem.level(values) == best
    word, printed = lines[-1]
    if word == "level":
        assert printed == problem.semiring.format(best) or Fraction(printed) == best


@pytest.mark.parametrize(
    "kind", ["weighted", "capped", "bipolar", "fuzzy", "bottleneck", "chain", "boolean", "odds"]
)
def test_minizinc_finds_the_same_optimum_of_random_problems(kind, seeds, tmp_path):
    for model in random_models(kind, seeds[::3]):
        check_minizinc(model, tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        """semiring lex(weighted(cap = 4), utility, weighted); var x, y in 0..3;
        constraint (abs(x + y - 3), -(x mod 2) / 2, 3 - y); constraint (1, 0, x / 3);""",
        """semiring fuzzy;
        var output, computed_domain, show, table, domain, é, rows, q[{"a\\\\(b)"}] in {"\\"%\\\\(1)", b, 1/2};
        prefer output != domain else 0.5; prefer é == rows and é == "\\"%\\\\(1)" else 0;""",
        "semiring fuzzy; var x in 1..2; constraint x / 4; solve using auto(cutoff = 0.5);",
        "semiring weighted; constraint 2;",
        "semiring weighted; var a, b in 0..300; require 2 * a + 2 * b != 7; constraint a + b;",
    ],
)
def test_minizinc_finds_the_same_optimum_in_edge_cases(text, tmp_path):
    check_minizinc(scspl.loads(text), tmp_path)


def test_minizinc_finds_the_same_optimum_with_large_constraints(tmp_path):
    for model in wide_models():
        check_minizinc(model, tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "semiring utility; var x in 1..2; constraint [-0.2, -0.5][x];",
        "semiring bipolar(weighted); var x in 1..2; constraint [-0.7, -0.5][x];",
        "semiring utility; var x in 1..2; constraint [-0.2, -0.5][x]; solve using auto(cutoff = -0.4);",
    ],
)
def test_a_cfn_file_never_has_a_bound_between_minus_one_and_zero(text, tmp_path):
    model = scspl.loads(text)
    written, warnings = model_text(model, ".cfn")
    assert not -1 < float(json.loads(written)["problem"]["mustbe"][1:]) < 0
    assert any("cutoff" in warning.message for warning in warnings) == ("cutoff" in text)
    check_toulbar2([model], ".cfn", tmp_path)


def test_toulbar2_finds_the_same_optimum_of_formulas(seeds, tmp_path):
    apart = "semiring weighted; var a, b in 0..2000; require a + 5 <= b or b + 9 <= a; constraint a + b;"
    for ending in (".wcsp", ".cfn"):
        check_toulbar2([scspl.loads(apart)], ending, tmp_path)
    with formulas.tiny_table_limits(link=100, whole=30, values=100):
        models = [Model(formulas.problem(seed, "weighted", depth=1)) for seed in seeds]
        check_toulbar2(models, ".wcsp", tmp_path)


def check_every_solution(model, folder):
    """Assert that MiniZinc allows the same assignments as scspl, and ranks them in the same
    order."""
    if not shutil.which("minizinc"):
        pytest.skip("minizinc is not installed")
    text = re.sub("(?m)^solve .*", "solve satisfy;", model_text(model, ".mzn")[0])
    (path := folder / "model.mzn").write_text(text)
    ran = subprocess.run(["minizinc", "-a", path], capture_output=True, text=True, timeout=120)
    assert ran.returncode == 0, ran.stderr
    problem, found = model.problem, {}
    for block in ran.stdout.split("----------")[:-1]:
        *values, (word, printed) = re.findall("(.*) = (.*)", block)
        pairs = zip(problem.variables, values, strict=True)
        found[tuple(list(map(format_value, v.domain)).index(x) for v, (_, x) in pairs)] = printed
    levels = {
        v: level for v, level in brute.scores(problem).items() if level != problem.semiring.zero
    }
    assert found.keys() == levels.keys()
    ranked = sorted(levels, key=lambda values: problem.semiring.sort_key(levels[values]))
    if found and word == "level":
        for values, printed in found.items():
            assert (
                printed == problem.semiring.format(levels[values])
                or Fraction(printed) == levels[values]
            )
    elif found and problem.semiring.name != "probabilistic":
        totals = [int(found[values]) for values in ranked]
        assert totals == sorted(totals) and len(set(totals)) == len(set(levels.values()))
    return text


@pytest.mark.parametrize(
    "semiring",
    [s for s in formulas.SEMIRINGS if not s.startswith(("product", "lex(weighted, fuzzy"))],
)
def test_minizinc_ranks_every_solution_of_random_formulas_as_scspl_does(semiring, seeds, tmp_path):
    for seed in seeds[::6]:
        check_every_solution(Model(formulas.problem(seed, semiring, constraints=2)), tmp_path)


@pytest.mark.parametrize(
    ("statement", "word"),
    [
        ("require no_overlap((x[i], i - y) for i in 1..3);", "disjunctive(["),
        ("require cumulative([(x[i], i - y, 1 + y) for i in 1..3], y + 1);", "cumulative(["),
        ("require no_overlap((x[i], 2, y * i / 2, 1) for i in 1..3);", "diffn(["),
        ("require no_overlap((x[i], i - y, y, 2) for i in 1..3);", "diffn_nonstrict(["),
        ("require circuit([x[1], x[2], x[3] + y]);", "circuit(["),
        ("require alldifferent(x); constraint (x[1] - 3) div (y + 1) + 3;", "part"),
    ],
)
def test_formulas_are_written_for_minizinc_without_tables(statement, word, tmp_path):
    model = scspl.loads(f"semiring weighted; var x[1..3] in 0..3; var y in 0..2; {statement}")
    text = check_every_solution(model, tmp_path)
    assert word in text and "table([" not in text
