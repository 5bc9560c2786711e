"""Compiles constraint statements, and the loops and `if`s around them. A constraint's term (its
expression) gives a semiring level: `neutral` if it is satisfied, `forbidden` for a violation."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

from scspl.base.errors import ScsplError
from scspl.base.values import indexed_name
from scspl.core import Constraint, Origin
from scspl.core.expressions.formula import EvaluationContext, Expression, with_bindings
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.terms import Operand, Symbolic, Term, is_constant
from scspl.language.compiling import lists, rows, scope, sequence_loops, static_checks
from scspl.language.compiling.checker import Checker
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.loops import Locals
from scspl.language.parsing import syntax
from scspl.semirings import Leximin, Semiring
from scspl.transform.checking import ConstraintChecker

CONSTRAINING = (syntax.ConstraintStatement, syntax.Loop, syntax.IfStatement, syntax.Broken)
"""The kinds of statement that declare no name."""

Branches = tuple[tuple[int, bool], ...]
"""The `if`s around a statement, by their offsets, each with whether it is in the first branch."""

S = TypeVar("S", bound=Symbolic)


class ConstraintCompiler:
    """Compiles constraint statements in two passes: `check` once, and `add` for each iteration."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.scope = evaluator, evaluator.scope
        self.constraints: list[Constraint] = []
        self.labels: dict[str, syntax.Name] = {}
        self._labelled: dict[str, list[Branches]] = {}
        self._checker = ConstraintChecker()
        self._origins: dict[int, Origin] = {}
        """The origin of each statement that has no error so far, by its offset."""
        self._names: Counter[str] = Counter()
        self._ineffective: dict[int, syntax.ConstraintStatement | None] = {}
        """By offset: each `prefer` whose `else` was always `neutral`, or None for the others."""

    def check(
        self, node: syntax.Statement, local: frozenset[str] = frozenset(), branches: Branches = ()
    ) -> None:
        """Check the names in a statement, and name its constraint. A statement with an error is
        then skipped by `add`."""
        checker, origin = Checker(self.scope), Origin()
        if isinstance(node, syntax.Loop):
            local = checker.generators(node.generators, local)
            for statement in node.body:
                self.check(statement, local, branches)
        elif isinstance(node, syntax.IfStatement):
            checker.visit(node.condition, local)
            for first in () if checker.failed else self._possible_branches(node, local):
                for statement in node.then if first else node.otherwise:
                    self.check(statement, local, (*branches, (node.start, first)))
        elif isinstance(node, syntax.ConstraintStatement):
            checker.visit(node.head, local)
            checker.visit(node.otherwise, local)
            wildcard = local | {"_"}
            for row in rows.checked_rows(self.scope, node.rows, local):
                if type(row) is syntax.Row:
                    checker.visit(row.pattern, wildcard)
                    checker.visit(row.level, local)
                else:
                    checker.failed = True
            origin = self._origin(node, branches)
        else:
            if not isinstance(node, syntax.Broken):
                message = "a loop can contain only constraints, `if` statements and loops"
                hint = "move this out of the loop; for many variables or outputs, declare an array"
                self.scope.report_error(node, "syntax", message, hint)
            return
        if not checker.failed:
            self._origins[node.start] = origin

    def _possible_branches(self, node: syntax.IfStatement, local: frozenset[str]) -> Sequence[bool]:
        """The branches of an `if` that may be taken, with True for the first. The other branch is
        not checked, as it may use names that only another dropped branch declares."""
        if not local & syntax.names_in(node.condition):
            test = self.evaluator.guarded(node.condition, {})
            if type(test) is bool:
                return [test]
        return [True, False]

    def _origin(self, node: syntax.ConstraintStatement, branches: Branches) -> Origin:
        """Name a statement by its label or its line. Opposite branches may share a label."""
        source = self.scope.source
        line, file = source.line(node.start), source.file(node.start)
        if node.label is None:
            origin = Origin("", None, line, file)
            return origin._replace(name=self._unique(origin.where))
        label = node.label.text
        first = self.labels.setdefault(label, node.label)
        earlier = self._labelled.setdefault(label, [])
        opposite = {(at, not side) for at, side in branches}
        if any(opposite.isdisjoint(other) for other in earlier):
            first_line = source.where(first.start, node.start)
            message = f"the label `{label}` is already used, on {first_line}"
            self.scope.report_error(node.label, "duplicate-name", message, "use another label")
        earlier.append(branches)
        return Origin(label, label, line, file)

    def _unique(self, name: str) -> str:
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name} ({self._names[name]})"

    @property
    def _semiring(self) -> Semiring:
        assert self.evaluator.semiring is not None
        return self.evaluator.semiring

    def add(self, node: syntax.Statement, local: Locals, guard: Operand = True) -> None:
        """Add the constraints of a statement. `guard` is the condition under which it applies."""
        if node.start not in self._origins:
            return
        try:
            if isinstance(node, syntax.ConstraintStatement):
                self._add_constraint(node, local, guard)
            elif isinstance(node, syntax.Loop):
                self._add_loop(node, local, guard)
            elif isinstance(node, syntax.IfStatement):
                self._add_if(node, local, guard)
        except ScsplError as error:
            if self.evaluator.loops.symbolic and error.diagnostics[0].code == "not-constant":
                raise  # The enclosing loop is then unrolled.
            self.scope.report(self.scope.locate(error, node).diagnostics)
            del self._origins[node.start]
        except scope.AlreadyReported:
            del self._origins[node.start]

    def _add_loop(self, node: syntax.Loop, local: Locals, guard: Operand) -> None:
        evaluator, count_before = self.evaluator, len(self.constraints)

        def attempt(expansion: sequence_loops.Expansion) -> None:
            del self.constraints[count_before:]  # Those of an earlier attempt.
            for inner, test in evaluator.iterations(node.generators, local, expansion):
                both = guard if test is True else evaluator.factory.value(node, "and", guard, test)
                for statement in node.body:
                    self.add(statement, inner, both)
                if not any(statement.start in self._origins for statement in node.body):
                    break

        evaluator.loops.try_symbolic(attempt)

    def _add_if(self, node: syntax.IfStatement, local: Locals, guard: Operand) -> None:
        evaluator, written = self.evaluator, node.condition
        try:
            test = evaluator.condition(self._evaluate_under(written, local, guard), written)
            if guard is True:
                static_checks.check_kinds(self.scope, test)
        except ScsplError as error:
            raise with_bindings(error, local) from None
        negation = evaluator.apply("not", [test], written)
        for body, holds in ((node.then, test), (node.otherwise, negation)):
            inner = evaluator.factory.value(written, "and", guard, holds)
            for statement in () if holds is False else body:
                self.add(statement, local, inner)

    def _evaluate_under(self, node: syntax.Expression, local: Locals, guard: Operand) -> Symbolic:
        if guard is True:
            return self.evaluator.value(node, local)
        return self.evaluator.assuming(guard, self.evaluator.guarded(node, local))

    def _add_constraint(
        self, node: syntax.ConstraintStatement, local: Locals, guard: Operand
    ) -> None:
        evaluator, semiring, origin = self.evaluator, self._semiring, self._origins[node.start]
        if local or origin.label:
            name = indexed_name(origin.name, local.values()) if local else origin.name
            origin = Origin(self._unique(name), *origin[1:])
        span = node.otherwise or node.head
        context = EvaluationContext(semiring, semiring, self.scope.source, span, local)
        try:
            if node.kind in ("require", "prefer"):
                term = self._test_term(node, local, guard)
            else:
                if node.kind == "table":
                    term = rows.TableReader(evaluator, semiring, local).term(node)
                else:
                    level = self._evaluate_under(node.head, local, guard)
                    term = evaluator.as_operand(level, node.head)
                if guard is not True:
                    term = evaluator.term("if", [guard, term, NEUTRAL], node.head)
            if loops := evaluator.loops.symbolic:
                term = evaluator.loops.sequences.aggregate("times", term, loops, context.span)
        except ScsplError as error:
            raise with_bindings(error, local) from None
        if lists.is_variable_list(term) and not isinstance(semiring, Leximin):
            message = f"a list is not a level of `{semiring.name}`"
            hint = "combine its items, as in `sum(cost[c] for c in L)`, or take `size(L)`"
            raise self.scope.error(node.head, "not-a-level", message, hint)
        constraint = self._checker.constraint(term, context, origin)
        if type(constraint) is Expression and not constraint.total:
            try:
                static_checks.check_kinds(self.scope, term)
            except ScsplError as error:
                raise with_bindings(error, local) from None
        self.constraints.append(constraint)

    def add_sequence(self, arranged: Term, semiring: Semiring) -> None:
        """Add the hard constraint that the integer variables of sequences encode valid lists."""
        source, span = self.scope.source, arranged.span
        name = f"the sequence {arranged.arguments[0].name}"
        origin = Origin(name, None, source.line(span.start), source.file(span.start), implicit=True)
        term = self.evaluator.term("if", [arranged, NEUTRAL, FORBIDDEN], span)
        context = EvaluationContext(semiring, semiring, source, span, {})
        self.constraints.append(Expression(term, context, origin, total=True))

    def _test_term(
        self, node: syntax.ConstraintStatement, local: Locals, guard: Operand
    ) -> Operand:
        """The term of a `require` or a `prefer`: `if test then neutral else level`."""
        evaluator = self.evaluator
        test = evaluator.condition(self._evaluate_under(node.head, local, guard), node.head)
        if test is True:
            return NEUTRAL
        if type(guard) is Term:
            test = evaluator.implied(guard, test, node.head)
        if test is False:
            level = evaluator.value(node.otherwise, local) if node.otherwise else FORBIDDEN
            return self._note_level(node, evaluator.as_operand(level, node))
        otherwise = evaluator.guarded(node.otherwise, local) if node.otherwise else FORBIDDEN
        return evaluator.term("if", [test, NEUTRAL, self._note_level(node, otherwise)], node.head)

    def _note_level(self, node: syntax.ConstraintStatement, level: S) -> S:
        """Record whether the `else` level of a `prefer` is `neutral`, and return that level."""
        if node.otherwise and self._ineffective.setdefault(node.start, node) is not None:
            semiring = self._semiring
            is_neutral = is_constant(level) and semiring.coerce(level) == semiring.one
            if level is not NEUTRAL and not is_neutral:
                self._ineffective[node.start] = None
        return level

    def review(self, semiring: Semiring) -> None:
        """Warn about each `prefer` that has no effect."""
        for node in filter(None, self._ineffective.values()):
            assert node.otherwise is not None
            one, zero = semiring.format(semiring.one), semiring.format(semiring.zero)
            message = f"this `prefer` has no effect, as `{one}` is `neutral` in `{semiring.name}`"
            hint = f"the level after `else` applies if the condition is false; the worst is {zero}"
            self.scope.warn(node.otherwise, "neutral-preference", message, hint)
