"""Write a flat model as the text form of CP-SAT's protocol buffer, one record at a time.

Text can be sent to the worker process as it is, and parses as quickly as OR-Tools' Python objects
can be filled. Numbers that are too long for CP-SAT are split here, or refused.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import cast

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.numbers import INF, Number, tidy
from scspl.flat import constraints as flat
from scspl.flat.constraints import Enforcement, Ranges
from scspl.flat.expressions import TRUE, LinearExpression, weighted
from scspl.flat.model import FlatModel
from scspl.semirings.coding import Array
from scspl.solvers.external.cpsat.fixed_charges import FixedCharges
from scspl.solvers.external.cpsat.long_numbers import WORD_BITS, Coefficients, divided, least, reach
from scspl.solvers.external.fit import BITS, too_large
from scspl.solvers.tuning import current

_INT64_MAX = 2**63 - 1
_CLAUSE = "constraints{{enforcement_literal:[%s]%s{{literals:[%s]}}}}"
_OPEN_ENDS: dict[Number, int] = {-INF: -_INT64_MAX, INF: _INT64_MAX}
_BYTES_PER_CHARACTER = 8
"""About how much memory CP-SAT takes for each character of the text."""


def integer_coefficients(expression: LinearExpression) -> Coefficients:
    """The coefficients as `int`s. They must be whole numbers."""
    return {variable: int(c) for variable, c in expression.coefficients.items()}


def coefficient_fields(coefficients: Coefficients) -> str:
    return f"vars:{list(coefficients)} coeffs:{list(coefficients.values())}"


class CpSatModel(FlatModel):
    """A flat model that keeps only the text of its records."""

    def __init__(self) -> None:
        super().__init__(current().encoding)
        self.kinds: Counter[str] = Counter()
        """The number of constraints of each of CP-SAT's kinds, except the clauses of tables."""
        self.length = 0
        """The number of characters so far."""
        self.fixed_charges = FixedCharges()
        self._tables = _TableWriter(self.sizes.conflicts)
        self._parts = ["variables{domain:[1,1]}"]
        self._constraint_count = self._sum_of_highs = 0
        self._interval_numbers: dict[int, int] = {}
        """CP-SAT refers to an interval by its number among the constraints. The keys are ids."""
        self._most_characters = limits.get("memory") // _BYTES_PER_CHARACTER

    def take_text(self) -> str:
        """The text that was added since the last call."""
        parts, self._parts = self._parts, []
        return "".join(parts)

    def branch(self) -> "CpSatModel":
        """A model for what one query adds. Its text is to be appended to this model's text."""
        branch = CpSatModel()
        branch.highs, branch._parts, branch.kinds = list(self.highs), [], self.kinds.copy()
        branch._sum_of_highs, branch.length = self._sum_of_highs, self.length
        return branch

    def write(self, text: str) -> None:
        check_time()
        self._parts.append(text)
        self.length += len(text)
        if self.length > self._most_characters:
            raise limits.exceeded("memory", "the model for CP-SAT")

    def write_constraint(self, kind: str, fields: str, enforcement: Enforcement = ()) -> None:
        self.kinds[kind] += 1
        self._constraint_count += 1
        condition = f"enforcement_literal:{list(enforcement)}" if enforcement else ""
        self.write(f"constraints{{{condition}{kind}{{{fields}}}}}")

    def write_objective(self, value: LinearExpression, more_fields: str = "") -> None:
        self.write(f"objective{{{self._terms(value)} {more_fields}offset:{value.constant}}}")

    def booleans(self, count: int) -> range:
        self.write("variables{domain:[0,1]}" * count)
        return super().booleans(count)

    def integer(self, high: int) -> LinearExpression:
        self._sum_of_highs += high
        if high >= 2**BITS or self._sum_of_highs >= 2**62:
            raise too_large("a part of a formula has more values")
        self.write(f"variables{{domain:[0,{high}]}}")
        return super().integer(high)

    def any_integer(self, high: int) -> LinearExpression:
        """A number that is too large for one variable gets a variable for each digit."""
        if high < 2**BITS:
            return self.integer(high)
        bits = WORD_BITS // 2
        shifts = range(0, high.bit_length(), bits)
        number = weighted((1 << at, self.integer(min(high >> at, 2**bits - 1))) for at in shifts)
        self.linear(number, [(0, high)])
        return number.tightened(0, high)

    def add(self, constraint: flat.FlatConstraint) -> None:
        write, c = self.write_constraint, constraint
        match c:
            case flat.BoolOr():
                write("bool_or", f"literals:{c.literals}")
            case flat.LinearInRanges():
                self._write_linear(*c)
            case flat.BoolAnd():
                write("bool_and", f"literals:{c.literals}", c.enforcement)
                self.fixed_charges.note_all_false([~x for x in c.literals], c.enforcement)
            case flat.AtMostOne():
                write("exactly_one" if c.exactly else "at_most_one", f"literals:{c.literals}")
            case flat.TableClauses():
                text, count = self._tables.clauses(c)
                self._constraint_count += count
                self.write(text)
            case flat.IntMax() | flat.IntProduct():
                fields = self._fields("target", [c.result]) + self._fields("exprs", c.operands)
                write("lin_max" if isinstance(c, flat.IntMax) else "int_prod", fields)
            case flat.IntAllDifferent():
                write("all_diff", self._fields("exprs", c.expressions))
            case flat.OptionalInterval():
                self._interval_numbers[id(c)] = self._constraint_count
                times = {"start": c.start, "end": c.end, "size": c.size}
                fields = "".join(self._fields(name, [time]) for name, time in times.items())
                write("interval", fields, () if c.presence == TRUE else (c.presence,))
            case flat.NoOverlap():
                write("no_overlap", f"intervals:{self._numbers(c.intervals)}")
            case flat.NoOverlap2D():
                xs, ys = self._numbers(c.x_intervals), self._numbers(c.y_intervals)
                write("no_overlap_2d", f"x_intervals:{xs} y_intervals:{ys}")
            case flat.CumulativeResource():
                fields = self._fields("capacity", [c.capacity])
                fields += f"intervals:{self._numbers(c.intervals)}"
                write("cumulative", fields + self._fields("demands", c.demands))
            case flat.ArcCircuit():
                tails, heads, literals = map(list, zip(*c.arcs, strict=True))
                fields = f"tails:{tails} heads:{heads} literals:{literals}"
                write("routes" if c.many_routes else "circuit", fields)
            case _:
                raise AssertionError(f"the direct encoding has no {type(c).__name__}")

    def _numbers(self, intervals: Sequence[flat.OptionalInterval]) -> list[int]:
        return [self._interval_numbers.pop(id(interval)) for interval in intervals]

    def _write_linear(
        self, expression: LinearExpression, ranges: Ranges, enforcement: Enforcement
    ) -> None:
        coefficients = cast(Coefficients, expression.coefficients)  # `linear` made them `int`s.
        if not self.fits(expression):
            negated = {variable: -c for variable, c in coefficients.items()}
            enforcements = self._range_literals(len(ranges), enforcement)
            for (low, high), literals in zip(ranges, enforcements, strict=True):
                if low > -INF:
                    self._write_long_at_most(negated, -int(low), literals)
                if high < INF:
                    self._write_long_at_most(coefficients, int(high), literals)
            return
        if len(ranges) == 1:
            self.fixed_charges.note_linear(coefficients, *ranges[0], enforcement, self.highs)
        # CP-SAT's presolve overlooks gaps in the domain of a sum when it reasons about dominated
        # variables, and then loses optimal solutions. So each range gets a separate constraint.
        cases = [(ranges, enforcement)]
        if len(coefficients) > 1 and len(ranges) > 1:
            pairs = zip(ranges, self._range_literals(len(ranges), enforcement), strict=True)
            cases = [([ends], literals) for ends, literals in pairs]
        for allowed, literals in cases:
            domain = [_OPEN_ENDS.get(end) or int(end) for ends in allowed for end in ends]
            fields = f"{coefficient_fields(coefficients)} domain:{domain}"
            self.write_constraint("linear", fields, literals)

    def _range_literals(self, count: int, enforcement: Enforcement) -> list[Enforcement]:
        """The enforcement literals for each of `count` ranges. If `enforcement` holds, then the
        literals of at least one range hold."""
        if count == 1:
            return [enforcement]
        if count == 2 and not enforcement:
            return [(first := self.boolean(),), (~first,)]
        literals = self.booleans(count)
        self.clause([*(~literal for literal in enforcement), *literals])
        return [(literal,) for literal in literals]

    def _write_long_at_most(
        self, coefficients: Coefficients, limit: int, enforcement: Enforcement
    ) -> None:
        """Let limit = base × q + r. The sum is at most the limit if and only if some carry has
        quotients + carry ≤ q and remainders - base × carry ≤ r. r is chosen so close to the least
        value of the remainders that the carry is never negative."""
        while coefficients:
            base, quotients, remainders = divided(coefficients, self.highs)
            most = (limit - least(remainders, self.highs)) // base
            limit -= most * base
            if remainders:
                (carry,) = self.integer(reach(remainders, self.highs) // base + 1).coefficients
                quotients, remainders = {**quotients, carry: 1}, {**remainders, carry: -base}
            # A limit that the sum cannot reach decides the constraint, and might not fit 64 bits.
            most = max(-(2**BITS), min(most, 2**BITS))
            fields = f"{coefficient_fields(quotients)} domain:[{-_INT64_MAX},{most}]"
            self.write_constraint("linear", fields, enforcement)
            coefficients = remainders

    def fits(self, expression: LinearExpression) -> bool:
        """Whether CP-SAT can hold an expression with integer coefficients, without its constant."""
        (constant, coefficients), low, high = expression
        span = max(high - constant, constant - low)
        return span < 2**BITS and reach(coefficients, self.highs) < 2**61

    def _terms(self, expression: LinearExpression) -> str:
        """The fields for the variables and the integer coefficients of an expression."""
        if not self.fits(expression):
            raise too_large("the terms of a linear sum add up to more")
        return coefficient_fields(integer_coefficients(expression))

    def _fields(self, name: str, expressions: Iterable[LinearExpression]) -> str:
        """A field of this name for each expression."""
        fields = []
        for expression in expressions:
            constant = tidy(expression.constant)
            if max(expression.high, -expression.low, constant, -constant) >= 2**BITS:
                raise too_large("a part of a formula can be larger")
            fields.append(f"{name}{{{self._terms(expression)} offset:{constant}}}")
        return "".join(fields)


class _TableWriter:
    """Writes `TableClauses`. Equal tables share a template for `str.format`.

    A tuple of *rank* r > 0 implies the literal `guards[r - 1]`. Within a row, the *conflicts* are
    the values of rank r, and the *supports* are the values of rank 0 to r - 1.
    """

    def __init__(self, fewest_conflicts: int) -> None:
        """A row with fewer conflicts than this is never written by its supports."""
        self._fewest_conflicts = fewest_conflicts
        self._templates: dict[tuple[int, bytes], tuple[Array, str, int]] = {}

    def clauses(self, table: flat.TableClauses) -> tuple[str, int]:
        """The text, and the number of constraints in it."""
        if (key := (id(table.codes), table.ranks.tobytes())) not in self._templates:
            text = self._template(table.ranks[table.codes])
            self._templates[key] = table.codes, text, text.count("constraints")
        _, text, count = self._templates[key]
        literals = [*table.value_literals, *table.guards]
        return text.format(*[str(x) for literal in literals for x in (literal, ~literal)]), count

    def _template(self, ranks: Array) -> str:
        """Field 2k is the k-th of the value literals and guards, and field 2k + 1 its negation."""
        starts = [0, *accumulate(ranks.shape)]
        axis = max(range(ranks.ndim), key=lambda at: (ranks.shape[at], at))
        other_starts = [starts[at] for at in range(ranks.ndim) if at != axis]
        true = [f"{{{2 * k}}}" for k in range(starts[-1] + max(0, int(ranks.max())))]
        false = [f"{{{2 * k + 1}}}" for k in range(len(true))]
        rows, clauses = np.moveaxis(ranks, axis, -1), []
        for prefix in np.argwhere(rows.max(axis=-1) > 0).tolist():
            check_time()
            in_row = [true[start + at] for start, at in zip(other_starts, prefix, strict=True)]
            for rank, supports, conflicts in _by_rank(rows[tuple(prefix)].tolist(), starts[axis]):
                enforcement = ",".join([*in_row, false[starts[-1] + rank - 1]])
                # Without the guard, a value of lower rank is taken, and no value of this rank is.
                if len(conflicts) >= max(len(supports), self._fewest_conflicts):
                    kind, literals = "bool_or", ",".join([true[k] for k in supports])
                else:
                    kind, literals = "bool_and", ",".join([false[k] for k in conflicts])
                clauses.append(_CLAUSE % (enforcement, kind, literals))
        return "".join(clauses)


def _by_rank(row: Sequence[int], start: int) -> Iterator[tuple[int, list[int], list[int]]]:
    """Each rank above 0, with the values of lower rank and of that rank, counted from `start`."""
    groups: dict[int, list[int]] = {}
    for value, rank in enumerate(row, start):
        groups.setdefault(rank, []).append(value)
    groups.pop(-1, None)
    lower = groups.pop(0, [])
    for rank in sorted(groups):
        yield rank, lower, groups[rank]
        lower += groups[rank]
