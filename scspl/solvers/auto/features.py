"""Counts the kinds of constraint in a problem, so that `auto` can choose a method."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from scspl.core import Problem, SparseTable, Table
from scspl.core.expressions import patterns
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Operand, Term, looks_up, variables_of
from scspl.core.palette import Palette
from scspl.semirings import Form, Semiring
from scspl.semirings.numeric import Numeric
from scspl.transform.sizes import Sizes, current, is_small


@dataclass
class ProblemFeatures:
    """Counts of *parts*: the constraints, after formulas are split at the semiring's ×."""

    formulas: int = 0
    """Formulas that are small enough for a table, and clauses of two Booleans."""
    wide: int = 0
    """Parts over many variables or over wide ranges, and longer clauses."""
    pair_costs: int = 0
    """Soft parts on two variables. A linear relaxation bounds them poorly."""
    tuples: float = 0
    """The total size of the wide parts that have one or two variables."""

    def is_pairwise(self, variables: int) -> bool:
        """Whether the problem is mostly costs on pairs, where local search is at its best."""
        return self.pair_costs >= max(variables, 4 * self.wide)


_CACHE: WeakKeyDictionary[Problem, dict[tuple[int, Sizes], ProblemFeatures]] = WeakKeyDictionary()


def features_of(problem: Problem, narrow: int) -> ProblemFeatures:
    """A formula on one or two variables is wide if it has more than `narrow` tuples."""
    cached, settings = _CACHE.setdefault(problem, {}), (narrow, current())
    if settings in cached:
        return cached[settings]
    features, semiring = ProblemFeatures(), problem.semiring
    boolean = max(problem.sizes, default=0) <= 2
    clauses: dict[tuple[Palette, int], bool] = {}
    crisp = {semiring.zero, semiring.one}
    for constraint in problem.constraints:
        arity = len(constraint.scope)
        if isinstance(constraint, Expression):
            for part, soft in _parts(constraint.term, constraint.context.semiring):
                _count(features, part, soft, narrow)
        elif not isinstance(constraint, Table | SparseTable):
            features.wide += 1
        else:
            if arity > 1 and boolean and _is_clause(constraint, clauses):
                features.wide += arity > 2
                features.formulas += arity == 2
            features.pair_costs += arity == 2 and not crisp.issuperset(constraint.levels)
    return cached.setdefault(settings, features)


def _is_clause(table: Table | SparseTable, known: dict[tuple[Palette, int], bool]) -> bool:
    """Whether all tuples but one have the same level."""
    if isinstance(table, SparseTable):
        return len(table.rows) == 1
    if (shared := (table.levels, id(table.codes))) not in known:
        known[shared] = len(table.levels) == 2 and table.codes.sum() in (1, table.codes.size - 1)
    return known[shared]


def _count(features: ProblemFeatures, part: Term, soft: bool, narrow: int) -> None:
    scope = part.few_variables
    small = scope is not None and is_small(scope)
    size = math.prod(variable.size for variable in scope or ())
    if scope is not None and small and (size <= narrow or len(scope) > 2 or looks_up(part)):
        features.formulas += len(scope) > 1 and not looks_up(part)
        features.pair_costs += soft and len(scope) == 2
        return
    features.wide += 1
    if max(variable.size for variable in variables_of(part)) ** 2 > narrow:
        features.tuples += size if scope is not None and len(scope) <= 2 else 0


def _parts(value: Operand, semiring: Semiring) -> Iterator[tuple[Term, bool]]:
    """The parts of a formula that × combines, each with whether it is soft."""
    stack = [(value, semiring, True)]
    while stack:
        term, semiring, soft = stack.pop()
        if type(term) is not Term:
            continue
        arguments = term.arguments
        inner = [argument for argument in arguments if type(argument) is Term]
        is_wide = term.few_variables is None or len(term.few_variables) > 2
        if len(arguments) == len(semiring.factors) and patterns.tuple_parts(term):
            stack += [(*pair, soft) for pair in zip(arguments, semiring.factors, strict=True)]
        elif patterns.as_conditional(term) and inner == arguments[:1]:
            if (hard := "forbidden" in arguments[1:]) or not soft:
                stack.append((inner[0], semiring, not hard))
            else:
                yield term, True
        elif is_wide and (_combines(term, semiring, soft) or (len(inner) == 1 and _scales(term))):
            stack += [(argument, semiring, soft) for argument in inner]
        else:
            yield term, soft and semiring.size != 2


def _combines(term: Term, semiring: Semiring, soft: bool) -> bool:
    """Whether the term's outermost operation is the semiring's ×."""
    if not soft or not isinstance(semiring, Numeric):
        junction = patterns.as_junction(term)
        return junction[0] if junction else patterns.without_checks(term) is not term
    if semiring.form is Form.MAX_MIN:
        worst = patterns.minimum_operands if semiring.ascending else patterns.maximum_operands
        return bool(worst(term))
    if semiring.form is Form.SUM:
        return bool(patterns.summands_of(term) or patterns.counted_conditions(term))
    return bool(patterns.as_product(term))


def _scales(term: Term) -> bool:
    operands = patterns.as_product(term) or patterns.as_quotient(term)
    return bool(operands or patterns.negated_operand(term))
