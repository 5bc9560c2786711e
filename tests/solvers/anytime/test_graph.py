"""The invariant graph, on which local search evaluates a model incrementally. Its costs must equal
the problem's exact levels, both after a full evaluation and after any moves.

A *decision* is a node that moves change. The other nodes are computed from the decisions.
"""

import random

import numpy as np
import pytest
from support import formulas, plans
from support.capabilities import ACCEPTED_SEMIRINGS
from support.kernel import LoadedKernel, is_forbidden
from support.problems import random_problem
from support.suite import needs_engine

import scspl
from scspl.base.errors import UnsupportedError
from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.initial import initial_values
from scspl.solvers.tuning.anytime import AnytimeTuning

pytestmark = needs_engine


def check_problem(problem, seed):
    """Check the graph on random assignments and moves. Return False if the graph cannot be built,
    which is allowed only if none of the assignments is feasible."""
    rng = random.Random(seed)
    assignments = [tuple(map(rng.randrange, problem.sizes)) for _ in range(40)]
    try:
        loaded = LoadedKernel(problem, seed)
    except UnsupportedError:
        assert all(is_forbidden(problem, values) for values in assignments)
        return False
    for values in assignments:
        loaded.check_assignment(values)
    loaded.check_moves(4)
    return True


@pytest.fixture(params=["tables", "nodes"])
def tables_or_nodes(request, monkeypatch):
    """Small models must also exercise the nodes that stand in for large tables."""
    if request.param == "nodes":
        monkeypatch.setattr("scspl.solvers.anytime.graph.requirements._LARGEST_MASK", 32)
        for module in ("nodes", "variables"):
            monkeypatch.setattr(f"scspl.solvers.anytime.graph.{module}.FEW_VALUES", 2)
        monkeypatch.setattr("scspl.solvers.anytime.graph.operations._PAIRWISE", 2)


@pytest.mark.parametrize("semiring", formulas.SEMIRINGS)
def test_the_graph_of_random_formulas_has_the_exact_levels(semiring, seeds, tables_or_nodes):
    checked = 0
    for seed in range(3 * len(seeds)):
        print(formulas.text(seed, semiring))
        try:
            with formulas.tiny_table_limits():
                problem = formulas.problem(seed, semiring)
        except scspl.ScsplError:  # A few models compare values that can never be equal.
            continue
        checked += check_problem(problem, seed)
    assert checked > len(seeds)


@pytest.mark.parametrize("kind", sorted(ACCEPTED_SEMIRINGS["anytime"]["one"] - {"huge"}))
def test_the_graph_of_random_tables_has_the_exact_levels(kind, seeds, tables_or_nodes, monkeypatch):
    checked = 0
    for seed in range(2 * len(seeds)):
        monkeypatch.setattr(
            "scspl.solvers.anytime.graph.constraints.DENSE", 9 if seed % 4 == 1 else 999
        )
        checked += check_problem(
            random_problem(kind, seed, wide=seed % 2 == 1, formulas=seed % 4 == 3), seed
        )
    assert checked


@pytest.mark.parametrize("name", plans.MODELS)
def test_moves_keep_the_exact_levels(name):
    loaded = LoadedKernel(plans.problem(name, size=2))
    assert loaded.check_moves(20) > 0


@pytest.mark.parametrize("semiring", ["probabilistic", "lex(probabilistic, weighted)"])
def test_values_that_a_node_never_takes_need_not_be_levels(semiring):
    """The bounds of the graph's `abs` are wider than its values, so some entries are negative."""
    level = "1 - (max(0, 40000 - abs(x - y)) div 450) / 200"
    text = f"""semiring {semiring}; var x, y in 0..90000;
        constraint {level if semiring == "probabilistic" else f"({level}, 1)"};"""
    assert check_problem(scspl.loads(text).problem, 0)


def graph_of(name):
    return InvariantGraph(plans.problem(name, size=2))


def test_booleans_of_which_at_most_one_is_true_become_one_decision():
    graph = graph_of("roster_of_booleans")
    assert {decision.size for decision in graph.decisions} == {3}
    assert len(graph.decisions) == len(graph_of("roster").decisions)


@pytest.mark.parametrize(
    ("name", "defined"),
    [
        ("roster_with_slacks", {"under", "over"}),
        ("stocks", {"stock"}),
        ("sites", {"open"}),
        ("roster", set()),
    ],
)
def test_functionally_defined_variables_are_not_decisions(name, defined):
    decisions = graph_of(name).variables.decisions
    assert {d.array for d in decisions if d.kind is not NodeKind.DECISION} == defined
    assert not defined & {d.array for d in decisions if d.kind is NodeKind.DECISION}


@pytest.mark.parametrize("name", ["tour", "path", "circuit"])
def test_tours_are_detected(name):
    (tour,) = graph_of(name).tours
    assert tour.total is not None


def test_a_permutation_with_position_dependent_costs_is_not_a_tour():
    text = "semiring weighted; var q[1..14] in 1..14; require alldifferent(q); for i in 1..13 { constraint i * abs(q[i] - q[i + 1]); }"
    assert not InvariantGraph(scspl.loads(text).problem).tours


def test_repeated_constraints_are_merged():
    def graph(students):
        text = f"""semiring weighted; var p[1..4] in 1..9;
            for s in 1..{students} {{ require alldifferent(p); for a in 1..4, b in a + 1..4 {{ constraint abs(p[a] - p[b]); }} }}"""
        return InvariantGraph(scspl.loads(text).problem)

    assert graph(50).size == graph(1).size and len(graph(50).constraints) == 6


def test_the_work_of_a_move_does_not_grow_with_the_problem():
    """On a roster with nine times the cells, a change of one cell does about the same work."""
    from scspl.engine.anytime.annealer import Annealer

    def work(size):
        loaded = LoadedKernel(plans.problem("roster", size=size))
        change = next(
            move
            for name, move, _ in loaded.kernel.moves(loaded.state, AnytimeTuning())
            if name == "change"
        )
        loaded.state.objective = loaded.kernel.node_ids[loaded.graph.criteria[0].total]
        loaded.state.load(np.array(initial_values(loaded.graph, loaded.layout, {}, 0)))
        Annealer(loaded.state, [change]).run(200_000, 5, 1, -np.inf)
        return change.work / change.tried

    assert work(6) < 1.3 * work(2)
