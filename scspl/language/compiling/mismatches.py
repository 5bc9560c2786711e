"""Finds an operand that is of the wrong kind at every assignment, in a formula of any width."""

from collections.abc import Iterator

from scspl.base.errors import ScsplError
from scspl.base.values import Value, kind
from scspl.core.expressions.operators import OPERATORS, Unit
from scspl.core.expressions.record import ArgumentKind
from scspl.core.expressions.terms import Operand, Symbolic, Term
from scspl.core.expressions.types import type_of
from scspl.language.compiling.scope import Scope


def check_kinds(scope: Scope, value: Symbolic) -> None:
    """An error where every assignment reaches the operand; behind a guard, a warning."""
    for term, guarded in _doubtful(value):
        if error := next(filter(None, (_mismatch(term, own) for own in term.arguments)), None):
            if not guarded:
                raise error.at(scope.source.place(term.span.start, term.span.end))
            code, message, hint, *_ = error.diagnostics[0]
            scope.warn(term.span, code, message, hint)


def _doubtful(root: Symbolic) -> Iterator[tuple[Term, bool]]:
    """The terms that may fail, each with whether some assignments may pass it by."""
    waiting, seen = [(root, False)], set()
    while waiting:
        term, guarded = own = waiting.pop()
        if type(term) is Term and not term.type.total and own not in seen:
            seen.add(own)
            yield term, guarded
            later = guarded or OPERATORS[term.operation].guards
            waiting += [(a, later if at else guarded) for at, a in enumerate(term.arguments)]


def _mismatch(term: Term, operand: Operand) -> ScsplError | None:
    if (wanted := OPERATORS[term.operation].takes) is None:
        return None
    own = type_of(operand)
    if own.others is None or any(type(value) is Unit for value in own.others):
        return None
    samples = [*sorted(own.others, key=str), *[own.low] * (own.low <= own.high)]
    errors = [_error(wanted, sample) for sample in samples]
    if not errors or None in errors:
        return None
    assert errors[0] is not None
    if type(operand) is not Term:
        return errors[0]
    found = " or ".join(dict.fromkeys(map(kind, samples)))
    subject = f"`{operand}`" if operand.variable else "one operand"
    message = f"{wanted.noun} is needed here, and {subject} is always {found}"
    return ScsplError("wrong-kind", message, errors[0].diagnostics[0].hint)


def _error(wanted: ArgumentKind, sample: Value) -> ScsplError | None:
    try:
        wanted.check(sample)
    except ScsplError as error:
        return error
    return None
