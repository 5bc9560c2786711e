"""Rewrites the wide formulas of which CP-SAT could take a part only as a vast table."""

from scspl.core import Constraint, Problem
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.operators import OPERATORS
from scspl.core.expressions.terms import Term
from scspl.solvers.tuning import current
from scspl.transform.sizes import within


def by_elements(problem: Problem) -> Problem:
    """Operations on lists of terms are stated by their elements, and quotients multiplied out."""
    plain: set[Term] = set()
    awkward = {
        c for c in problem.constraints if isinstance(c, Expression) and _is_awkward(c.term, plain)
    }
    if not awkward:
        return problem
    from scspl.transform.rewriting import Rewriter

    kept = [name for name, operator in OPERATORS.items() if operator.is_global]
    rewriter = Rewriter(TermFactory(), kept=kept, whole=current().encoding.tuples)

    def rewritten(constraint: Constraint) -> Constraint:
        if not isinstance(constraint, Expression) or constraint not in awkward:
            return constraint
        term = rewriter.elementary(constraint.term)
        return constraint.with_term(term) if type(term) is Term else constraint

    return problem.with_constraints(map(rewritten, problem.constraints))


def _needs_decomposing(name: str) -> bool:
    """The encoder handles the global constraints and `distinctness` itself."""
    operator = OPERATORS[name]
    return operator.decompose is not None and not operator.is_global and name != "distinctness"


def _is_awkward(root: Term, plain: set[Term]) -> bool:
    """`plain` holds the terms that are known not to be, and gains more."""
    stack, seen = [root], set()
    while stack:
        term = stack.pop()
        small = term.few_variables is not None and (
            len(term.few_variables) < 2 or within(term.few_variables, current().encoding.tuples)
        )
        if term in plain or term in seen or (small and term.operation != "match"):
            continue
        name, arguments = term.operation, term.arguments
        if (
            name in ("list", "size", "spread", "match")
            or (name == "index" and type(arguments[0]) is Term)
            or (name == "/" and type(arguments[1]) is Term)
            or _needs_decomposing(name)
        ):
            return True
        seen.add(term)
        stack += [argument for argument in arguments if type(argument) is Term]
    plain |= seen
    return False
