"""Two-dimensional packing: detecting rectangles (*boxes*) in pairwise disjunctions, reading the
packing model, and its heuristics. A *roll* is a strip packing problem, and a *sheet* is a bin."""

import itertools
import random

import numpy as np
import pytest
from support.suite import needs_cpsat, needs_engine

import scspl
from scspl.base.resumable import finish
from scspl.solvers.anytime.construction.work import WorkCounter
from scspl.solvers.anytime.packing.bottom_left import bottom_left, sorted_orders
from scspl.solvers.anytime.packing.bounds import area_bound
from scspl.solvers.anytime.packing.model import PackingGoal
from scspl.solvers.anytime.packing.reading import read_packing
from scspl.solvers.anytime.packing.structure import PackingStructure
from scspl.solvers.tuning import current
from scspl.transform.detection import with_globals

TOP, RIGHT = "max(y[p] + h(p) for p in P)", "max(x[p] + w(p) for p in P)"
HEIGHT, SHEETS = PackingGoal(height=True), PackingGoal(sheets=True)
KINDS = {
    "roll": ("", f"constraint {TOP};", HEIGHT),
    "turned": ("turn", f"constraint 1 + 2.5 * {TOP};", HEIGHT),
    "sideways": ("turn", f"constraint {RIGHT};", HEIGHT),
    "length": ("", "var top in 0..5; for p in P { require y[p] + h(p) <= top; } constraint top;", HEIGHT),
    "limited": ("", f"var top in 0..5; require top >= {TOP}; constraint top;", HEIGHT),
    "defined": ("", f"var top in range(2, 5, 0.5); require top == {TOP}; constraint top;", HEIGHT),
    "some boxes": ("", "constraint max(y[p] + h(p) for p in 1..2);", HEIGHT),
    "area": ("", f"constraint {TOP} * {RIGHT};", PackingGoal(width=True, height=True)),
    "fixed sheet": ("turn", f"require {TOP} <= 4;", PackingGoal()),
    "optional": ("skip", f"require {TOP} <= 4; for p in P {{ prefer m[p] == 1 else p; }}", PackingGoal()),
    "dear turns": ("turn", f"constraint {TOP} + sum(0.4 * m[p] for p in P);", HEIGHT),
    "last sheet": ("sheet", "constraint max(m);", SHEETS),
    "used sheets": ("sheet", "constraint count(any(m[p] == k for p in P) for k in 0..1);", SHEETS),
    "second sheet": ("sheet", "var two in {true, false}; for p in P { require m[p] == 1 implies two; } prefer not two else 3;", SHEETS),
}  # fmt: skip
"""For each kind of model: what `m[p]` chooses (a rotation, whether to pack the box, or a sheet),
the rest of the model, and the goal that should be read from it."""


def packing_text(kind, seed, pairs=None, lengths=(1, 1.5, 2)):
    """A model with three boxes, on a grid that may have an offset or half steps. `pairs` chooses
    between pairwise disjunctions and `no_overlap`; by default the choice is random."""
    rng, (meaning, rest, _) = random.Random(f"{kind}{seed}"), KINDS[kind]
    sizes = [(rng.choice([1, *lengths]), rng.choice(lengths)) for _ in range(3)]
    low = rng.randrange(2)
    xs = rng.choice([f"{low}..{low + 2}", f"range({low}, {low + 1}, 0.5)"])
    turned = "m[p] == 1" if meaning == "turn" else "false"
    lines = [
        f"semiring weighted; param P = 1..3; param s = {sizes};",
        f"var x[P] in {xs}; var y[P] in {low}..{low + 2}; {'var m[P] in 0..1;' * bool(meaning)}",
        f"def w(p) = if {turned} then s[p][2] else s[p][1];",
        f"def h(p) = if {turned} then s[p][1] else s[p][2];",
        f"for p in P {{ require x[p] + w(p) <= {low + rng.choice([2, 3])}; }}",
    ]
    if rng.randrange(2) if pairs is None else pairs:
        guard = {"skip": "m[p] == 1 and m[q] == 1", "sheet": "m[p] == m[q]"}.get(meaning, "true")
        sides = ["x[p] + w(p) <= x[q]", "x[p] - w(q) >= x[q]", "not (y[p] + h(p) > y[q])", "y[q] - y[p] + h(q) <= 0"]  # fmt: skip
        rng.shuffle(sides)
        apart = f"require ({guard}) implies ({' or '.join(sides)});"
        lines.append(f"for p in P, q in P where p {rng.choice(['<', '!='])} q {{ {apart} }}")
    else:
        for where in {"skip": ["m[p] == 1"], "sheet": ["m[p] == 0", "m[p] == 1"]}.get(meaning, ["true"]):  # fmt: skip
            obstacles = [(rng.choice([-1, 0, 1, 2.5]), 1, rng.choice([0, 1.5, 3]), 0.5)] * (rng.random() < 0.4)  # fmt: skip
            boxes = f"[(x[p], w(p), y[p], h(p)) for p in P where {where}]"
            lines.append(f"require no_overlap(concat({boxes}, {obstacles}));")
    return "\n".join([*lines, rest])


def every_level(problem):
    return problem.levels(np.indices(problem.sizes).reshape(len(problem.sizes), -1).T)


class CountedTurn:
    """Replaces the time budget of a heuristic by a number of steps (*slices*)."""

    def __init__(self, slices):
        self._slices = slices

    @property
    def left(self):
        self._slices -= 1
        return self._slices


def improved(model, slices, start=None):
    """Run the skyline search, and yield its best solution after each slice."""
    improver = PackingStructure(model).improver(0, current().anytime, 50_000)
    for _ in improver.run(start, CountedTurn(slices)):
        yield improver.best


def first_packings(model):
    """Yield the bottom-left packing for each order of the boxes."""
    for order in sorted_orders(model):
        yield finish(bottom_left(model, order, model.sheets, WorkCounter(lambda _: None)))


@pytest.mark.parametrize("kind", ["roll", "turned", "optional", "last sheet"])
def test_clauses_on_pairs_become_an_equivalent_no_overlap(kind, seeds):
    for seed in seeds[::2]:
        problem = scspl.loads(packing_text(kind, seed, pairs=True)).problem
        found = with_globals(problem, every_solution=True)
        assert found.globals == {"no_overlap_2d"}
        assert all(len(clause.literals) == 1 for clause in found.schedule.clauses)
        assert every_level(found.problem) == every_level(problem)


@pytest.mark.parametrize(
    ("apart", "is_found"),
    [
        ("x[p] + p <= x[q] or x[q] + q <= x[p] or y[p] < y[q] or y[q] < y[p]", True),
        ("x[p] + 1 <= x[q] or x[q] + 1 <= x[p] or y[q] + p - 2 <= y[p] or y[p] + q - 2 <= y[q]", False),
        ("x[p] + p - 1 <= x[q] or x[q] + q - 1 <= x[p] or y[p] < y[q] or y[q] < y[p]", False),
        ("x[p] + y[p] <= x[q] or x[q] + y[q] <= x[p] or y[p] < y[q] or y[q] < y[p]", False),
        ("x[p] + q <= x[q] or x[q] + p <= x[p] or y[p] < y[q] or y[q] < y[p]", False),
    ],
)  # fmt: skip
def test_boxes_are_detected_only_if_each_has_a_consistent_positive_size(apart, is_found):
    text = f"var x[1..3], y[1..3] in 0..2; for p in 1..3, q in p + 1..3 {{ require {apart}; }}"
    found = with_globals(problem := scspl.loads(f"semiring boolean; {text}").problem, every_solution=True)  # fmt: skip
    assert ("no_overlap_2d" in found.globals) == is_found
    assert every_level(found.problem) == every_level(problem)


@pytest.mark.parametrize("kind", KINDS)
def test_packings_and_the_bound_agree_with_brute_force(kind, seeds):
    goals = set()
    for seed in range(0, max(6, len(seeds)), 2):  # The first three give every kind of goal.
        problem = scspl.loads(packing_text(kind, seed)).problem
        model, optimum = read_packing(problem), min(every_level(problem))
        goals.add(model.goal)
        bound = area_bound(model)
        assert bound is None or bound <= optimum
        if model.goal == HEIGHT:
            assert (bound is not None) == (kind in list(KINDS)[:6])
        for packing in filter(None, first_packings(model)):
            (cost,), assignment = model.scored(packing)
            assert cost == float(problem.level(assignment)) < np.inf
            assert model.packing_of(assignment) == packing
    assert KINDS[kind][2] in goals  # In some seeds, an extent cannot vary.


@needs_engine
def test_the_search_finds_valid_packings_and_nearly_always_the_optimum(seeds):
    reached = []
    for kind, seed in itertools.product(KINDS, seeds[::3]):
        problem = scspl.loads(packing_text(kind, seed, lengths=(1, 2))).problem
        found = set(filter(None, improved(read_packing(problem), 250)))
        levels = [problem.level(assignment) for _, assignment in found]
        assert [cost for (cost,), _ in found] == list(map(float, levels))
        reached.append(min(levels, default=np.inf) == min(every_level(problem)))
    assert sum(reached) >= 0.8 * len(reached)


@needs_cpsat
@pytest.mark.parametrize("kind", ["turned", "optional", "used sheets"])
def test_cpsat_solves_boxes_that_are_written_pair_by_pair(kind, seeds):
    for seed in seeds[::3]:
        problem = scspl.loads(packing_text(kind, seed, pairs=True)).problem
        result = scspl.solve(problem, solver="cpsat")
        assert (result.level if result.solutions else np.inf) == min(every_level(problem))


@pytest.mark.parametrize(
    "rest",
    [
        "constraint sum(y);",
        "constraint abs(x[1] - x[2]);",
        f"constraint 9 - {TOP};",
        "constraint max(9 - y[p] for p in P);",
        "require x[1] < x[2];",
        "require x[1] + y[1] <= 3;",
        "require x[1] != 1;",
        "require x[1] >= 1;",
        "require m[1] == m[2];",
        "constraint max(m);",
        "var free in 0..3; constraint 3 - free;",
    ],
)
def test_other_models_are_not_read_as_packings(rest):
    boxes = """semiring weighted; param P = 1..3; var x[P], y[P] in 0..4; var m[P] in 0..1;
    def h(p) = 1 + m[p]; require no_overlap((x[p], p, y[p], h(p)) for p in P);"""
    assert read_packing(scspl.loads(boxes).problem)
    assert read_packing(scspl.loads(boxes + rest).problem) is None


def cut_rectangle(count, width, height, obstacles=()):
    """A roll whose parts are cut from a rectangle, so that the optimum is its height."""
    rng, parts = random.Random(count), [(width, height)]
    while len(parts) < count:
        parts.sort(key=lambda part: part[0] * part[1])
        w, h = parts.pop()
        cut = rng.randrange(1, max(w, h))
        parts += [(cut, h), (w - cut, h)] if w >= h else [(w, cut), (w, h - cut)]
    rng.shuffle(parts)
    return scspl.loads(f"""semiring weighted; param s = {parts}; param P = 1..{count};
    var x[p in P] in 0..{width} - s[p][1]; var y[P] in 0..{count * height};
    require no_overlap(concat([(x[p], s[p][1], y[p], s[p][2]) for p in P], {list(obstacles)}));
    constraint max(y[p] + s[p][2] for p in P);""").problem


@needs_engine
def test_auto_proves_a_perfect_strip_packing_by_the_area_bound(tune):
    tune(anytime=current().anytime._replace(longest_setup=0, first_run=5))
    result = scspl.solve(cut_rectangle(60, 30, 40))
    assert (result.status, result.level) == ("optimal", 40)
    assert result.improvements[-1].method == "skyline search"


def test_a_first_packing_is_found_without_the_engine(monkeypatch):
    monkeypatch.setenv("SCSPL_ENGINE", "off")
    result = scspl.solve(cut_rectangle(200, 100, 150), solver="anytime")
    assert 150 <= result.level <= 165
    assert result.stats["methods"] == ["bottom-left placement"]


@needs_engine
def test_the_search_beats_a_solution_that_it_is_given():
    model = read_packing(cut_rectangle(40, 50, 60))
    (cost,), start = min(map(model.scored, first_packings(model)))
    found = list(filter(None, improved(model, 100, start)))
    assert found and all(scored.costs[0] < cost for scored in found)


@needs_engine
def test_boxes_go_around_obstacles(seeds):
    gain = 0
    for rng in map(random.Random, seeds):
        obstacles = [(rng.randrange(-2, 40), rng.randint(1, 6), 5 * at, rng.randint(1, 5)) for at in range(-1, 9)]  # fmt: skip
        model = read_packing(problem := cut_rectangle(50, 40, 50, obstacles))
        first = [problem.level(model.scored(found).assignment) for found in first_packings(model)]
        later = [problem.level(found.assignment) for found in set(improved(model, 60))]
        assert max(first + later) < np.inf
        gain += min(first) - min(later)
    assert gain >= len(seeds)
