"""Static type check: finds an operand that has the wrong type at every assignment, as in `x + 1`
where the domain of `x` holds only strings."""

from collections.abc import Iterator

from scspl.base.errors import ScsplError
from scspl.base.values import Value, kind
from scspl.core.expressions.operators import Unit
from scspl.core.expressions.terms import Operand, Symbolic, Term
from scspl.core.expressions.types import type_of
from scspl.language.compiling.scope import Scope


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
