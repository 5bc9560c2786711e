"""An objective that is too long for CP-SAT, minimised one word at a time.

CP-SAT first minimises the leading word: the sum of the coefficients' quotients by a base. This is
the objective rounded down. Once its minimum m is proved, every solution has quotients = m + excess,
where the excess is small for all solutions that can still be optimal. So the objective becomes
base × excess + remainders, which is shorter, and which is divided in the same way.
"""

from collections.abc import Sequence
from typing import Self

from scspl.flat.expressions import LinearExpression
from scspl.solvers.external.cpsat.long_numbers import Coefficients, divided, evaluated, least
from scspl.solvers.external.cpsat.model import CpSatModel, coefficient_fields, integer_coefficients


class LeadingWord:
    """The quotients in `objective = offset + base × quotients + remainders`. Variable i ranges from
    0 to `highs[i]`."""

    def __init__(
        self,
        coefficients: Coefficients,
        offset: int,
        highs: Sequence[int],
        settled: Sequence[tuple[Coefficients, int, int]] = (),
    ) -> None:
        self.base, self._quotients, self._remainders = divided(coefficients, highs)
        self._offset, self._highs = offset, highs
        self._least_remainder = least(self._remainders, highs)
        self._least = least(self._quotients, highs)
        """The word is counted from this value, as the worker reports no negative bound."""
        self._settled = settled
        """For each earlier word: its quotients, their minimum, and the variable of their excess."""

    @classmethod
    def of(cls, objective: LinearExpression, model: CpSatModel) -> Self:
        return cls(integer_coefficients(objective), int(objective.constant), model.highs)

    @property
    def is_exact(self) -> bool:
        """Whether minimising this word minimises the whole objective."""
        return not self._remainders

    def bound(self, word: int) -> int:
        """A lower bound on the objective, from a lower bound on this word."""
        return self._offset + self.base * (word + self._least) + self._least_remainder

    def next(self, solution: Sequence[int]) -> "LeadingWord":
        """The following word, given a solution that is proved to minimise this word."""
        minimum, excess = evaluated(self._quotients, solution), len(self._highs)
        # With a larger excess, the objective would be higher than in this solution.
        most_excess = (evaluated(self._remainders, solution) - self._least_remainder) // self.base
        return LeadingWord(
            {**self._remainders, excess: self.base} if most_excess else self._remainders,
            self._offset + self.base * minimum,
            [*self._highs, most_excess],
            [*self._settled, (self._quotients, minimum, excess)],
        )

    def write(self, branch: CpSatModel) -> None:
        """Write this word as the objective of a model branch (the additions for one query) that has
        no variables of its own yet."""
        for quotients, minimum, excess in self._settled:
            assert len(branch.highs) == excess
            branch.integer(self._highs[excess])
            terms = coefficient_fields({**quotients, excess: -1})
            branch.write_constraint("linear", f"{terms} domain:[{minimum},{minimum}]")
        if self._quotients:
            terms = coefficient_fields(self._quotients)
            branch.write(f"objective{{{terms} offset:{-self._least}}}")
