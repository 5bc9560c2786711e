"""The area bound of strip packing: a lower bound on the length of the strip.

Heights are in grid steps. A box has an option for each allowed mode, such as a rotation.
"""

from collections.abc import Iterator

from scspl.base.numbers import Finite, tidy
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.linear_forms import LinearForm
from scspl.core.expressions.terms import Term, variables_of
from scspl.semirings import Level
from scspl.solvers.anytime.packing.model import Box, PackingModel
from scspl.solvers.anytime.readers import sum_by_mode
from scspl.transform.detection.inequalities import Inequality, at_most, cached_form, inequality
from scspl.transform.laws import cost_sign


def area_bound(model: PackingModel) -> Level | None:
    """A level that no solution beats. None unless the only cost rises linearly with a term (the
    length) that the y coordinate of every required box limits from below."""
    constraints = model.costs.constraints
    if len(constraints) != 1 or not isinstance(cost := constraints[0], Expression):
        return None
    if cost.changes or not cost.term.type.numeric:
        return None
    constant, atoms = cached_form(cost.term, {})
    if len(atoms) != 1:
        return None
    ((length, weight),) = atoms.items()
    if weight * cost_sign(model.costs.semiring) <= 0 or (least := _least(model, length)) is None:
        return None
    level = cost.context.level(tidy(constant + weight * least))
    return None if type(level) is Failure else level


def _least(model: PackingModel, length: Term) -> Finite | None:
    """The least length. Some required box must reach the height at which the sheets have room for
    the area of all required boxes."""
    boxes = {box.y: box for box in model.boxes if not box.absent_option}
    if not boxes:
        return None
    height = -(-model.required_area // sum(width for width, _ in model.sheets))
    height = max(height, *(min(o.height for o in box.options) for box in boxes.values()))
    domains = (box.y.domain for box in model.boxes if box.y.size > 1)
    step = next((finite(domain[1]) - finite(domain[0]) for domain in domains), 1)
    values: dict[object, Finite] = {}
    for form in _lower_limits(model, length):
        for atom in form.coefficients:
            box = boxes.get(atom.variable) if atom.variable else None
            if box and (value := _least_at_height(box, atom, form, height, step)) is not None:
                values[box.y] = max(value, values.get(box.y, value))
    return min(values.values()) if len(values) == len(boxes) else None


def _lower_limits(model: PackingModel, length: Term) -> Iterator[Inequality]:
    """Linear forms that are at most the length in every solution."""
    for literals, _ in model.dependents.clauses:
        side = inequality(literals[0]) if len(literals) == 1 else None
        if side and side.coefficients.get(length) == -1:
            yield side.plus(LinearForm(0, {length: 1}))
    yield from filter(None, (at_most(part, 0) for part in patterns.maximum_operands(length) or ()))


def _least_at_height(
    box: Box, y: Term, form: Inequality, height: int, step: Finite
) -> Finite | None:
    """The least value of the form while the box reaches this height."""
    others = dict(form.coefficients)
    weight, variables = others.pop(y), (v for atom in others for v in variables_of(atom))
    if weight < 0 or any(variable not in box.modes.columns for variable in variables):
        return None
    first, rests = finite(box.y.domain[0]), sum_by_mode(box.modes, form.constant, others)
    return min(
        weight * (first + step * (option.origin[1] + height - option.height)) + rests[option.mode]
        for option in box.options
    )
