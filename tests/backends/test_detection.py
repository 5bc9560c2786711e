"""Structure detection finds decomposed global constraints, and keeps the answer of brute force."""

import math
import random

import pytest
from support import brute
from support.spelt_out import APART, MODELS, PAIRS, RING, TOUR, text_of

import scspl
from scspl.transform.detection import with_globals

pytestmark = pytest.mark.usefixtures("shared_worker")


def problem_of(model, seed):
    return scspl.loads(text_of(model, seed)).problem


@pytest.mark.parametrize(("name", "model"), MODELS, ids=[str(n) for n in range(len(MODELS))])
def test_the_expected_global_is_detected_and_the_answer_is_kept(cpsat, name, model, seeds):
    for seed in seeds[: math.ceil(len(seeds) / 6)]:
        problem = problem_of(model, seed)
        found = with_globals(problem, every_solution=False).globals
        assert name in found if name else not found
        assert "circuit" not in found or name == "circuit"
        brute.check(problem, cpsat)
        brute.check(problem, cpsat, top=3)


def test_pairwise_disjunctions_become_a_single_no_overlap():
    text = f"semiring weighted; var s[1..4] in 0..900; param len = [30, 20, 50, 10]; {PAIRS} {{ require {APART}; }}"
    (only,) = with_globals(scspl.loads(text).problem, every_solution=False).problem.constraints
    assert only.term.arguments[0].operation == "no_overlap"


def test_set_up_times_between_task_families_keep_every_solution(cpsat, monkeypatch, seeds):
    monkeypatch.setattr("scspl.transform.detection.machines._FEWEST_FOR_FAMILIES", 0)
    monkeypatch.setattr("scspl.transform.detection.machines._TASKS_PER_FAMILY", 0)
    for seed in seeds[:4]:
        rng = random.Random(seed)
        # A direct set-up may be longer than a detour through a third family.
        setup = [[rng.choice([1, 1, 3]) * (a != b) for b in range(3)] for a in range(3)]
        problem = scspl.loads(
            f"""semiring weighted; param setup = {setup}; param family = [1, 2, 3, 1];
            var s[1..4] in 0..5; var m[i in 1..4] in 1..(if i == 2 then 2 else 1);
            def before(i, j) = s[i] + 1 + setup[family[i]][family[j]] <= s[j];
            {PAIRS} {{ require m[i] == m[j] implies before(i, j) or before(j, i); }}
            constraint sum(i * s[i] for i in 1..4) + 9 * m[2];"""
        ).problem
        found = with_globals(problem, every_solution=True)
        assert len(found.problem.constraints) <= 5 and "cumulative" in found.globals
        assert brute.scores(found.problem) == brute.scores(problem)
        brute.check(problem, cpsat)


def test_a_calendar_becomes_one_constraint_for_each_task_and_duration():
    text = """semiring weighted; var s[1..3] in 0..9000; var m[1..3] in 1..2;
        require no_overlap((s[i], 10 * m[i]) for i in 1..3);
        for i in 1..3, d in 0..80 { require s[i] + 10 * m[i] <= 100 * d or s[i] >= 100 * d + 40; }"""
    found = with_globals(scspl.loads(text).problem, every_solution=False)
    assert len(found.problem.constraints) == 1 + 3 * 2


def test_a_tour_is_translated_to_successor_variables_and_back():
    problem = problem_of(f"{TOUR} {RING}", 0)
    found = with_globals(problem, every_solution=False)
    start = found.extended(dict(enumerate([3, 1, 0, 4, 2])))
    values = [start.get(at, 0) for at in range(len(found.problem.variables))]
    assert found.problem.level(values) == problem.level([3, 1, 0, 4, 2])
    # The restored tour is the same cycle, rotated to start at 0.
    assert found.restored(values)[:5] == [0, 4, 2, 3, 1]
