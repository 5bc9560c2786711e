"""The direct encoding: a Boolean for each value of a variable, and tables as clauses.

A variable may also get an integer for its position in its domain. If it has both of these *views*,
a linear constraint channels them. A variable that only occurs in sums never gets Booleans. The base
class `Views` describes the public methods.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from scspl.base.numbers import INF, Finite
from scspl.core import SparseTable, Table, Variable
from scspl.flat.arithmetic import post_bound
from scspl.flat.constraints import Enforcement, TableClauses
from scspl.flat.expressions import FALSE, TRUE, LinearExpression, fixed, of_literal, one_of
from scspl.flat.model import FlatModel, Polarity
from scspl.flat.views import TermTable, Views
from scspl.semirings.coding import Array


class DirectEncoding(Views):
    def __init__(self, model: FlatModel) -> None:
        super().__init__(model)
        self._literals: dict[Variable, Sequence[int]] = {}
        self._positions: dict[Variable, LinearExpression] = {}
        self._subsets: dict[tuple[Variable, tuple[int, ...]], int] = {}
        self._tuples: dict[tuple[Variable, ...], Sequence[int]] = {}

    def adopt(self, variable: Variable, view: Sequence[int] | LinearExpression) -> Variable:
        if isinstance(view, LinearExpression):
            self._positions[variable] = view
        else:
            self._literals[variable] = view
        return variable

    def has_literals(self, variable: Variable) -> bool:
        return variable in self._literals

    def literals(self, variable: Variable) -> Sequence[int]:
        if (literals := self._literals.get(variable)) is None:
            if variable.size > 2:
                literals = self.model.booleans(variable.size)
                self.model.at_most_one(literals, exactly=True)
            elif variable.size == 2:
                boolean = self.model.boolean()
                literals = [~boolean, boolean]
            else:
                literals = [TRUE]
            self._literals[variable] = literals
            self._channel(variable)
        return literals

    def position(self, variable: Variable) -> LinearExpression:
        if (position := self._positions.get(variable)) is None:
            if variable.size <= 2:
                return of_literal(self.literals(variable)[1]) if variable.size == 2 else fixed(0)
            position = self._positions[variable] = self.model.integer(variable.size - 1)
            self._channel(variable)
        return position

    def _channel(self, variable: Variable) -> None:
        if variable in self._literals and variable in self._positions:
            from_literals = self.function(variable, range(variable.size))
            self.model.equal(self._positions[variable], from_literals)

    def function(self, variable: Variable, numbers: Sequence[Finite]) -> LinearExpression:
        return one_of(zip(self.literals(variable), numbers, strict=True))

    def among(self, variable: Variable, marks: Array) -> int:
        return self._subset(variable, tuple(np.flatnonzero(marks).tolist()))

    def _subset(self, variable: Variable, positions: tuple[int, ...]) -> int:
        """As `among`, for ascending positions. A set and its complement share one Boolean."""
        if len(positions) in (0, variable.size):
            return TRUE if positions else FALSE
        literals = self.literals(variable)
        if len(positions) == 1:
            return literals[positions[0]]
        if (literal := self._subsets.get((variable, positions))) is None:
            surplus = 2 * len(positions) - variable.size
            if surplus > 0 or (surplus == 0 and positions[0] == 0):
                others = tuple(sorted(set(range(variable.size)).difference(positions)))
                literal = ~self._subset(variable, others)
            else:
                literal = self.model.boolean()
                members = (literals[at] for at in positions)
                self.model.at_most_one([~literal, *members], exactly=True)
            self._subsets[variable, positions] = literal
        return literal

    def tuples(self, scope: tuple[Variable, ...]) -> Sequence[int]:
        """A Boolean for each tuple, channelled to the Booleans of the values."""
        scope = tuple(variable for variable in scope if variable.size > 1)
        if len(scope) <= 1:
            return self.literals(scope[0]) if scope else [TRUE]
        if scope not in self._tuples:
            shape = [variable.size for variable in scope]
            booleans = self._tuples[scope] = self.model.booleans(math.prod(shape))
            grid = np.arange(booleans.start, booleans.stop).reshape(shape)
            for axis, variable in enumerate(scope):
                rows = np.moveaxis(grid, axis, 0).reshape(shape[axis], -1).tolist()
                for literal, row in zip(self.literals(variable), rows, strict=True):
                    self.model.at_most_one([~literal, *row], exactly=True)
        return self._tuples[scope]

    def force(self, table: Table | SparseTable, ranks: Array, guards: Sequence[int]) -> None:
        """Make each tuple of rank r > 0 imply the literal `guards[r - 1]`. `ranks` has an entry for
        each level of the table. Rank 0 implies nothing, and rank -1 is ruled out elsewhere."""
        if not isinstance(table, SparseTable):
            self._force_dense(table.scope, table.codes, ranks, guards)
        elif ranks.max() > 0:
            self._force_sparse(table, ranks, guards)

    def _force_dense(
        self, scope: Sequence[Variable], codes: Array, ranks: Array, guards: Sequence[int]
    ) -> None:
        if ranks.max() <= 0:
            return
        if scope:
            literals = [literal for variable in scope for literal in self.literals(variable)]
            self.model.add(TableClauses(literals, codes, ranks, guards))
        else:
            self.model.conjunction(guards[: max(0, int(ranks[codes]))])

    def _force_sparse(self, table: SparseTable, ranks: Array, guards: Sequence[int]) -> None:
        """As `force`. The unlisted tuples have `ranks[0]`. If they imply a guard, then each value
        implies that guard or one of the listed rows that contain the value."""
        model, default_rank = self.model, max(0, int(ranks[0]))
        columns = [self.literals(variable) for variable in table.scope]
        supports: list[list[list[int]]] = [[[] for _ in column] for column in columns]
        for row, rank in zip(table.rows.tolist(), ranks[table.row_codes].tolist(), strict=True):
            chosen = [column[at] for column, at in zip(columns, row, strict=True)]
            if rank > 0:
                model.clause([guards[rank - 1], *(~literal for literal in chosen)])
            if default_rank and rank >= 0:
                row_literal = model.boolean()
                model.conjunction(chosen, (row_literal,))
                for by_value, at in zip(supports, row, strict=True):
                    by_value[at].append(row_literal)
        if default_rank:
            for column, by_value in zip(columns, supports, strict=True):
                for literal, row_literals in zip(column, by_value, strict=True):
                    model.clause([~literal, guards[default_rank - 1], *row_literals])

    def forbid(self, table: TermTable, marks: Array, enforcement: Enforcement) -> None:
        scope, _, codes = table
        if len(scope) == 2 and not enforcement and 2 * marks[codes].sum() <= codes.size:
            self._forbid_pairs(*scope, marks[codes])
        else:
            self._force_dense(scope, codes, marks.astype(int), [~self.model.all_of(enforcement)])

    def _forbid_pairs(self, x: Variable, y: Variable, forbidden: Array) -> None:
        """The values of x that rule out the same values of y form one clique with those values."""
        groups: dict[bytes, list[int]] = {}
        for at in np.flatnonzero(forbidden.any(axis=1)).tolist():
            groups.setdefault(forbidden[at].tobytes(), []).append(at)
        left, right = self.literals(x), self.literals(y)
        for rows in groups.values():
            columns = np.flatnonzero(forbidden[rows[0]]).tolist()
            self.model.at_most_one([*(left[at] for at in rows), *(right[at] for at in columns)])

    def table_literal(self, table: TermTable, marks: Array) -> int:
        literal = self.model.boolean()
        self._force_dense(table.scope, table.codes, marks.astype(int), [literal])
        self._force_dense(table.scope, table.codes, (~marks).astype(int), [~literal])
        return literal

    def table_number(
        self, table: TermTable, numbers: Sequence[Finite], polarity: Polarity
    ) -> LinearExpression:
        model, (scope, _, codes) = self.model, table
        entries = np.array(numbers, dtype=object)[codes]
        if codes.size <= max(model.sizes.tuples, *codes.shape):
            return one_of(zip(self.tuples(scope), entries.ravel().tolist(), strict=True))
        *leading, last = map(self.literals, scope)
        denominator = math.lcm(*(number.denominator for number in numbers))
        result = model.number(min(numbers), max(numbers), denominator)
        for prefix in np.ndindex(codes.shape[:-1]):
            enforcement = tuple(column[at] for column, at in zip(leading, prefix, strict=True))
            row = one_of(zip(last, entries[prefix].tolist(), strict=True))
            post_bound(model, result, row, polarity, enforcement)
        return result

    def table_variable(self, table: TermTable, variable: Variable, positions: Array) -> None:
        scope, entries = table.scope, positions[table.codes]
        if len(scope) == 1:
            groups: list[list[int]] = [[] for _ in range(variable.size)]
            for at, position in enumerate(entries.tolist()):
                groups[position].append(at)
            self.adopt(variable, [self._subset(scope[0], tuple(group)) for group in groups])
            return
        results = self.literals(variable)
        *leading, last = map(self.literals, scope)
        for prefix in np.ndindex(entries.shape[:-1]):
            unless = [~column[at] for column, at in zip(leading, prefix, strict=True)]
            for literal, position in zip(last, entries[prefix].tolist(), strict=True):
                self.model.clause([*unless, ~literal, results[position]])

    # The next methods serve queries on a finished model. They use only the views that exist, and
    # add constraints only to `branch`, which extends the model for one query.

    def existing_position(self, variable: Variable) -> LinearExpression:
        """As `position`, but computed from the literals if the variable has only those."""
        if variable in self._literals and variable not in self._positions:
            return self.function(variable, range(variable.size))
        return self.position(variable)

    def restrict(self, branch: FlatModel, variable: Variable, positions: range) -> None:
        if variable in self._literals:
            branch.clause(self._literals[variable][positions.start : positions.stop])
        else:
            branch.linear(self.position(variable), [(positions.start, positions.stop - 1)])

    def differs(self, branch: FlatModel, variable: Variable, position: int) -> int:
        """A literal that is true only if the variable is not at this position."""
        if variable in self._literals:
            return ~self._literals[variable][position]
        ranges, literal = [(-INF, position - 1), (position + 1, INF)], branch.boolean()
        branch.linear(self.position(variable), ranges, (literal,))
        return literal

    def flat_values(self, positions: Mapping[Variable, int]) -> Iterator[tuple[int, int]]:
        """The flat variables and their values, if the variables are at these positions."""
        for variable, position in positions.items():
            for at, literal in enumerate(self._literals.get(variable, ())):
                yield max(literal, ~literal), (at == position) == (literal >= 0)
            view = self._positions.get(variable)
            if view and list(view.coefficients.values()) == [1]:
                yield next(iter(view.coefficients)), int(position - view.constant)
