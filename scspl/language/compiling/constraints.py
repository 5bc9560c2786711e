"""Compiles constraint statements, and the loops around them."""

from collections import Counter

from scspl.base.errors import ScsplError
from scspl.base.values import indexed_name
from scspl.core import Constraint, Origin
from scspl.core.expressions.formula import Setting, when
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.language.compiling.evaluator import Evaluator, Locals
from scspl.language.compiling.rows import TableReader
from scspl.language.compiling.scope import Checker, Reported
from scspl.language.parsing import syntax
from scspl.semirings import Semiring
from scspl.transform.checking import Inspector


class ConstraintCompiler:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.scope = evaluator, evaluator.scope
        self.constraints: list[Constraint] = []
        self.labels: dict[str, syntax.Name] = {}
        self._inspector = Inspector()
        self._origins: dict[int, Origin] = {}
        """By the offset of each statement that has no mistake so far."""
        self._names: Counter[str] = Counter()

    def check(self, node: syntax.Statement, local: frozenset[str] = frozenset()) -> None:
        """Check the names in a statement, and give it its own. One that fails is left out."""
        checker = Checker(self.scope)
        if isinstance(node, syntax.Loop):
            local = checker.generators(node.generators, local)
            for statement in node.body:
                self.check(statement, local)
            origin = Origin()
        elif isinstance(node, syntax.ConstraintStatement):
            checker.visit(node.head, local)
            checker.visit(node.otherwise, local)
            wildcard = local | {"_"}
            for row in node.rows:
                if type(row) is syntax.Row:
                    checker.visit(row.pattern, wildcard)
                    checker.visit(row.level, local)
                else:
                    checker.failed = True
            origin = self._origin(node)
        else:
            if not isinstance(node, syntax.Broken):
                message = "only constraints and loops can stand in a loop"
                hint = "move it out; for many variables, declare an array"
                self.scope.report(self.scope.error(node, "syntax", message, hint).diagnostics)
            return
        if not checker.failed:
            self._origins[node.start] = origin

    def _origin(self, node: syntax.ConstraintStatement) -> Origin:
        line = self.scope.source.line(node.start)
        if node.label is None:
            return Origin(self._unique(f"line {line}"), None, line)
        first = self.labels.setdefault(node.label.text, node.label)
        if first is not node.label:
            message = (
                f"the label `{first.text}` is already used, on line "
                f"{self.scope.source.line(first.start)}"
            )
            self.scope.report(
                self.scope.error(
                    node.label, "duplicate-name", message, "choose another"
                ).diagnostics
            )
        return Origin(first.text, first.text, line)

    def _unique(self, name: str) -> str:
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name} ({self._names[name]})"

    def add(self, node: syntax.Statement, semiring: Semiring, local: Locals) -> None:
        if node.start not in self._origins:
            return
        try:
            if isinstance(node, syntax.Loop):
                for inner, _ in self.evaluator.bindings(node.generators, local):
                    for statement in node.body:
                        self.add(statement, semiring, inner)
                    if not any(statement.start in self._origins for statement in node.body):
                        break
            elif isinstance(node, syntax.ConstraintStatement):
                self._constraint(node, semiring, local)
        except ScsplError as error:
            self.scope.report(self.evaluator.placed(error, node).diagnostics)
            del self._origins[node.start]
        except Reported:
            del self._origins[node.start]

    def _constraint(
        self, node: syntax.ConstraintStatement, semiring: Semiring, local: Locals
    ) -> None:
        evaluator, origin = self.evaluator, self._origins[node.start]
        if local:
            origin = origin._replace(name=self._unique(indexed_name(origin.name, local.values())))
        setting = Setting(semiring, semiring, self.scope.source, node.otherwise or node.head, local)
        try:
            if node.kind == "table":
                term = TableReader(evaluator, semiring, local).term(node)
            elif node.kind == "constraint":
                term = evaluator.closed(evaluator.value(node.head, local), node.head)
            else:
                term = self._crisp(node, local)
        except ScsplError as error:
            raise when(error, setting.context) from None
        self.constraints.append(self._inspector.constraint(term, setting, origin))

    def _crisp(self, node: syntax.ConstraintStatement, local: Locals) -> object:
        evaluator = self.evaluator
        test = evaluator.condition(evaluator.value(node.head, local), node.head)
        if test is True:
            return NEUTRAL
        if test is False:
            level = evaluator.value(node.otherwise, local) if node.otherwise else FORBIDDEN
            return evaluator.closed(level, node)
        otherwise = evaluator.guarded(node.otherwise, local) if node.otherwise else FORBIDDEN
        return evaluator.term("if", [test, NEUTRAL, otherwise], node.head)
