"""Hash-consing of terms: equal terms from one factory are the same object."""

from collections.abc import Hashable, Sequence
from functools import partial

from scspl.base.text import Spanned
from scspl.core.expressions import operators
from scspl.core.expressions.constants import constant_key
from scspl.core.expressions.terms import Argument, Operand, Term


class TermFactory:
    def __init__(self) -> None:
        self._terms: dict[Hashable, Term] = {}

    def term(self, operation: str, arguments: Sequence[Argument], span: Spanned) -> Term:
        """The term for an operation. A partial term is shared only with those that are written at
        the same source position, so that its error points there."""
        identity: Hashable = (
            operation,
            *[a if type(a) is Term or type(a) is int else constant_key(a) for a in arguments],
        )
        term = self._terms.get(identity)
        if term is not None and not term.type.total and term.span.start != span.start:
            identity = identity, span.start
            term = self._terms.get(identity)
        if term is None:
            term = self._terms[identity] = Term(operation, arguments, span)
        return term

    def rebuild(self, term: Term, arguments: Sequence[Argument]) -> Term:
        """The operation of `term` on other arguments."""
        return self.term(term.operation, arguments, term.span)

    def simplify(self, term: Term, arguments: Sequence[Operand]) -> Operand:
        """As `rebuild`, with constant folding."""
        return self.value(term.span, term.operation, *arguments)

    def value(self, span: Spanned, operation: str, *arguments: Operand) -> Operand:
        """As `term`, with constant folding, so the result may be a constant."""
        if operation == "if" and type(arguments[0]) is bool:
            return arguments[2 - arguments[0]]
        if operation == "pick" and type(arguments[0]) is int:
            return arguments[1 + arguments[0]]
        if operation in ("and", "or"):
            deciding = operation == "or"
            parts = []
            for argument in arguments:
                if argument is not (not deciding):
                    parts.append(argument)
                if argument is deciding:
                    break
            if len(parts) < 2:
                return parts[0] if parts else not deciding
            arguments = tuple(parts)
        if Term in map(type, arguments):
            return self.term(operation, arguments, span)
        return operators.apply(operation, arguments, None)  # type: ignore[arg-type]

    def decomposed(self, term: Term) -> Operand:
        """An equivalent term of simpler operations. For a global constraint, it may have a value
        where an argument is undefined."""
        decompose = term.operator.decompose
        assert decompose, f"`{term.operation}` has no decomposition"
        simpler: Operand = decompose(partial(self.value, term.span), *term.arguments)
        return simpler
