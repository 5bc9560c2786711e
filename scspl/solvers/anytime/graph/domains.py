"""Bounds reasoning on sums: removes the values that a limit rules out, as `count(…) <= 0` does."""

from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.graph.builder import GraphBuilder
from scspl.solvers.anytime.graph.lowered import FEW_VALUES
from scspl.solvers.anytime.graph.nodes import Decision


def restrict_domains(builder: GraphBuilder) -> None:
    for node in builder.nodes:
        if node.kind is not NodeKind.SUM or not node.whole or not node.is_constrained:
            continue
        room_above, room_below = node.limits[1] - node.low, node.high - node.limits[0]
        for operand in node.operands:
            decision = operand.node
            if not isinstance(decision, Decision) or decision.size > FEW_VALUES:
                continue
            least, most = operand.bounds
            if most - least > min(room_above, room_below):
                values = operand.tabulated()
                allowed = (values - least <= room_above) & (most - values <= room_below)
                decision.restrict(allowed)
