"""Tighten the linear relaxation of fixed charges: capacities that exist only if they are paid for.

A model may say that a bin holds at most 150, and elsewhere that the bin is in use if it holds any
item. The relaxation then pays for only a fraction of each bin. The implied constraint
"load ≤ 150 × in use" prevents that.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from scspl.base.numbers import INF, Number
from scspl.flat.constraints import Enforcement
from scspl.flat.expressions import LinearExpression, of_literal, weighted
from scspl.solvers.external.cpsat.long_numbers import Coefficients


class FixedCharges:
    """Collects capacities, and the literals that close them, while a model is written."""

    def __init__(self) -> None:
        self._closers: dict[int, list[tuple[frozenset[int], int]]] = defaultdict(list)
        """For a Boolean: sets that contain it, each with a literal that makes the set all false."""
        self._capacities: list[tuple[Coefficients, int]] = []

    def note_all_false(self, literals: Sequence[int], enforcement: Enforcement) -> None:
        if len(enforcement) == 1 and len(literals) > 2:
            entry = frozenset(literals), enforcement[0]
            for literal in literals:
                self._closers[literal].append(entry)

    def note_linear(
        self,
        coefficients: Coefficients,
        low: Number,
        high: Number,
        enforcement: Enforcement,
        highs: Sequence[int],
    ) -> None:
        """Note the constraint if it says that Booleans with positive weights have a capacity."""
        if len(coefficients) <= 2:
            return
        sign = 1 if next(iter(coefficients.values())) > 0 else -1
        capacity = high if sign > 0 else -low
        if capacity < INF and all(sign * c > 0 and highs[v] == 1 for v, c in coefficients.items()):
            weights = {variable: sign * weight for variable, weight in coefficients.items()}
            if capacity < min(weights.values()):
                self.note_all_false(list(weights), enforcement)
            elif not enforcement:
                self._capacities.append((weights, int(capacity)))

    def implied(self) -> Iterator[LinearExpression]:
        """Expressions that are at most 0 in every solution."""
        for weights, capacity in self._capacities:
            for members, closed in self._closers.get(next(iter(weights)), ()):
                if members.issuperset(weights):
                    load = [(weight, of_literal(boolean)) for boolean, weight in weights.items()]
                    yield weighted([*load, (-capacity, of_literal(~closed))])
