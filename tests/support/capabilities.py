"""What each solver must take, so that a capability that is lost fails a test and skips none."""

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
_ENGINE = NUMERIC | {"huge"}
_BACK_ENDS = _ENGINE | {"lex-capped"}

GOALS = {"one": {}, "all": {"all": True}, "for": {"interest": ["v1"]}, "top": {"top": 2}}

_ROWS = {
    # The kinds for each of the goals, in their order.
    "auto": (ANY, ANY, ANY, TOTAL),
    "enumerate": (ANY, ANY, ANY, TOTAL),
    "branch_and_bound": (ANY, ANY, ANY, TOTAL),
    "elimination": (ANY, ANY, ANY, TOTAL),
    "portfolio": (ANY, ANY, ANY, TOTAL),
    "mini_bucket": (ANY, set(), TOTAL, set()),
    "local_search": (ANY, set(), TOTAL, set()),
    "anytime": (_BACK_ENDS | FRONTS | MIXED_FRONTS, set(), _BACK_ENDS, set()),
    "cuts": (MAX_MIN,) * 4,
    "engine": (_ENGINE | FRONTS | MIXED_FRONTS, _ENGINE | FRONTS, _ENGINE, _ENGINE),
    "toulbar2": (*[_BACK_ENDS | FRONTS | MIXED_FRONTS] * 2, _BACK_ENDS, _BACK_ENDS),
    "cpsat": (*[_BACK_ENDS | FRONTS | MIXED_FRONTS] * 2, _BACK_ENDS, _BACK_ENDS),
}
TAKES = {solver: dict(zip(GOALS, row, strict=True)) for solver, row in _ROWS.items()}

PARTLY = {("engine", "lex"), ("engine", "lex-bipolar")}
"""Refused where a later criterion can be forbidden by itself, which one total cannot tell."""
