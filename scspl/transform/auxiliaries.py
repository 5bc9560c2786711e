"""The one maker of auxiliary variables."""

from collections.abc import Callable

from scspl.core import Problem, Variable


class Auxiliaries:
    """A problem's variables, and after them those that the passes add.

    Whoever adds one also adds the constraints that make it a function of the earlier ones. So each
    assignment has one extension with its level, and all its other extensions are forbidden.
    """

    def __init__(self, problem: Problem, check: Callable[[], None]) -> None:
        self.semiring, self.check = problem.semiring, check
        self.variables = list(problem.variables)

    def new(self, size: int) -> Variable:
        """Its values are 0 up to `size`."""
        self.check()
        self.variables.append(Variable(f"auxiliary {len(self.variables)}", range(size)))
        return self.variables[-1]
