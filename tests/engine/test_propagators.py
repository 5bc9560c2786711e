"""Each propagator of the compiled engine, alone in a constraint store, against brute force. The
contract is in `Propagator`'s docstring."""

import itertools
import random
from bisect import bisect_right
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pytest

from scspl import engine
from scspl.engine import EXHAUSTED, FORBIDDEN, FOREVER

if not engine.available():
    pytest.skip("the engine is not built", allow_module_level=True)

from scspl.engine.bounds.edac import CostStore
from scspl.engine.propagators.alldifferent import AllDifferentPropagator
from scspl.engine.propagators.arcs import CrispStore
from scspl.engine.propagators.compact_table import CompactTable
from scspl.engine.propagators.linear import LinearPropagator
from scspl.engine.propagators.tables import CostTable, DefaultCostTable
from scspl.engine.search.depth_first import DepthFirst

SIZES = [3, 4, 2, 4]
SCOPE = list(range(len(SIZES)))
TUPLES = list(itertools.product(*map(range, SIZES)))


def int64(numbers):
    return np.array(numbers, dtype=np.int64)


def random_cost(rng, soft):
    return rng.choice([0, 1, 3, 7, FORBIDDEN] if soft else [0, FORBIDDEN])


# Each function adds a random constraint to a store, and returns the constraint's cost function.


def table(store, rng, soft):
    rows = {
        row: random_cost(rng, soft) % FORBIDDEN for row in rng.sample(TUPLES, rng.choice([5, 70]))
    }
    CostTable(store, SCOPE, int64(list(rows)), int64(list(rows.values())))
    return lambda row: rows.get(row, FORBIDDEN)


def default_table(store, rng, soft):
    default = random_cost(rng, soft)
    rows = {row: random_cost(rng, soft) for row in rng.sample(TUPLES, rng.choice([3, 60]))}
    DefaultCostTable(store, SCOPE, int64(list(rows)), int64(list(rows.values())), default)
    return lambda row: rows.get(row, default)


def compact_table(store, rng, soft):
    allowed = rng.random() < 0.5
    rows = rng.sample(TUPLES, rng.choice([5, 70] if allowed else [70, 91]))
    CompactTable(store, SCOPE, int64(rows), allowed)
    return lambda row: 0 if (row in rows) == allowed else FORBIDDEN


def linear(store, rng, soft):
    weights = [[rng.randint(-6, 6) for _ in range(size)] for size in SIZES]
    steps = sorted(rng.sample(range(-10, 10), 3 if soft else 1))
    costs = [random_cost(rng, soft) for _ in range(4)] if soft else rng.sample([0, FORBIDDEN], 2)
    LinearPropagator(store, SCOPE, list(map(int64, weights)), int64(steps), int64(costs))
    return lambda row: costs[bisect_right(steps, sum(map(list.__getitem__, weights, row)))]


def alldifferent(store, rng, soft):
    keys, pairs = [rng.sample(range(5), size) for size in SIZES], rng.random() < 0.5
    costs = [0, *sorted(random_cost(rng, soft) for _ in range(2))] if soft else [0, FORBIDDEN]
    AllDifferentPropagator(store, SCOPE, list(map(int64, keys)), 5, int64(costs), pairs)

    def cost(row):
        counts = Counter(map(list.__getitem__, keys, row)).values()
        clashes = sum(n * (n - 1) // 2 if pairs else n - 1 for n in counts)
        return costs[min(clashes, len(costs) - 1)]

    return cost


class Case(NamedTuple):
    store: Any
    solutions: dict[tuple[int, ...], int]
    """The tuples within the domains and below the upper bound, with their totals."""


def cases(add, soft, seeds):
    """Yield stores with one random constraint from `add`, random unary costs and reduced
    domains."""
    for seed in range(20 * len(seeds)):
        rng = random.Random(seed)
        unary = [[rng.randrange(5) * soft for _ in range(size)] for size in SIZES]
        if soft or add in (table, default_table):
            store = CostStore(list(map(int64, unary)), [], [])
            store.upper, store.relaxes = rng.randint(3, 16), add in (linear, alldifferent)
        else:
            store = CrispStore(SIZES, [], [])
        cost = add(store, rng, soft)
        store.finish_setup(np.ones(1))
        for at in rng.choices(SCOPE, k=rng.randrange(16)):
            store.exclude(at, rng.randrange(1, SIZES[at]))
        totals = {
            row: cost(row) + sum(map(list.__getitem__, unary, row))
            for row in itertools.product(*store.domains())
        }
        yield Case(store, {row: total for row, total in totals.items() if total < store.upper})


KINDS = [
    (add, soft) for add in (table, default_table, linear, alldifferent) for soft in (False, True)
]
every_propagator = pytest.mark.parametrize(("add", "soft"), [*KINDS, (compact_table, False)])


@every_propagator
def test_filtering_keeps_every_solution_and_gives_a_lower_bound(add, soft, seeds):
    pruned = 0
    for store, solutions in cases(add, soft, seeds):
        before = sum(map(len, store.domains()))
        if not store.propagate_root():
            assert not solutions
            continue
        assert set(solutions) <= set(itertools.product(*store.domains()))
        assert store.lower <= min(solutions.values(), default=FOREVER) and store.work > 0
        pruned += sum(map(len, store.domains())) < before
    assert pruned


@every_propagator
def test_repeated_searches_find_every_solution_with_its_cost(add, soft, seeds):
    for store, solutions in cases(add, soft, seeds):
        if store.propagate_root():
            search = DepthFirst(store)
            for _ in range(2):  # The second search starts from whatever the first left behind.
                search.start(())
                found = []
                while search.run(FOREVER) != EXHAUSTED:
                    found.append((tuple(store.solution()), search.cost))
                assert sorted(found) == sorted(solutions.items())


@pytest.mark.parametrize("add", [table, compact_table, linear, alldifferent])
def test_a_hard_constraint_is_generalised_arc_consistent(add, seeds):
    for store, solutions in cases(add, False, seeds):
        assert store.propagate_root() == bool(solutions)
        if solutions:
            assert list(map(set, store.domains())) == list(map(set, zip(*solutions, strict=True)))


def test_a_long_propagation_can_be_stopped():
    """The variables share their one table, and each pair of them is a constraint."""
    costs = np.random.default_rng(0).integers(0, 1000, (200, 200))
    pairs = list(itertools.combinations(range(40), 2))
    store = CostStore([costs[0]] * 40, pairs, [(costs, costs.T.copy())] * len(pairs))
    store.finish_setup(np.ones(len(pairs)))
    store.upper, store.poll = 10**9, iter([None]).__next__
    with pytest.raises(StopIteration):
        store.propagate_root()
