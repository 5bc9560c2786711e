"""A constraint's formula as MiniZinc expressions that stand for its levels."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from scspl.base.numbers import ratio
from scspl.core import Variable
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.operators import NEUTRAL
from scspl.core.expressions.patterns import without_checks
from scspl.core.expressions.terms import Operand, Term, post_order
from scspl.core.expressions.types import type_of
from scspl.core.globals.tasks import grouped
from scspl.formats.minizinc.expressions import (
    Number,
    Script,
    Test,
    UnwritableError,
    Written,
    clamped,
    plus,
)
from scspl.formats.minizinc.operations import Operations, listed
from scspl.semirings import Level, Semiring
from scspl.transform.laws import LevelChecker, cost_sign, embedded, holds_fractions, is_times
from scspl.transform.rewriting import Rewriter
from scspl.transform.views import FAILED, View

_PREDICATES = {
    "no_overlap": "disjunctive",
    "no_overlap_2d": "diffn",
    "cumulative": "cumulative",
    "circuit": "circuit",
}
"""MiniZinc's names for the globals. Only some solvers take them inside another condition."""


class Piece(NamedTuple):
    """A share of a constraint's level."""

    levels: tuple[Level, ...]
    source: View | Number
    """A view of places in `levels`. Or a cost: then the levels are those at its lowest, at the next
    integer, and at its highest."""


class Translator:
    def __init__(
        self, script: Script, variables: Mapping[Variable, Written], semiring: Semiring
    ) -> None:
        self.script, self.semiring = script, semiring
        self.operations = Operations(script, variables, semiring)
        self.includes: set[str] = set()
        self._rewriter = Rewriter(0, ["alldifferent"])

    def foresee(self, formulas: Iterable[Expression]) -> None:
        """Count the uses of each term, so that the long ones that are shared get names."""
        seen: set[Term] = set()
        for formula in formulas:
            root = self._rewriter.term(formula.term) if not _has_global(formula) else None
            for term in post_order(root, seen) if type(root) is Term else ():
                seen.add(term)
                self.operations.uses.update(a for a in term.arguments if type(a) is Term)

    def pieces(self, formula: Expression) -> list[Piece]:
        """It raises UnwritableError for a formula that must be decomposed instead."""
        term, context = formula.term, formula.context
        if formula.changes or context.ambient != self.semiring:
            raise UnwritableError
        levels = [context.level(a) for a in term.arguments[1:] if type(a) is not Term]
        if term.operation == "if" and levels == [self.semiring.one, self.semiring.zero]:
            test = Test(" /\\ ".join(self._required(term.arguments[0])) or "true")
            wanted = self.script.view(test._replace(text=f"({test.text})"))
            return [Piece(tuple(levels), wanted.mapped(lambda holds: 0 if holds else 1))]
        return list(self._pieces(self._rewriter.term(term), context, None))

    def _written(self, term: Operand) -> Written:
        return self.operations.written(self._rewriter.term(term))

    def _required(self, test: Operand) -> Iterator[str]:
        inner = without_checks(test)
        name, arguments = (inner.operation, inner.arguments) if type(inner) is Term else ("", ())
        if name in ("and", "all"):
            for part in arguments:
                yield from self._required(part)
        elif name in _PREDICATES and (
            text := self._global(name, list(map(self._written, arguments)))
        ):
            self.includes.add(_PREDICATES[name] + "_nonstrict" * text.startswith("diffn_"))
            yield text
        else:
            yield self.script.test(self._written(test)).text

    def _global(self, name: str, operands: list[Written]) -> str | None:
        """None where MiniZinc's own means something else."""
        numbers = self.operations.numbers
        if name == "circuit":
            nodes = numbers(operands)
            if len(nodes) < 2 or nodes[0].scale > 1:
                return None
            inside = [clamped(node, 0, len(nodes) - 1) for node in nodes]
            tests = [f"{a.text} = {b.text}" for a, b in zip(nodes, inside, strict=True) if a != b]
            return " /\\ ".join([*tests, f"circuit({listed([plus(n, 1) for n in inside])})"])
        if name == "no_overlap_2d":
            return self._boxes(grouped(operands, 4)) if operands else None
        tasks = grouped(operands, 2) if name == "no_overlap" else grouped(operands[1:], 3)
        if not tasks:
            return None
        times = numbers([time for task in tasks for time in task[:2]])
        lengths = [clamped(length, 0, max(0, length.high)) for length in times[1::2]]
        columns = f"{listed(times[::2])}, {listed(lengths)}"
        if name == "no_overlap":
            return f"disjunctive({columns})"
        capacity, *needs = numbers([operands[0], *(task[2] for task in tasks)])
        if any(need.low < 0 for need in needs):
            return None
        # It may hold a task's need against the capacity even while the task has no length.
        needs = [
            need._replace(text=f"(bool2int({length.text} > 0) * {need.text})")
            if not length.low
            else need
            for need, length in zip(needs, lengths, strict=True)
        ]
        return f"{capacity.text} >= 0 /\\ cumulative({columns}, {listed(needs)}, {capacity.text})"

    def _boxes(self, boxes: list[tuple[Written, ...]]) -> str:
        across, along = (
            self.operations.numbers([part for box in boxes for part in box[at : at + 2]])
            for at in (0, 2)
        )
        widths, heights = (
            [clamped(size, 0, max(0, size.high)) for size in axis[1::2]] for axis in (across, along)
        )
        columns = ", ".join(map(listed, (across[::2], along[::2], widths, heights)))
        # `diffn` lets no box lie across another, even if it has no area.
        strict = all(size.low > 0 for size in (*widths, *heights))
        return f"diffn({columns})" if strict else f"diffn_nonstrict({columns})"

    def _pieces(
        self, term: Operand, context: EvaluationContext, when: Test | None
    ) -> Iterator[Piece]:
        """They are `neutral` except `when` this holds."""
        semiring, apply = context.semiring, self.operations.apply
        name, arguments = (term.operation, term.arguments) if type(term) is Term else ("", ())
        if name == "tuple" and len(arguments) == len(semiring.factors):
            for at, factor in enumerate(semiring.factors):
                for levels, source in self._pieces(
                    arguments[at], context._replace(semiring=factor), when
                ):
                    yield Piece(tuple(map(partial(embedded, semiring, at), levels)), source)
        elif name == "if" and Term in map(type, arguments[1:]) and not type_of(term).numeric:
            test = self.script.test(self.operations.written(arguments[0]))
            for branch, case in zip(arguments[1:], (test, apply("not", test)), strict=True):
                taken = self.script.test(apply("and", when, case) if when else case)
                yield from self._pieces(branch, context, taken)
        elif name != "sum" and is_times(name, semiring) and _are_levels(arguments, context):
            for part in arguments:
                yield from self._pieces(part, context, when)
        else:
            yield self._piece(self.operations.written(term), context, when)

    def _piece(self, own: Written, context: EvaluationContext, when: Test | None) -> Piece:
        semiring, apply = context.semiring, self.operations.apply
        sign = cost_sign(semiring) if semiring.cap is None else 0
        if sign and isinstance(own, Number) and (own.scale == 1 or holds_fractions(semiring)):
            cost = self.script.number(apply("if", when, own, View.constant(0))) if when else own
            if not semiring.bipolar:  # The rest is not a level, so no solution has it.
                ends = (0, max(0, cost.high)) if sign > 0 else (min(0, cost.low), 0)
                cost = clamped(cost, *ends)
            points = cost.low, min(cost.low + 1, cost.high), cost.high
            return Piece(tuple(semiring.level(ratio(n, cost.scale)) for n in points), cost)
        guarded = apply("if", when, own, View.constant(NEUTRAL)) if when else own
        found = self.script.view(guarded).mapped(context.level)
        levels = tuple(semiring.zero if level is FAILED else level for level in found.palette)
        return Piece(levels, View(found.scope, found.coded._replace(palette=range(len(levels)))))


def _has_global(formula: Expression) -> bool:
    return any(term.operation in _PREDICATES for term in formula.order)


def _are_levels(terms: Iterable[Operand], context: EvaluationContext) -> bool:
    return all(map(partial(LevelChecker().is_level, context=context), terms))
