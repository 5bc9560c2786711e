"""Compiles the text of a model to a `Model`: the declarations in order, then the constraints, then
the outputs and directives.

After an error the compiler continues with the next statement, so that one run reports all
independent errors.
"""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from scspl.base import budget, collector, limits
from scspl.base.errors import Diagnostic, ScsplError, did_you_mean
from scspl.base.text import Source
from scspl.base.values import Value
from scspl.core import Problem
from scspl.data import maps, names
from scspl.language.compiling import constraints, model_names, semiring_expressions, static_checks
from scspl.language.compiling.checker import Checker, check_names
from scspl.language.compiling.directives import DirectiveCompiler
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.outputs import Outputs
from scspl.language.compiling.program import Program, is_expandable
from scspl.language.compiling.references import References
from scspl.language.compiling.scope import AlreadyReported, Scope
from scspl.language.compiling.variables import VariableCompiler
from scspl.language.parsing import lexer, parser, sources, syntax
from scspl.model import Model
from scspl.semirings import BOOLEAN, Semiring
from scspl.semirings.names import named_criteria

T = TypeVar("T")
Node = TypeVar("Node", bound=syntax.Statement)
_Semiring = syntax.SemiringStatement | syntax.SemiringBlock

_DECLARATIONS = {"semiring", "param", "domain", "var", "def", "abstraction", "include"}
_NOT_DECLARATIONS = set(lexer.STATEMENTS) - _DECLARATIONS


def compile_model(source: Source, parameters: Mapping[str, object], folder: Path) -> Model:
    """Compile a model, or raise one error that holds all the diagnostics."""
    compiler = Compiler(source, parameters, folder)
    if (model := compiler.compile()) is None:
        raise ScsplError.of(sorted(compiler.diagnostics, key=lambda d: d.severity != "error"))
    return model


@contextmanager
def _compiling_environment() -> Iterator[None]:
    """Raise the recursion limit for the deepest nesting allowed, and pause garbage collection."""
    depth = sys.getrecursionlimit()
    sys.setrecursionlimit(max(depth, 1000 + 20 * limits.get("nesting")))
    try:
        with collector.collector_paused():
            yield
    finally:
        sys.setrecursionlimit(depth)


class Compiler:
    """Compiles one model. Afterwards `statements`, `scope` and `constraints` hold whatever could be
    compiled, even if there were errors; the language server reads them."""

    def __init__(self, source: Source, parameters: Mapping[str, object], folder: Path) -> None:
        self._file, self._folder, self.parameters = source, folder, dict(parameters)
        self._names = names.Names()
        self._start()

    def _start(self) -> None:
        self.source = sources.Sources(self._file, self._folder)
        self.scope = Scope(self.source)
        self.evaluator = Evaluator(self.scope)
        self.evaluator.names = self._current_names
        self._scanned_length = 0
        """The length of the source text when its names were last collected."""
        self._tables: list[Value] = []
        self.program = Program(self.evaluator)
        self.declared = VariableCompiler(self.evaluator)
        self.constraints = constraints.ConstraintCompiler(self.evaluator)
        self._semiring_statement: syntax.Statement | None = None
        """The statement that gives the model its semiring."""
        self._declared_count = 0
        """The number of statements whose declarations have been compiled."""

    @property
    def statements(self) -> Sequence[syntax.Statement]:
        return self.program.statements

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The errors and warnings by line: first the main file's, then each included file's."""
        files = {part.source.name: at for at, part in enumerate(self.source.parts)}

        def position(diagnostic: Diagnostic) -> tuple[int, ...]:
            place = diagnostic.place
            if place is None or place.file not in files:
                return ()
            return files[place.file], place.line, place.column

        return sorted(self.scope.diagnostics, key=position)[: parser.MOST_ERRORS]

    @property
    def _failed(self) -> bool:
        return any(diagnostic.severity == "error" for diagnostic in self.scope.diagnostics)

    def compile(self) -> Model | None:
        """The model, or None if there are errors. If the keys of a data table change how the text
        in an earlier table is spelt, the model is compiled a second time."""
        model = self._compile()
        if self._scanned_length and self._current_names().outdated():
            unsaved = self.program.includes.unsaved
            self._start()
            self.program.includes.unsaved = unsaved
            model = self._compile()
        return model

    def _current_names(self) -> names.Names:
        if self._scanned_length < len(self.source.text):
            self._scanned_length = len(self.source.text)
            self.evaluator.impossible_tests.follows_numbers = True
            model_names.add_model_names(self.statements, self.source.text, self._names)
        return self._names

    def _compile(self) -> Model | None:
        """One pass. The time limit applies only to the check for undefined values, as the rest of
        the work cannot be skipped."""
        program = self.program
        with _compiling_environment(), budget.overtime():
            if not program.read():
                return None
            self._scan_declarations()
            while self._declared_count < len(program.statements):
                node = program.statements[self._declared_count]
                if is_expandable(node):
                    program.splice(self._declared_count, self._attempt(program.expand, node))
                    self._scan_declarations()
                else:
                    self._attempt(self._declare, node)
                    self._declared_count += 1
            self._check_parameters()
            for node in self.statements:
                if isinstance(node, syntax.ConstraintStatement | syntax.Loop | syntax.IfStatement):
                    self._attempt(self._constrain, node)
            return self._finish()

    def _attempt(self, work: Callable[[Node], T], node: Node) -> T | None:
        """Compile a statement. On an error, report it, and mark the statement's names as broken."""
        if len(self.scope.diagnostics) > 4 * parser.MOST_ERRORS:
            return None
        try:
            return work(node)
        except ScsplError as error:
            self.scope.report(self.scope.locate(error, node).diagnostics)
        except RecursionError:
            too_deep = limits.exceeded("nesting", "this statement")
            self.scope.report(self.scope.locate(too_deep, node).diagnostics)
        except AlreadyReported:
            pass
        for name in _declared(node):
            if name.text not in self.scope.names:
                self.scope.declare(name, "broken", None, node.start)
        return None

    def _scan_declarations(self) -> None:
        """Note the names that the statements declare, and which statement chooses the semiring."""
        statements = self.statements
        self.scope.upcoming = {n.text: n for node in reversed(statements) for n in _declared(node)}
        structures = [node for node in statements if isinstance(node, _Semiring)]
        choices = [node for node in structures if node.name is None]
        for extra in choices[1:]:
            line = self.source.where(choices[0].start, extra.start)
            message = f"the semiring is already chosen, on {line}"
            hint = "to define another semiring, give it a name: `semiring Name = …;`"
            self.scope.report_error(extra, "duplicate-name", message, hint)
        only_definition = structures[0] if len(structures) == 1 else None
        self._semiring_statement = choices[0] if choices else only_definition

    def _check_parameters(self) -> None:
        statements = (*self.statements, *self.program.dropped)
        known = [node.name.text for node in statements if isinstance(node, syntax.Param)]
        for name in self.parameters:
            if name not in known and not self.program.has_syntax_errors:
                hint = did_you_mean(name, known) or f"declare it in the model: `param {name};`"
                message = f"the model has no parameter `{name}`"
                self.scope.report([Diagnostic("bad-parameter", message, hint)])

    def semiring(self) -> Semiring:
        """The model's semiring, which must be known and valid by now."""
        node, semiring = self._semiring_statement, self.evaluator.semiring
        if semiring is not None and node is not None:
            self.scope.call_at(getattr(node, "structure", node), semiring.require_valid)
            return semiring
        if (
            any(isinstance(statement, syntax.Broken) for statement in self.statements)
            or any(earlier is node for earlier in self.statements[: self._declared_count])
            or any(diagnostic.code == "no-semiring" for diagnostic in self.scope.diagnostics)
        ):
            raise AlreadyReported
        hint = "start the model with a line such as `semiring fuzzy;` or `semiring weighted;`"
        if node is None:
            raise ScsplError("no-semiring", "the model does not choose a semiring", hint)
        raise ScsplError("no-semiring", "the semiring must be chosen before this line", hint)

    def _declare(self, node: syntax.Statement) -> None:
        scope = self.scope
        match node:
            case syntax.Broken():
                self._declare_broken(node)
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
            case syntax.SemiringStatement() | syntax.SemiringBlock():
                self._declare_semiring(node)
            case syntax.AbstractionStatement():
                from scspl.language.compiling.abstraction_expressions import declared

                abstraction = declared(self.evaluator, node, self.semiring)
                scope.declare(node.name, "abstraction", abstraction, node.end)

    def _declare_broken(self, node: syntax.Broken) -> None:
        """Mark the names that an unreadable statement may declare, to avoid follow-up errors."""
        scope, words = self.scope, node.words
        for word in words[: words.index("=") if "=" in words else None]:
            is_known = word in scope.names or word in scope.upcoming
            if not is_known and words[0] not in _NOT_DECLARATIONS:
                scope.declare(syntax.Name(node.start, node.end, word), "broken", None, node.start)
        scope.tolerates_unknown |= words[:1] in (("domain",), ("semiring",))

    def _parameter(self, node: syntax.Param) -> Value:
        """A parameter's value: the one that the caller gave, or else the model's default."""
        name = node.name.text
        if name in self.parameters:
            from scspl.data.from_python import ParameterConverter

            Checker(self.scope).visit(node.value)  # The default's keys still become symbols.
            converter = ParameterConverter(name, self._current_names())
            value = converter.value(self.parameters[name])
            if not converter.tables:  # An iterator could not be read a second time.
                self.parameters[name] = value
            self._tables += converter.tables
            return value
        if node.value is None:
            hint = f"run the model with `-D {name}=VALUE`, or write `param {name} = VALUE;`"
            message = f"the parameter `{name}` has no value"
            raise self.scope.error(node.name, "missing-parameter", message, hint)
        check_names(self.scope, node.value)
        return self.evaluator.constant(node.value, {}, "a parameter")

    def _declare_semiring(self, node: _Semiring) -> None:
        evaluator = self.evaluator
        if isinstance(node, syntax.SemiringBlock):
            semiring = semiring_expressions.semiring_from_block(evaluator, node)
        else:
            semiring = semiring_expressions.semiring_of(evaluator, node.structure)
        if node.name:
            self.scope.declare(node.name, "semiring", semiring, node.end)
        orders = evaluator.orders.semirings
        place = 0 if node is self._semiring_statement else len(orders)
        orders[place:place] = _with_factors(semiring)
        if node is self._semiring_statement:
            evaluator.semiring, self.scope.criteria = semiring, named_criteria(semiring)
            if node.name is None:
                self.semiring()

    def _constrain(self, node: syntax.Statement) -> None:
        self.constraints.check(node)
        self.semiring()  # Raises an error if the model has not chosen a semiring.
        self.constraints.add(node, {})

    def _check_spellings(self) -> None:
        values = [*self._tables, *(value for _, value in self.evaluator.data)]
        tables = [value for value in values if isinstance(value, maps.DataTable)]
        defaults = [table.default for table in tables if table.default is not None]
        self.evaluator.impossible_tests.review(defaults, can_declare=True)
        if tables:
            from scspl.data.misspellings import check_lookups

            self.scope.report(check_lookups(tables, self.scope.names, self._names))

    def _finish(self) -> Model | None:
        """Build the problem, compile the outputs and directives, and run the final checks."""
        nodes = [node for node in self.statements if isinstance(node, syntax.Directive)]
        if not nodes and not self._failed:
            first = next(iter(self.statements), syntax.Broken(0, 0, ()))
            self._attempt(lambda _: self.semiring(), first)
        # A model with only `check` directives need not choose a semiring.
        scope, semiring = self.scope, self.evaluator.semiring or BOOLEAN
        variables = self.declared.variables
        for arranged in self.declared.arrangements:
            self.constraints.add_sequence(arranged, semiring)
        problem = Problem(semiring, variables, self.constraints.constraints, checked=True)
        outputs = Outputs(self.evaluator, problem)
        for node in self.statements:
            if isinstance(node, syntax.Output):
                self._attempt(outputs.add, node)
        has_errors = self._failed
        references = References(self.evaluator, problem, self.constraints.labels)
        compiler = DirectiveCompiler(references, self.semiring, outputs)
        # The constraints with errors are missing, so these directives would give false errors.
        if has_errors:
            nodes = [node for node in nodes if node.word not in ("evaluate", "show")]
            nodes = [node._replace(saved=None, without=()) for node in nodes]
        attempts = [self._attempt(compiler.compile, node) for node in nodes]
        directives = [found for found in attempts if found is not None]
        if not self._failed:
            self._check_spellings()
            self.constraints.review(semiring)
            static_checks.warn_of_unused_variables(scope, problem.stated)
            static_checks.warn_of_late_constraint(scope, self.statements)
        if self._failed:
            return None
        model = Model(
            problem, directives, source=self.source.parts[0].source, warnings=self.diagnostics,
            arrays=self.declared.arrays, outputs=outputs.of if outputs.statements else None,
            semirings=scope.of_kind("semiring"), abstractions=scope.of_kind("abstraction"),
        )  # fmt: skip
        model.parameters = scope.of_kind("parameter")
        model.list_ends = self.evaluator.loops.sequences.ends
        model.inputs += [path.absolute() for path, _ in self.evaluator.data]
        model.inputs += [path.absolute() for path in compiler.files]
        model.inputs += [Path(part.source.name).absolute() for part in self.source.parts[1:]]
        return model


def _declared(node: syntax.Statement) -> list[syntax.Name]:
    if isinstance(node, syntax.Variables):
        return [reference.name for reference in node.declared]
    name = getattr(node, "name", None)
    return [name] if name else []


def _with_factors(semiring: Semiring) -> list[Semiring]:
    return [semiring, *(inner for factor in semiring.factors for inner in _with_factors(factor))]
