"""A CP-SAT model, written in the text form of its protocol buffer.

Text crosses to the worker as it is, and parses as quickly as OR-Tools' own objects are filled.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.numbers import INF, Number, ratio, tidy
from scspl.solvers.external.cpsat.affine import FALSE, TRUE, Affine, fixed, weighted
from scspl.solvers.external.cpsat.charges import FixedCharges
from scspl.solvers.external.cpsat.long_numbers import WORD_BITS, Coefficients, divided, least, reach
from scspl.solvers.external.fit import BITS, too_large

Given = tuple[int, ...]
"""Literals. A constraint holds if they all do."""
Ranges = Sequence[tuple[Number, Number]]
"""Ascending and apart, each with both its ends."""

_END = 2**63 - 1
_BYTES = 8
"""About how much memory CP-SAT takes for each character of the text."""


def whole_coefficients(affine: Affine, step: Number = 1) -> Coefficients:
    """The step must divide each of the expression's coefficients."""
    return {variable: int(c // step) for variable, c in affine.terms.items()}


def listed(coefficients: Coefficients) -> str:
    return f"vars:{list(coefficients)} coeffs:{list(coefficients.values())}"


class Model:
    def __init__(self) -> None:
        self.kinds: Counter[str] = Counter()
        """How many constraints there are of each kind."""
        self.highs = [1]
        """Each variable runs from 0 to this."""
        self.length = 0
        self.charges = FixedCharges()
        self._parts = ["variables{domain:[1,1]}"]
        self._constraints = self._span = 0
        self._room = limits.get("memory") // _BYTES

    def take_text(self) -> str:
        """What was added since the last call."""
        parts, self._parts = self._parts, []
        return "".join(parts)

    def branch(self) -> "Model":
        """For what one query adds to this model, which itself stays as it is."""
        other = Model()
        other.highs, other._parts = list(self.highs), []
        other._span, other.kinds, other.length = self._span, self.kinds.copy(), self.length
        return other

    def write(self, text: str) -> None:
        check_time()
        self._parts.append(text)
        self.length += len(text)
        if self.length > self._room:
            raise limits.exceeded("memory", "the model for CP-SAT")

    def write_constraints(self, text: str, count: int) -> None:
        """They are counted, as tasks are known by the numbers of their constraints."""
        self._constraints += count
        self.write(text)

    def add(self, kind: str, fields: str, given: Given = ()) -> int:
        """One constraint, and its number."""
        self.kinds[kind] += 1
        unless = f"enforcement_literal:{list(given)}" if given else ""
        self.write_constraints(f"constraints{{{unless}{kind}{{{fields}}}}}", 1)
        return self._constraints - 1

    def booleans(self, count: int) -> range:
        self.write("variables{domain:[0,1]}" * count)
        self.highs += [1] * count
        return range(len(self.highs) - count, len(self.highs))

    def boolean(self) -> int:
        return self.booleans(1)[0]

    def integer(self, high: int) -> Affine:
        """A new variable from 0 to `high`."""
        self._span += high
        if high >= 2**BITS or self._span >= 2**62:
            raise too_large("a part of a formula has more values")
        self.write(f"variables{{domain:[0,{high}]}}")
        self.highs.append(high)
        return Affine({len(self.highs) - 1: 1}, 0, 0, high)

    def number(self, low: Number, high: Number, denominator: int = 1) -> Affine:
        """Any multiple of 1 / `denominator` between the ends."""
        first, last = math.ceil(low * denominator), math.floor(high * denominator)
        if last - first >= 2**BITS:
            count = self._in_digits(last - first)
        else:
            count = self.integer(last - first) if last > first else fixed(0)
        return count.plus(first).times(ratio(1, denominator))

    def _in_digits(self, high: int) -> Affine:
        """A number from 0 to `high` that is too large for one variable."""
        bits = WORD_BITS // 2
        shifts = range(0, high.bit_length(), bits)
        whole = weighted((1 << at, self.integer(min(high >> at, 2**bits - 1))) for at in shifts)
        self.linear(whole, [(0, high)])
        return whole.within(0, high)

    def single(self, affine: Affine) -> Affine:
        """The same value, as an expression of at most one variable."""
        if len(affine.terms) <= 1:
            return affine
        affine, step = affine.within(-INF, INF), affine.step
        named = (
            self.integer(max(0, (affine.high - affine.low) // step)).times(step).plus(affine.low)
        )
        self.equal(named, affine)
        return named

    def clause(self, literals: Iterable[int]) -> None:
        kept = dict.fromkeys(literals)
        kept.pop(FALSE, None)
        if TRUE not in kept:
            self.add("bool_or", f"literals:{list(kept)}")

    def conjunction(self, literals: Iterable[int], given: Given = ()) -> None:
        kept = [literal for literal in literals if literal != TRUE]
        if kept and FALSE not in given:
            self.add("bool_and", f"literals:{kept}", given)
            self.charges.note_shut([~literal for literal in kept], given)

    def at_most_one(self, literals: Sequence[int], exactly: bool = False) -> None:
        if exactly or len(literals) > 1:
            self.add("exactly_one" if exactly else "at_most_one", f"literals:{list(literals)}")

    def all_of(self, literals: Iterable[int]) -> int:
        """A literal that holds just when these all do."""
        kept = [literal for literal in dict.fromkeys(literals) if literal != TRUE]
        if FALSE in kept or len(kept) < 2:
            return FALSE if FALSE in kept else next(iter(kept), TRUE)
        both = self.boolean()
        self.conjunction(kept, (both,))
        self.clause([both, *(~literal for literal in kept)])
        return both

    def any_of(self, literals: Iterable[int]) -> int:
        return ~self.all_of(~literal for literal in literals)

    def equal(self, a: Affine, b: Affine, given: Given = ()) -> None:
        self.linear(a.minus(b), [(0, 0)], given)

    def at_most(self, a: Affine, b: Affine, given: Given = ()) -> None:
        self.linear(a.minus(b), [(-INF, 0)], given)

    def linear(self, affine: Affine, ranges: Ranges, given: Given = ()) -> None:
        """The value lies in one of the ranges."""
        if FALSE in given or any(a <= affine.low and affine.high <= b for a, b in ranges):
            return
        step, constant = affine.step or 1, affine.constant
        ends: list[Number] = []
        for a, b in ranges:
            # An end that cannot be passed is left open, which CP-SAT takes as an inequality.
            first = -((constant - max(a, affine.low)) // step)
            last = (min(b, affine.high) - constant) // step
            if first <= last:
                ends += [-INF if a <= affine.low else first, INF if b >= affine.high else last]
        if not ends:
            self.clause(~literal for literal in given)
            return
        for at in range(len(ends) - 2, 0, -2):
            if ends[at] <= ends[at - 1] + 1:
                del ends[at - 1 : at + 1]
        coefficients = whole_coefficients(affine, step)
        if not self.fits(affine, step, coefficients):
            self._long_linear(coefficients, ends, given)
            return
        if len(ranges) == 1 and len(affine.terms) > 2:
            self._note_load(affine, *ranges[0], given)
        domain = [int(max(-_END, min(end, _END))) for end in ends]
        # CP-SAT's presolve overlooks gaps in the domain of a sum when it reasons about dominated
        # variables, and then loses optimal solutions. So each range gets a constraint of its own.
        cases = self._cases(domain, given) if len(coefficients) > 1 else [(domain, given)]
        for own, case in cases:
            self.add("linear", f"{listed(coefficients)} domain:{own}", case)

    def _cases(self, ends: Sequence[Number], given: Given) -> list[tuple[list[Number], Given]]:
        """The ends are those of ranges, two by two. The result has each range, with the literals
        under which it must hold. If `given` holds, so do the literals of at least one range."""
        ranges = [list(ends[at : at + 2]) for at in range(0, len(ends), 2)]
        if len(ranges) == 1:
            return [(ranges[0], given)]
        if len(ranges) == 2 and not given:
            literals: Sequence[int] = [first := self.boolean(), ~first]
        else:
            literals = self.booleans(len(ranges))
            self.clause([*(~literal for literal in given), *literals])
        return [(own, (literal,)) for own, literal in zip(ranges, literals, strict=True)]

    def _long_linear(
        self, coefficients: Coefficients, ends: Sequence[Number], given: Given
    ) -> None:
        for (low, high), case in self._cases(ends, given):
            if low > -INF:
                self._long_at_most({v: -c for v, c in coefficients.items()}, -int(low), case)
            if high < INF:
                self._long_at_most(coefficients, int(high), case)

    def _long_at_most(self, coefficients: Coefficients, limit: int, given: Given) -> None:
        """With limit = base × q + r, the sum is within the limit just when some carry has
        quotients + carry ≤ q and remainders - base × carry ≤ r. r is chosen so near to the least
        value of the remainders that the carry is never negative."""
        while coefficients:
            base, quotients, remainders = divided(coefficients, self.highs)
            most = (limit - least(remainders, self.highs)) // base
            limit -= most * base
            if remainders:
                (carry,) = self.integer(reach(remainders, self.highs) // base + 1).terms
                quotients, remainders = {**quotients, carry: 1}, {**remainders, carry: -base}
            # A limit beyond the sum's reach decides the constraint, and might not fit 64 bits.
            most = max(-(2**BITS), min(most, 2**BITS))
            self.add("linear", f"{listed(quotients)} domain:[{-_END},{most}]", given)
            coefficients = remainders

    def _note_load(self, affine: Affine, low: Number, high: Number, given: Given) -> None:
        sign = 1 if next(iter(affine.terms.values())) > 0 else -1
        room = (high if sign > 0 else -low) - sign * affine.constant
        if room < INF and all(sign * c > 0 and self.highs[v] == 1 for v, c in affine.terms.items()):
            weights = {variable: sign * weight for variable, weight in affine.terms.items()}
            self.charges.note_load(weights, room, given)

    def fits(self, affine: Affine, step: Number, coefficients: Coefficients) -> bool:
        """Whether CP-SAT can hold the variable part of an expression, counted in such steps."""
        span = max(affine.high - affine.constant, affine.constant - affine.low)
        return span < step * 2**BITS and reach(coefficients, self.highs) < 2**61

    def terms(self, affine: Affine) -> str:
        """The fields for the variables and coefficients of a whole expression."""
        if not self.fits(affine, 1, coefficients := whole_coefficients(affine)):
            raise too_large("the terms of a linear sum add up to more")
        return listed(coefficients)

    def expression(self, field: str, affine: Affine) -> str:
        """A field that holds a whole linear expression."""
        if max(affine.high, -affine.low, affine.constant, -affine.constant) >= 2**BITS:
            raise too_large("a part of a formula comes to more")
        return f"{field}{{{self.terms(affine)} offset:{tidy(affine.constant)}}}"

    def function(self, kind: str, target: Affine, arguments: Iterable[Affine]) -> None:
        """`lin_max` or `int_prod`, of whole expressions."""
        fields = "".join(self.expression("exprs", argument) for argument in arguments)
        self.add(kind, self.expression("target", target) + fields)
