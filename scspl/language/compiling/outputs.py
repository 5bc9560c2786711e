"""Compiles and evaluates `output` statements.

An output is not part of the problem. It is evaluated for each solution, with the variables as
constants, so even the bounds of its loops may depend on variables.
"""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from scspl.base.errors import Diagnostic, ScsplError, warning
from scspl.base.values import Map, OutputValue, Value, flattened, indexed_name
from scspl.core import Problem, Variable
from scspl.core.expressions import arrays, formula, patterns, terms
from scspl.core.expressions.operators.lists import as_output
from scspl.core.expressions.terms import Symbolic, Term, TermMap, post_order, variables_of
from scspl.language.compiling import sequence_loops, static_checks
from scspl.language.compiling.checker import Checker
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.scope import AlreadyReported, Declaration, Scope
from scspl.language.parsing import syntax
from scspl.semirings.names import named_criteria
from scspl.transform.sizes import within

_MANY = 20
"""From this many assignments on, outputs are evaluated on arrays."""
_MOST_TRIED = 20_000
"""The most assignments for which an output is evaluated, to make a table for a condition."""


class Outputs:
    def __init__(self, evaluator: Evaluator, problem: Problem) -> None:
        self.problem, self.scope = problem, evaluator.scope
        self.statements: dict[str, syntax.Output] = {}
        self._evaluator = evaluator
        self._values: dict[str, Symbolic | None] = {}
        """Each output as a term; None if it can be evaluated only with the variables' values."""

    def add(self, node: syntax.Output) -> None:
        scope, name = self.scope, node.declared.name
        if first := self.statements.get(name.text):
            line = scope.source.where(first.start, node.start)
            message = f"there is already an output `{name.text}`, on {line}"
            raise scope.error(name, "duplicate-name", message, "choose another name")
        if name.text in named_criteria(self.problem.semiring):
            message = f"`{name.text}` is already the name of a criterion"
            hint = "choose another name, or delete the output: answers show every criterion"
            raise scope.error(name, "duplicate-name", message, hint)
        try:
            value = self._symbolic(node)
        except (ScsplError, AlreadyReported):
            scope.names.setdefault(name.text, Declaration("broken", None, name, node.end))
            raise
        self.statements[name.text], self._values[name.text] = node, value
        # Later outputs may use it, unless the model has a name of that spelling.
        scope.names.setdefault(name.text, Declaration("output", value, name, node.end))

    def _symbolic(self, node: syntax.Output) -> Symbolic | None:
        """Evaluate an output with symbolic variables, which finds most errors before the search."""
        checker = Checker(self.scope, outputs=True)
        for dimension in node.declared.dimensions:
            if not dimension.names:
                hint = f"write `output {node.declared.name.text}[i in S] = …;`"
                raise self.scope.error(dimension, "syntax", "an output's index needs a name", hint)
        checker.visit(node.value, checker.generators(node.declared.dimensions, frozenset()))
        checker.finish()
        used = syntax.names_in((node.value, node.declared)) & self._values.keys()
        if any(self.scope.names[n].kind == "output" and self._values[n] is None for n in used):
            return None
        try:
            value = _value(self._evaluator, node)
        except ScsplError as error:
            if error.diagnostics[0].code == "not-constant":
                return None
            raise
        static_checks.check_kinds(self.scope, self._evaluator.as_operand(value, node))
        return value

    def term(self, name: syntax.Name) -> Symbolic:
        """An output's value for a condition. An output that needs the values of the variables is
        evaluated for each assignment of the variables that it names."""
        if (known := self._values[name.text]) is not None:
            return known
        used = self._dependencies(self.statements[name.text])
        arrays_used = (found.value for found in used.values() if found.kind == "variable")
        variables = [term for array in arrays_used for term in terms.variable_terms(array)]
        needed = [other for other in self.statements if other in used]
        scope = [term.variable for term in variables if term.variable]
        if len(scope) < len(variables) or not within(scope, _MOST_TRIED):
            message = f"the output `{name.text}` can be computed only after solving"
            hint = (
                "to use it in a condition, define it with `sum`, `count`, `any` or `all` over a "
                "constant set, as in `sum(kg[i] for i in Item where take[i] == 1)`"
            )
            raise self.scope.error(name, "not-constant", message, hint)
        values, entries = [0] * len(self.problem.variables), []
        for row in product(*(range(variable.size) for variable in scope)):
            for variable, at in zip(scope, row, strict=True):
                values[self.problem.index[variable]] = at
            if (value := self._evaluated(needed, values, {})[0].get(name.text)) is not None:
                index = tuple(v.domain[at] for v, at in zip(scope, row, strict=True))
                entries.append((index, value))
        return self._evaluator.term("index", [Map(entries, len(scope)), *variables], name)

    def _dependencies(self, node: syntax.Output) -> dict[str, Declaration]:
        """The names that an output declares or uses, also through functions and other outputs."""
        found: dict[str, Declaration] = {}
        waiting = sorted(syntax.names_in(node))
        for name in waiting:  # The list grows during the loop.
            if name not in found and (declared := self.scope.names.get(name)):
                found[name] = declared
                if declared.kind in ("function", "output"):
                    inner = self.statements[name] if declared.kind == "output" else declared.value
                    waiting += sorted(syntax.names_in(inner))
        return found

    def of(
        self, assignments: Sequence[Sequence[int]]
    ) -> list[tuple[dict[str, OutputValue], list[Diagnostic]]]:
        """The outputs of each assignment. An undefined output is left out, with a warning."""
        columns, results = self._numeric_columns(assignments), []
        for at, values in enumerate(assignments):
            found = {name: column[at] for name, column in columns.items()}
            warnings: list[Diagnostic] = []
            if len(found) < len(self.statements):
                found, warnings = self._evaluated(self.statements, values, found)
            named = (pair for name, value in found.items() for pair in self._named(name, (), value))
            results.append((dict(named), warnings))
        return results

    def _numeric_columns(self, assignments: Sequence[Sequence[int]]) -> dict[str, list[Any]]:
        """For many assignments, evaluate on arrays the outputs that are total and numeric."""
        found: dict[str, list[Any]] = {}
        if len(assignments) < _MANY or self.problem.sequences:
            return found
        columns = dict(zip(self.problem.variables, np.array(assignments).T, strict=True))
        for name, term in self._values.items():
            if type(term) is Term and term.type.total and term.type.numeric and variables_of(term):
                palette, codes = arrays.evaluate(post_order(term), columns, self.problem.semiring)
                codes = np.broadcast_to(codes, len(assignments))
                found[name] = [palette[code] for code in codes.tolist()]
        return found

    def _evaluated(
        self, names: Iterable[str], values: Sequence[int], known: Mapping[str, Value]
    ) -> tuple[dict[str, Value], list[Diagnostic]]:
        """Evaluate some outputs at one assignment, except those whose values are `known`."""
        scope = self._scope_at(values)
        evaluator = Evaluator(scope)
        evaluator.semiring, evaluator.orders = self._evaluator.semiring, self._evaluator.orders
        evaluator.names = self._evaluator.names
        evaluator.loops.solved = True
        found: dict[str, Value] = {}
        warnings = []
        for name in names:
            node, declared = self.statements[name], scope.names[name]
            try:
                value = known[name] if name in known else _value(evaluator, node)
            except (ScsplError, AlreadyReported) as error:
                if declared.kind == "output":
                    scope.names[name] = declared._replace(kind="broken")
                for cause in getattr(error, "diagnostics", ())[:1]:
                    message = f"the output `{name}` is left out: {cause.message}"
                    warnings.append(warning("failed-output", message, cause.hint, cause.place))
            else:
                if declared.kind == "output":
                    scope.names[name] = declared._replace(value=value)
                assert terms.is_constant(value)  # Each variable stands for its value here.
                found[name] = value
        return found, warnings

    def _scope_at(self, values: Sequence[int]) -> Scope:
        """A copy of the model's scope in which each variable is bound to its value."""
        index = self.problem.index
        lists = {
            name: group.listed(items)
            for group in self.problem.sequences
            for name, items in zip(group.names, self.problem.decoded(group, values), strict=True)
        }

        def value(term: Term) -> Value:
            if patterns.as_sequence(term):
                return lists[str(term)]
            variable: Variable = term.arguments[0]
            return variable.domain[values[index[variable]]]

        scope = copy.copy(self.scope)
        scope.names, scope.diagnostics = dict(scope.names), []
        for name, declared in self.scope.names.items():
            if declared.kind == "variable" and type(array := declared.value) is TermMap:
                pairs = zip(array.entries.values(), terms.variable_terms(array), strict=True)
                entries = ((keys, value(term)) for (keys, _), term in pairs)
                scope.names[name] = declared._replace(value=Map(entries, array.columns))
            elif declared.kind == "variable":
                scope.names[name] = declared._replace(value=value(declared.value))
        return scope

    def _named(
        self, name: str, index: tuple[Value, ...], value: Value
    ) -> Iterator[tuple[str, OutputValue]]:
        """The output's names and values. A map gets one name for each entry, as an array does."""
        if isinstance(value, Map) and (value.entries or index):
            for keys, entry in value.pairs():
                yield from self._named(name, (*index, *keys), entry)
        else:
            full_name = indexed_name(name, index) if index else name
            yield full_name, as_output(value, self.problem.semiring)


def _value(evaluator: Evaluator, node: syntax.Output) -> Symbolic:
    if not (dimensions := node.declared.dimensions):
        return evaluator.value(node.value, {})
    entries = []
    for local, test in evaluator.iterations(dimensions, {}, sequence_loops.Expansion.POSITIONS):
        parts = [local[name.text] for dimension in dimensions for name in dimension.names]
        if test is not True or not terms.all_constant(parts):
            raise evaluator.scope.not_constant(dimensions[0], "an index")
        try:
            entries.append((flattened(parts), evaluator.value(node.value, local)))
        except ScsplError as error:
            raise formula.with_bindings(error, local) from None
    if len(columns := {len(index) for index, _ in entries} or {len(dimensions)}) > 1:
        message = "all tuples of an index set must have the same length"
        raise evaluator.scope.error(node.declared, "wrong-kind", message)
    return terms.symbolic_map(entries, columns.pop())
