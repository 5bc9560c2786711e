"""Turn formulas into tables, `Linear` and `AllDifferent` constraints, by way of a flat model.

A flat model has integer variables from 0 to `highs[v]`, and clauses, linear constraints and tables
on them. A *view* is a flat variable that is a function of one finite-domain *base* variable.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scspl.base.budget import check_time
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, ratio
from scspl.core import AllDifferent, Constraint, Linear, Variable
from scspl.core.constraint import grid
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.linear_forms import LinearForm
from scspl.core.expressions.patterns import Handlers
from scspl.flat import constraints as flat
from scspl.flat.arithmetic import in_range, select_case
from scspl.flat.expressions import LinearExpression, count, fixed, of_literal, total, weighted
from scspl.flat.functional import FunctionalModel, flatten_formulas
from scspl.flat.globals import post_alldifferent
from scspl.flat.interface import GlobalHandlers
from scspl.flat.level_parts import ObjectiveTerm
from scspl.flat.model import EXACT
from scspl.flat.sizes import FlatteningSizes
from scspl.semirings.coding import Array
from scspl.semirings.numeric import Numeric
from scspl.transform import sizes
from scspl.transform.auxiliaries import Auxiliaries
from scspl.transform.linear_sums import sum_bounds
from scspl.transform.rewriting import Rewriter

_HANDLERS: GlobalHandlers = Handlers()
_HANDLERS("alldifferent")(post_alldifferent)

_INT64_SAFE = 2**60


class _LinearisingModel(FunctionalModel):
    """Decomposes maxima and products into linear constraints. The flattener has already made tables
    of those whose operands have few values."""

    def __init__(self) -> None:
        # The most tuples in a table: `forced` if there is no other encoding, `whole` for a subterm,
        # and `link` for one operation (`lean` once memory is short). `totals` limits listed values.
        limit = sizes.current()
        tables = FlatteningSizes(table=limit.forced, subterm=limit.whole, operation=limit.link)
        super().__init__(tables._replace(compared=limit.totals, values=limit.totals, divisors=64))
        self._spare_table_bytes = sizes.memory_budget()

    def integer(self, high: int) -> LinearExpression:
        if high > _INT64_SAFE**2:
            raise UnsupportedError
        return super().integer(high)

    def add(self, constraint: flat.FlatConstraint) -> None:
        match constraint:
            case flat.IntMax(result, operands):
                for operand in operands:
                    self.at_most(operand, result)
                self.clause([in_range(self, o.minus(result), 0, INF) for o in operands])
            case flat.IntProduct(result, operands):
                self.equal(result, self._long_multiplication(*operands))
            case flat.IntAllDifferent(items) if any(map(self._is_wide, items)):
                for at, item in enumerate(items):
                    for earlier in items[:at]:
                        self.linear(item.minus(earlier), [(-INF, -1), (1, INF)])
            case flat.TableElement(_, scope, entries) | flat.AllowedTuples(scope, entries):
                self._spare_table_bytes -= sizes.memory(entries.size, len(scope) + 1)
                if self._spare_table_bytes < 0:  # From now on, prefer arithmetic to tables.
                    self.sizes = self.sizes._replace(operation=sizes.current().lean)
                super().add(constraint)
            case _:
                super().add(constraint)

    def _is_wide(self, expression: LinearExpression) -> bool:
        return any(self.highs[v] >= sizes.current().values for v in expression.coefficients)

    def _long_multiplication(self, a: LinearExpression, b: LinearExpression) -> LinearExpression:
        """Add the wider factor once for each set bit of the narrower factor."""
        a, b = sorted((a.tightened(), b.tightened()), key=_count_steps, reverse=True)
        bits = self.booleans(_count_steps(b).bit_length())
        bit_values = [b.form.step * 2**place for place in range(len(bits))]
        self.equal(b, weighted(zip(bit_values, map(of_literal, bits), strict=True)).plus(b.low))
        excess = a.plus(-a.low)
        rows = [select_case(self, [(bit, excess), (~bit, fixed(0))], EXACT) for bit in bits]
        products = weighted(zip(bit_values, rows, strict=True))
        return total([products, a.times(b.low), b.plus(-b.low).times(a.low)])


def _count_steps(expression: LinearExpression) -> int:
    return max(0, (expression.high - expression.low) // (expression.form.step or 1))


def _negated(ranges: flat.Ranges) -> flat.Ranges:
    return [(-high, -low) for low, high in reversed(ranges)]


def _else_ranges(first: flat.LinearInRanges, second: flat.FlatConstraint) -> flat.Ranges | None:
    """If the two constraints constrain the same sum under opposite enforcement literals, return
    the ranges that `second` allows for the sum in `first`. Otherwise return None."""
    if not isinstance(second, flat.LinearInRanges) or len(first.enforcement) != 1:
        return None
    if second.enforcement != (~first.enforcement[0],):
        return None
    form, other = first.expression.form, second.expression.form
    if other == form:
        return second.ranges
    return _negated(second.ranges) if other == form.times(-1) else None


class FlatAdapter:
    """Flattens formulas and converts the flat constraints. In all the formulas, `neutral` and
    `forbidden` must refer to the same semiring.

    A view becomes weights on the values of its variable, so a literal such as `x == 3` adds no
    variable. An integer with too many values becomes a variable for each digit.
    """

    def __init__(self, auxiliaries: Auxiliaries, formulas: Sequence[Expression]) -> None:
        self._auxiliaries, self._sizes = auxiliaries, sizes.current()
        rewriter = Rewriter(self._sizes.whole)  # Terms with at most so many tuples stay unchanged.
        rewritten = {rewriter.formula(formula): formula for formula in formulas}
        self._model, self._flattener, results = flatten_formulas(
            auxiliaries.problem, list(rewritten), _LinearisingModel, _HANDLERS
        )
        self._variables = {variable: variable for variable in auxiliaries.problem.variables}
        """The lowered problem's variable for each base variable of the flat model."""
        self._weights_of: dict[int, dict[Variable, Array]] = {}
        self._pending: list[Constraint] = []
        self._small_tables: dict[tuple[Variable, ...], Array] = {}
        """Hard tables with the same scope are merged."""
        self.pieces: dict[Expression, list[Constraint]] = {}
        """The constraints for each formula that could be flattened."""
        for formula, (constraints, tables, objective_terms, _) in results.items():
            self._convert(constraints)
            for table in tables:
                scope = list(map(self._variable, table.scope))
                self._pending.append(auxiliaries.table(scope, table.levels, table.codes))
            for term in objective_terms:
                self._add_costs(term)
            self.pieces[rewritten[formula]] = self._take_pending()
        self.undefined = [result.undefined for result in results.values()]
        """For each flattened formula, a literal that is true where the formula is undefined."""

    def clause(self, literals: Iterable[int]) -> list[Constraint]:
        """Constraints that require at least one of these literals of the flat model to be true."""
        self._model.clause(literals)
        self._convert(self._model.take_constraints())
        return self._take_pending()

    def _take_pending(self) -> list[Constraint]:
        table, crisp = self._auxiliaries.table, self._auxiliaries.crisp
        pieces, self._pending = self._pending, []
        pieces += [table(scope, crisp, allowed) for scope, allowed in self._small_tables.items()]
        self._small_tables = {}
        return pieces

    def _variable(self, base: Variable) -> Variable:
        if base not in self._variables:
            self._variables[base] = self._auxiliaries.new(base.size)
        return self._variables[base]

    def _convert(self, constraints: Sequence[flat.FlatConstraint]) -> None:
        stack = list(reversed(constraints))
        while stack:
            check_time()
            match constraint := stack.pop():
                case flat.BoolOr(literals):
                    self._add_linear(count(literals).form, [(1, INF)])
                case flat.BoolAnd(literals, enforcement):
                    for literal in literals:
                        clause = count([literal, *(~other for other in enforcement)])
                        self._add_linear(clause.form, [(1, INF)])
                case flat.LinearInRanges(expression, ranges, ()):
                    self._add_linear(expression.form, ranges)
                case flat.LinearInRanges():
                    if otherwise := stack and _else_ranges(constraint, stack[-1]):
                        stack.pop()
                    self._add_enforced(constraint, otherwise or [(-INF, INF)])
                case flat.AllowedTuples(scope, allowed):
                    self._add_allowed(tuple(map(self._variable, scope)), allowed)
                case flat.TableElement(result, scope, positions):
                    *inputs, output = map(self._variable, (*scope, result))
                    self._pending.append(self._auxiliaries.definition(output, inputs, positions))
                case flat.IntAllDifferent(expressions):
                    self._add_all_different(expressions)
                case _:
                    raise AssertionError(f"no handler creates {type(constraint).__name__}")

    def _weights(self, form: LinearForm[int]) -> dict[Variable, Array]:
        """An integer form, without its constant, as a weight for each value of each variable."""
        highs, weights = self._model.highs, dict[Variable, Array]()
        max_abs_sum = sum(abs(int(c)) * highs[v] for v, c in form.coefficients.items())
        dtype = np.int64 if max_abs_sum < _INT64_SAFE else object
        for flat_variable, coefficient in form.coefficients.items():
            if flat_variable not in self._weights_of:
                self._weights_of[flat_variable] = dict(self._new_weights(flat_variable))
            for variable, values in self._weights_of[flat_variable].items():
                scaled = values.astype(dtype) * int(coefficient)
                weights[variable] = weights[variable] + scaled if variable in weights else scaled
        return weights

    def _new_weights(self, flat_variable: int) -> Iterator[tuple[Variable, Array]]:
        """A flat variable as a sum of weights: on the base variable of a view, or on new digits."""
        if function := self._flattener.views.functions.get(flat_variable):
            yield self._variable(function.variable), function.array()
            return
        high = self._model.highs[flat_variable]
        places = math.ceil(math.log(high + 1, self._sizes.values)) or 1
        radix = max(2, math.ceil((high + 1) ** (1 / places))) if places > 1 else high + 1
        digits, place_value, dtype = {}, 1, object if high >= _INT64_SAFE else int
        while place_value <= high:
            digit = self._auxiliaries.new(min(radix, high // place_value + 1))
            digits[digit] = np.arange(digit.size, dtype=dtype) * place_value
            place_value *= radix
        if len(digits) > 1:
            self._add_weighted(digits, [(-INF, high)])
        yield from digits.items()

    def _add_enforced(self, constraint: flat.LinearInRanges, otherwise: flat.Ranges) -> None:
        """Big-M: each false enforcement literal lifts the sum above all its other values.
        `otherwise` has the ranges that are allowed in that case."""
        (form, _, _), ranges, enforcement = constraint
        if ranges[-1][1] < INF:  # Negating an upper bound keeps the allowed sums in one range.
            form, ranges, otherwise = form.times(-1), _negated(ranges), _negated(otherwise)
        low, high = sum_bounds(self._weights(form).values())
        lift = high - low + 1
        allowed = [(a, min(b, high)) for a, b in ranges if a <= high]
        allowed += [(max(a, low) + lift, b + lift) for a, b in otherwise if b >= low]
        self._add_linear(form.plus(count(~x for x in enforcement).form.times(lift)), allowed)

    def _add_linear(self, form: LinearForm[int], ranges: flat.Ranges) -> None:
        shift = form.constant
        self._add_weighted(self._weights(form), [(a - shift, b - shift) for a, b in ranges])

    def _add_weighted(self, weights: dict[Variable, Array], ranges: flat.Ranges) -> None:
        """Require that the sum of the weights lies in one of the ranges."""
        auxiliaries = self._auxiliaries
        edges = Counter(edge for low, high in ranges for edge in (low, high + 1))
        # An edge that occurs twice joins two adjacent ranges, and is dropped. At each remaining
        # edge, the level changes between allowed and forbidden. The sums below the first step are
        # allowed only if some range starts at -INF.
        steps = [int(edge) for edge, uses in edges.items() if uses == 1 and -INF < edge < INF]
        allowed = np.arange(len(steps) + 1) % 2 == (-INF not in edges)
        levels = auxiliaries.palette(auxiliaries.crisp[flag] for flag in allowed.tolist())
        if len(weights) > 1 and not sizes.within(list(weights), self._sizes.whole):
            shared = map(auxiliaries.shared, weights.values())
            self._pending.append(Linear(weights, shared, steps, levels))
            return
        scope = tuple(sorted(weights, key=lambda variable: variable.name))
        columns = grid([np.arange(variable.size) for variable in scope])
        codes = Linear(scope, map(weights.__getitem__, scope), steps, levels).codes_at(columns)
        self._add_allowed(scope, np.asarray(allowed[codes]))

    def _add_allowed(self, scope: tuple[Variable, ...], allowed: Array) -> None:
        if not allowed.all():
            self._small_tables[scope] = np.asarray(allowed & self._small_tables.get(scope, True))

    def _add_all_different(self, expressions: Sequence[LinearExpression]) -> None:
        auxiliaries, values = self._auxiliaries, dict[Variable, Array]()
        for expression in expressions:
            weights = self._weights(expression.form) or {auxiliaries.new(1): np.zeros(1, int)}
            ((variable, row_values),) = weights.items()
            if variable in values:  # The constraint needs a separate variable for each item.
                original, variable = variable, auxiliaries.new(variable.size)
                positions = np.arange(variable.size)
                self._pending.append(auxiliaries.definition(variable, [original], positions))
            values[variable] = row_values.astype(object) + int(expression.constant)
        distinct = np.unique(np.concatenate(list(values.values())))
        keys = (auxiliaries.shared(distinct.searchsorted(row)) for row in values.values())
        self._pending.append(AllDifferent(values, keys, tuple(reversed(auxiliaries.crisp))))

    def _add_costs(self, term: ObjectiveTerm) -> None:
        """Split a linear cost into a constant and a unary table for each variable."""
        factor, cost = self._flattener.factors[term.criterion], term.cost
        assert isinstance(factor, Numeric)
        scale = cost.form.denominator
        weights = self._weights(cost.form.times(scale))
        least = int(cost.constant * scale) + sum_bounds(weights.values())[0]
        if least < 0 and not factor.bipolar:  # The constant would not be a level.
            copy = self._model.copy(cost)
            self._convert(self._model.take_constraints())
            self._add_costs(term._replace(cost=copy))
            return
        unary_costs = [([variable], row - row.min()) for variable, row in weights.items()]
        for scope, row in [*unary_costs, ([], np.array(least))]:
            costs, codes = np.unique(row, return_inverse=True)
            values = (ratio(-c if factor.ascending else c, scale) for c in costs.tolist())
            levels = [self._flattener.embedded(term.criterion, factor.level(v)) for v in values]
            self._pending.append(self._auxiliaries.table(scope, levels, codes.reshape(row.shape)))
