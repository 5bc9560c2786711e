"""Warnings about a model that compiles, but may not say what its author meant."""

from collections.abc import Iterable, Sequence

from scspl.base.errors import first_names
from scspl.core import Constraint
from scspl.core.expressions.terms import variable_terms, variables_of
from scspl.language.compiling.scope import Scope
from scspl.language.parsing import syntax


def unused_variables(scope: Scope, constraints: Iterable[Constraint]) -> None:
    """Warn about the variables that are in no constraint."""
    used = {variable for constraint in constraints for variable in constraint.scope}
    for declared in scope.names.values():
        if declared.kind != "variable":
            continue
        terms = variable_terms(declared.value)
        if not (unused := [term for term in terms if used.isdisjoint(variables_of(term))]):
            continue
        hint = "use the variable in a constraint, or remove it; its value is now arbitrary"
        if len(unused) == len(terms):
            subject = f"`{declared.name.text}` is"
        else:
            subject = f"{first_names(unused, 3)} {'is' if len(unused) == 1 else 'are'}"
            hint = "check the loops' ranges, or leave elements out: `var x[i in S where …]`"
        scope.warn(declared.name, "unused-variable", f"{subject} in no constraint", hint)


def late_constraint(scope: Scope, statements: Sequence[syntax.Statement]) -> None:
    """Warn about a constraint after a `solve`, as it also applies to that `solve`."""
    solve = None
    for node in syntax.nested(statements):
        if isinstance(node, syntax.Directive) and node.word == "solve":
            solve = node
        elif solve and isinstance(node, syntax.ConstraintStatement):
            line = scope.source.where(solve.start, node.start)
            message = f"this constraint also applies to the `solve` before it, on {line}"
            hint = "move it above the `solve`; for only one solve, write `solve where CONDITION;`"
            scope.warn(node._replace(end=node.head.end), "late-constraint", message, hint)
            return
