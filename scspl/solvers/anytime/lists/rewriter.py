"""Restates a problem with sequence variables on inputs: variables that the moves compute from the
lists, such as an item's successor or list, the item at a position, or a sum along a list.

A loop over a list becomes such a sum where it can. Any other loop becomes one constraint for each
item. A loop's `rule` holds its body and its extent (all items, the legs between consecutive items,
the first or the last item). Its free terms are those that do not depend on the items. A group is
the lists that share their items, and `number` is the index of a list in its group.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from scspl.base.budget import check_time
from scspl.base.errors import ScsplError, UnsupportedError
from scspl.base.numbers import is_finite
from scspl.core import Constraint, Problem, Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import EvaluationContext, Expression, is_loop
from scspl.core.expressions.linear_forms import linear_form
from scspl.core.expressions.lists import SequenceTerm
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.record import Make
from scspl.core.expressions.rules import Extent, ItemTable, LoopRule
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.value_arrays import Coded, Scaled, as_mask, coded
from scspl.core.sequences import ItemVariable, groups_of
from scspl.encoding.criteria import components, factors
from scspl.solvers.anytime.graph.variables import VariableMap
from scspl.solvers.anytime.lists.inputs import GroupInputs, IntegerTable
from scspl.solvers.anytime.lists.model import ListModel
from scspl.solvers.anytime.lists.partners import find_partners
from scspl.solvers.anytime.lists.timing import condition_of, find_timing, list_of
from scspl.transform.difference_constraints import differences_of
from scspl.transform.laws import cost_sign
from scspl.transform.sequences import SequenceRewriter

_MOST_CASES = 400_000
"""The limit on the terms made by unrolling loops that cannot be written as sums of tables."""


class InputRewriter(SequenceRewriter):
    """The new `problem` has the levels of the original, if the inputs and times match the lists."""

    def __init__(self, original: Problem) -> None:
        super().__init__()
        self.inputs = {group: GroupInputs(group, self.factory) for group in original.sequences}
        self.timings, constraints = find_timing(original)
        self._tables: dict[Hashable, IntegerTable] = {}
        self._costs: dict[ItemTable, tuple[Coded, list[Coded]] | None] = {}
        self._cases = 0
        self._original = original
        self.ends: dict[Variable, int] = {}
        """The variables that an end of a list limits: 1 from below, and -1 from above."""
        pieces = list(self._constraints(constraints))
        variables = [v for v in original.variables if type(v) is not ItemVariable]
        variables += [v for inputs in self.inputs.values() for v in inputs.variables]
        self.problem = Problem(original.semiring, variables, pieces, checked=True)

    def models(self, variables: VariableMap) -> list[ListModel]:
        timings = self.timings
        return [
            ListModel(inputs, timings, variables, find_partners(self._original, group, timings))
            for group, inputs in self.inputs.items()
        ]

    def _constraints(self, given: Iterable[Constraint]) -> Iterator[Constraint]:
        """The constraints on the inputs. A loop that every list has is written out only once."""
        shared: dict[tuple[Any, ...], list[tuple[int, Expression]]] = defaultdict(list)
        for constraint in given:
            check_time()
            if constraint.origin.implicit:
                continue
            if not groups_of(constraint.scope):
                yield constraint
            elif type(constraint) is not Expression:
                raise UnsupportedError("supports sequence variables only in formulas")
            elif not (loop := patterns.as_loop(constraint.term)) or not is_loop(constraint.term):
                yield self.piece(constraint, constraint.term)
            elif (terms := self._as_sums(constraint, loop.rule, loop.sequence)) is not None:
                yield from (self.piece(constraint, part) for part in terms)
            else:
                group, number = list_of(loop.sequence)
                shared[loop.rule, group, constraint.changes, *loop.free] += [(number, constraint)]
        for (rule, group, *_), loops in shared.items():
            in_all = sorted(number for number, _ in loops) == list(range(len(group.names)))
            in_any_list = in_all and rule.extent in (Extent.ITEMS, Extent.LEGS)
            for _, formula in loops[:1] if in_any_list else loops:
                yield from self._instances(formula, rule, in_any_list)

    def _instances(self, loop: Expression, rule: LoopRule, in_any: bool) -> Iterator[Constraint]:
        """One constraint for each item. With `in_any`, all lists have the rule, so no constraint
        tests which list an item is in."""

        def cases(inner: LoopRule, sequence: Term) -> Iterable[tuple[Sequence[Operand], Operand]]:
            return self.members(inner, sequence, in_any and inner is rule)

        for _, _, guard, term in loop.instances(cases, self.factory):
            check_time()
            level = self._limit_at_end(rule, guard, term)
            if level is None:
                level = self.factory.value(loop.term.span, "if", guard, term, NEUTRAL)
            piece = self.piece(loop, level)
            if len(piece.scope) == 1:  # As a table it is one operand of the total.
                with suppress(ScsplError):
                    piece = piece.table()
            yield piece

    def _limit_at_end(self, rule: LoopRule, guard: Operand, level: Operand) -> Operand | None:
        """Make a limit on one variable by the first or last item, as in `leaves[v] + far <=
        served[b]`, linear in that variable, so that the graph can define the variable."""
        differences, strict = differences_of(condition_of(level) or False)
        if rule.extent in (Extent.ITEMS, Extent.LEGS) or len(differences) != 1:
            return None
        constant, atoms = linear_form(differences[0])
        free = [atom for atom, weight in atoms.items() if weight and atom in rule.free]
        if len(free) != 1 or type(variable := free[0].variable) is not Variable:
            return None
        make, weight, bounds = partial(self.factory.value, rule.span), atoms[free[0]], free[0].type
        self.ends[variable] = -1 if weight > 0 else 1
        others = (make("*", factor, atom) for atom, factor in atoms.items() if atom is not free[0])
        rest = make("sum", constant, *others)
        always_met = -weight * (bounds.high if weight > 0 else bounds.low) - strict
        total = make("sum", make("*", weight, free[0]), make("if", guard, rest, always_met))
        return make("if", make("<" if strict else "<=", total, 0), NEUTRAL, FORBIDDEN)

    def _as_sums(self, loop: Expression, rule: LoopRule, sequence: Term) -> list[Operand] | None:
        """Restate a loop over a table of additive costs as a hard constraint and a total."""
        signs = list(map(cost_sign, factors(self._original.semiring)))
        if not (entry := patterns.as_item_entry(rule.body)) or loop.changes or not all(signs):
            return None
        make, table = self.inputs[list_of(sequence).group].make, entry[0]
        if isinstance(table.values, Scaled) and len(signs) == 1 and loop.total:
            return [self._total(rule, sequence, rule.body, table.values, "numbers")]
        if table not in self._costs:
            self._costs[table] = _split_levels(table, loop.context)
        if (split := self._costs[table]) is None:
            return None
        broken, costs = split
        totals = [self._total(rule, sequence, rule.body, cost, at) for at, cost in enumerate(costs)]
        allowed = make("<=", self._total(rule, sequence, rule.body, broken, "forbidden"), 0)
        level = totals[0] if len(totals) == 1 else make("tuple", *totals)
        return [make("if", allowed, NEUTRAL, FORBIDDEN), level]

    def _total(
        self, rule: LoopRule, sequence: Term, entry: Operand, values: Coded | Scaled, use: Hashable
    ) -> Operand:
        """The sum over a list of `values`, which stand for an `item_entry` term or a constant.
        Values that are derived from the same term in different ways have different `use`s."""
        (group, number), extent = list_of(sequence), rule.extent
        table = entry.arguments[0] if type(entry) is Term else None
        count = group.items.size
        if (cache_key := (table, use, extent is Extent.LEGS, count)) not in self._tables:
            entries, unit = IntegerTable.of(values, count)
            if extent is Extent.LEGS and table and table.parameters == [rule.parameters[0]]:
                entries = entries[:, None]
            shape = (count,) * len(rule.parameters)
            self._tables[cache_key] = IntegerTable(np.broadcast_to(entries, shape).copy(), unit)
        integers = self._tables[cache_key]
        return self.inputs[group].total(number, extent, integers) if integers.entries.any() else 0

    def variable(self, term: Term) -> Operand:
        if type(variable := term.variable) is not ItemVariable:
            return term
        inputs, item = self.inputs[variable.group], variable.item
        if variable is variable.group.position_variables[item]:
            return inputs.position(item)
        return inputs.term(inputs.list_numbers[item])

    def size(self, sequence: SequenceTerm) -> Operand:
        return self.inputs[sequence.group].size(sequence.number)

    def item_at(self, sequence: SequenceTerm, position: Operand) -> Operand:
        inputs, number, count = self.inputs[sequence.group], sequence.number, sequence.count
        if type(position) is int:
            return inputs.item(inputs.slot(number, position - 1))
        if patterns.sized_sequence(position) is sequence.term:
            return inputs.item(inputs.slot(number, -1))
        self._count_cases(count)
        make, items = inputs.make, (inputs.item(inputs.slot(number, at)) for at in range(count))
        index = make("max", 0, make("min", make("sum", position, -1), count - 1))
        return make("pick", index, *items)

    def members(
        self, rule: LoopRule, sequence: Term, in_any_list: bool = False
    ) -> Iterator[tuple[Sequence[Operand], Operand]]:
        """For each possible iteration of a loop: its items, and the condition that it occurs."""
        group, number = list_of(sequence)
        inputs, extent = self.inputs[group], rule.extent
        if extent in (Extent.FIRST, Extent.LAST):
            slot = inputs.slot(number, 0 if extent is Extent.FIRST else -1)
            yield [inputs.item(slot)], inputs.holds_item(slot)
            return
        self._count_cases(inputs.count)
        for at, item in enumerate(group.items):
            home, successor = inputs.term(inputs.list_numbers[at]), inputs.successors[at]
            has = inputs.make("!=", home, 0) if in_any_list else inputs.make("==", home, number + 1)
            if extent is Extent.ITEMS:
                yield [item], has
            else:  # An item that is in no list has no successor.
                has = in_any_list or len(group.names) == 1 or has
                test = inputs.make("and", has, inputs.holds_item(successor))
                yield [item, inputs.item(successor)], test

    def _count_cases(self, cases: int) -> None:
        self._cases += cases
        if self._cases > _MOST_CASES:
            raise UnsupportedError(f"unrolls at most {_MOST_CASES:,} iterations of sequence loops")

    def over(self, term: Term, make: Make[Operand]) -> Operand:
        """Restate a loop within a formula as a sum along the list, or else unroll the loop."""
        rule, sequence, *free = term.arguments
        body, given = rule.body, dict[Operand, Operand](zip(rule.free, free, strict=True))
        if rule.combine == "sum":
            found = self._linear(rule, sequence, body, given, make)
            return super().over(term, make) if found is None else found
        mask = as_mask(entry[0].values) if (entry := patterns.as_item_entry(body)) else None
        if rule.combine in ("min", "max") or (mask is None and type(body) is not bool):
            return super().over(term, make)
        # For `all`, count the iterations where the body is false; otherwise where it is true.
        counted = (body if mask is None else mask) != (rule.combine == "all")
        ones = Scaled(np.asarray(counted, dtype=np.int64), 1, 1)
        count = self._total(rule, sequence, body, ones, (rule.combine, mask is None and body))
        if rule.combine == "count":
            return count
        return make("<=", count, 0) if rule.combine == "all" else make(">=", count, 1)

    def _linear(
        self, rule: LoopRule, sequence: Term, body: Operand, free: Mapping[Operand, Operand],
        make: Make[Operand],
    ) -> Operand | None:  # fmt: skip
        """The sum of a body that is linear in its tables, with factors that are free terms."""

        def is_fixed(operand: Operand) -> bool:
            return type(operand) is not Term or operand in free

        if type(body) is not Term or body in free:
            count = self._total(rule, sequence, 1, Scaled(np.ones((), dtype=np.int64), 1, 1), 1)
            return make("*", free.get(body, body), count)
        if (entry := patterns.as_item_entry(body)) and body.type.numeric and body.type.total:
            return self._total(rule, sequence, body, entry[0].values, "numbers")
        # `fixed` is the index of the argument that must be the same for all items.
        if patterns.as_conditional(body):
            fixed = 0
        elif patterns.as_product(body):
            fixed = 0 if is_fixed(body.arguments[0]) else 1
        elif patterns.as_quotient(body):
            fixed = 1
        elif patterns.summands_of(body) or patterns.negated_operand(body) is not None:
            fixed = None
        else:
            return None
        if fixed is not None and not is_fixed(body.arguments[fixed]):
            return None
        parts = []
        for at, argument in enumerate(body.arguments):
            if at == fixed:
                parts.append(free.get(argument, argument))
            elif (part := self._linear(rule, sequence, argument, free, make)) is not None:
                parts.append(part)
            else:
                return None
        return make(body.operator.name, *parts)


def _split_levels(table: ItemTable, context: EvaluationContext) -> tuple[Coded, list[Coded]] | None:
    """Split a table of levels into a 0/1 table of the forbidden entries, and a table of numbers for
    each criterion. Return None if an entry is forbidden in only some criteria."""
    semiring, (palette, codes) = context.semiring, coded(table.values)
    rows = []
    for level in map(context.level, palette):
        parts = components(semiring, semiring.one if type(level) is Failure else level)
        values = [factor.value(part) for factor, part in zip(factors(semiring), parts, strict=True)]
        if (allowed := level != semiring.zero) and not all(map(is_finite, values)):
            return None
        rows.append([int(not allowed), *(value if allowed else 0 for value in values)])
    broken, *costs = (Coded(column, codes) for column in zip(*rows, strict=True))
    return broken, costs
