"""A converted file has the model's optimal solutions, or the conversion is refused.

A *cap* is the total cost at which an assignment becomes forbidden. A *cutoff* is an option of
`solve` that accepts only solutions that are better than the cutoff.
"""

import itertools
import random
import re
import shutil
import subprocess
from fractions import Fraction

import pytest
from formats import toulbar2
from formats.helpers import read, round_trip
from support import brute
from support.problems import random_level, random_problem

import scspl
from scspl.formats import export, sums
from scspl.formats.writing import model_text
from scspl.model import Model
from scspl.model.directives import Restriction, Solve

KINDS = [
    "weighted",
    "huge",
    "capped",
    "utility",
    "rebates",
    "boolean",
    "lex",
    "probabilistic",
    "odds",
]
"""Names of semirings in `support.problems.SEMIRINGS`."""
ENDINGS = [".scsp", ".wcsp", ".cfn", ".uai", ".wcnf"]


def optimal_by_brute_force(model):
    [solve] = model.directives
    semiring = model.problem.semiring
    floor = solve.options.get("cutoff", semiring.zero)
    scores = brute.scores(solve.restriction.apply(model.problem))
    best = semiring.sum(scores.values())
    return {a for a, level in scores.items() if level == best and semiring.better(level, floor)}


def optimal_in_file(model, ending):
    """The optimal solutions of the converted file, as assignments of the model's variables."""
    text, problem = model_text(model, ending)[0], model.problem
    new = read(ending, text)
    [result] = Model(new.problem, [new.directives[0]._replace(all=True)]).run()
    assert result.status in ("optimal", "inconsistent")
    found = [solution.witnesses[0] for solution in result.solutions]
    if ending != ".wcnf":
        return {values[: len(problem.variables)] for values in found}
    literals = iter(re.findall(r"^c (\S+): ", text, re.MULTILINE))
    legend = [list(itertools.islice(literals, size)) for size in problem.sizes]

    def holds(literal, values):
        return literal == "always" or values[abs(int(literal)) - 1] == (int(literal) > 0)

    return {
        tuple([holds(literal, values) for literal in row].index(True) for row in legend)
        for values in found
    }


def random_models(kind, seed):
    """Models of one random problem: with a plain `solve`, with `where`, with `without`, and with
    cutoffs near its optimum."""
    problem, rng = random_problem(kind, seed, variables=4, wide=True), random.Random(seed)
    semiring = problem.semiring
    if kind == "lex":
        problem = problem.relabelled(
            semiring, lambda x: x if x[1] != semiring.zero[1] else semiring.zero
        )
    named = [
        c.moved(c.scope, scspl.core.Origin(f"c{at}", f"c{at}"))
        for at, c in enumerate(problem.constraints)
    ]
    problem = problem.with_constraints(named)
    ranked = sorted(set(brute.scores(problem).values()), key=semiring.sort_key)
    last = problem.variables[-1]
    (where,) = scspl.Problem(semiring, [last], [scspl.require(last != last.domain[0])]).constraints
    solves = [Solve(), Solve(restriction=Restriction(where))]
    solves.append(Solve(restriction=Restriction(without=frozenset([rng.choice(named).origin]))))
    cutoffs = [*ranked[:2], random_level(semiring, rng, 0)]
    solves += [Solve(options={"cutoff": cutoff}) for cutoff in cutoffs]
    return [Model(problem, [solve]) for solve in solves]


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_same_solutions_are_optimal(kind, ending, seeds):
    if (kind, ending) == ("lex", ".uai"):
        pytest.skip("`lex` has no potentials")
    models, written = [model for seed in seeds for model in random_models(kind, seed)], 0
    for model in models:
        try:
            found = optimal_in_file(model, ending)
        except scspl.ScsplError as error:
            assert (kind, ending) == ("huge", ".uai"), error
            assert "must be rounded" in str(error)
        else:
            written += 1
            assert found == optimal_by_brute_force(model)
    assert written > len(models) / 2


@pytest.mark.skipif(not shutil.which("minizinc"), reason="minizinc is not installed")
@pytest.mark.parametrize("kind", ["capped", "utility", "fuzzy", "lex", "probabilistic"])
def test_minizinc_finds_an_optimal_solution(kind, seeds, tmp_path):
    for model in (model for seed in seeds[::6] for model in random_models(kind, seed)):
        (path := tmp_path / "model.mzn").write_text(model_text(model, ".mzn")[0])
        ran = subprocess.run(["minizinc", path], capture_output=True, text=True, check=True)
        found = tuple(map(int, re.findall(r"^v\d = (\d)$", ran.stdout, re.MULTILINE)))
        expected = optimal_by_brute_force(model)
        assert found in expected if expected else "UNSATISFIABLE" in ran.stdout


CAPPED = "semiring weighted(cap = %d); var a, b in {3, 4}; constraint a; constraint b;"


@pytest.mark.parametrize("ending", [".wcnf", ".uai"])
def test_a_cap_that_forbids_every_total_is_kept(ending):
    new, warnings = round_trip(ending, scspl.loads(CAPPED % 6))
    assert new.run()[0].status == "inconsistent"
    assert "forbids everything" in warnings
    assert "but not optimal" in round_trip(ending, scspl.loads(CAPPED % 7))[1]
    assert "cap" not in round_trip(ending, scspl.loads(CAPPED % 9))[1]


def tables(semiring, *rows):
    """A model with one variable x of two values. Each row is a constraint, with its level (such as
    a cost or a probability) for each value of x."""
    constraints = " ".join(f"constraint [{row}][x];" for row in rows)
    return scspl.loads(f"semiring {semiring}; var x in 1..2; {constraints}")


@pytest.mark.parametrize("ending", [".wcsp", ".cfn", ".wcnf", ".uai"])
@pytest.mark.parametrize(
    "rows", [("0.2, 0.6", "0.3, 0.1"), ("1/3, 1", "1/3, 1/9"), ("0.1009, 1", "0.1013, 0.01022117")]
)
def test_equal_products_stay_tied(rows, ending):
    assert optimal_in_file(tables("probabilistic", *rows), ending) == {(0,), (1,)}


@pytest.mark.parametrize("factorised", [0, 600])
@pytest.mark.parametrize("ending", [".wcsp", ".cfn", ".wcnf"])
def test_near_ties_are_kept_or_refused(ending, factorised, seeds, monkeypatch):
    monkeypatch.setattr(sums, "_MOST_FACTORISED", factorised)
    outcomes = set()
    for seed in range(4 * len(seeds)):
        rng = random.Random(seed)
        levels = [[Fraction(5 * 10**9 + rng.randrange(6), 10**10) for _ in "ab"] for _ in "abc"]
        model = tables("probabilistic", *(f"{a}, {b}" for a, b in levels))
        try:
            assert optimal_in_file(model, ending) == optimal_by_brute_force(model)
            outcomes.add("written")
        except scspl.ScsplError as error:
            assert "would change which solutions are optimal" in str(error)
            outcomes.add("refused")
    assert outcomes == {"written", "refused"}


def test_equal_totals_stay_tied_as_potentials_or_are_refused():
    assert optimal_in_file(tables("weighted", "3, 10", "7, 0"), ".uai") == {(0,), (1,)}
    assert optimal_in_file(tables("weighted", "3001, 10003", "7001, 0"), ".uai") == {(0,)}
    with pytest.raises(scspl.ScsplError, match="would change which solutions are optimal"):
        round_trip(".uai", tables("weighted", "3001, 10002", "7001, 0"))


def test_toulbar2_reads_the_smallest_potentials(tmp_path):
    model = tables("weighted", "300, 299", "1, 0", "298, 299")
    (path := tmp_path / "model.uai").write_text(model_text(model, ".uai")[0])
    [[(values, _)]] = toulbar2.solutions([path])
    assert values == [1]


def test_many_tied_optima_are_verified_without_enumerating_them():
    model = scspl.loads("""semiring probabilistic; var x[1..60] in 1..3;
        for i in 1..59 { prefer x[i] != x[i + 1] else 0.5; } constraint 0.9;""")
    assert "the same solutions are optimal" in round_trip(".wcsp", model)[1]


@pytest.mark.parametrize(
    ("semiring", "ending"), [("probabilistic", ".cfn"), ("weighted(cap = 9)", ".wcnf")]
)
def test_conversion_is_refused_if_its_verification_times_out(semiring, ending, monkeypatch):
    monkeypatch.setattr(export, "_PROOF_SECONDS", -1)
    model = scspl.loads(f"""semiring {semiring}; var x[1..20] in 1..3;
        for i in 1..20, j in 1..i - 1 {{ prefer x[i] != x[j] else 0.5; }}""")
    with pytest.raises(scspl.ScsplError, match="a search of"):
        round_trip(ending, model)


def test_a_formula_that_may_be_undefined_is_refused(monkeypatch):
    monkeypatch.setattr(export, "_FAILURE_TICKS", -1)
    model = scspl.loads("semiring weighted; var x[1..30] in 0..2; constraint max(x) div min(x);")
    with pytest.raises(scspl.ScsplError, match="may be undefined"):
        round_trip(".wcsp", model)


def test_different_solve_directives_are_refused_unless_one_has_no_condition():
    text = "semiring weighted; var x in 1..3; constraint x; solve where x > 1;"
    assert round_trip(".wcsp", scspl.loads(text))[0].run()[0].level == 2
    with pytest.raises(scspl.ScsplError, match="only one problem"):
        round_trip(".wcsp", scspl.loads(f"{text} solve where x > 2;"))
    new, warnings = round_trip(".wcsp", scspl.loads(f"{text} solve;"))
    assert (new.run()[0].level, "omits `where`" in warnings) == (1, True)


@pytest.mark.parametrize(
    ("condition", "level"), [("above(x)", 2), ("least > 0", 1), ("least > 1", None)]
)
def test_a_condition_is_written_without_the_names_that_it_used(condition, level):
    text = "semiring weighted; param least = 1; def above(a) = a > least; var x in 1..3;"
    model = scspl.loads(f"{text} constraint x; solve where {condition};")
    assert round_trip(".scsp", model)[0].run()[0].level == level
