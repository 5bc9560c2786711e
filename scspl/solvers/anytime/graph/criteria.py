"""The criteria of a semiring as real costs, which local search minimises."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from scspl.base.errors import ScsplError
from scspl.base.numbers import INF, is_number
from scspl.base.values import List, Value
from scspl.core.expressions import operators
from scspl.encoding.criteria import factors
from scspl.encoding.real_costs import LARGEST_COST, has_real_costs, real_cost
from scspl.semirings import Form, Level, Leximin, Semiring, components_of, number_of
from scspl.semirings.numeric import Numeric
from scspl.solvers.anytime.graph.nodes import Node, NodeOperand

NEEDS_NUMERIC_LEVELS = "needs a semiring that combines levels by sum, product, minimum or maximum"


@dataclass
class CostCriterion:
    """One criterion of a `lex` or a `product`, or any other semiring, and its nodes in the graph.

    Where × adds or multiplies, `total` is the cost. In a max-min semiring the cost is that of the
    worst of the `parts`. A `leximin` has both: its total is a sum of powers of the parts.
    """

    semiring: Semiring
    may_be_forbidden: bool = False
    """Whether a solution may be forbidden in this criterion: in a `product`, or last in a `lex`."""
    costs: list[NodeOperand] = field(default_factory=list)
    """The costs that the constraints contribute, from which `total` and `parts` are made."""
    forbidding: list[NodeOperand] = field(default_factory=list)
    """Each is 1 where a constraint forbids this criterion alone, and 0 elsewhere."""
    highest: float = INF
    """A cost above this threshold means that an operand in `forbidding` is 1."""
    total: Node | None = None
    parts: Sequence[Node] = ()

    @property
    def base(self) -> Semiring:
        return self.semiring.base if isinstance(self.semiring, Leximin) else self.semiring

    @cached_property
    def neutral(self) -> float:
        return real_cost(self.base, self.base.one)

    @property
    def least(self) -> float:
        """A lower bound on the cost; for a `leximin`, on each of its costs."""
        if self.total is not None and not self.parts:
            return self.total.low
        lows = [part.low for part in self.parts] or [self.neutral]
        return min(lows) if isinstance(self.semiring, Leximin) else max(lows)

    @property
    def forbidden_from(self) -> float:
        """From this cost in the graph on, the criterion is forbidden."""
        cap = INF if self.base.cap is None else float(min(self.base.cap, LARGEST_COST))
        return min(self.highest, cap)

    def costs_of_level(self, level: Level) -> list[float]:
        """One cost; for a `leximin`, one for each of its levels. `inf` means forbidden."""
        levels = components_of(level) if isinstance(self.semiring, Leximin) else [level]
        return [real_cost(self.base, part) for part in levels]

    def costs_of_value(self, value: Value) -> list[float]:
        """The costs of an operand of the semiring's ×, which need not be a level by itself. An
        undefined value costs nothing here, and is reported when a solution is rescored."""
        value = operators.resolve(value, self.base)
        if isinstance(self.semiring, Leximin) and isinstance(value, List):
            return [cost for item in value.items for cost in self.costs_of_value(item)]
        try:
            plain = isinstance(self.base, Numeric) and is_number(value)
            # A table also covers values that its node never takes, and those may have no logarithm.
            plain = plain and not (self.base.form is Form.PRODUCT and number_of(value) < 0)
            return [real_cost(self.base, value if plain else self.base.level(value))]
        except ScsplError:
            return [self.neutral]


def criteria_of(semiring: Semiring) -> list[CostCriterion] | None:
    """The criteria; None unless each adds, multiplies or takes the worst. In a `product`, only the
    worst level of a `leximin` guides the search."""
    parts = factors(semiring)
    first_optional = 0 if semiring.form is Form.PARETO else max(1, len(parts) - 1)
    criteria = [CostCriterion(factor, at >= first_optional) for at, factor in enumerate(parts)]
    return criteria if all(has_real_costs(criterion.base) for criterion in criteria) else None


def point_of(criteria: Sequence[CostCriterion], level: Level) -> list[float]:
    """The costs of a `product`'s level. Of a `leximin`, only the worst cost is kept."""
    rows = zip(criteria, components_of(level), strict=True)
    return [max(c.costs_of_level(part), default=c.neutral) for c, part in rows]
