"""Compiles directives (commands such as `solve` and `show`) to the objects that run them.

Every clause is checked here, so all errors are reported before the first directive runs.
"""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.values import List, Map, Value, key
from scspl.core.expressions import kinds
from scspl.core.expressions.operators import lookups
from scspl.core.expressions.terms import Operand, Symbolic, Term, TermMap
from scspl.core.options import Option, find_option, read_option
from scspl.language.compiling.checker import check_names
from scspl.language.compiling.outputs import Outputs
from scspl.language.compiling.references import References
from scspl.language.compiling.semiring_expressions import FORMS, argument, semiring_of
from scspl.language.parsing import directive_forms, syntax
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
        self, references: References, semiring: Callable[[], Semiring], outputs: Outputs
    ) -> None:
        self.references, self.semiring, self.outputs = references, semiring, outputs
        self.evaluator, self.scope = references.evaluator, references.scope
        self.problem = references.problem
        self.files: list[Path] = []
        """The saved answers that were read."""

    def compile(self, node: syntax.Directive) -> directives.CompiledDirective:
        place = self.scope.source.place(node.start, node.end - 1)
        if node.subject is not None:
            return self._check(node.subject)._replace(place=place)
        self.semiring()  # Raises an error if the model has not chosen a semiring.
        via = self._abstraction(node.via) if node.via else None
        if class_name := directive_forms.DIRECTIVES[node.word].directive_class:
            clauses = self._clauses(node) | ({"via": via} if via else {})
            directive: directives.CompiledDirective = resolve_name(class_name)(place, **clauses)
            return directive
        match node.word:
            case "show":
                text = self._written(node.start + len("show"), node.end - 1)
                return directives.Show(place, self.references.selection(node), via, text)
            case "evaluate" if node.saved:
                answer = self._answer(node.saved, whole=True)
                return directives.Evaluate(place, self.problem.assignment(answer.values), answer)
            case "evaluate":
                return directives.Evaluate(place, self._assignment(node))
        return self._propagate(node)._replace(place=place, via=via)

    def _written(self, start: int, end: int) -> str:
        """Return the model's text between two offsets, with its white space normalised."""
        return " ".join(self.scope.source.text[start:end].split())

    def _abstraction(self, node: syntax.Expression) -> "Abstraction":
        from scspl.language.compiling.abstraction_expressions import abstraction_of

        found = abstraction_of(self.evaluator, node, self.semiring)
        self.scope.call_at(node, found.abstract, self.problem.with_constraints(()))
        return found

    def _check(self, node: syntax.Expression) -> directives.Check:
        name = self.scope.source.text[node.start : node.end]
        if isinstance(node, syntax.Call) and not self.scope.find(node.name, "semiring"):
            from scspl.language.compiling.abstraction_expressions import MAPS, abstraction_of

            if self.scope.find(node.name, "abstraction") or node.name.text in MAPS:
                abstraction = abstraction_of(self.evaluator, node, self.semiring)
                return directives.Check(None, abstraction, name)
            known = [*self.scope.of_kind("abstraction"), *MAPS]
            if node.name.text not in FORMS and (hint := did_you_mean(node.name.text, known)):
                message = f"there is no semiring or abstraction `{node.name.text}`"
                raise self.scope.error(node.name, "undeclared-name", message, hint)
        return directives.Check(None, semiring_of(self.evaluator, node), name)

    def _options(self, call: syntax.Call, declared: Mapping[str, Option]) -> dict[str, object]:
        """Evaluate and check the options in `using name(option = value, …)`."""
        if call.arguments:
            hint = f"write `{call.name.text}({next(iter(declared))} = …)`"
            message = "an option needs its name"
            raise self.scope.error(call.arguments[0], "bad-option", message, hint)
        options: dict[str, object] = {}
        for name, node in call.keywords:
            if name.text in options:
                raise self.scope.error(name, "bad-option", f"`{name.text}` is given twice")
            option = self.scope.call_at(name, find_option, call.name.text, declared, name.text)
            kind = option.words or option.kind
            if (
                isinstance(kind, tuple)
                and isinstance(node, syntax.Name)
                and (node.text in kind or not self.scope.find(node))
            ):
                value: object = node.text  # The option takes one of a few words.
            elif option.kind == "variables":
                check_names(self.scope, node)
                listed = _listed_variables(self.evaluator.value(node, {}))
                value = list({key(item): item for item in listed}.values())
            else:
                value = argument(self.evaluator, node)
            read = partial(read_option, option, name.text)
            options[name.text] = self.scope.call_at(node, read, value, self.problem.semiring)
            if option.kind in ("variables", "values"):
                resolve = first_variables if option.kind == "variables" else first_values
                self.scope.call_at(node, resolve, self.problem, options)
        return options

    def _clauses(self, node: syntax.Directive) -> dict[str, object]:
        """Compile the clauses that are written, as keyword arguments for the directive's class."""
        clauses = {word: self._constant(word, value) for word, value in node.constants}
        if node.interest is not None:
            clauses["interest"] = tuple(self.references.variables(node.interest))
        if node.where or node.without:
            clauses["restriction"] = self._restriction(node)
        if node.using:
            solver = self.scope.call_at(node.using.name, find_solver, node.using.name.text)
            clauses["solver"] = node.using.name.text
            clauses["options"] = self._options(node.using, option_table(solver))
        if node.saved:
            clauses["start"] = self._answer(node.saved, whole=False)
        return clauses

    def _constant(self, keyword: str, node: syntax.Expression | None) -> object:
        if node is None:
            return True
        value = argument(self.evaluator, node)
        if keyword == "top":
            return self.scope.call_at(node, read_goal, self.problem, False, value, None).top
        if keyword == "expect":
            return self.scope.call_at(node, self.problem.semiring.level, value)
        return value

    def _restriction(self, node: syntax.Directive) -> directives.Restriction:
        restriction = directives.Restriction()
        if node.without:
            without, remainders = self.references.dropped(node.without)
            text = f"without {self._written(node.without[0].start, node.without[-1].end)}"
            restriction = restriction._replace(without=without, remainders=remainders, text=text)
        if node.where:
            from scspl.language.compiling.conditions import ConditionCompiler

            remaining = restriction.apply(self.problem)
            compiler = ConditionCompiler(self.evaluator, remaining, self.outputs, node.where)
            where, relaxed, filters = compiler.compile()
            keyword = "" if node.word == "why" else "where "
            text = f"{keyword}{self._written(node.where.start, node.where.end)} {restriction.text}"
            restriction = restriction._replace(
                where=where, relaxed=relaxed, filters=filters, text=text.rstrip()
            )
        return restriction

    def _answer(self, node: syntax.Expression, whole: bool) -> Answer:
        if not isinstance(name := argument(self.evaluator, node), str):
            raise self.scope.locate(kinds.wrong_kind(name, "a file's name in quotes"), node)
        self.files.append(path := self.scope.source.folder(node.start) / name)
        answer = self.scope.call_at(node, partial(answer_of, whole=whole), path, self.problem)
        self.scope.report(answer.warnings)
        return answer

    def _propagate(self, node: syntax.Directive) -> directives.Propagate:
        from scspl.propagation.propagate import OPTIONS, RULES, choose_rules

        if node.using is None:
            return directives.Propagate(None)
        name = node.using.name
        if name.text not in RULES:
            self.scope.call_at(name, choose_rules, self.problem, name.text)
        return directives.Propagate(None, None, name.text, self._options(node.using, OPTIONS))

    def _assignment(self, node: syntax.Directive) -> tuple[int, ...]:
        values: dict[str, Value] = {}
        for reference, written in node.settings:
            value = argument(self.evaluator, written)
            for part in self.references.referred(reference):
                for term, term_value in self.scope.call_at(written, _pairs, part, value):
                    if str(term) in values:
                        message = f"`{term}` is given twice"
                        raise self.scope.error(reference, "duplicate-name", message)
                    values[str(term)] = term_value
                    if term.variable:
                        self.scope.call_at(written, term.variable.position, term_value)
                    else:
                        group = self.problem.lists[str(term)]
                        self.scope.call_at(written, partial(group.read, whole=False), values)
        return self.scope.call_at(node, self.problem.assignment, values)


def _listed_variables(value: Symbolic) -> list[Symbolic]:
    """Return the names of the variables in a list or array. Any other item is kept as it is, so
    that the option's check can reject it."""
    if isinstance(value, List | TermMap):
        return [part for item in kinds.elements(value) for part in _listed_variables(item)]
    return [str(value) if type(value) is Term else value]


def _pairs(target: Operand, value: Value) -> list[tuple[Term, Value]]:
    """Pair each variable of the target with its value. The value of an array is a map, or lists
    that are nested as deeply as the array has dimensions."""
    if isinstance(target, Term):
        return [(target, value)]
    assert isinstance(target, TermMap)
    if isinstance(value, Map):
        entries = list(value.pairs())
    elif isinstance(value, List):
        keys = target.keys(0)
        if len(value.items) != keys.size:
            message = f"{keys.size} values are needed here, but this list has {len(value.items)}"
            raise ScsplError("incomplete-assignment", message)
        entries = [((index,), element) for index, element in zip(keys, value.items, strict=True)]
    else:
        raise kinds.wrong_kind(value, "a list or a map of the array's values")
    parts = (_pairs(lookups.index(target, *index), element) for index, element in entries)
    return [pair for part in parts for pair in part]
