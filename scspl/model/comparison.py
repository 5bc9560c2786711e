"""Decides whether two problems give every assignment the same level, or else which is better."""

from typing import Any

from scspl.base.arguments import checked
from scspl.base.budget import INTERRUPTED, Budget, Stopped
from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.values import mention
from scspl.core import Problem
from scspl.core.options import take_budget
from scspl.core.results import CompareResult, Relation, Witness
from scspl.model.crisp.counterexamples import find_counterexample
from scspl.model.crisp.order import Order
from scspl.model.crisp.remapping import VariableRemapper
from scspl.model.crisp.signatures import state_the_same
from scspl.transform.sequences import without_sequences
from scspl.transform.standard import in_standard_form, standard_sum_form

_RELATIONS: dict[tuple[bool, bool], Relation] = {
    (False, False): "equivalent",
    (False, True): "below",
    (True, False): "above",
    (True, True): "incomparable",
}
"""The key says whether the first problem is better somewhere, and whether the second is."""


@checked
def compare(
    first: Problem,
    second: Problem,
    solver: str = "auto",
    *,
    time_limit: float | None = None,
    **options: Any,
) -> CompareResult:
    """Compare two problems that have the same semiring and the same variables, matched by name.

    The solvers look for an assignment at which the first exceeds the second, and for the reverse.
    """
    _require_alike(first, second)
    semiring, form = first.semiring, standard_sum_form(first.semiring)
    budget = take_budget({"time_limit": time_limit})
    witnesses: list[Witness] = []
    exceeded, stopped = [False, False], None
    try:
        if first.sequences and state_the_same(first, second):
            return CompareResult(first, second, "equivalent", ())
        with budget:
            stated = [(form and in_standard_form(p, form)) or p for p in (first, second)]
            written = list(map(without_sequences, stated))
        order = Order(stated[0])
        remapper = VariableRemapper(order.pieces)
        sides = [list(map(remapper.constraint, problem.stated)) for problem in written]
        for at in (0, 1):
            if exceeded[at]:
                continue
            # The first search gets half of the time, so that the second search has time too.
            try:
                with Budget(budget.remaining / (2 - at)):
                    values = find_counterexample(
                        order, sides[at], sides[1 - at], solver=solver, **options
                    )
            except Stopped as stop:
                stopped = stop.reason
                if stopped == INTERRUPTED:
                    break
                continue
            if values is not None:
                names = first.names(values)
                a, b = first.level(values), second.level(second.assignment(names))
                exceeds = not semiring.leq(a, b), not semiring.leq(b, a)
                if not exceeds[at]:
                    message = "the assignment that the solver found does not distinguish the models"
                    raise ScsplError("internal", message, "please report this, with the models")
                witnesses.append(Witness(names, (a, b)))
                exceeded = [old or new for old, new in zip(exceeded, exceeds, strict=True)]
    except Stopped as stop:
        stopped = stop.reason
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    if stopped and not all(exceeded):
        return CompareResult(first, second, "unknown", tuple(witnesses), stopped)
    return CompareResult(first, second, _RELATIONS[exceeded[0], exceeded[1]], tuple(witnesses))


def _require_alike(first: Problem, second: Problem) -> None:
    def refusal(message: str, hint: str | None = None) -> ScsplError:
        return ScsplError("not-comparable", message, hint or "give both the same declarations")

    if first.semiring != second.semiring:
        names = first.semiring.name, second.semiring.name
        if names[0] == names[1]:
            raise refusal(f"the two models define the semiring `{names[0]}` differently")
        raise refusal(f"the first model's semiring is `{names[0]}`, and the second's `{names[1]}`")
    for word, problem, other in (("first", first, second), ("second", second, first)):
        others = set(other.shown)
        for name in problem.shown:
            if name not in others:
                hint = did_you_mean(name, others.difference(problem.shown))
                raise refusal(f"only the {word} model has the variable `{name}`", hint)
            if name in problem.lists and name not in other.lists:
                raise refusal(f"`{name}` is a sequence only in the {word} model")
    for group in first.sequences:
        other_group = second.lists[group.names[0]]
        if group.items != other_group.items:
            raise refusal(
                f"the items of `{group.name}` are {mention(group.items)} in the first model, "
                f"and {mention(other_group.items)} in the second"
            )
        if group.optional != other_group.optional:
            word = "first" if group.optional else "second"
            raise refusal(f"the items of `{group.name}` are optional only in the {word} model")
    for variable in first.variables:
        if variable.values != (values := second.variable(variable.name).values):
            raise refusal(
                f"the domain of `{variable.name}` is {mention(variable.values)} in the first "
                f"model, and {mention(values)} in the second"
            )
