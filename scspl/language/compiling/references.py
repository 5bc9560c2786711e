"""Resolves the variables and constraint labels in a command such as `show apart[1..3] for x`."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product

from scspl.base.errors import did_you_mean
from scspl.base.values import Set, Value, indexed_name
from scspl.core import Constraint, Origin, Problem
from scspl.core.expressions import formula, kinds
from scspl.core.expressions.instances import instance_at, with_instances
from scspl.core.expressions.operators import lookups
from scspl.core.expressions.terms import Operand, Term, variable_terms
from scspl.core.sequences import groups_of
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.semiring_expressions import argument
from scspl.language.parsing import syntax
from scspl.model.selections import Projection, Residual

Instances = list[tuple[Value, ...]] | None
"""Some iterations of a loop over a sequence, by their items; None for the whole constraint."""


class References:
    def __init__(
        self, evaluator: Evaluator, problem: Problem, labels: Mapping[str, syntax.Name]
    ) -> None:
        self.evaluator, self.scope = evaluator, evaluator.scope
        self.problem, self.labels = problem, labels

    def _indices(self, reference: syntax.Reference) -> list[tuple[Value, ...]]:
        """Each index that a reference names: `q[1..3]` names three."""
        values = [argument(self.evaluator, node) for node in reference.indices]
        elements = partial(self.scope.call_at, reference, kinds.elements)
        ranges = [elements(value) if type(value) is Set else [value] for value in values]
        return list(product(*ranges))

    def referred(self, reference: syntax.Reference) -> list[Operand]:
        """The variables and arrays that a reference names."""
        if (found := self.scope.find(reference.name, "variable")) is None:
            raise self.scope.unknown(reference.name, "variable", self.scope.of_kind("variable"))
        if reference.indices and type(found.value) is Term:
            message = f"`{reference.name.text}` is not an array"
            raise self.scope.error(reference, "wrong-kind", message)
        indices = self._indices(reference)
        return [self.scope.call_at(reference, lookups.index, found.value, *i) for i in indices]

    def variables(self, references: Sequence[syntax.Reference]) -> list[str]:
        """The names of the variables and lists."""
        parts = [part for reference in references for part in self.referred(reference)]
        return list(dict.fromkeys(str(term) for part in parts for term in variable_terms(part)))

    def selection(self, node: syntax.Directive | syntax.ShownGroup) -> Projection:
        """The constraints that a `show` combines, and the variables that it projects onto."""
        problem = self.problem
        references = [label for label in node.labels if isinstance(label, syntax.Reference)]
        chosen = self._select(references, "show")
        constraints = [
            _with_instances(c, chosen.get(c), only=True)
            for c in problem.constraints
            if c in chosen or not node.labels
        ]
        others = [self._operand(label) for label in node.labels if label not in references]
        variables = {at for other in others for at in other.variables}
        scope = {variable for constraint in constraints for variable in constraint.scope}
        variables.update(problem.indices([*scope, *(group.name for group in groups_of(scope))]))
        hidden: frozenset[str] = frozenset()
        if node.interest is not None:
            names = self.variables(node.interest)
            variables, hidden = set(problem.indices(names)), problem.hidden_lists(names)
        elif not node.labels:
            variables = set(range(len(problem.variables)))
        return Projection((*constraints, *others), tuple(sorted(variables)), hidden)

    def dropped(
        self, references: Sequence[syntax.Reference]
    ) -> tuple[frozenset[Origin], tuple[Constraint, ...]]:
        """The origins of the constraints that `without` names. Also, for each loop over a sequence
        that loses only some iterations, the constraint with the other iterations."""
        chosen = self._select(references, "solve")
        remainders = (_with_instances(c, named, only=False) for c, named in chosen.items() if named)
        return frozenset(constraint.origin for constraint in chosen), tuple(remainders)

    def _select(
        self, references: Sequence[syntax.Reference], word: str
    ) -> dict[Constraint, Instances]:
        chosen: dict[Constraint, Instances] = {}
        for reference in references:
            for constraint, instances in self._find_label(reference, word):
                if instances is None or (earlier := chosen.get(constraint, [])) is None:
                    chosen[constraint] = None
                else:
                    chosen[constraint] = [*earlier, *instances]
        return chosen

    def _operand(self, node: syntax.Operand) -> Projection:
        if isinstance(node, syntax.Reference):
            node = syntax.ShownGroup(node.start, node.end, (node,), None)
        if isinstance(node, syntax.ShownGroup):
            return self.selection(node)
        if node.function.text != "residual":
            message = f"`show` has no operation `{node.function.text}`"
            hint = "write `a, b` to combine, `(a for x)` to project, or `residual(a, b)`"
            raise self.scope.error(node.function, "undeclared-name", message, hint)
        left, right = map(self._operand, node.labels)
        variables = sorted({*left.variables, *right.variables})
        return Projection((Residual(left, right),), tuple(variables))

    def _find_label(
        self, reference: syntax.Reference, word: str
    ) -> list[tuple[Constraint, Instances]]:
        """The constraints that a label and its indices select, in the directive `word`."""
        label = reference.name.text
        if label not in self.labels:
            hint = did_you_mean(label, self.labels)
            hint = hint or f"give a constraint that label: `constraint {label}: …`"
            if word == "show" and self.scope.find(reference.name, "variable"):
                hint = f"for a variable, write `show for {label};`"
            message = f"no constraint has the label `{label}`"
            raise self.scope.error(reference.name, "undeclared-name", message, hint)
        found = [c for c in self.problem.constraints if c.origin.label == label]
        if not reference.indices:
            return [(constraint, None) for constraint in found]
        names = {indexed_name(label, index): index for index in self._indices(reference)}
        chosen: list[tuple[Constraint, Instances]] = [(c, None) for c in found if c.name in names]
        missing = names.keys() - {c.name for c in found}
        for loop in (c for c in found if type(c) is formula.Expression and formula.is_loop(c.term)):
            matched = {n: instance for n, i in names.items() if (instance := instance_at(loop, i))}
            if matched:
                chosen.append((loop, list(matched.values())))
            missing -= matched.keys()
        if missing:
            hint = f"the first is `{found[0].name}`" if found else "its loop has no iterations"
            message = f"there is no constraint `{min(missing)}`"
            raise self.scope.error(reference, "missing-index", message, hint)
        return chosen


def _with_instances(constraint: Constraint, instances: Instances, only: bool) -> Constraint:
    if instances is None or type(constraint) is not formula.Expression:
        return constraint
    return with_instances(constraint, instances, only=only)
