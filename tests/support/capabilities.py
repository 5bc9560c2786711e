"""The semirings and goals that each solver must accept. Other tests skip what a solver refuses, so
without this table a lost capability would go unnoticed."""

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
_FAST = NUMERIC | {"huge", "lex-capped"}

GOALS = {"one": {}, "all": {"all": True}, "for": {"interest": ["v1"]}, "top": {"top": 2}}

_ROWS = {
    # The kinds of semiring for each goal, in the order of GOALS.
    "auto": (ANY, ANY, ANY, TOTAL),
    "enumerate": (ANY, ANY, ANY, TOTAL),
    "branch_and_bound": (ANY, ANY, ANY, TOTAL),
    "elimination": (ANY, ANY, ANY, TOTAL),
    "portfolio": (ANY, ANY, ANY, TOTAL),
    "mini_bucket": (ANY, set(), TOTAL, set()),
    "local_search": (ANY, set(), TOTAL, set()),
    "anytime": (_FAST | FRONTS | MIXED_FRONTS, set(), _FAST, set()),
    "cuts": (MAX_MIN,) * 4,
    "engine": (*[_FAST | FRONTS | MIXED_FRONTS] * 2, _FAST, _FAST),
    "toulbar2": (*[_FAST | FRONTS | MIXED_FRONTS] * 2, _FAST, _FAST),
    "cpsat": (*[_FAST | FRONTS | MIXED_FRONTS] * 2, _FAST, _FAST),
}
ACCEPTED_SEMIRINGS = {solver: dict(zip(GOALS, row, strict=True)) for solver, row in _ROWS.items()}
