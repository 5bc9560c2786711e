"""The constraints that forbid an assignment, each with the values that it read."""

from collections.abc import Iterator, Mapping
from typing import Any

from scspl.core import Assignment, Problem, Variable
from scspl.core.constraint import Known
from scspl.core.expressions.arrays import evaluate_one
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.lists import list_named_by
from scspl.core.expressions.rules import rebuilder
from scspl.core.expressions.terms import Operand, Term
from scspl.core.results import Breach
from scspl.core.sequences import ItemVariable, groups_of


def breaches(problem: Problem, values: Assignment) -> tuple[Breach, ...]:
    """One for each constraint, since those of a loop without a label all have one name."""
    found, zero = [], problem.semiring.zero
    named = problem.names(values) if problem.sequences else {}
    reader = _NameReader(problem, dict(zip(problem.variables, values, strict=True)))
    parts = zip(problem.constraints, problem.scopes, problem.parts(values), strict=True)
    for constraint, scope, whole in parts:
        if whole != zero:
            continue
        own = [values[at] for at in scope]
        if type(constraint) is not Expression or not groups_of(constraint.scope):
            found.append(Breach(constraint.origin, problem.names(own, scope)))
            continue
        for origin, term, level in constraint.present(own):
            if level == zero:
                found.append(Breach(origin, {name: named[name] for name in reader.names(term)}))
    return tuple(found)


class _NameReader:
    """The scope of a formula on a list has the whole group, and every element of an array that an
    item indexes. This finds the few lists and variables that decide its value at one assignment."""

    def __init__(self, problem: Problem, given: Mapping[Variable, int]) -> None:
        self._given, self._semiring, self._known = given, problem.semiring, Known()

    def names(self, root: Operand) -> Iterator[str]:
        seen, stack = set[Term](), [root]
        while stack:
            if type(term := stack.pop()) is not Term or term in seen:
                continue
            seen.add(term)
            first = term.arguments[0]
            if name := list_named_by(term):
                yield name
            elif type(first) is ItemVariable:
                yield from self._list_containing(first)
            elif term.variable:
                yield term.variable.name
            else:
                stack += reversed(self._reached(term))

    def _value(self, term: Operand) -> Any:
        if type(term) is not Term:
            return term
        return evaluate_one(term, self._given, self._semiring, self._known)

    def _list_containing(self, variable: ItemVariable) -> list[str]:
        """The list that has the item, if there is one."""
        group = variable.group
        if group.is_permutation:
            return [*group.names]
        number = self._given[group.list_variables[variable.item]] - group.optional
        return [group.names[number]] if number >= 0 else []

    def _reached(self, term: Term) -> list[Any]:
        """The arguments, without the branches that are not taken."""
        first, *others = term.arguments
        if term.operation == "over":
            body = first.instances(others[1:], rebuilder(TermFactory(), self._semiring))
            return [others[0], *map(body, first.extent.of(self._value(others[0]).items))]
        if term.operation in ("if", "pick") and isinstance(at := self._value(first), int):
            return [first, others[1 - at if term.operation == "if" else at]]
        return [first, *others]
