"""Finds an operand that is of the wrong kind at every assignment, in a formula of any width."""

from collections.abc import Iterator

from scspl.base.errors import ScsplError
from scspl.base.values import Value, kind
from scspl.core.expressions import kinds, operators
from scspl.core.expressions.terms import Term
from scspl.core.expressions.types import type_of
from scspl.core.globals import GLOBALS
from scspl.language.compiling.scope import Scope

_ORDERINGS = frozenset({"<", "<=", ">", ">="})
_OF_NUMBERS = frozenset(
    {"sum", "min", "max", "negate", "abs", "floor", "ceil", "*", "/", "div", "mod", "^", ".."}
    | _ORDERINGS
    | {name for name, own in GLOBALS.items() if own.numeric}
)
_OF_CONDITIONS = frozenset({"condition", "not", "count", "all", "any"})
_GUARDING = frozenset({"if", "pick", "and", "or"})


def check_kinds(scope: Scope, value: Value) -> None:
    """An error where every assignment reaches the operand; behind a guard, a warning."""
    for term, guarded in _doubtful(value):
        if error := next(filter(None, (_mismatch(term, own) for own in term.arguments)), None):
            if not guarded:
                raise error.at(scope.source.place(term.span.start, term.span.end))
            code, message, hint, *_ = error.diagnostics[0]
            scope.warn(term.span, code, message, hint)


def _doubtful(root: Value) -> Iterator[tuple[Term, bool]]:
    """The terms that may fail, each with whether some assignments may pass it by."""
    waiting, seen = [(root, False)], set()
    while waiting:
        term, guarded = own = waiting.pop()
        if type(term) is Term and not term.type.total and own not in seen:
            seen.add(own)
            yield own
            later = guarded or term.operation in _GUARDING
            waiting += [(a, later if at else guarded) for at, a in enumerate(term.arguments)]


def _mismatch(term: Term, operand: Value) -> ScsplError | None:
    if term.operation not in _OF_NUMBERS and term.operation not in _OF_CONDITIONS:
        return None
    own = type_of(operand)
    if own.others is None or any(type(value) is operators.Unit for value in own.others):
        return None
    samples = [*sorted(own.others, key=str), *[own.low] * (own.low <= own.high)]
    errors = [_error(term.operation, sample) for sample in samples]
    if not errors or None in errors:
        return None
    assert errors[0] is not None
    if type(operand) is not Term:
        return errors[0]
    wanted = "a number" if term.operation in _OF_NUMBERS else "a condition"
    found = " or ".join(dict.fromkeys(map(kind, samples)))
    subject = f"`{operand}`" if operand.variable else "one operand"
    message = f"{wanted} is needed here, and {subject} is always {found}"
    return ScsplError("wrong-kind", message, errors[0].diagnostics[0].hint)


def _error(operation: str, sample: Value) -> ScsplError | None:
    try:
        if operation in _ORDERINGS:
            operators.OPERATIONS[operation](sample, 0)
        else:
            (kinds.number if operation in _OF_NUMBERS else kinds.condition)(sample)
    except ScsplError as error:
        return error
    return None
