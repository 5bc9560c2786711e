"""Compiles a model: its declarations in order, then its constraints, then its directives."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from scspl.base import limits
from scspl.base.budget import overtime
from scspl.base.collector import collector_paused
from scspl.base.errors import Diagnostic, ScsplError, did_you_mean
from scspl.base.text import Source
from scspl.base.values import Value
from scspl.core import Problem
from scspl.data.maps import DataTable
from scspl.data.names import Names
from scspl.language.compiling import review
from scspl.language.compiling.checker import Checker
from scspl.language.compiling.constraints import ConstraintCompiler
from scspl.language.compiling.directives import DirectiveCompiler
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.model_names import add_model_names
from scspl.language.compiling.outputs import Outputs
from scspl.language.compiling.program import Program, stands_for_others
from scspl.language.compiling.scope import Reported, Scope
from scspl.language.compiling.semiring_expressions import own_semiring, semiring_of
from scspl.language.compiling.variables import VariableCompiler
from scspl.language.parsing import syntax
from scspl.language.parsing.parser import MOST_ERRORS
from scspl.language.parsing.sources import Sources
from scspl.model import Model
from scspl.model.directives import Directive
from scspl.semirings import BOOLEAN, Semiring
from scspl.semirings.names import named_criteria

T = TypeVar("T")
Node = TypeVar("Node", bound=syntax.Statement)


def compile_model(source: Source, parameters: Mapping[str, object], folder: Path) -> Model:
    """An error holds every independent mistake."""
    compiler = Compiler(source, parameters, folder)
    model = compiler.compile()
    if model is None:
        raise ScsplError.of(sorted(compiler.diagnostics, key=lambda d: d.severity != "error"))
    return model


@contextmanager
def _room() -> Iterator[None]:
    """Stack for the deepest nesting allowed, and no garbage collections."""
    depth = sys.getrecursionlimit()
    sys.setrecursionlimit(max(depth, 1000 + 20 * limits.get("nesting")))
    try:
        with collector_paused():
            yield
    finally:
        sys.setrecursionlimit(depth)


class Compiler:
    """After `compile`, `statements`, `scope` and `constraints` hold what could be made of the
    model, mistakes or not."""

    def __init__(self, source: Source, parameters: Mapping[str, object], folder: Path) -> None:
        self._file, self._folder, self.parameters = source, folder, dict(parameters)
        self._names = Names()
        self._start()

    def _start(self) -> None:
        self.source = Sources(self._file, self._folder)
        self.scope = Scope(self.source)
        self.evaluator = Evaluator(self.scope)
        self.evaluator.names = self._current_names
        self._named = 0
        """The length of the source when its names were last collected."""
        self._tables: list[Value] = []
        self.program = Program(self.evaluator)
        self.declared = VariableCompiler(self.evaluator)
        self.constraints = ConstraintCompiler(self.evaluator)
        self._chooser: syntax.Statement | None = None
        """The statement that gives the model its semiring."""
        self._reached = 0
        """How many statements have been declared."""

    @property
    def statements(self) -> Sequence[syntax.Statement]:
        return self.program.statements

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """In the order of the model's lines, and then of each included file's."""
        files = {part.source.name: at for at, part in enumerate(self.source.parts)}

        def position(diagnostic: Diagnostic) -> tuple[int, ...]:
            place = diagnostic.place
            known = place is not None and place.file in files
            return (files[place.file], place.line, place.column) if place and known else ()

        return sorted(self.scope.diagnostics, key=position)[:MOST_ERRORS]

    @property
    def _failed(self) -> bool:
        return any(diagnostic.severity == "error" for diagnostic in self.scope.diagnostics)

    def compile(self) -> Model | None:
        """If a table's keys change the spelling of text in a table that was read earlier, the
        model is compiled a second time."""
        model = self._compile()
        if self._named and self._current_names().outdated():
            unsaved = self.program.includes.unsaved
            self._start()
            self.program.includes.unsaved = unsaved
            model = self._compile()
        return model

    def _current_names(self) -> Names:
        if self._named < len(self.source.text):
            self._named, self.evaluator.doubts.follows_numbers = len(self.source.text), True
            add_model_names(self.statements, self.source.text, self._names)
        return self._names

    def _compile(self) -> Model | None:
        """A time budget limits only the search for mistakes in the formulas, as the rest of the
        work cannot be left out."""
        program = self.program
        with _room(), overtime():
            if not program.read():
                return None
            self._survey()
            while self._reached < len(program.statements):
                node = program.statements[self._reached]
                if stands_for_others(node):
                    program.splice(self._reached, self._attempt(program.meaning, node))
                    self._survey()
                else:
                    self._attempt(self._declare, node)
                    self._reached += 1
            self._check_parameters()
            for node in self.statements:
                if isinstance(node, syntax.ConstraintStatement | syntax.Loop | syntax.Choice):
                    self._attempt(self._constrain, node)
            return self._finish()

    def _attempt(self, work: Callable[[Node], T], node: Node) -> T | None:
        """Report a mistake and go on. Whatever the statement declares is then known as broken."""
        if len(self.scope.diagnostics) > 4 * MOST_ERRORS:
            return None
        try:
            return work(node)
        except ScsplError as error:
            self.scope.report(self.evaluator.placed(error, node).diagnostics)
        except RecursionError:
            self.scope.report(
                self.evaluator.placed(
                    limits.exceeded("nesting", "this statement"), node
                ).diagnostics
            )
        except Reported:
            pass
        for name in _declared(node):
            if name.text not in self.scope.names:
                self.scope.declare(name, "broken", None, node.start)
        return None

    def _survey(self) -> None:
        statements = self.statements
        self.scope.upcoming = {n.text: n for node in reversed(statements) for n in _declared(node)}
        structures = [
            n for n in statements if isinstance(n, syntax.SemiringStatement | syntax.OwnSemiring)
        ]
        choices = [node for node in structures if node.name is None]
        for extra in choices[1:]:
            line = self.source.where(choices[0].start, extra.start)
            message = f"the semiring is already chosen, on {line}"
            hint = "to define another, give it a name: `semiring Name = …;`"
            self.scope.report(self.scope.error(extra, "duplicate-name", message, hint).diagnostics)
        self._chooser = choices[0] if choices else structures[0] if len(structures) == 1 else None

    def _check_parameters(self) -> None:
        statements = (*self.statements, *self.program.dropped)
        known = [node.name.text for node in statements if isinstance(node, syntax.Param)]
        for name in self.parameters:
            if name not in known and not self.program.garbled:
                hint = did_you_mean(name, known) or f"declare it in the model: `param {name};`"
                self.scope.report(
                    [Diagnostic("bad-parameter", f"the model has no parameter `{name}`", hint)]
                )

    def semiring(self) -> Semiring:
        """The model's semiring, which must be known and valid by now."""
        node, semiring = self._chooser, self.evaluator.semiring
        if semiring is None or node is None:
            if any(isinstance(n, syntax.Broken) for n in self.statements) or any(
                earlier is node for earlier in self.statements[: self._reached]
            ):
                raise Reported
            if any(d.code == "no-semiring" for d in self.scope.diagnostics):
                raise Reported
            message = (
                "the semiring must be chosen before this"
                if node
                else "the model does not choose a semiring"
            )
            raise ScsplError(
                "no-semiring", message, "start with, say, `semiring fuzzy;` or `semiring weighted;`"
            )
        try:
            semiring.require_valid()
        except ScsplError as error:
            raise self.evaluator.placed(error, getattr(node, "structure", node)) from None
        return semiring

    def _declare(self, node: syntax.Statement) -> None:
        scope = self.scope
        match node:
            case syntax.Broken(words=words):
                for word in words[: words.index("=") if "=" in words else None]:
                    if (
                        word not in scope.names
                        and word not in scope.upcoming
                        and words[0] not in _CONSTRAINTS
                    ):
                        scope.declare(
                            syntax.Name(node.start, node.end, word), "broken", None, node.start
                        )
                scope.lenient |= words[:1] in (("domain",), ("semiring",))
            case syntax.Param():
                scope.declare(node.name, "parameter", self._parameter(node), node.end)
            case syntax.Domain():
                scope.declare(node.name, "domain", self.declared.checked_set(node.value), node.end)
            case syntax.Variables():
                self.declared.declare(node)
            case syntax.Function():
                checker = Checker(scope)
                checker.function(node)
                checker.finish()
                scope.calls[node.name.text] = checker.calls
                scope.declare(node.name, "function", node, node.end)
            case syntax.SemiringStatement() | syntax.OwnSemiring():
                self._semiring(node)
            case syntax.AbstractionStatement():
                from scspl.language.compiling.abstraction_expressions import declared

                scope.declare(
                    node.name,
                    "abstraction",
                    declared(self.evaluator, node, self.semiring),
                    node.end,
                )

    def _parameter(self, node: syntax.Param) -> Value:
        name = node.name.text
        if name in self.parameters:
            from scspl.data.from_python import ParameterConverter

            Checker(self.scope).visit(node.value)  # Its keys stay symbols.
            converter = ParameterConverter(name, self._current_names())
            value = converter.value(self.parameters[name])
            if not converter.tables:  # An iterator could not be read a second time.
                self.parameters[name] = value
            self._tables += converter.tables
            return value
        if node.value is None:
            hint = f"run the model with `-D {name}=VALUE`, or write `param {name} = VALUE;`"
            raise self.scope.error(
                node.name, "missing-parameter", f"the parameter `{name}` has no value", hint
            )
        checker = Checker(self.scope)
        checker.visit(node.value)
        checker.finish()
        return self.evaluator.constant(node.value, {}, "a parameter")

    def _semiring(self, node: syntax.SemiringStatement | syntax.OwnSemiring) -> None:
        evaluator = self.evaluator
        if isinstance(node, syntax.OwnSemiring):
            semiring = own_semiring(evaluator, node)
        else:
            semiring = semiring_of(evaluator, node.structure)
        if node.name:
            self.scope.declare(node.name, "semiring", semiring, node.end)
        orders = evaluator.orders.semirings
        place = 0 if node is self._chooser else len(orders)
        orders[place:place] = _with_factors(semiring)
        if node is self._chooser:
            evaluator.semiring, self.scope.criteria = semiring, named_criteria(semiring)
            if node.name is None:
                self.semiring()

    def _constrain(self, node: syntax.Statement) -> None:
        self.constraints.check(node)
        self.constraints.add(node, self.semiring(), {})

    def _check_spellings(self) -> None:
        values = [*self._tables, *(value for _, value in self.evaluator.data)]
        tables = [value for value in values if isinstance(value, DataTable)]
        self.evaluator.doubts.review(
            defaults=[table.default for table in tables if table.default is not None]
        )
        if tables:
            from scspl.data.misspellings import check_lookups

            self.scope.report(check_lookups(tables, self.scope.names, self._names))

    def _finish(self) -> Model | None:
        nodes = [node for node in self.statements if isinstance(node, syntax.Directive)]
        if not nodes and not self._failed:
            self._attempt(
                lambda _: self.semiring(), next(iter(self.statements), syntax.Broken(0, 0, ()))
            )
        # A model that only checks things needs no semiring of its own.
        semiring = self.evaluator.semiring or BOOLEAN
        variables = self.declared.variables
        for arranged in self.declared.arrangements:
            self.constraints.add_sequence(arranged, semiring)
        problem = Problem(semiring, variables, self.constraints.constraints, checked=True)
        outputs = Outputs(self.evaluator, problem)
        for node in self.statements:
            if isinstance(node, syntax.Output):
                self._attempt(outputs.add, node)
        flawed = self._failed
        compiler = DirectiveCompiler(
            self.evaluator, problem, self.constraints.labels, self.semiring, outputs
        )
        # What a faulty model leaves out would make these complain without cause.
        if flawed:
            nodes = [node for node in nodes if node.word not in ("evaluate", "show")]
            nodes = [node._replace(saved=None, without=()) for node in nodes]
        attempts = [self._attempt(compiler.compile, node) for node in nodes]
        directives: list[Directive] = [found for found in attempts if found is not None]
        if not self._failed:
            self._check_spellings()
            self.constraints.review(semiring)
            review.unused_variables(self.scope, problem.constraints)
            review.late_constraint(self.scope, self.statements)
        if self._failed:
            return None
        declared = self.scope.names.items()
        model = Model(
            problem, directives, source=self.source.parts[0].source, warnings=self.diagnostics,
            arrays=self.declared.arrays, outputs=outputs.of if outputs.statements else None,
            semirings={name: d.value for name, d in declared if d.kind == "semiring"},
            abstractions={name: d.value for name, d in declared if d.kind == "abstraction"},
        )  # fmt: skip
        model.parameters = {name: d.value for name, d in declared if d.kind == "parameter"}
        model.list_ends = self.evaluator.loops.sequences.ends
        model.inputs += [path.absolute() for path, _ in self.evaluator.data]
        model.inputs += [path.absolute() for path in compiler.files]
        model.inputs += [Path(part.source.name).absolute() for part in self.source.parts[1:]]
        return model


_CONSTRAINTS = (
    "constraint",
    "require",
    "prefer",
    "for",
    "if",
    "output",
    "solve",
    "why",
    "show",
    "evaluate",
    "bound",
    "propagate",
    "check",
)


def _declared(node: syntax.Statement) -> list[syntax.Name]:
    if isinstance(node, syntax.Variables):
        return [reference.name for reference in node.declared]
    name = getattr(node, "name", None)
    return [name] if name else []


def _with_factors(semiring: Semiring) -> list[Semiring]:
    return [semiring, *(inner for factor in semiring.factors for inner in _with_factors(factor))]
