"""Warnings that a faster method is not installed, or cannot take a model."""

from scspl.base import host
from scspl.base.errors import warning
from scspl.solvers.search import Search

SLOW_SOLVERS = "slow-solvers"
"""A result keeps warnings with this code only if its search was long or was not finished."""
BUILD_ENGINE = "install a C compiler, then reinstall scspl"


def warn_of_missing(search: Search, code: str, message: str, fix: str | None) -> None:
    """Warn once for each search, and never in a browser, where nothing can be installed."""
    notice = warning(code, message, fix)
    if not host.IN_BROWSER and notice not in search.warnings:
        search.warnings.append(notice)


def warn_of_slow_solvers(search: Search, method: str, reason: str, fix: str | None) -> None:
    """`reason` says why the method cannot take the model, as in "needs a total order"."""
    message = f"slower solvers are used in place of {method}, because it {reason}"
    warn_of_missing(search, SLOW_SOLVERS, message, fix)


def warn_of_no_engine(search: Search) -> None:
    message = "the compiled engine is not built, so the slower plain solvers are used"
    warn_of_missing(search, "no-engine", message, BUILD_ENGINE)
