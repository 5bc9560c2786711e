"""Finds one-hot groups of Booleans, such as `sum(x[n, d, s] for s in S) <= 1`.

Local search treats each group as one variable, whose value says which Boolean is true. A group's
axes are the positions in the array index at which its members differ.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from scspl.core import Constraint, Problem, Variable
from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.graph.builder import GraphBuilder
from scspl.solvers.anytime.graph.constraints import Constraints
from scspl.solvers.anytime.graph.criteria import criteria_of
from scspl.solvers.anytime.graph.nodes import FEW_VALUES, Decision, Node
from scspl.solvers.anytime.graph.operations import Lowering
from scspl.solvers.anytime.graph.variables import BooleanGroup, Element, VariableMap


def find_choices(problem: Problem, elements: Mapping[Variable, Element]) -> list[BooleanGroup]:
    """Disjoint groups. Groups with exactly one true member are preferred, and then groups along the
    last indices of their array."""
    candidates = _candidates(problem, elements)
    if not candidates:
        return []
    # A temporary graph of the candidates brings each of them to the form of a sum with limits.
    builder, criteria = GraphBuilder(), criteria_of(problem.semiring)
    assert criteria is not None
    booleans = {v: elements[v] for constraint in candidates for v in constraint.scope}
    variables = VariableMap(builder, booleans)
    Constraints(Lowering(builder, problem.semiring, variables), criteria).add_all(candidates)
    choices = [choice for node in builder.nodes if (choice := _choice(node, variables))]
    choices.sort(key=lambda choice: (choice.optional, -choice.axes[-1], -len(choice.members)))
    taken: set[Variable] = set()
    axes: dict[str, tuple[int, ...]] = {}
    disjoint = []
    for choice in choices:
        alike = axes.setdefault(elements[choice.members[0]].array, choice.axes) == choice.axes
        if alike and taken.isdisjoint(choice.members):
            taken.update(choice.members)
            disjoint.append(choice)
    return disjoint


def _candidates(problem: Problem, elements: Mapping[Variable, Element]) -> list[Constraint]:
    """The constraints on all the Booleans of an array that share some part of their index."""
    sizes: dict[tuple[str, tuple[int, ...]], Counter[object]] = {}
    found = []
    for constraint in problem.constraints:
        scope = constraint.scope
        if not 2 <= len(scope) <= FEW_VALUES or any(variable.size != 2 for variable in scope):
            continue
        array = elements[scope[0]].array
        if not array or any(elements[variable].array != array for variable in scope):
            continue
        axes = _axes(scope, elements)
        if (array, axes) not in sizes:
            members = (element for element in elements.values() if element.array == array)
            sizes[array, axes] = Counter(_without(element, axes) for element in members)
        if sizes[array, axes][_without(elements[scope[0]], axes)] == len(scope):
            found.append(constraint)
    return found


def _axes(members: Sequence[Variable], elements: Mapping[Variable, Element]) -> tuple[int, ...]:
    columns = zip(*(elements[member].indices for member in members), strict=True)
    return tuple(axis for axis, column in enumerate(columns) if len(set(column)) > 1)


def _without(element: Element, axes: tuple[int, ...]) -> object:
    return tuple(part for axis, part in enumerate(element.indices) if axis not in axes)


def _choice(node: Node, variables: VariableMap) -> BooleanGroup | None:
    """The group, if the node requires at most one of some Booleans to be true."""
    if node.kind is not NodeKind.SUM or not node.is_constrained or len(node.operands) < 2:
        return None
    decisions = [o.node for o in node.operands if isinstance(o.node, Decision) and o.scale == 1]
    if len(decisions) < len(node.operands) or any(operand.table for operand in node.operands):
        return None
    members = [variables.members[decision][0] for decision in decisions]
    chosen = max(range(2), key=lambda at: members[0].domain[at] in (True, "yes"))
    low, high = node.limits
    least, most = (low, high) if chosen else (len(members) - high, len(members) - low)
    if most > 1 or not (axes := _axes(members, variables.elements)):
        return None
    return BooleanGroup(members, axes, chosen, optional=least < 1)
