"""Finds the constraints that an assignment violates, each with the values that it reads."""

from collections.abc import Iterator, Mapping
from typing import Any

from scspl.core import Assignment, Problem, Variable
from scspl.core.constraint import TermCache
from scspl.core.expressions.arrays import evaluate_one
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.lists import list_named_by
from scspl.core.expressions.patterns import as_loop, branches_of, selected_branch
from scspl.core.expressions.rules import rebuilder
from scspl.core.expressions.terms import Operand, Term
from scspl.core.results import Breach
from scspl.core.sequences import ItemVariable, groups_of


def breaches(problem: Problem, values: Assignment) -> tuple[Breach, ...]:
    """Return an entry for each violated constraint. Entries are not merged by origin, because all
    constraints of an unlabelled loop have the same origin."""
    found, zero = [], problem.semiring.zero
    named = problem.names(values) if problem.sequences else {}
    reader = _NameReader(problem, dict(zip(problem.variables, values, strict=True)))
    parts = zip(problem.constraints, problem.scopes, problem.parts(values), strict=True)
    for constraint, scope, constraint_level in parts:
        if constraint_level != zero:
            continue
        scope_values = [values[at] for at in scope]
        if type(constraint) is not Expression or not groups_of(constraint.scope):
            found.append(Breach(constraint.origin, problem.names(scope_values, scope)))
            continue
        for origin, term, level in constraint.instances_at(scope_values):
            if level == zero:
                found.append(Breach(origin, {name: named[name] for name in reader.names(term)}))
    return tuple(found)


class _NameReader:
    """Finds the lists and variables that decide a formula's value at one assignment.

    The scope would be too large to show: it includes the whole sequence variable, and every element
    of an array that an item indexes.
    """

    def __init__(self, problem: Problem, given: Mapping[Variable, int]) -> None:
        self._given, self._semiring, self._known = given, problem.semiring, TermCache()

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
        """Return the arguments that are evaluated, with a loop's body once for each item or leg."""
        first = term.arguments[0]
        if loop := as_loop(term):
            rule, sequence, operands = loop
            body = rule.instances(operands, rebuilder(TermFactory(), self._semiring))
            return [sequence, *map(body, rule.extent.of(self._value(sequence).items))]
        if branches_of(term) and isinstance(at := self._value(first), int):
            return [first, selected_branch(term, at)]
        return list(term.arguments)
