"""The operators on conditions (Booleans), and the operators that choose between values.

`if`, `pick`, `and` and `or` are lazy: an undefined argument (a `Failure`) that is not
needed does not count. `pick(k, a, b, …)` is an element constraint: it gives `a` for k = 0.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from scspl.core.expressions import value_arrays
from scspl.core.expressions.constants import Evaluated, Failure, constant_key
from scspl.core.expressions.kinds import condition
from scspl.core.expressions.outcomes import Interval, Outcomes, union_of
from scspl.core.expressions.record import CONDITIONS, ArrayRule, Operator, Precedence, Signature
from scspl.core.expressions.types import Type, join, of_conditions
from scspl.core.expressions.value_arrays import FIRST, Coded, Scaled, Values, coded, of_mask
from scspl.semirings.coding import Array


def _if(test: bool | Failure, yes: Any, no: Any) -> Any:
    return test if type(test) is Failure else yes if test else no


def _pick(position: int | Failure, *branches: Any) -> Any:
    return position if type(position) is Failure else branches[position]


def _branch_type(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
    return join(types[1:], total)


def _count_type(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
    return Type(of_conditions(arguments, types, total).total, low=0, high=len(types))


def _junction_arrays(name: str, a: Values, b: Values) -> Values:
    left, right = value_arrays.as_mask(a), value_arrays.as_mask(b)
    if left is not None and right is not None:
        return of_mask(left & right if name == "and" else left | right)
    decided = Coded((name == "or",), FIRST)
    return _pick_arrays(coded(a), [decided, b] if name == "and" else [b, decided])


def _pick_arrays(position: Coded, branches: Sequence[Values]) -> Values:
    """Take each entry from the branch that `position` selects. A failure in `position` is kept."""
    failures = [value for value in position.palette if type(value) is Failure]
    if not failures and len(branches) == 2 and (numbers := value_arrays.aligned(branches)):
        second = np.array(position.palette, dtype=bool)[position.codes]
        chosen = np.where(second, numbers[1].numerators, numbers[0].numerators)
        return Scaled(chosen, numbers[0].denominator, max(n.reach for n in numbers))
    palette: dict[object, tuple[int, Evaluated]] = {}
    codes = FIRST
    for at in np.unique(position.codes).tolist():
        value = position.palette[at]
        branch = Coded((value,), FIRST) if type(value) is Failure else coded(branches[value])
        merged = [palette.setdefault(constant_key(v), (len(palette), v))[0] for v in branch.palette]
        codes = np.where(position.codes == at, np.array(merged)[branch.codes], codes)
    return Coded([value for _, value in palette.values()], codes)


def _on_masks(function: Callable[[list[Array]], Values]) -> ArrayRule:
    """Apply `function` to arrays of booleans, if all the operands hold only conditions."""

    def rule(operands: list[Values]) -> Values | None:
        masks = [mask for mask in map(value_arrays.as_mask, operands) if mask is not None]
        return function(masks) if masks and len(masks) == len(operands) else None

    return rule


def _count_masks(masks: list[Array]) -> Values:
    return Scaled(np.asarray(sum(mask.astype(np.int64) for mask in masks)), 1, len(masks))


def _pick_outcomes(position: Outcomes, branches: list[Outcomes]) -> Outcomes:
    if isinstance(position, list):
        branches = [branches[at] for at in position if isinstance(at, int)]
    return union_of(branches)


def _count_outcomes(operands: list[Outcomes]) -> Interval:
    tests = [values if isinstance(values, list) else [False, True] for values in operands]
    return Interval(sum(False not in t for t in tests), sum(True in t for t in tests))


def _junction_outcomes(needs_all: bool, operands: list[Outcomes]) -> Outcomes:
    needed = len(operands) if needs_all else 1
    certain, possible = _count_outcomes(operands)
    return [True] if certain >= needed else [False, True] if possible >= needed else [False]


def _junction(name: str, neutral: bool, precedence: Precedence) -> Operator:
    """The record of `and` or `or`. The compiler wraps arguments of unknown type in `condition`."""
    return Operator(
        name,
        lambda *tests: next((test for test in tests if test is not neutral), neutral),
        of_conditions,
        gives_condition=True,
        guards=True,
        precedence=precedence,
        unchecked=all if neutral else any,
        on_arrays=lambda operands: reduce(partial(_junction_arrays, name), operands),
        on_outcomes=partial(_junction_outcomes, neutral),
    )


def _test(
    name: str, evaluate: Callable[..., bool], on_masks: Callable[[list[Array]], Array], **more: Any
) -> Operator:
    """The record of a Boolean operator that evaluates all its arguments (no short circuit)."""
    on_arrays = _on_masks(lambda masks: of_mask(on_masks(masks)))
    record = Operator(name, evaluate, of_conditions, CONDITIONS, gives_condition=True, **more)
    return record._replace(on_arrays=on_arrays)


def _quantifier(combine: Callable[[list[bool]], bool], ufunc: np.ufunc, neutral: bool) -> Operator:
    """The record of `all` or `any`, given Python's function of that name."""
    return _test(
        combine.__name__,
        lambda *tests: combine(list(map(condition, tests))),
        partial(reduce, ufunc),
        function=_AGGREGATE._replace(filler=lambda at: neutral),
        unchecked=combine,
        on_outcomes=partial(_junction_outcomes, neutral),
    )


def _choice(name: str, evaluate: Callable[..., Any], branches: slice, **more: Any) -> Operator:
    """The record of `if` or `pick`. `operands[branches][k]` is the branch that is taken if the
    first argument is k. For `if`, the `else` branch (false is 0) thus comes first."""
    return Operator(name, evaluate, _branch_type, guards=True, **more)._replace(
        on_arrays=lambda operands: _pick_arrays(coded(operands[0]), operands[branches]),
        on_outcomes=lambda operands: _pick_outcomes(operands[0], operands[branches]),
    )


_AGGREGATE = Signature(0, None, aggregate=True, selects=True, filler=lambda at: False)
_NOT = _test("not", lambda test: not condition(test), lambda masks: ~masks[0])

OPERATORS = (
    _choice("if", _if, np.s_[:0:-1], branch_index=lambda test: 2 - test, precedence=Precedence.IF),
    _choice("pick", _pick, np.s_[1:], branch_index=lambda position: 1 + position),
    _junction("and", True, Precedence.AND),
    _junction("or", False, Precedence.OR),
    _NOT._replace(precedence=Precedence.NOT, unchecked=lambda tests: not tests[0]),
    _test("condition", condition, lambda masks: masks[0], unchecked=all),
    Operator(
        "count",
        lambda *tests: sum(map(condition, tests)),
        _count_type,
        takes=CONDITIONS,
        function=_AGGREGATE,
        unchecked=sum,
        on_arrays=_on_masks(_count_masks),
        on_outcomes=_count_outcomes,
    ),
    _quantifier(all, np.logical_and, neutral=True),
    _quantifier(any, np.logical_or, neutral=False),
)
