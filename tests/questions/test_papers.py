"""The definitions and examples of the papers that scspl implements, written as models, and the
traces that explain the algorithms. docs/theory.md lists the papers.

The *residual* a ⊖ b is the inverse of the semiring's ×: for costs, it is subtraction.
"""

from fractions import Fraction
from pathlib import Path

import pytest
from support import brute
from support.models import command, errors, message_and_hint, results
from support.problems import SEMIRINGS, random_problem

import scspl
from scspl.core import events
from scspl.report.style import Style
from scspl.report.text import render_result
from scspl.report.trace import Transcript

EXAMPLES = Path(__file__).parents[2] / "examples"
COSTS = """
semiring weighted;
var x, y in {a, b};
constraint cx: x { a -> 1; b -> 4; }
constraint cxy: (x, y) { (a, a) -> 5; (a, b) -> 2; (b, a) -> 0; (b, b) -> 1; }
"""


def events_of(model):
    """Run a model or its text, and return the list of trace events of each directive."""
    model, found = scspl.loads(model) if isinstance(model, str) else model, [[]]
    for _ in model.results(scspl.model.Settings(listener=lambda event: found[-1].append(event))):
        found.append([])
    return found[:-1]


def trace(model, directive=0):
    """The lines that `--trace` prints for one directive, with single spaces."""
    model = scspl.loads(model) if isinstance(model, str) else model
    transcript = Transcript(model.problem)
    lines = [line for event in events_of(model)[directive] for line in transcript.lines(event)]
    return [" ".join(line.split()) for line in (*lines, *transcript.finish())]


def events_of_type(kind, all_events):
    return [event for event in all_events if isinstance(event, kind)]


def levels(result):
    return [row["level"] for row in result["rows"]]


def test_projection_onto_no_variable_gives_the_sum_of_all_levels():
    shown, solved = results(f"{COSTS} show for {{}}; solve for {{}};")
    assert (shown["variables"], levels(shown)) == ([], ["3"])
    assert [(row["assignment"], row["level"]) for row in solved["solutions"]] == [({}, "3")]
    pareto = "semiring product(weighted, weighted); var x in 1..2; constraint (x, 3 - x);"
    shown, solved = results(f"{pareto} show for {{}}; solve for {{}};")
    assert levels(shown) == [solved["solutions"][0]["level"]] == ["(1, 1)"]


def test_a_projection_combined_with_its_residual_keeps_the_solution():
    """This is the rule CR of the residuation paper, written with `show`."""
    rest, together, whole = results(
        f"""{COSTS} show residual(cxy, (cxy for x));
        show cx, (cxy for x), residual(cxy, (cxy for x)); show;"""
    )
    assert levels(rest) == ["3", "0", "0", "1"]
    assert together["rows"] == whole["rows"]


def test_the_residual_by_a_forbidden_level_is_the_top():
    text = (
        "semiring bipolar; var x in 1..2; require a: x == 1; constraint b: x; show residual(b, a);"
    )
    assert levels(results(text)[0]) == ["1", "inf"]


def test_show_via_lists_the_original_and_the_abstract_levels():
    text = """semiring weighted; var x in 1..1; constraint 7 * x; constraint 8 * x;
    abstraction worst: weighted -> bottleneck = identity; show via worst;"""
    (row,) = results(text)[0]["rows"]
    assert (row["original"], row["level"], row["gamma"]) == ("15", "8", "15")
    printed = render_result(scspl.loads(text).run()[0], Style())
    assert printed.splitlines()[1].split() == ["x", "Sol(P)", "Sol(α(P))", "Sol(γ(α(P)))"]


def test_the_gap_is_the_residual_of_the_level_and_the_bound():
    text = """semiring weighted; var x in 1..1; constraint 7 * x; constraint 8 * x;
    abstraction worst: weighted -> bottleneck = identity; bound via worst; solve;"""
    bound, solved = results(text)
    assert bound["gap"] == "7" and "gap" not in solved
    odd = "semiring weighted; var x[1..3] in 1..2; for i in 1..3 { prefer x[i] != x[i mod 3 + 1] else 5; }"
    (result,) = scspl.loads(f"{odd} solve using mini_bucket(size = 2);").run()
    assert (result.status, result.gap) == ("feasible", result.level)
    assert "gap" not in render_result(result, Style())  # The bound is the trivial one, 0.
    assert "gap: 5 ⊖ 2 = 3" in render_result(result._replace(bound=2), Style())


def test_unsound_propagation_rules_print_no_bound():
    text = """semiring weighted; var x, y in 1..2; constraint x; constraint y; constraint 0 * x * y;
    propagate using arc(unsound = true, steps = 40);"""
    (result,) = scspl.loads(text).run()
    assert (result.status, result.equivalent) == ("stopped", False) and result.bound > 2
    assert "lower bound" not in render_result(result, Style())


@pytest.mark.parametrize("kind", SEMIRINGS)
def test_normalisation_keeps_every_level(kind):
    problem = random_problem(kind, 1, wide=True)
    for amount in (None, *SEMIRINGS[kind].samples()[2:4]):
        result = scspl.propagate(problem, "normalise", amount=amount)
        assert brute.scores(result.problem) == brute.scores(problem)


def test_normalisation_moves_the_amount_once_from_each_constraint():
    text = """semiring bipolar; var x, y in 1..2; constraint x; constraint 2 * x; constraint x - y;
    propagate using normalise(amount = 4); propagate using normalise;"""
    fixed, chosen = scspl.loads(text).run()
    assert [result.problem.constraints[0].level_at(()) for result in (fixed, chosen)] == [12, 7]
    assert all(level <= 0 for c in chosen.problem.constraints[1:] for level in c.levels)
    (inexact,) = results(f"{COSTS} propagate using normalise(amount = 1);")
    assert len(inexact["notes"]) == 1 and "`cxy` is unchanged" in inexact["notes"][0]


def test_branch_and_bound_follows_the_given_order():
    using = "solve using branch_and_bound(consistency = none, "
    listed, declared = events_of(
        f"{COSTS} {using} order = [y], values = [b]); {using} order = declared, values = declared);"
    )
    assert [event[1:] for event in events_of_type(events.Branched, listed)[:2]] == [
        ("y", "b"),
        ("x", "b"),
    ]
    assert [event[1:] for event in events_of_type(events.Branched, declared)[:2]] == [
        ("x", "a"),
        ("y", "a"),
    ]


@pytest.mark.parametrize("solver", ["elimination", "mini_bucket"])
def test_elimination_follows_the_given_order(solver):
    text = f"""semiring weighted; var q[1..3], z in 1..2;
    for i in 1..3 {{ constraint q[i] * z; }} solve using {solver}(order = [z, q[3], q]);"""
    steps = events_of_type(events.Eliminated, events_of(text)[0])
    assert [step.variable for step in steps] == ["z", "q[3]", "q[1]", "q[2]"]


@pytest.mark.parametrize("kind", ["fuzzy", "weighted", "bipolar", "pareto", "subsets"])
@pytest.mark.parametrize("goal", [{}, {"all": True}, {"all": True, "interest": ["v1"]}])
def test_variable_and_value_orders_do_not_change_the_answer(kind, goal):
    problem = random_problem(kind, 2)
    order = [variable.name for variable in problem.variables][::-1]
    brute.check(problem, "branch_and_bound", order=order, values=[1], **goal)
    brute.check(problem, "elimination", order=order[-2:], **goal)
    if kind == "fuzzy":
        brute.check(problem, "cuts", order=order, values=[1], until="failure", **goal)


@pytest.mark.parametrize(
    ("directive", "expected"),
    [
        ("solve using branch_and_bound(values = [a, a]);", "different values"),
        ("solve using elimination(order = [a]);", "no variable `a`"),
        ("solve using elimination(order = [x == a]);", "variable"),
        ("solve using elimination(order = random);", "min_fill, declared"),
        ("solve using branch_and_bound(values = [7]);", "no variable has the value `7`"),
        ("propagate using arc(amount = 1);", "only `normalise` has"),
        ("propagate using arc(unsound = 1);", "true or false"),
        ("propagate via support using arc(unsound = true);", "cannot be run `via`"),
        ("show minus(cx, cxy);", "residual(a, b)"),
    ],
)
def test_a_bad_directive_gets_an_error_on_its_line(directive, expected):
    (error,) = errors(f"{COSTS}{directive}")
    assert expected in message_and_hint(error) and error.place.line == 6


def test_the_cuts_match_examples_6_and_7_of_the_fuzzy_experiments_paper():
    model = scspl.load(EXAMPLES / "cuts.scsp")
    first, *_, last = (events_of_type(events.Cut, all_events) for all_events in events_of(model))
    assert [float(cut.at) for cut in first] == [0.5, 0.75, 0.875, 0.9375]
    assert [cut[:2] for cut in last] == [(0.5, Fraction("0.7")), (Fraction("0.7"), 1), (1, None)]
    for directive in range(3):
        lines = trace(model, directive)
        known = next(at for at, line in enumerate(lines) if line.endswith("the optimum is 1"))
        later = [at for at, line in enumerate(lines) if at > known and line.startswith("cut at")]
        assert len(later) == [3, 0, 1][directive]
        assert all(lines[at - 1].startswith("the optimum is known, but") for at in later)


def test_the_trace_matches_examples_2_and_3_of_the_local_search_paper():
    lines = trace(scspl.load(EXAMPLES / "sinking.scsp"))
    assert lines[0] == "found level 0.2: x = c, y = b, since min(0.9, 0.2, 0.5) = 0.2"
    at = lines.index("sinking: forbid the tuples that are not better than 0.2 (6 tuples)")
    assert lines[at + 1] == "c1 [x = b] 0.1 -> 0" and lines[at + 7].startswith("remove x = b:")


def test_a_trace_shows_the_arithmetic_and_the_queue():
    lines = trace(f"{COSTS} propagate using soft_arc;")
    assert {"[x = a] min(5, 2) = 2", "[x = a, y = a] 5 ⊖ 2 = 3", "queue: empty"} <= set(lines)
    assert lines[1].startswith("queue: prune(x), move(x, constant), ")
    lines = trace(f"{COSTS} solve using elimination(order = declared);")
    assert lines[2:5] == ["y level", "a min(1 + 5, 4 + 0) = 4", "b min(1 + 2, 4 + 1) = 3"]


@pytest.mark.parametrize("kind", ["fuzzy", "subsets", "weighted", "pareto", "lex"])
def test_the_calculations_in_trace_events_give_the_reported_levels(kind):
    """A `working` is the calculation that a trace shows: a + of × of levels."""
    semiring, all_events = SEMIRINGS[kind], []
    for seed in range(4):
        problem = random_problem(kind, seed)
        scspl.propagate(
            problem, "path" if semiring.idempotent else "arc", listener=all_events.append
        )
        scspl.solve(problem, "elimination", listener=all_events.append)
    claims = [
        (r.working, r.levels[0])
        for e in events_of_type(events.Eliminated, all_events)
        for r in e.rows
    ]
    for event in events_of_type(events.Lowered, all_events):
        claims += zip(event.workings, (change.after for change in event.changes), strict=False)
    for event in events_of_type(events.Moved, all_events):
        claims += zip(event.workings, event.amounts, strict=False)
    claims = [(working, level) for working, level in claims if working]
    assert len(claims) > 10
    assert all(semiring.sum(map(semiring.product, working)) == level for working, level in claims)


def test_the_trace_of_the_crossword_names_the_domain_that_becomes_empty():
    done = command(EXAMPLES / "crossword.scsp", "--trace")
    removals = [line for line in done.stderr.splitlines() if line.startswith("remove")]
    assert len(removals) < 15 and removals[-1].endswith("no value of x[10] is left")
    assert "the domain of `x[10]` is empty" in done.stdout


@pytest.mark.parametrize(
    "directive",
    [
        "solve where sum(q) >= n * 6 and q[1] != q[2] without top[1..2] expect 42;",
        "why not q[1] == q[2] and q[3] in {2, 3};",
        "why not false;",
        "show residual(top[1], (top[1], top[2] for {})), top[3] for q[1];",
        "solve for {} using elimination(order = [q[3]]);",
    ],
)
def test_directives_give_the_same_answers_after_conversion(directive, tmp_path):
    old, new = tmp_path / "old.scsp", tmp_path / "new.scsp"
    old.write_text(
        f"""semiring weighted; param n = 7; var q[1..9] in 1..6;
        for i in 1..9 {{ constraint top: q[i]; }} {directive}"""
    )
    assert command("convert", old, new).stderr.count("left out") == 0
    before, after = (results(path.read_text())[0] for path in (old, new))
    for result in (before, after):
        result["rows"] = levels({"rows": result.get("rows") or result["solutions"]})
    assert (before["directive"], before["rows"]) == (after["directive"], after["rows"])
