"""Whether two problems give every assignment the same level, and if not, which is the better."""

from collections import Counter
from collections.abc import Sequence

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.values import Value, mention
from scspl.core import Constraint, Formula, Origin, Problem, Variable
from scspl.core.budget import INTERRUPTED, Budget, Stopped
from scspl.core.options import TIME_LIMIT, read_options
from scspl.core.results import CompareResult, Relation, Witness
from scspl.model.crisp import Order
from scspl.model.crisp.adoption import Adopter
from scspl.model.crisp.conditions import every, requirements
from scspl.model.crisp.pieces import Unstated
from scspl.model.crisp.solving import witness
from scspl.semirings import BOOLEAN

_RELATIONS: dict[tuple[bool, bool], Relation] = {
    (False, False): "equivalent",
    (False, True): "below",
    (True, False): "above",
    (True, True): "incomparable",
}
"""By whether the first exceeds the second somewhere, and the second the first."""


def compare(
    first: Problem,
    second: Problem,
    solver: str = "auto",
    *,
    time_limit: float | None = None,
    **options: Value,
) -> CompareResult:
    """How two problems with the same semiring and variables, matched by name, stand to each other.

    It takes at most two solves, each for an assignment at which one side exceeds the other.
    """
    _require_alike(first, second)
    semiring, order = first.semiring, Order(first)
    given = read_options(
        "compare", {"time_limit": TIME_LIMIT}, {"time_limit": time_limit}, semiring
    )
    budget = Budget(given.get("time_limit"))
    witnesses: list[Witness] = []
    exceeded, stopped = [False, False], None
    try:
        adopter = Adopter(order.pieces)
        sides = [list(map(adopter.constraint, problem.constraints)) for problem in (first, second)]
        for at in (0, 1):
            if exceeded[at]:
                continue
            # The first question may not use up the time of the second.
            share = Budget(budget.remaining / (2 - at))
            question = _exceeding(order, sides[at], sides[1 - at])
            try:
                values = witness(BOOLEAN, first, question, share, solver=solver, **options)
            except Stopped as stop:
                stopped = stop.reason
                if stopped == INTERRUPTED:
                    break
                continue
            if values is not None:
                names = first.names(values)
                a, b = first.level(values), second.level(second.assignment(names))
                shown = not semiring.leq(a, b), not semiring.leq(b, a)
                if not shown[at]:
                    message = "the assignment that was to tell the models apart does not"
                    raise ScsplError("internal", message, "please report this, with the models")
                witnesses.append(Witness(names, (a, b)))
                exceeded = [old or new for old, new in zip(exceeded, shown, strict=True)]
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    if stopped and not all(exceeded):
        return CompareResult(first, second, "unknown", tuple(witnesses), stopped)
    return CompareResult(first, second, _RELATIONS[exceeded[0], exceeded[1]], tuple(witnesses))


def _require_alike(first: Problem, second: Problem) -> None:
    def refusal(message: str, hint: str | None = None) -> ScsplError:
        return ScsplError("not-comparable", message, hint or "both need the same declarations")

    if first.semiring != second.semiring:
        names = first.semiring.name, second.semiring.name
        if names[0] == names[1]:
            raise refusal(f"the two models define the semiring `{names[0]}` differently")
        raise refusal(f"the first model's semiring is `{names[0]}`, and the second's `{names[1]}`")
    for word, one, other in (("first", first, second), ("second", second, first)):
        for variable in one.variables:
            if variable.name not in other.named:
                hint = did_you_mean(variable.name, other.named.keys() - one.named.keys())
                raise refusal(f"only the {word} model has the variable `{variable.name}`", hint)
    for variable in first.variables:
        if variable.values != (values := second.variables[second.named[variable.name]].values):
            raise refusal(
                f"the domain of `{variable.name}` is {mention(variable.values)} in the first "
                f"model, and {mention(values)} in the second"
            )


def _exceeding(order: Order, a: Sequence[Constraint], b: Sequence[Constraint]) -> list[Constraint]:
    """Crisp constraints that allow just the assignments where a's level is not at or below b's."""
    pieces, semiring = order.pieces, order.pieces.problem.semiring
    state, origin = requirements(pieces, BOOLEAN), Origin("comparison")
    left, right = list(map(pieces.of, a)), list(map(pieces.of, b))
    try:
        return state(order.exceeds(semiring, left, right), origin)
    except Unstated:
        pass
    # The semiring's own operations decide, on as few variables as its laws permit.
    shared = Counter(left) & Counter(right)
    if not semiring.cancellative or semiring.zero_divisors:
        shared.clear()
    (common, own), (_, others) = _sorted_out(a, left, shared), _sorted_out(b, right, shared)
    try:
        required = state(every(order.beating(semiring, list(shared), semiring.zero)), origin)
    except Unstated:
        alone = pieces.problem.with_constraints(common)
        required = [*alone.relabelled(BOOLEAN, lambda level: level != semiring.zero).constraints]
    scope = list(dict.fromkeys(variable for c in (*own, *others) for variable in c.scope))
    one, other = (Problem(semiring, scope, side, checked=True) for side in (own, others))

    def exceeds(*values: Value) -> bool:
        positions = list(map(Variable.position, scope, values))
        return not semiring.leq(one.level(positions), other.level(positions))

    return [*required, Formula(scope, exceeds, origin)]


def _sorted_out(
    constraints: Sequence[Constraint], pieces: Sequence[Value], shared: Counter[Value]
) -> tuple[list[Constraint], list[Constraint]]:
    """Those that are shared, and the others."""
    left, common, own = shared.copy(), list[Constraint](), list[Constraint]()
    for constraint, piece in zip(constraints, pieces, strict=True):
        (common if left[piece] > 0 else own).append(constraint)
        left[piece] -= 1
    return common, own
