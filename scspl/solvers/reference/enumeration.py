"""The simplest solver: scores every assignment."""

from itertools import product

from scspl.base.resumable import Steps
from scspl.core.options import OptionValues
from scspl.solvers.interface import ResumableSolver
from scspl.solvers.search import Search


class Enumerate(ResumableSolver):
    """Uses neither codings nor bounds, so that it can be used to test the solvers that do."""

    name = "enumerate"
    summary = "brute force: computes the level of every assignment"

    def steps(self, search: Search, options: OptionValues) -> Steps:
        search.announce("enumeration")
        for values in product(*map(range, search.problem.sizes)):
            search.check()
            search.counts["assignments"] += 1
            search.offer(values)
            yield
        return True
