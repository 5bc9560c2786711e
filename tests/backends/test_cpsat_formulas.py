"""CP-SAT's encoding of the whole expression language, against brute force."""

import pytest
from support import brute, formulas

from scspl.solvers.external.cpsat.sizes import Sizes

NONE_SMALL = Sizes(compared=0, ordered=0, tuples=0, secants=0, distinct=0)

pytestmark = pytest.mark.usefixtures("one_worker")


@pytest.fixture(params=["by values", "by arithmetic"])
def encoding(request, monkeypatch):
    """Small domains are taken value by value, so the limits are lowered to reach the rest."""
    if request.param == "by arithmetic":
        monkeypatch.setattr("scspl.solvers.external.cpsat.sizes.SIZES", NONE_SMALL)


@pytest.mark.parametrize("semiring", formulas.SEMIRINGS)
def test_random_formulas(cpsat, encoding, semiring, seeds):
    for seed in seeds:
        brute.check(formulas.problem(seed, semiring), cpsat)


@pytest.mark.parametrize("semiring", ["weighted", "fuzzy", "bipolar", "lex(weighted, weighted)"])
def test_a_tuple_without_a_value_is_never_dropped(cpsat, encoding, semiring, seeds):
    for seed in seeds:
        formulas.check_failing(formulas.failing(seed, semiring).problem, cpsat)
