"""Known faults of CP-SAT do not reach scspl's answers."""

import itertools
import random

import numpy as np
import pytest

import scspl
from scspl.solvers.external.cpsat import calls
from scspl.solvers.external.cpsat.translation import Translation
from scspl.transform.detection import with_globals

pytestmark = pytest.mark.usefixtures("shared_worker")


def scaled_copies(seed):
    """A model whose coefficients pass 2^31 only once `y == 1000 * x` is substituted, and its
    optimum by brute force."""
    rng = random.Random(seed)
    upper_bounds = [rng.choice([1, 1, 1, 5]) for _ in range(5)]
    lines = ["semiring bipolar(weighted);"]
    for at, high in enumerate(upper_bounds):
        lines.append(f"var x{at} in 0..{high}; var y{at} in 0..{1000 * high}; require y{at} == 1000 * x{at};")  # fmt: skip
    points = list(itertools.product(*(range(high + 1) for high in upper_bounds)))
    for _ in range(2):
        scope = rng.sample(range(5), rng.randint(3, 4))
        terms = [(at, rng.randint(-(10**9), 10**9) // 2, rng.randint(1, 999)) for at in scope]
        totals = [sum((1000 * big + small) * p[at] for at, big, small in terms) for p in points]
        limit = rng.randint(min(totals), max(totals))
        sum_text = " + ".join(f"{big} * y{at} + {small} * x{at}" for at, big, small in terms)
        lines.append(f"require {sum_text} <= {limit};")
        points = [p for p, total in zip(points, totals, strict=True) if total <= limit]
    costs = [rng.randint(-15, 15) for _ in upper_bounds]
    lines.append(f"constraint {' + '.join(f'{cost} * x{at}' for at, cost in enumerate(costs))};")
    return "\n".join(lines), min(sum(map(int.__mul__, costs, point)) for point in points)


def test_coefficients_that_grow_in_the_presolve_give_the_right_optimum(cpsat, seeds):
    # With OR-Tools 9.15 and its default presolve, seed 70 gives a wrong optimum.
    for seed in range(40 * len(seeds)):
        text, optimum = scaled_copies(seed)
        result = scspl.solve(scspl.loads(text).problem, cpsat)
        assert (result.status, result.level) == ("optimal", optimum), text


def test_a_sum_with_a_gap_in_its_allowed_values_gives_the_right_optimum(cpsat):
    # OR-Tools 9.15 calls -20 optimal if the gap is in the domain of one linear constraint.
    model = scspl.loads("""semiring bipolar(weighted); var x in 0..2999; var y in 0..5;
        require x + y != 5; require 2 * x - 2 * y <= 1; constraint 4 * x - 5 * y;""")
    result = scspl.solve(model.problem, cpsat)
    assert (result.status, result.level) == ("optimal", -21)


def test_sparse_values_get_no_boolean_for_the_numbers_between_them():
    text = """semiring weighted; var day[1..18] in 1..5; var room[1..18] in 1..4;
        require alldifferent(1000 * day[t] + room[t] for t in 1..18);"""
    found = with_globals(scspl.loads(text).problem, every_solution=False)
    assert len(Translation.of(found, full=False).model.highs) < 18 * 100


TWO_TASKS = (
    "semiring weighted; var a, b in 0..20000; require a + 5 <= b or b + 9 <= a; constraint a + b;"
)


@pytest.fixture
def faulty_presolve(monkeypatch):
    """`faulty_presolve(fault)` calls `fault(child)` in place of every call that has a presolve."""
    real = calls._messages

    def install(fault):
        def messages(child, model, query, stage, seed, pause):
            if "cp_model_presolve:false" in stage.parameters:
                return real(child, model, query, stage, seed, pause)
            return fault(child)

        monkeypatch.setattr(calls, "_messages", messages)

    return install


def test_infeasibility_from_the_presolve_is_checked_without_the_presolve(cpsat, faulty_presolve):
    faulty_presolve(lambda child: iter([("INFEASIBLE", np.array([]))]))
    result = scspl.solve(scspl.loads(TWO_TASKS).problem, cpsat)
    assert (result.status, result.level) == ("optimal", 5)
    assert scspl.solve(scspl.loads(f"{TWO_TASKS} require a + b < 5;").problem, cpsat).status == "inconsistent"  # fmt: skip


def test_a_process_that_aborts_is_started_again_without_the_presolve(cpsat, faulty_presolve):
    def abort(child):
        child.aborted = True
        raise child.failure("its process ended with the signal `Aborted`")

    faulty_presolve(abort)
    result = scspl.solve(scspl.loads(TWO_TASKS).problem, cpsat)
    assert (result.status, result.level) == ("optimal", 5)


def test_a_term_gets_no_more_booleans_than_its_variables_have_tuples():
    text = "semiring weighted; var a, b in 0..40; constraint sqrt(a^2 + b^2, 3);"
    reformulation = with_globals(scspl.loads(text).problem, every_solution=False)
    assert len(Translation.of(reformulation, full=False).model.highs) < 41 * 41
