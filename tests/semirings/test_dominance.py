"""The fast dominance queries agree with comparing all pairs."""

import random
from fractions import Fraction

import numpy as np
import pytest

from scspl.core.goal import Goal
from scspl.semirings import FUZZY, PROBABILISTIC, WEIGHTED, Lex, Product
from scspl.semirings.dominance import PointSet, nondominated
from scspl.solvers.archive import Archive


@pytest.fixture(params=["on", "off"])
def with_and_without_engine(request, monkeypatch):
    if request.param == "off":
        monkeypatch.setenv("SCSPL_ENGINE", "off")


@pytest.mark.usefixtures("with_and_without_engine")
@pytest.mark.parametrize("dimensions", [1, 2, 3, 5])
@pytest.mark.parametrize("count", [0, 1, 17, 700])
def test_nondominated_and_covers_agree_with_comparing_all_pairs(dimensions, count):
    generator = np.random.default_rng(count + dimensions)
    points = generator.integers(0, 12, (count, dimensions)).astype(float)
    points[:, 0] -= points[:, 1:].sum(axis=1)  # Many points are then on the front.
    points[generator.random(points.shape) < 0.05] = np.inf
    groups = generator.integers(0, 3, count)
    covers = (points[:, None] <= points).all(axis=2) & (groups[:, None] == groups)
    dominated = covers & (~covers.T | np.tri(count, k=-1, dtype=bool).T)
    assert sorted(nondominated(points.T, groups)) == np.flatnonzero(~dominated.any(axis=0)).tolist()
    queries = points[::-1] + generator.integers(-2, 2, points.shape)
    expected = (points <= queries[:, None]).all(axis=2).any(axis=1)
    assert PointSet(points).covers(queries).tolist() == expected.tolist()


def test_dominance_is_exact_for_levels_that_are_equal_as_doubles():
    generator, tiny = random.Random(1), Fraction(1, 10**30)
    semiring = Product(WEIGHTED, PROBABILISTIC, Lex(WEIGHTED, FUZZY))
    levels = []
    for _ in range(400):
        a, b, c, d = (generator.randrange(8) for _ in range(4))
        size = 10**400 if a > 5 else 1
        levels.append((size + a * tiny, 1 - b * tiny, ((16 - a - b) // 2 + c % 2, Fraction(d, 8))))
    best = {a for a in levels if not any(semiring.better(b, a) for b in levels)}
    expected = sorted(best, key=semiring.sort_key)
    archive = Archive(semiring, Goal())
    for at, level in enumerate(levels):
        archive.add((at,), level)
    assert len(expected) > 20
    assert semiring.maximal(levels) == expected == [entry.level for entry in archive.entries()]


def test_an_archive_stays_correct_when_its_front_grows_and_shrinks():
    """A new level may beat most of the front, which leaves the index with few levels in use."""
    semiring = Product(WEIGHTED, WEIGHTED)
    archive, offered = Archive(semiring, Goal()), []
    wide = [(1000 + at, 1100 - at) for at in range(20)]
    for level in [*wide, *((900 - at, 900 - at) for at in range(60))]:
        offered.append(level)
        archive.add((len(offered),), level)
        assert [entry.level for entry in archive.entries()] == semiring.maximal(offered)
