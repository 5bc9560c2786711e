"""Every public Python function raises `ScsplError`, and no other exception, for a wrong
argument."""

import inspect
import math
from fractions import Fraction

import numpy as np
import pytest

import scspl
from scspl import Model, Problem, ScsplError, Table, Variable, generators, semirings
from scspl import functions as fn
from scspl.abstraction import Abstraction, Via, bound_via, maps, propagate_via
from scspl.cli.main import main
from scspl.core import operations
from scspl.model import Settings
from scspl.propagation import Network, generic_iteration
from scspl.report.html import Page
from scspl.semirings import BOOLEAN, FUZZY, WEIGHTED

x, y = Variable("x", range(2)), Variable("y", "abc")
TABLE = Table.of([x], {0: 1, 1: 2})
PROBLEM = Problem(WEIGHTED, [x], [TABLE])
MODEL = Model(PROBLEM)
RESULT = scspl.solve(PROBLEM)
CHEAP = maps.threshold(WEIGHTED, 2)
PAIR = semirings.Product(WEIGHTED, WEIGHTED)
RUN = dict.fromkeys(["start_from", "time_limit", "seed", "listener", "progress"])


def in_problem(statement):
    """Wrap a statement so that it builds a problem, which is when errors in formulas are raised."""
    return lambda *given, **name: Problem(WEIGHTED, [x], [statement(*given, **name)])


def as_level(function):
    return in_problem(lambda *given: scspl.constraint(function(*given)))


CALLS = {
    "load": (scspl.load, ["model.scsp"], {}),
    "loads": (scspl.loads, ["semiring fuzzy; param n = 1;"], {"n": 2}),
    "solve": (scspl.solve, [PROBLEM, "auto"], {**RUN, "all": False, "top": None, "interest": None, "cutoff": None}),
    "save": (scspl.save, [MODEL, RESULT, "answer.json"], {}),
    "convert": (scspl.convert, [MODEL, "model.wcsp"], {}),
    "propagate": (scspl.propagate, [PROBLEM, "arc"], {"unsound": False, "listener": None, "time_limit": 1}),
    "compare": (scspl.compare, [PROBLEM, PROBLEM, "auto"], {"time_limit": None, "seed": 0}),
    "Model": (lambda problem: Model(problem).run(), [PROBLEM], {}),
    "run": (MODEL.run, [], {**RUN, "solver": None}),
    "evaluate": (MODEL.evaluate, [{"x": 0}], {}),
    "evaluate a value": (lambda value: MODEL.evaluate({"x": value}), [0], {}),
    "results": (lambda settings: list(MODEL.results(settings)), [Settings()], {}),
    "Variable": (Variable, ["z", [1]], {}),
    "Variable.array": (Variable.array, ["z", 2, [1]], {}),
    "Problem": (Problem, [WEIGHTED, [x], [TABLE]], {}),
    "Table.of": (lambda *given: Problem(WEIGHTED, [x], [Table.of(*given)]), [[x], {0: 1}, 2, "t"], {}),
    "combine": (scspl.combine, [WEIGHTED, [TABLE]], {}),
    "project": (scspl.project, [WEIGHTED, TABLE, [x]], {}),
    "residual": (operations.residual, [WEIGHTED, TABLE, TABLE], {}),
    "constraint_leq": (operations.constraint_leq, [WEIGHTED, TABLE, TABLE], {}),
    "problem_leq": (operations.problem_leq, [PROBLEM, PROBLEM], {}),
    "equivalent": (operations.equivalent, [PROBLEM, PROBLEM], {}),
    "require": (in_problem(scspl.require), [x == 1], {"name": ""}),
    "prefer": (in_problem(scspl.prefer), [x == 1, 2], {"name": ""}),
    "constraint": (in_problem(scspl.constraint), [x], {"name": ""}),
    "lookup": (as_level(fn.lookup), [[1, 2], x], {}),
    "if_then_else": (as_level(fn.if_then_else), [x == 1, 1, 2], {}),
    "Additive": (semirings.Additive, [], {"maximise": False, "cap": 3, "bipolar": False}),
    "Multiplicative": (semirings.Multiplicative, [], {"bipolar": False, "integer": False}),
    "MaxMin": (semirings.MaxMin, [0, 5], {}),
    "Chain": (semirings.Chain, [["low", "high"], "two"], {}),
    "Subsets": (semirings.Subsets, [["a"]], {}),
    "Product": (semirings.Product, [WEIGHTED, FUZZY], {}),
    "Lex": (semirings.Lex, [WEIGHTED, FUZZY], {}),
    "Leximin": (semirings.Leximin, [FUZZY], {}),
    "FiniteSemiring": (semirings.FiniteSemiring, ["two", [0, 1], max, min], {}),
    "Abstraction": (Abstraction, ["same", BOOLEAN, BOOLEAN, bool, bool], {}),
    "abstract": (CHEAP.abstract, [PROBLEM], {}),
    "concretise": (CHEAP.concretise, [CHEAP.abstract(PROBLEM)], {}),
    "laws": (CHEAP.laws, [PROBLEM], {}),
    "Via": (lambda *given: scspl.solve(PROBLEM, Via(*given)), [CHEAP, "auto"], {}),
    "bound_via": (bound_via, [PROBLEM, CHEAP], {"time_limit": None}),
    "propagate_via": (propagate_via, [PROBLEM, CHEAP], {}),
    "threshold": (maps.threshold, [WEIGHTED, 2], {}),
    "support": (maps.support, [WEIGHTED], {}),
    "identity": (maps.identity, [FUZZY, FUZZY], {}),
    "scale": (maps.scale, [WEIGHTED, 2], {}),
    "rounding": (maps.rounding, [WEIGHTED], {}),
    "grid": (maps.grid, [FUZZY, 2], {}),
    "join": (maps.join, [semirings.Subsets("ab"), semirings.Chain("ab")], {}),
    "component": (maps.component, [PAIR, 1], {}),
    "worst": (maps.worst, [semirings.Leximin(FUZZY)], {}),
    "compose": (maps.compose, [maps.rounding(WEIGHTED), maps.identity(maps.rounding(WEIGHTED).target)], {}),
    "generic_iteration": (lambda *rest: generic_iteration(0, *rest), [[abs], None, "fifo", 5, 0], {}),
    "Network": (Network, [PROBLEM], {}),
    "Page": (Page, [MODEL, "title"], {}),
    "Page.add": (lambda result: Page(MODEL).add(result), [RESULT], {}),
    "Page.save": (Page(MODEL).save, ["page.html"], {}),
    **{
        name: (family, [], {flag: 3 if flag in "nm" else 1 for flag in inspect.signature(family).parameters})
        for name, family in generators.FAMILIES.items()
    },
}  # fmt: skip
"""A valid call of each public function: the function, its arguments and its keyword arguments."""
WRONG = [
    None, "weighted", -1, 0.5, math.nan, True, [], [None], [[1]], {"x": [1]}, {1: 2}, {1}, object(),
    np.zeros((3, 3)), MODEL, PROBLEM, WEIGHTED, x, x + 1, TABLE, [RESULT], [x + 1],
]  # fmt: skip
"""Values that are tried in place of each argument."""


def other_exceptions(function, arguments, keywords):
    """Replace each argument by each wrong value, and yield the exceptions other than
    `ScsplError`."""
    function(*arguments, **keywords)
    for wrong in WRONG:
        calls = [
            ([*arguments[:at], wrong, *arguments[at + 1 :]], keywords)
            for at in range(len(arguments))
        ]
        calls += [(arguments, {**keywords, name: wrong}) for name in keywords]
        for given, named in calls:
            try:
                function(*given, **named)
            except ScsplError:
                continue
            except Exception as error:
                yield f"{given} {named}: {error!r}"


@pytest.mark.parametrize("name", CALLS)
def test_no_other_exception_is_raised(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.scsp").write_text("semiring fuzzy;")
    assert not "\n".join(other_exceptions(*CALLS[name]))


@pytest.mark.parametrize("name", dir(fn))
def test_a_function_of_formulas_raises_no_other_exception(name):
    def state(*given):
        with pytest.raises(ScsplError):  # No result of a function is a level here.
            Problem(semirings.Chain("pq"), [x], [scspl.constraint((getattr(fn, name)(*given), 0))])

    for wrong in (None, "p", x, [x, 1], [(x, 1)], {1: x}, (), np.zeros((2, 2))):
        for given in ([wrong], [wrong, x], [x, wrong], [wrong] * 3):
            state(*given)


def test_every_public_function_is_tried():
    assert set(scspl.__all__) - CALLS.keys() == {"ScsplError", "ScsplWarning", "Table"}


@pytest.mark.parametrize(
    ("wrong_call", "expected"),
    [
        (lambda: scspl.solve(MODEL), "`problem` of `solve` must be a problem.*`model.problem`"),
        (lambda: Problem("weighted", [x], []), "`semiring` of `Problem`.*import WEIGHTED"),
        (lambda: Problem(WEIGHTED, [x], [x <= 1]), "each item of.*`constraints`.*`require`"),
        (lambda: Table.of(x, {}), "`scope` of `Table.of` must be a list.*single item"),
        (lambda: scspl.save(MODEL, [RESULT], "a.json"), "`result`.*one item of the list"),
        (lambda: MODEL.run(timelimit=1), "did you mean `time_limit`"),
        (lambda: scspl.solve(), "missing a required argument: 'problem'"),
        (lambda: generators.fuzzy(density=2), "`density` of `fuzzy` must be a number from 0 to 1"),
        (lambda: generators.queens(1), "a whole number of at least 2"),
        (lambda: fn.all_different, "did you mean `alldifferent`"),
        (lambda: fn.circuit(x, x), "takes 1 argument, not 2"),
        (lambda: Table.of([x, y], np.zeros((3, 2))), r"shape \(3, 2\) does not fit.*\(2, 3\)"),
        (lambda: Table.of([x], lambda a, b: 1), "one argument for each variable.*'b'"),
        (lambda: x ^ 2, r"`\*\*` for a power"),
        (lambda: Table.of([x], np.array([1, np.nan])), "nan or a masked entry for x = 1"),
        (lambda: Table.of([x], np.ma.array([1, 2], mask=[1, 0])), "masked entry for x = 0"),
    ],
)
def test_a_message_names_the_argument_and_the_fix(wrong_call, expected):
    with pytest.raises(ScsplError, match=expected):
        wrong_call()


def test_floats_in_a_semiring_are_made_exact():
    assert semirings.Additive(cap=2.5).cap == Fraction(5, 2)
    assert semirings.MaxMin(0, np.float32(0.1)).one == Fraction(1, 10)
    assert semirings.Chain([0.1, 0.2]).level(0.1) == Fraction(1, 10)


def test_a_generator_gives_the_text_of_the_command(capsys):
    main(["generate", "weighted", "-n", "4", "--tightness", "0", "--seed", "3"])
    assert generators.weighted(np.int64(4), tightness=0, seed=3) == capsys.readouterr().out


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64, object])
def test_a_table_copies_an_array_and_makes_its_floats_exact(dtype):
    array = np.array([[0.1, 2, np.inf], [0.1, 0, 2.5]], dtype=dtype)
    (table,) = Problem(WEIGHTED, [x, y], [Table.of([x, y], array)]).constraints
    array[0, 0] = 7
    tenth = Fraction(1, 10)
    assert [level for _, level in table.rows()] == [tenth, 2, math.inf, tenth, 0, Fraction(5, 2)]


@pytest.mark.parametrize("dtype", [int, float, object])
def test_an_extra_last_axis_of_an_array_gives_tuple_levels(dtype):
    array = np.random.default_rng(0).integers(0, 2, (2, 3, 3)).astype(dtype)
    levels = [level for _, level in Table.of([x, y], array).rows()]
    assert levels == list(map(tuple, array.reshape(6, 3).tolist()))
