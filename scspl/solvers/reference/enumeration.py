"""The reference solver: score every assignment."""

from collections.abc import Mapping
from itertools import product

from scspl.base.values import Value
from scspl.solvers.interface import Solver
from scspl.solvers.search import Search


class Enumerate(Solver):
    """Uses neither codings nor bounds, so that it can judge the solvers that do."""

    name = "enumerate"
    summary = "scores every assignment: the reference"

    def run(self, search: Search, options: Mapping[str, Value]) -> bool:
        search.announce("enumeration")
        for values in product(*map(range, search.problem.sizes)):
            search.check()
            search.counts["assignments"] += 1
            search.offer(values)
        return True
