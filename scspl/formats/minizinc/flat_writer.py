"""Write the constraints of a flat model in MiniZinc."""

from collections.abc import Iterable, Sequence

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF
from scspl.core import Variable
from scspl.core.expressions.patterns import Handlers
from scspl.flat import constraints as flat
from scspl.flat import globals as flat_globals
from scspl.flat.domain_views import DomainViews
from scspl.flat.expressions import TRUE, LinearExpression
from scspl.flat.functional import FunctionalModel
from scspl.flat.interface import GlobalHandlers
from scspl.flat.sizes import FlatteningSizes
from scspl.formats.export import sum_text
from scspl.formats.minizinc.script import LARGEST, MiniZincScript
from scspl.semirings.coding import Array

HANDLERS: GlobalHandlers = Handlers()
HANDLERS("alldifferent")(flat_globals.post_alldifferent)
HANDLERS("no_overlap")(flat_globals.post_no_overlap)
HANDLERS("no_overlap_2d")(flat_globals.post_no_overlap_2d)
HANDLERS("cumulative")(flat_globals.post_cumulative)
HANDLERS("circuit")(flat_globals.post_successor_circuit)


class Model32(FunctionalModel):
    """A flat model that refuses numbers beyond Gecode's 32-bit integers."""

    def __init__(self) -> None:
        super().__init__(FlatteningSizes(table=FlatteningSizes().values))

    def integer(self, high: int) -> LinearExpression:
        if high > LARGEST:
            raise UnsupportedError
        return super().integer(high)

    def add(self, constraint: flat.FlatConstraint) -> None:
        self._check(constraint)
        super().add(constraint)

    def _check(self, field: object) -> None:
        if isinstance(field, LinearExpression):
            sizes = (abs(int(c)) * self.highs[v] for v, c in field.coefficients.items())
            if abs(int(field.constant)) + sum(sizes) > LARGEST:
                raise UnsupportedError
        elif isinstance(field, tuple | list):
            for part in field:
                self._check(part)


class FlatWriter:
    """Views are written as expressions in their variables. Other flat variables are declared."""

    def __init__(self, script: MiniZincScript, views: DomainViews) -> None:
        self.script, self._functions, self._highs = script, views.functions, views.model.highs
        self._names: dict[int, str] = {}

    def write(self, constraint: flat.FlatConstraint) -> None:
        script, text, array = self.script, self.expression, self._array
        match constraint:
            case flat.BoolOr(literals):
                script.require(" \\/ ".join(map(self._literal, literals)) or "false")
            case flat.BoolAnd(literals, enforcement):
                self._require_if(enforcement, " /\\ ".join(map(self._literal, literals)))
            case flat.LinearInRanges(expression, ranges, enforcement):
                self._require_if(enforcement, self._in_ranges(expression, ranges))
            case flat.IntMax(result, operands):
                script.require(f"{text(result)} = max({array(operands)})")
            case flat.IntProduct(result, (a, b)):
                script.require(f"{text(result)} = ({text(a)}) * ({text(b)})")
            case flat.AllowedTuples(scope, allowed):
                self._table(scope, np.argwhere(allowed))
            case flat.TableElement(result, scope, positions):
                tuples = np.indices(positions.shape).reshape(len(scope), -1)
                self._table((*scope, result), np.column_stack([*tuples, positions.ravel()]))
            case flat.IntAllDifferent(expressions):
                script.require(f"alldifferent({array(expressions)})")
            case flat.SuccessorCircuit(successors):
                self._global("circuit", array(successor.plus(1) for successor in successors))
            case flat.NoOverlap(tasks) if tasks:
                self._global("disjunctive", self._starts(tasks), self._sizes(tasks))
            case flat.NoOverlap2D(xs, ys) if xs:
                # `diffn` lets no box lie across another, even if that has no area.
                name = "diffn" if all(x.presence == TRUE for x in xs) else "diffn_nonstrict"
                self._global(name, *map(self._starts, (xs, ys)), *map(self._sizes, (xs, ys)))
            case flat.CumulativeResource(capacity, tasks, demands) if tasks:
                arrays = self._starts(tasks), self._sizes(tasks), self._if_present(tasks, demands)
                self._global("cumulative", *arrays, text(capacity))
            case flat.NoOverlap() | flat.NoOverlap2D() | flat.CumulativeResource():
                pass  # There are no tasks.
            case _:
                assert isinstance(constraint, flat.OptionalInterval)  # Its global writes it.

    def expression(self, expression: LinearExpression) -> str:
        return sum_text(*self._summands(expression))

    def _summands(self, expression: LinearExpression) -> tuple[list[tuple[int, str]], int]:
        script, summands, constant = self.script, [], int(expression.constant)
        by_variable: dict[Variable, Array] = {}
        for variable, coefficient in expression.coefficients.items():
            function, factor = self._functions.get(variable), int(coefficient)
            if function is None:
                summands.append((factor, self._name(variable)))
            elif function.values is None and type(script.integers(function.variable)) is range:
                summands.append((factor, script.name(function.variable)))
                constant -= factor * script.integers(function.variable)[0]
            else:
                share = function.array().astype(object) * factor
                by_variable[function.variable] = share + by_variable.get(function.variable, 0)
        for base, numbers in by_variable.items():
            factor, text, offset = script.linear_term(base, numbers.tolist())
            summands.append((factor, text))
            constant += offset
        return summands, constant

    def _name(self, variable: int) -> str:
        if variable not in self._names:
            high = self._highs[variable]
            name = self._names[variable] = self.script.names.new("holds" if high == 1 else "part")
            self.script.body.append(f"var {'bool' if high == 1 else f'0..{high}'}: {name};")
        return self._names[variable]

    def _literal(self, literal: int) -> str:
        variable = max(literal, ~literal)
        if variable == TRUE:
            return "true" if literal == TRUE else "false"
        if function := self._functions.get(variable):
            marks = function.array() == (literal >= 0)
            return self.script.membership(function.variable, marks.tolist())
        return self._name(variable) if literal >= 0 else f"(not {self._name(variable)})"

    def _require_if(self, enforcement: flat.Enforcement, condition: str) -> None:
        premise = " /\\ ".join(self._literal(x) for x in enforcement if x != TRUE)
        self.script.require(f"{premise} -> {condition}" if premise else condition)

    def _in_ranges(self, expression: LinearExpression, ranges: flat.Ranges) -> str:
        summands, constant = self._summands(expression)
        text, ranges = sum_text(summands), [(a - constant, b - constant) for a, b in ranges]
        (first, before), (after, last) = ranges[0], ranges[-1]
        if len(ranges) == 2 and (first, last) == (-INF, INF) and after - before == 2:
            return f"{text} != {before + 1}"
        tests = []
        for low, high in ranges:
            if low == -INF or high == INF:
                tests.append(f"{text} >= {low}" if low > -INF else f"{text} <= {high}")
            else:
                tests.append(f"{text} = {low}" if low == high else f"{text} in {low}..{high}")
        return " \\/ ".join(tests)

    def _table(self, scope: Sequence[Variable], rows: Array) -> None:
        script = self.script
        if not len(rows):
            script.require("false")
        elif len(scope) == 1:
            marks = np.isin(range(scope[0].size), rows).tolist()
            script.require(script.membership(scope[0], marks))
        elif scope:
            integers = script.integer_rows(scope, rows)
            matrix = script.matrix(integers[:, :-1], integers[:, -1].tolist())
            script.require(f"table([{', '.join(map(script.name, scope))}], {matrix})")

    def _global(self, name: str, *arguments: str) -> None:
        self.script.includes.add(name)
        self.script.require(f"{name}({', '.join(arguments)})")

    def _array(self, expressions: Iterable[LinearExpression]) -> str:
        return f"[{', '.join(map(self.expression, expressions))}]"

    def _starts(self, tasks: Sequence[flat.OptionalInterval]) -> str:
        return self._array(task.start for task in tasks)

    def _sizes(self, tasks: Sequence[flat.OptionalInterval]) -> str:
        return self._if_present(tasks, [task.size for task in tasks])

    def _if_present(
        self, tasks: Sequence[flat.OptionalInterval], amounts: Sequence[LinearExpression]
    ) -> str:
        """An array of the amounts, with 0 for a task that is absent."""
        texts = []
        for task, amount in zip(tasks, amounts, strict=True):
            texts.append(self.expression(amount))
            if task.presence != TRUE:
                texts[-1] = f"bool2int({self._literal(task.presence)}) * ({texts[-1]})"
        return f"[{', '.join(texts)}]"
