"""Compiles directives: every clause is checked before any directive runs."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.values import List, Map, Value, key
from scspl.core import Constraint, Problem
from scspl.core.expressions import kinds
from scspl.core.expressions.operators import lookups
from scspl.core.expressions.terms import Operand, Symbolic, Term, TermMap
from scspl.core.options import Option, read_option
from scspl.language.compiling.checker import Checker
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.outputs import Outputs
from scspl.language.compiling.references import References
from scspl.language.compiling.semiring_expressions import FORMS, argument, semiring_of
from scspl.language.parsing import syntax
from scspl.model import directives
from scspl.model.answers import Answer, answer_of
from scspl.semirings import Semiring
from scspl.solvers.reference.orders import first_values, first_variables
from scspl.solvers.registry import find_solver
from scspl.solvers.solve import option_table, read_goal

if TYPE_CHECKING:
    from scspl.abstraction import Abstraction


class DirectiveCompiler:
    def __init__(
        self,
        evaluator: Evaluator,
        problem: Problem,
        labels: Mapping[str, syntax.Name],
        semiring: Callable[[], Semiring],
        outputs: Outputs,
    ) -> None:
        self.outputs = outputs
        self.evaluator, self.scope = evaluator, evaluator.scope
        self.problem, self.semiring = problem, semiring
        self.references = References(evaluator, problem, labels)
        self._guarded = self.references.guarded
        self.files: list[Path] = []
        """The saved answers that were read."""

    def compile(self, node: syntax.Directive) -> directives.Directive:
        place = self.scope.source.place(node.start, node.end - 1)
        if node.subject is not None:
            return self._check(node.subject)._replace(place=place)
        self.semiring()
        via = self._abstraction(node.via) if node.via else None
        match node.word:
            case "solve":
                return self._solve(node)._replace(place=place, via=via)
            case "show":
                clauses = self._written(node.start + len("show"), node.end - 1)
                return directives.Show(place, self.references.selection(node), via, clauses)
            case "why" if node.where:
                question = self._written(node.where.start, node.where.end)
                condition, relaxed, filters = self._condition(node.where, self.problem)
                return directives.WhyNot(
                    place, condition, question, relaxed=relaxed, filters=filters
                )
            case "evaluate" if node.saved:
                answer = self._answer(node.saved, whole=True)
                return directives.Evaluate(place, self.problem.assignment(answer.values), answer)
            case "evaluate":
                return directives.Evaluate(place, self._assignment(node))
            case "bound":
                assert via is not None
                return directives.Bound(place, via)
        return self._propagate(node)._replace(place=place, via=via)

    def _written(self, start: int, end: int) -> str:
        return " ".join(self.scope.source.text[start:end].split())

    def _value(self, node: syntax.Expression) -> Symbolic:
        """It may depend on variables."""
        checker = Checker(self.scope)
        checker.visit(node)
        checker.finish()
        return self.evaluator.value(node, {})

    def _condition(
        self, node: syntax.Expression, problem: Problem
    ) -> tuple[Constraint, Constraint | None, bool]:
        from scspl.language.compiling.conditions import ConditionCompiler

        return ConditionCompiler(self.evaluator, problem, self.outputs, node).compile()

    def _abstraction(self, node: syntax.Expression) -> "Abstraction":
        from scspl.language.compiling.abstraction_expressions import abstraction_of

        found = abstraction_of(self.evaluator, node, self.semiring)
        self._guarded(node, found.abstract, self.problem.with_constraints(()))
        return found

    def _check(self, node: syntax.Expression) -> directives.Check:
        name = self.scope.source.text[node.start : node.end]
        if isinstance(node, syntax.Call) and not self.scope.find(node.name, "semiring"):
            from scspl.language.compiling.abstraction_expressions import MAPS, abstraction_of

            if self.scope.find(node.name, "abstraction") or node.name.text in MAPS:
                return directives.Check(
                    None, abstraction_of(self.evaluator, node, self.semiring), name
                )
            if node.name.text not in FORMS:
                known = [n for n, d in self.scope.names.items() if d.kind == "abstraction"]
                if hint := did_you_mean(node.name.text, [*known, *MAPS]):
                    message = f"there is no semiring or abstraction `{node.name.text}`"
                    raise self.scope.error(node.name, "undeclared-name", message, hint)
        return directives.Check(None, semiring_of(self.evaluator, node), name)

    def _options(self, call: syntax.Call, declared: Mapping[str, Option]) -> dict[str, object]:
        if call.arguments:
            hint = f"write `{call.name.text}({next(iter(declared))} = …)`"
            raise self.scope.error(
                call.arguments[0], "bad-option", "an option needs its name", hint
            )
        options: dict[str, object] = {}
        for name, node in call.keywords:
            if name.text in options:
                raise self.scope.error(name, "bad-option", f"`{name.text}` is given twice")
            option = declared.get(name.text, Option((), ""))
            kind = option.words or option.kind
            word = isinstance(kind, tuple) and isinstance(node, syntax.Name)
            if word and (node.text in kind or not self.scope.find(node)):  # type: ignore[union-attr, arg-type]
                value: object = node.text  # type: ignore[union-attr]
            elif option.kind == "variables":
                listed = _listed_variables(self._value(node))
                value = list({key(item): item for item in listed}.values())
            else:
                value = argument(self.evaluator, node)
            blamed = node if name.text in declared else name
            options[name.text] = self._guarded(
                blamed,
                read_option,
                call.name.text,
                declared,
                name.text,
                value,
                self.problem.semiring,
            )
            if option.kind in ("variables", "values"):
                resolve = first_variables if option.kind == "variables" else first_values
                self._guarded(node, resolve, self.problem, options)
        return options

    def _solve(self, node: syntax.Directive) -> directives.Solve:
        solve = directives.Solve(all=node.all)
        if node.top is not None:
            top = argument(self.evaluator, node.top)
            solve = solve._replace(
                top=self._guarded(node.top, read_goal, self.problem, False, top, None).top
            )
        if node.interest is not None:
            solve = solve._replace(interest=tuple(self.references.variables(node.interest)))
        clauses: list[str] = []
        if node.without:
            without, remainders = self.references.dropped(node.without)
            solve = solve._replace(without=without, remainders=remainders)
            clauses += ["without", self._written(node.without[0].start, node.without[-1].end)]
        if node.where:
            where, relaxed, filters = self._condition(node.where, solve.posed(self.problem))
            solve = solve._replace(where=where, relaxed=relaxed, filters=filters)
            clauses[:0] = ["where", self._written(node.where.start, node.where.end)]
        solve = solve._replace(question=" ".join(clauses))
        if node.using:
            solver = self._guarded(node.using.name, find_solver, node.using.name.text)
            solve = solve._replace(
                solver=node.using.name.text, options=self._options(node.using, option_table(solver))
            )
        if node.saved:
            solve = solve._replace(start=self._answer(node.saved, whole=False))
        if node.expect is not None:
            value = argument(self.evaluator, node.expect)
            solve = solve._replace(
                expect=self._guarded(node.expect, self.problem.semiring.level, value)
            )
        return solve

    def _answer(self, node: syntax.Expression, whole: bool) -> Answer:
        if not isinstance(name := argument(self.evaluator, node), str):
            raise self.evaluator.placed(kinds.wrong_kind(name, "a file's name in quotes"), node)
        self.files.append(path := self.scope.source.folder(node.start) / name)
        answer: Answer = self._guarded(node, partial(answer_of, whole=whole), path, self.problem)
        self.scope.report(answer.warnings)
        return answer

    def _propagate(self, node: syntax.Directive) -> directives.Propagate:
        from scspl.propagation.propagate import OPTIONS, RULES, choose_rules

        if node.using is None:
            return directives.Propagate(None)
        name = node.using.name
        if name.text not in RULES:
            self._guarded(name, choose_rules, self.problem, name.text)
        return directives.Propagate(None, None, name.text, self._options(node.using, OPTIONS))

    def _assignment(self, node: syntax.Directive) -> tuple[int, ...]:
        values: dict[str, Value] = {}
        for reference, written in node.settings:
            value = argument(self.evaluator, written)
            for part in self.references.referred(reference):
                for term, own in self._guarded(written, _pairs, part, value):
                    if str(term) in values:
                        message = f"`{term}` is given twice"
                        raise self.scope.error(reference, "duplicate-name", message)
                    values[str(term)] = own
                    if term.variable:
                        self._guarded(written, term.variable.position, own)
                    else:
                        self._guarded(written, term.arguments[0].read, values, False)
        assignment: tuple[int, ...] = self._guarded(node, self.problem.assignment, values)
        return assignment


def _listed_variables(value: Symbolic) -> list[Symbolic]:
    """By name, with arrays spread out. What is not a variable stays, for the option to refuse."""
    if isinstance(value, List | TermMap):
        return [part for item in kinds.elements(value) for part in _listed_variables(item)]
    return [str(value) if type(value) is Term else value]


def _pairs(target: Operand, value: Value) -> list[tuple[Term, Value]]:
    """An array takes a map, or lists nested as deep as its dimensions."""
    if isinstance(target, Term):
        return [(target, value)]
    assert isinstance(target, TermMap)
    if isinstance(value, Map):
        entries = list(value.pairs())
    elif isinstance(value, List):
        keys = target.keys(0)
        if len(value.items) != keys.size:
            message = f"{keys.size} values are needed here, and this list has {len(value.items)}"
            raise ScsplError("incomplete-assignment", message)
        entries = [((index,), own) for index, own in zip(keys, value.items, strict=True)]
    else:
        raise kinds.wrong_kind(value, "a list or a map of the array's values")
    return [pair for index, own in entries for pair in _pairs(lookups.index(target, *index), own)]
