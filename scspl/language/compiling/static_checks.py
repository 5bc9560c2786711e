"""Finds likely mistakes without solving: unused variables, a constraint after a `solve`, and an
operand that always has the wrong type, as in `x + 1` where the values of `x` are strings."""

from collections.abc import Iterable, Iterator, Sequence

from scspl.base.errors import ScsplError, first_names
from scspl.base.values import Value, kind
from scspl.core import Constraint
from scspl.core.expressions.operators import Unit
from scspl.core.expressions.terms import Operand, Symbolic, Term, variable_terms, variables_of
from scspl.core.expressions.types import type_of
from scspl.language.compiling.scope import Scope
from scspl.language.parsing import syntax


def check_kinds(scope: Scope, value: Symbolic) -> None:
    """Raise an error for an operand of the wrong type, or warn if a condition may skip it."""
    for term, guarded in _partial_terms(value):
        if error := next(filter(None, (_mismatch(term, a) for a in term.arguments)), None):
            if not guarded:
                raise scope.locate(error, term.span)
            code, message, hint, *_ = error.diagnostics[0]
            scope.warn(term.span, code, message, hint)


def _partial_terms(root: Symbolic) -> Iterator[tuple[Term, bool]]:
    """The subterms that may be undefined, each with whether an `if`, `and` or `or` may skip it."""
    waiting, seen = [(root, False)], set()
    while waiting:
        term, guarded = entry = waiting.pop()
        if type(term) is Term and not term.type.total and entry not in seen:
            seen.add(entry)
            yield term, guarded
            later = guarded or term.operator.guards
            waiting += [(a, later if at else guarded) for at, a in enumerate(term.arguments)]


def _mismatch(term: Term, operand: Operand) -> ScsplError | None:
    """The error if no value of the operand's type is of the kind that the term takes."""
    if (wanted := term.operator.takes) is None:
        return None
    known = type_of(operand)
    # The values are unknown, or one is `forbidden` or `neutral`, whose type the semiring decides.
    if known.others is None or Unit in map(type, known.others):
        return None
    samples: list[Value] = [*sorted(known.others, key=str)]  # All values but the finite numbers.
    if known.has_numbers:
        samples.append(known.low)
    errors = []
    for sample in samples:
        try:
            wanted.check(sample)
            return None
        except ScsplError as error:
            errors.append(error)
    if not errors or type(operand) is not Term:
        return errors[0] if errors else None
    found = " or ".join(dict.fromkeys(map(kind, samples)))
    subject = f"`{operand}`" if operand.variable else "one operand"
    message = f"{wanted.noun} is needed here, but {subject} is always {found}"
    return ScsplError("wrong-kind", message, errors[0].diagnostics[0].hint)


def warn_of_unused_variables(scope: Scope, constraints: Iterable[Constraint]) -> None:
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


def warn_of_late_constraint(scope: Scope, statements: Sequence[syntax.Statement]) -> None:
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
