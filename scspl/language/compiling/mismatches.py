"""Static type check: finds an operand that has the wrong kind of value at every assignment."""

from collections.abc import Iterator

from scspl.base.errors import ScsplError
from scspl.base.values import Value, kind
from scspl.core.expressions.operators import Unit
from scspl.core.expressions.record import ArgumentKind
from scspl.core.expressions.terms import Operand, Symbolic, Term
from scspl.core.expressions.types import type_of
from scspl.language.compiling.scope import Scope


def check_kinds(scope: Scope, value: Symbolic) -> None:
    """Raise an error if every assignment evaluates such an operand, and otherwise warn."""
    for term, guarded in _partial_terms(value):
        if error := next(filter(None, (_mismatch(term, a) for a in term.arguments)), None):
            if not guarded:
                raise error.at(scope.source.place(term.span.start, term.span.end))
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
    if known.others is None or any(type(value) is Unit for value in known.others):
        return None
    samples = [*sorted(known.others, key=str), *[known.low] * (known.low <= known.high)]
    errors = [_error(wanted, sample) for sample in samples]
    if not errors or None in errors:
        return None
    assert errors[0] is not None
    if type(operand) is not Term:
        return errors[0]
    found = " or ".join(dict.fromkeys(map(kind, samples)))
    subject = f"`{operand}`" if operand.variable else "one operand"
    message = f"{wanted.noun} is needed here, but {subject} is always {found}"
    return ScsplError("wrong-kind", message, errors[0].diagnostics[0].hint)


def _error(wanted: ArgumentKind, sample: Value) -> ScsplError | None:
    try:
        wanted.check(sample)
    except ScsplError as error:
        return error
    return None
