"""Minimises an objective that is too large for CP-SAT's integers, by ever finer roundings.

CP-SAT first minimises the objective rounded down: the sum of the coefficients' quotients by a base.
Once its minimum m is proved, every solution has quotients = m + excess, where the excess is small
for all solutions that can still be optimal. So the objective becomes base × excess + remainders,
which is smaller, and which is rounded in the same way.
"""

from collections.abc import Sequence

from scspl.solvers.external.cpsat.long_numbers import Coefficients, divided, evaluated, least
from scspl.solvers.external.cpsat.model import CpSatModel, coefficient_fields


class RoundedObjective:
    """The quotients in `objective = offset + base × quotients + remainders`."""

    def __init__(
        self,
        coefficients: Coefficients,
        offset: int,
        highs: Sequence[int],
        settled: Sequence[tuple[Coefficients, int, int]] = (),
    ) -> None:
        self.base, self._quotients, self._remainders = divided(coefficients, highs)
        self._offset, self._highs, self.is_exact = offset, highs, not self._remainders
        self._least_remainder = least(self._remainders, highs)
        self._least = least(self._quotients, highs)
        """The quotients are counted from this value, as the worker reports no negative bound."""
        self._settled = settled
        """For each earlier rounding: its quotients, their minimum, and the excess variable."""

    def bound(self, rounded: int) -> int:
        """A lower bound on the objective, from CP-SAT's lower bound on the quotients."""
        return self._offset + self.base * (rounded + self._least) + self._least_remainder

    def refined(self, solution: Sequence[int]) -> "RoundedObjective":
        """The next finer rounding, given a solution that is proved to minimise the quotients."""
        minimum, excess = evaluated(self._quotients, solution), len(self._highs)
        # With a larger excess, the objective would be higher than in this solution.
        most_excess = (evaluated(self._remainders, solution) - self._least_remainder) // self.base
        return RoundedObjective(
            {**self._remainders, excess: self.base} if most_excess else self._remainders,
            self._offset + self.base * minimum,
            [*self._highs, most_excess],
            [*self._settled, (self._quotients, minimum, excess)],
        )

    def write(self, branch: CpSatModel) -> None:
        """Write the quotients as the objective of a fresh `CpSatModel.branch`."""
        for quotients, minimum, excess in self._settled:
            assert len(branch.highs) == excess
            branch.integer(self._highs[excess])
            terms = coefficient_fields({**quotients, excess: -1})
            branch.write_constraint("linear", f"{terms} domain:[{minimum},{minimum}]")
        if self._quotients:
            terms = coefficient_fields(self._quotients)
            branch.write(f"objective{{{terms} offset:{-self._least}}}")
