"""The semirings and goals that each solver must accept. Other tests skip what a solver refuses, so
without this table a lost capability would go unnoticed.

The sets hold keys of `support.problems.SEMIRINGS`.
"""

from support.problems import SEMIRINGS

MAX_MIN = {"boolean", "fuzzy", "fuzzy-unbounded", "bottleneck", "chain"}
SUMS = {"weighted", "integer", "capped", "utility", "bipolar", "rebates"}
PRODUCTS = {"probabilistic", "odds", "whole-odds"}
LEX = {"lex", "lex-fuzzy", "lex-bipolar"}
FRONTS = {"pareto", "pareto-three"}
MIXED_FRONTS = {"pareto-mixed", "pareto-fuzzy"}
NUMERIC = MAX_MIN | SUMS | PRODUCTS | LEX
TOTAL = {kind for kind, semiring in SEMIRINGS.items() if semiring.total}
ANY = set(SEMIRINGS)
_ENCODABLE = NUMERIC | {"huge", "lex-capped"}
"""The totally ordered semirings whose levels the fast solvers can encode as numbers."""

GOALS = {"one": {}, "all": {"all": True}, "for": {"interest": ["v1"]}, "top": {"top": 2}}
"""Keyword arguments of `solve`: one optimum, all optima, a projection, and the two best
solutions."""

_ROWS = {
    # The kinds of semiring for each goal, in the order of GOALS.
    "auto": (ANY, ANY, ANY, TOTAL),
    "enumerate": (ANY, ANY, ANY, TOTAL),
    "branch_and_bound": (ANY, ANY, ANY, TOTAL),
    "elimination": (ANY, ANY, ANY, TOTAL),
    "portfolio": (ANY, ANY, ANY, TOTAL),
    "mini_bucket": (ANY, set(), TOTAL, set()),
    "local_search": (ANY, set(), TOTAL, set()),
    "anytime": (_ENCODABLE | FRONTS | MIXED_FRONTS, set(), _ENCODABLE, set()),
    "cuts": (MAX_MIN,) * 4,
    "engine": (*[_ENCODABLE | FRONTS | MIXED_FRONTS] * 2, _ENCODABLE, _ENCODABLE),
    "toulbar2": (*[_ENCODABLE | FRONTS | MIXED_FRONTS] * 2, _ENCODABLE, _ENCODABLE),
    "cpsat": (*[_ENCODABLE | FRONTS | MIXED_FRONTS] * 2, _ENCODABLE, _ENCODABLE),
}
ACCEPTED_SEMIRINGS = {solver: dict(zip(GOALS, row, strict=True)) for solver, row in _ROWS.items()}
"""`ACCEPTED_SEMIRINGS[solver][goal]` is the set of semirings that the solver accepts for the
goal."""
