"""One record for each directive, which the lexer, the compiler and the editor tools all read.

This module imports nothing heavy, as syntax highlighting must start quickly.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple


class DirectiveForm(NamedTuple):
    usage: str
    """Shown after a syntax error, with one form on each line. A clause in `[…]` is optional."""
    help: str
    directive_class: str | None = None
    """The full name of the class that runs the directive. It gets the source position, and
    the clauses as keywords. None if `DirectiveCompiler` has special code for this directive."""
    keywords: Mapping[str, str] = MappingProxyType({})
    """A line of help for each keyword that the directive adds to the language."""


DIRECTIVES = {
    "solve": DirectiveForm(
        'solve [all | top K] [for VARIABLES] [where CONDITION] [without LABELS] [from "FILE"] '
        "[via MAP] [using SOLVER] [expect LEVEL];",
        "Finds one assignment for each optimal level.",
        "scspl.model.directives.Solve",
        {
            "all": "`solve all` lists every optimal assignment.",
            "top": "`solve top K` lists the K best assignments.",
            "expect": "Makes the run fail unless this level is proved optimal.",
        },
    ),
    "why": DirectiveForm(
        "why not x == 1;",
        "`why not x == 1;` compares the optimum with the best solution that meets a condition.",
        "scspl.model.directives.WhyNot",
    ),
    "show": DirectiveForm(
        "show [LABELS] [for VARIABLES] [via MAP];",
        "Prints the combination of constraints, projected on some variables.",
    ),
    "evaluate": DirectiveForm(
        'evaluate x = a, q = [2, 4, 1, 3];\nevaluate from "FILE";',
        "Prints the level of a full assignment, and the level of each constraint.",
    ),
    "bound": DirectiveForm(
        "bound via MAP;",
        "`bound via A;` solves the abstract problem, which gives a bound on the optimum.",
        "scspl.model.directives.Bound",
    ),
    "propagate": DirectiveForm(
        "propagate [via MAP] [using RULES];",
        "Applies local consistency rules, and prints the resulting equivalent problem.",
    ),
    "check": DirectiveForm(
        "check SEMIRING;\ncheck MAP;", "Checks the laws of a semiring or an abstraction."
    ),
}
