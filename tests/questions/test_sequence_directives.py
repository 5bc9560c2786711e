"""Every directive (`solve`, `show`, `why not`, `propagate`, …) on models with sequence variables,
against brute force.

A sequence variable is an ordered list of items, and `legs(r)` are its pairs of consecutive items.
`support.sequences` describes the random models.
"""

import itertools
import random

import pytest
from support.sequences import SEMIRINGS, RandomModel

import scspl
from scspl.base.values import format_value
from scspl.cli.main import main
from scspl.model.distance import distance, nearer
from scspl.model.explanation import conflict

TOTALLY_ORDERED = ["weighted", "fuzzy", "lex(weighted, weighted)"]
STOPS = """
semiring weighted;
param at = {depot: 0, mill: 7, farm: 6, inn: 2};
param Stop = difference(keys(at), {"depot"});
var route[1..2] in sequence(Stop);
var when[Stop] in 0..9;
for v in 1..2 {
  require load: size(route[v]) <= 2;
  for (a, b) in legs(route[v], start = "depot") {
    require in_time: (if a == "depot" then 0 else when[a]) + abs(at[a] - at[b]) <= when[b];
    constraint driven: abs(at[a] - at[b]);
  }
}
"""
"""Two vehicles serve three stops on a line. `when` is the time of each visit."""


def _models(semiring, seeds):
    """A random model with three items for each seed."""
    return (RandomModel(f"{semiring} {seed}", semiring, items=3) for seed in seeds)


def _run(text, directives, **settings):
    return scspl.loads(f"{text}\n{directives}").run(**settings)


def _projection(model, names):
    """The + of the levels, for each value of these variables that has a solution."""
    problem, found = model.problem, {}
    for values, level in model.levels().items():
        row = format_value([problem.names(values)[name] for name in names])
        found[row] = problem.semiring.plus(found.get(row, level), level)
    return found


def _rows(result):
    return {format_value([*s.assignment.values()]): s.level for s in result.solutions}


@pytest.mark.parametrize("semiring", SEMIRINGS)
def test_show_and_solve_project_on_one_list(semiring, seeds):
    for model in _models(semiring, seeds[::2]):
        shown, solved = _run(model.text, "show for r[1], x; solve all for r[1], x;")
        expected, operations = _projection(model, ["r[1]", "x"]), model.problem.semiring
        rows = {
            format_value(list(row)): level
            for row, level in shown.rows()
            if level != operations.zero
        }
        assert shown.variables == ["r[1]", "x"]
        assert rows == expected, model.text
        best = operations.maximal(expected.values())
        assert _rows(solved) == {row: v for row, v in expected.items() if v in best}, model.text


@pytest.mark.parametrize("semiring", TOTALLY_ORDERED)
def test_top_lists_distinct_values_of_a_list(semiring, seeds):
    for model in _models(semiring, seeds[1::2]):
        (result,) = _run(model.text, "solve top 4 for r[1];")
        expected = _projection(model, ["r[1]"])
        best = sorted(expected.values(), key=model.problem.semiring.sort_key)[:4]
        assert [s.level for s in result.solutions] == best, model.text
        assert _rows(result).items() <= expected.items()
        assert len(_rows(result)) == len(best)


@pytest.mark.parametrize("semiring", SEMIRINGS)
def test_why_not_gives_the_best_and_nearest_solution_with_the_condition(semiring, seeds):
    for model in _models(semiring, seeds[::3]):
        (result,) = _run(model.text, "why not size(r[1]) > 0 and r[1][1] == Item[2];")
        problem, wanted = model.problem, model.items[1]
        levels = {
            a: v for a, v in model.levels().items() if problem.names(a)["r[1]"][:1] == [wanted]
        }
        assert set(result.levels) == set(problem.semiring.maximal(levels.values())), model.text
        for solution, departure in zip(result.solutions, result.contrast.departures, strict=True):
            base = departure.base.witnesses[0]
            nearest = min(distance(problem, a, base) for a in levels if levels[a] == solution.level)
            assert not departure.fewest or distance(problem, solution.witnesses[0], base) == nearest
            moved = {move.variable: move.after for move in departure.moves}
            assert {**departure.base.assignment, **moved} == solution.assignment


@pytest.mark.parametrize("semiring", ["weighted", "fuzzy"])
def test_propagation_and_abstractions_keep_the_levels(semiring, seeds):
    via = "threshold(3)" if semiring == "weighted" else "threshold(0.2)"
    for model in _models(semiring, seeds[::3]):
        propagated, solved, bound = _run(
            model.text, f"propagate; solve via {via}; bound via {via};"
        )
        algebra, levels = model.problem.semiring, model.levels()
        for values in map(model.problem.assignment, model.answers()):
            assert propagated.problem.level(values) == levels.get(values, algebra.zero)
        assert list(solved.levels) == algebra.maximal(levels.values())
        assert all(algebra.leq(level, bound.bound) for level in levels.values())


@pytest.mark.parametrize("semiring", ["weighted", "fuzzy", "product(weighted, fuzzy)"])
def test_a_conflict_is_minimal_and_names_items_and_legs(semiring, seeds):
    parts = [
        'for (a, b) in legs(r[v], start = "home") {{ require far: far(a, b) < 3; }}',
        "for c in r[v] {{ require late: position(c, r[v]) >= load[c]; }}",
        "require full: size(r[v]) >= 3 div size(List);",
    ]
    found = 0
    for seed in range(len(seeds)):
        model = RandomModel(seed, semiring, items=3, parts=parts)
        if model.levels():
            continue
        problem, found = model.problem, found + 1
        conflict_set = conflict(scspl.solve(problem))
        origins = set(conflict_set.constraints)
        violated = [
            origins & {o for o, level in shares.items() if level == problem.semiring.zero}
            for shares in map(problem.shares, map(problem.assignment, model.answers()))
        ]
        assert conflict_set.minimal and all(violated), model.text
        assert all({origin} in violated for origin in origins), model.text
    assert found


def test_a_conflict_in_a_large_loop_names_the_whole_loop(monkeypatch):
    monkeypatch.setattr("scspl.model.conflicts._MAX_LOOP_INSTANCES", 10)
    (result,) = _run(
        """semiring weighted; var order in sequence(1..4);
        for (a, b) in legs(order) { require rising: a < b; constraint step: abs(a - b); }""",
        "why not order[1] == 2;",
    )
    names = [origin.name for origin in result.contrast.conflict.constraints]
    assert names == ["rising[…,…]", "the condition"]


def test_the_without_clause_drops_a_whole_loop_or_one_leg():
    plain, leg, loop = _run(
        STOPS, 'solve; solve without driven[2, "depot", farm]; solve without driven;'
    )
    assert (plain.level, leg.level, loop.level) == (9, 3, 0)
    assert leg.solutions[0].assignment["route[2]"] == ["farm", "mill"]


def test_a_violated_constraint_shows_only_the_values_that_it_read():
    answer = "route = [[mill, farm, inn], []], when = {mill: 7, farm: 7, inn: 9}"
    (result,) = _run(STOPS, f"evaluate {answer};")
    assert {origin.name: values for origin, values in result.broken} == {
        "load[1]": {"route[1]": ["mill", "farm", "inn"]},
        "in_time[1,mill,farm]": {"when[mill]": 7, "when[farm]": 7},
        "in_time[1,farm,inn]": {"when[farm]": 7, "when[inn]": 9},
    }


@pytest.mark.parametrize("semiring", ["weighted", "fuzzy", "product(weighted, fuzzy)"])
def test_compare_agrees_with_brute_force(semiring, seeds):
    for seed, first in zip(seeds[::3], _models(semiring, seeds[::3]), strict=True):
        lines = first.body.splitlines(keepends=True)
        del lines[random.Random(seed).randrange(2)]
        second = scspl.loads(first.text.replace(first.body, "".join(lines))).problem
        pairs = [
            (first.problem.level(values), second.level(values))
            for values in map(second.assignment, first.answers())
        ]
        result = scspl.compare(first.problem, second)
        assert (result.relation == "equivalent") == all(a == b for a, b in pairs), first.text
        for assignment, levels in result.witnesses:
            values = second.assignment(assignment)
            assert levels == (first.problem.level(values), second.level(values))


def test_a_loop_over_legs_is_equivalent_to_a_loop_over_indices():
    head = "semiring weighted; var order in sequence(1..4);"
    by_legs = "for (a, b) in legs(order) { constraint abs(a - b); }"
    by_index = "for i in 1..3 { constraint abs(order[i] - order[i + 1]); }"
    first, second = (scspl.loads(head + text).problem for text in (by_legs, by_index))
    assert scspl.compare(first, second).relation == "equivalent"


@pytest.mark.parametrize(
    ("change", "relation"), [("", "equivalent"), ("a * b", None), ("mod 7", None)]
)
def test_models_too_large_to_unroll_are_compared_only_if_they_are_identical(
    change, relation, monkeypatch
):
    monkeypatch.setenv("SCSPL_LIMIT_LOOP", "5000")
    text = "semiring weighted; var r in sequence(1..30); "
    text += "for (a, b) in legs(r) { constraint (a * b) mod 7; }"
    other = text.replace(change, f"{change} + 1") if change else text
    first, second = (scspl.loads(source).problem for source in (text, other))
    if relation:
        assert scspl.compare(first, second).relation == relation
    else:
        with pytest.raises(scspl.ScsplError, match="unrolling the loops"):
            scspl.compare(first, second)


def test_a_start_solution_with_lists_works_with_one_process_and_with_two():
    model = scspl.loads(STOPS)
    start = {"route": {1: ["inn", "farm"], 2: ["mill"]}, "when": {"inn": 2, "farm": 6, "mill": 7}}
    assert model.evaluate(start).level == 13
    assert model.run(start_from=start, time_limit=0)[0].level <= 13
    assert model.run(start_from={"route[1]": ["farm"]}, jobs=2)[0].level == 9


def test_a_plug_in_solver_gets_tables_and_its_answer_has_lists():
    class EnumeratingSolver(scspl.solvers.Solver):
        name = "everything"

        def run(self, search, options):
            assert all(c.levels is not None for c in search.problem.constraints)
            for values in itertools.product(*map(range, search.problem.sizes)):
                search.offer(values)
            return True

    text = """semiring weighted; var order in sequence({a, b, c});
        for (p, q) in legs(order) { prefer (p, q) in {(c, a), (a, b)} else 1; }"""
    result = scspl.solve(scspl.loads(text).problem, EnumeratingSolver())
    assert result.solutions[0].assignment == {"order": ["c", "a", "b"]}


def test_outputs_take_sequences_as_lists():
    (result,) = _run(
        STOPS,
        """output both = concat(route[2], route[1]); output rising = sorted(route[1]);
        output line[v in 1..2] = text(v, ": ", join(route[v], " > "));
        output steps = legs(route[1], end = "depot");
        evaluate route = [[mill, farm], [inn]], when = {mill: 7, farm: 8, inn: 2};""",
    )
    assert result.outputs == {
        "both": ["inn", "mill", "farm"],
        "rising": ["farm", "mill"],
        "line[1]": "1: mill > farm",
        "line[2]": "2: inn",
        "steps": [("mill", "farm"), ("farm", "depot")],
    }


def test_a_trace_and_a_propagation_explain_the_position_variables(tmp_path, capsys):
    (path := tmp_path / "model.scsp").write_text(
        "semiring fuzzy; var r in sequence({a, b}); require r[1] == b; propagate;"
    )
    assert main([str(path), "--trace"]) == 0
    printed, note = (
        capsys.readouterr(),
        "is encoded as a variable `position(item, r)` for each item",
    )
    assert printed.out.count(note) == printed.err.count(note) == 1
    assert "domain of position(a, r): {2}" in printed.out


def test_interchangeable_lists_are_permuted_to_come_nearer_to_a_target():
    problem = scspl.loads("""semiring weighted; var r[1..4] in sequence(1..8);
        require 8 in r[1]; for v in 1..4, (a, b) in legs(r[v]) { constraint abs(a - b); }""").problem
    found, target = (
        problem.assignment({f"r[{v}]": items for v, items in enumerate(lists, 1)})
        for lists in ([[7, 8], [5, 6], [2, 1], [3, 4]], [[1, 2], [3, 4], [5, 6], [7, 8]])
    )
    *_, last = nearer(problem, found, target)
    assert list(problem.names(last).values()) == [[7, 8], [3, 4], [5, 6], [2, 1]]


def test_the_set_of_constraints_that_limits_a_fuzzy_optimum_is_minimal(seeds):
    for model in _models("fuzzy", seeds[::2]):
        problem, result = model.problem, scspl.solve(model.problem)
        conflict_set = conflict(result)
        origins = set(conflict_set.constraints)
        limiting = [
            origins & {origin for origin, level in shares.items() if level <= conflict_set.level}
            for shares in map(problem.shares, map(problem.assignment, model.answers()))
        ]
        assert all(limiting), model.text
        assert all({origin} in limiting for origin in origins), model.text
