"""The global cost functions of `.wcsp` and `.cfn` files give the same costs as in toulbar2.

A *keyword* is the name of such a function in a file. A *level* is a total cost.
"""

import itertools
import json
import pickle
import subprocess
import sys
from fractions import Fraction

import pytest
from formats import toulbar2
from formats.helpers import read, round_trip
from formats.keywords import GLOBALS, UB, WCSP_ONLY, sample

import scspl
from scspl.base.numbers import INF
from scspl.formats.functions import languages


def allowed(model):
    """Every assignment that the file allows, with its level."""
    problem, cutoff = model.problem, model.directives[0].options.get("cutoff")
    worst = problem.semiring.zero if cutoff is None else cutoff
    assignments = list(itertools.product(*map(range, problem.sizes)))
    pairs = zip(assignments, problem.levels(assignments), strict=True)
    return {values: level for values, level in pairs if problem.semiring.better(level, worst)}


def check_against_toulbar2(files, folder):
    """Assert that scspl and toulbar2 allow the same assignments, at the same costs, in each file.
    `files` has pairs of a file extension and a text."""
    paths = [folder / f"{at}{ending}" for at, (ending, _) in enumerate(files)]
    for path, (_, text) in zip(paths, files, strict=True):
        path.write_text(text)
    compared = 0
    for path, found in zip(paths, toulbar2.solutions(paths, "all"), strict=True):
        model, theirs = scspl.load(path), {}
        # toulbar2's auxiliary variables come last, and may have several values. Keep the cheapest.
        for values, cost in sorted(found, key=lambda solution: -solution[1]):
            theirs[tuple(values[: len(model.problem.variables)])] = cost
        ours = {values: float(level) for values, level in allowed(model).items()}
        assert ours == pytest.approx(theirs), path.read_text()
        compared += len(ours)
    assert compared > len(files)


def test_every_assignment_costs_what_toulbar2_says(tmp_path):
    samples = [sample(keyword, seed) for keyword in GLOBALS for seed in range(3)]
    files = [(".wcsp", case.wcsp()) for case in samples]
    # In `.cfn`, toulbar2 1.4 adds the cost of `sregulardp` once, whatever the word.
    files += [(".cfn", s.cfn()) for s in samples if s.keyword not in (*WCSP_ONLY, "sregulardp")]
    check_against_toulbar2(files, tmp_path)


@pytest.mark.parametrize("keyword", GLOBALS)
def test_wcsp_and_minimising_and_maximising_cfn_give_the_same_costs_and_optimum(keyword):
    for case in (sample(keyword, seed) for seed in range(3, 6)):
        models = [(read(".wcsp", case.wcsp()), 1)]
        if keyword not in ("knapsackp", "knapsackc"):
            models += [(read(".cfn", case.cfn(sign)), Fraction(sign, 10)) for sign in (1, -1)]
        costs = allowed(models[0][0])
        for model, unit in models:
            assert allowed(model) == {values: cost * unit for values, cost in costs.items()}
            [result] = model.run()
            assert result.status == ("optimal" if costs else "inconsistent")
            assert not costs or result.level == min(costs.values()) * unit


FORMULAS = ["sgcc", "woverlap", "max", "MST", "sregular", "wregular", "sgrammar"]
"""Keywords that are read as formulas."""


@pytest.mark.parametrize("keyword", [*FORMULAS, "wsame", "alldiff", "knapsackv"])
def test_a_function_keeps_its_levels_in_scsp_and_its_optimum_in_cfn(keyword):
    for seed in range(2):
        model = read(".cfn", sample(keyword, seed).cfn())
        levels = allowed(model)
        assert allowed(round_trip(".scsp", model)[0]) == levels
        assert round_trip(".cfn", model)[0].run()[0].level == min(levels.values(), default=None)


@pytest.mark.parametrize("keyword", FORMULAS)
def test_cpsat_finds_the_optimum_of_functions_that_are_read_as_formulas(keyword):
    pytest.importorskip("ortools")
    model = read(".wcsp", sample(keyword, 3).wcsp())
    assert scspl.solve(model.problem, "cpsat").level == min(allowed(model).values(), default=None)


@pytest.mark.parametrize("keyword", ["sregular", "wregular"])
def test_an_automaton_gives_the_same_levels_without_determinisation(keyword, seeds, monkeypatch):
    texts = [sample(keyword, seed).wcsp() for seed in seeds]
    expected = [allowed(read(".wcsp", text)) for text in texts]
    monkeypatch.setattr(languages, "_SPARE_STATES", -UB)
    assert [allowed(read(".wcsp", text)) for text in texts] == expected


def one_function(sizes, function):
    """The model of a `.wcsp` file with these domain sizes and one function on all variables."""
    count = len(sizes)
    head = f"p {count} {max(sizes)} 1 99\n{' '.join(map(str, sizes))}"
    return read(".wcsp", f"{head}\n{count} {' '.join(map(str, range(count)))} -1 {function}\n")


@pytest.mark.parametrize(
    ("function", "levels"),
    [
        ("alldiff 1 0 0", {"0012": 0, "0011": INF}),
        ("alldiff", {"0123": 0, "0012": INF}),
        ("gcc 1 5 1 2 0", {"0123": INF}),
        ("knapsackc 5 2 3 4 5 1 2 1 1 2 1", {"1100": 0, "0110": INF, "0010": INF}),
        ("wsum quad 2 < 3", {"0011": 0, "0111": 2, "3011": 18}),
        ("wamong hard 7 1 1 1 2", {"0000": 7, "0110": 0, "1111": 7}),
        ("sgcc var 1 2 0 0 1 1 2 3", {"0000": 3, "0011": 1, "2222": 2}),
        ("sgccdp var 1 2 0 0 1 1 2 3", {"0000": 5, "0011": 1, "2222": 2}),
        ("sgcc var 1 2 0 3 3 1 2 3", {"0001": INF}),
        ("sregular var 1 2 1 0 1 0 2 0 0 1 1 1 0", {"0101": 0, "1010": 4}),
        ("sregular edit 1 2 1 0 1 0 2 0 0 1 1 1 0", {"0101": 0, "1010": 2}),
        ("max 3 2 0 0 UB 1 1 5", {"0222": INF, "1122": 5, "1222": 3}),
        ("MST", {"0012": 0, "0132": INF, "0032": INF, "1230": INF}),
    ],
)
def test_each_function_gives_the_expected_levels_on_examples(function, levels):
    problem = one_function([4] * 4, function).problem
    assert {word: problem.level(list(map(int, word))) for word in levels} == levels


def test_an_automaton_may_have_negative_costs():
    model = read(
        ".cfn",
        """{{p <0.0} [2 2] [[[0 1] wregular
        [2 [[0 -0.5]] [[0 inf] [1 -1]] [[0 0 1 -2] [0 1 0 3] [1 0 1 0.1] [1 1 0 0]]]]]}""",
    )
    assert allowed(model) == {(0, 0): Fraction(-34, 10), (1, 0): Fraction(-1, 2)}


def test_a_soft_regular_constraint_on_60_variables_is_solved():
    count, alternate = 60, "sregular var 2 2 1 0 1 0 2 0 0 1 1 1 0"
    lines = [f"p {count} 2 {count + 1} 999", "2 " * count]
    lines += [f"{count} {' '.join(map(str, range(count)))} -1 {alternate}"]
    lines += [f"1 {at} 0 1 1 {1 + at % 3}" for at in range(count)]
    problem = pickle.loads(pickle.dumps(read(".wcsp", "\n".join(lines)).problem))
    assert scspl.solve(problem).level == sum(min(2, 1 + at % 3) for at in range(1, count, 2))


NAMED = """{problem {name p mustbe <9} variables {a [v1 v2] b [v2 v3] c [v3 v1]}
    functions {f {scope [a b c] type %s}}}"""


def test_alldiff_and_gcc_compare_values_by_name():
    assert set(allowed(read(".cfn", NAMED % "alldiff params {}"))) == {(0, 0, 0), (1, 1, 1)}
    by_position = read(".cfn", NAMED % "gcc params {bounds [[1 2 2]] deltacosts []}")
    assert set(allowed(by_position)) == {(1, 0, 0), (1, 0, 1)}
    assert not by_position.warnings


@pytest.mark.parametrize(
    "domains", ["a [v1 v2] b [v2 v3] c [v3 v1]", "a [v1 v2 v3] b [v1 v2 v3] c [v1 v2 v3]"]
)
def test_a_number_in_alldiff_or_gcc_is_a_position_as_in_toulbar2(domains, tmp_path):
    text = "{problem {name p mustbe <9} variables {%s}\nfunctions {f {scope [a b c] type %s}}}\n"
    calls = [f"alldiff params {{exceptedvalues [{n}] deltacosts []}}" for n in range(2)]
    calls += [f"gcc params {{bounds [[{n} 2 2]] deltacosts []}}" for n in range(2)]
    check_against_toulbar2([(".cfn", text % (domains, call)) for call in calls], tmp_path)


@pytest.mark.parametrize("keyword", [k for k in GLOBALS if k not in ("knapsackp", "knapsackc")])
def test_costs_may_have_more_decimal_places_than_the_bound(keyword):
    for seed in range(3):
        text = sample(keyword, seed).cfn()
        assert "<100.0}" in text
        short = read(".cfn", text.replace("<100.0}", "<100}"))
        assert allowed(short) == allowed(read(".cfn", text))


def test_a_nested_problem_allows_only_assignments_whose_cost_is_within_its_bounds(tmp_path):
    inner = """q 3 3 6 30 3 3 3
        0 2 0\n2 0 1 1 2 0 0 4 2 2 30\n3 0 1 2 -1 salldiff var 2\n3 0 1 2 -1 wsum lin 1 <= 3
        3 0 1 2 -1 knapsackp 1 1 1 1 1 2 1 1 0 1\n1 2 0 1 1 3"""
    files = [(".wcsp", f"p 4 3 2 99 3 3 3 3 1 0 0 1 0 1\n3 3 1 2 -1 wcsp 4 8 0 0\n{inner}\n")]
    outer = """{problem {name p mustbe %s} variables {a [u v] b [u v] c [u v]} functions {
        {scope [a b] costs [1 -2 0.5 0]} {scope [b c] type cfnconstraint params {cfn\n
        {problem {name q mustbe %s} variables {b [u v] c [u v]}
        functions {{scope [b] costs [0 -3]} {scope [b c] costs [1.5 0 2 5]}}\n}\n
        lb %s ub %s duplicatehard 0 strongduality 0}}}}"""
    files += [(".cfn", outer % ("<9.0", "<99.0", -1, 1.5))]
    [(_, legacy), (_, least)] = files
    assert set(allowed(read(".cfn", least))) == {(0, 0, 1), (0, 1, 0), (1, 0, 1), (1, 1, 0)}
    most = outer % (">-9.0", ">-1.0", "-inf", 2)
    assert set(allowed(read(".cfn", most))) == {(0, 0, 0), (1, 0, 0), (0, 0, 1), (1, 0, 1)}
    totals = allowed(read(".wcsp", inner))
    expected = {(a, b, c, d) for d, b, c in totals if 4 <= totals[d, b, c] < 8 for a in range(3)}
    assert set(allowed(read(".wcsp", legacy))) == expected
    check_against_toulbar2(files[1:], tmp_path)


@pytest.mark.parametrize("keyword", ["wregular", "sgcc", "woverlap", "max", "alldiff"])
def test_a_nested_problem_may_have_global_cost_functions(keyword):
    case = sample(keyword, 0)
    totals = allowed(read(".wcsp", case.wcsp()))
    middle = sorted(totals.values())[len(totals) // 2]
    model = one_function(case.sizes, f"wcsp {middle} {middle + 2} 0 0\n{case.wcsp()}")
    assert allowed(model) == {v: 0 for v, total in totals.items() if middle <= total < middle + 2}


DUMPS = """
import json, os, random, re, sys, pytoulbar2
def build(call, first):
    model, names, rng = pytoulbar2.CFN(1000), list("abcde"), random.Random(0)
    for name in names:
        model.AddVariable(name, range(first, first + 5))
        model.AddFunction([name], [rng.randrange(9) for _ in range(5)])
    inner = pytoulbar2.CFN(1000, init=False)
    for name in names:
        inner.AddVariable(name, range(first, first + 5))
        inner.AddFunction([name], [rng.randrange(9) for _ in range(5)])
    eval("model." + call)
    return model
for path, call, first in json.loads(sys.argv[1]):
    for dump in (True, False):
        if not os.fork():
            if dump:
                build(call, first).Dump(path)
            else:
                call = re.sub("'sgcc(dp)?'", "'hungarian'", call)  # With these, it fails to solve.
                print(json.dumps([path, build(call, first).Solve()[1]]), flush=True)
            os._exit(0)
        os.wait()
"""
"""A script that builds each problem with pytoulbar2, writes it to a file, and prints its
optimum."""
BOUNDS = "[(1, 2, 3), (2, 1, 1)]"
CALLS = [
    "AddLinearConstraint([1, 2, -1, 3, 1], names, '==', 17)",
    "AddSumConstraint(names, '>', 15)",
    "AddGeneralizedLinearConstraint([(n, 1 + i % 3, i + 1) for i, n in enumerate(names)], '==', 8)",
    *(f"AddAllDifferent(names, encoding='{e}')" for e in ("hungarian", "salldiffkp", "walldiff")),
    *(f"AddGlobalCardinalityConstraint(names, {BOUNDS}, '{e}')" for e in ("hungarian", "sgcckp")),
]
WCSP_CALLS = [
    "AddAllDifferent(names, excepted=[1])",
    *(f"AddAllDifferent(names, encoding='{e}')" for e in ("salldiff", "salldiffdp")),
    *(f"AddGlobalCardinalityConstraint(names, {BOUNDS}, '{e}')" for e in ("sgcc", "sgccdp")),
]


def test_files_that_pytoulbar2_dumps_keep_their_optimum(tmp_path):
    cases = [(".wcsp", call, 1) for call in CALLS + WCSP_CALLS]
    # For `gcc` and `alldiff`, pytoulbar2 dumps values instead of positions. The two are equal if
    # the domains start at 0.
    cases += [(".cfn", call, int("Cardinality" not in call)) for call in CALLS]
    cases += [(".cfn", WCSP_CALLS[0], 0)]
    cases += [(e, "AddWeightedCSPConstraint(inner, 25, 28)", 0) for e in (".wcsp", ".cfn")]
    cases += [(".wcsp", "AddGlobalFunction(names, 'clique', 1, [[3, 0, 2, 3]] * 5)", 0)]
    jobs = [(f"{tmp_path}/{at}{ending}", *rest) for at, (ending, *rest) in enumerate(cases)]
    optima = dict(map(json.loads, toulbar2.run_script(DUMPS, json.dumps(jobs)).stdout.splitlines()))
    for path, call, _ in jobs:
        [result] = scspl.load(path).run()
        assert result.level == optima[path], call


@pytest.mark.parametrize(
    "call", ["alldiff 1 0 0 1 1 1", "gcc 1 0 1 2 0 2 -1", "knapsackp 1 1 0 1 1 0 1 1 0 0 3 3 0"]
)
def test_costs_that_propagation_has_moved_are_refused(call):
    with pytest.raises(scspl.ScsplError, match="propagation has moved"):
        read(".wcsp", f"p 2 2 2 9\n2 2\n2 0 1 -1 {call}\n0 1 0\n")


def test_in_a_gcc_that_toulbar2_dumped_a_number_refers_to_the_name_of_a_value():
    model = read(".cfn", NAMED % "gcc params {bounds [[1 2 2]] deltaCosts []}")
    assert set(allowed(model)) == {(0, 0, 1), (0, 1, 1)}


def test_a_file_without_formulas_imports_neither_the_parser_nor_the_terms(tmp_path):
    (path := tmp_path / "sum.wcsp").write_text(sample("wsum", 0).wcsp())
    script = f"import scspl, sys; scspl.load({str(path)!r}).run(); print(*sys.modules)"
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "functions.totals" in ran.stdout
    assert not {"lark", "scspl.core.expressions.terms"} & set(ran.stdout.split())
