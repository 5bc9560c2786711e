"""Compiles a model: its declarations in order, then its constraints, then its directives."""

import gc
import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path

from scspl.base import limits
from scspl.base.errors import Diagnostic, ScsplError, did_you_mean
from scspl.base.numbers import is_finite
from scspl.base.text import Source
from scspl.base.values import List, Set, Value, indexed_name, mention
from scspl.core import Problem, Variable
from scspl.core.expressions import kinds
from scspl.core.expressions.terms import Term, TermMap
from scspl.language.compiling.constraints import ConstraintCompiler
from scspl.language.compiling.directives import DirectiveCompiler
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.scope import Checker, Reported, Scope
from scspl.language.compiling.semiring_expressions import own_semiring, semiring_of
from scspl.language.parsing import syntax
from scspl.language.parsing.parser import MOST_ERRORS, parse
from scspl.model import Model
from scspl.model.directives import Directive
from scspl.model.model import VariableArray
from scspl.semirings import BOOLEAN, Semiring


def compile_model(source: Source, parameters: Mapping[str, Value], folder: Path) -> Model:
    """An error holds every independent mistake."""
    compiler = Compiler(source, parameters, folder)
    model = compiler.compile()
    if model is None:
        raise ScsplError.of(sorted(compiler.diagnostics, key=lambda d: d.severity != "error"))
    return model


@contextmanager
def _room() -> Iterator[None]:
    """Stack for the deepest nesting allowed; and no collections, which make big models
    quadratic."""
    depth, collecting = sys.getrecursionlimit(), gc.isenabled()
    sys.setrecursionlimit(max(depth, 1000 + 20 * limits.get("nesting")))
    gc.disable()
    try:
        yield
    finally:
        sys.setrecursionlimit(depth)
        if collecting:
            gc.enable()


class Compiler:
    """After `compile`, `statements`, `scope` and `constraints` hold what could be made of the
    model, mistakes or not."""

    def __init__(self, source: Source, parameters: Mapping[str, Value], folder: Path) -> None:
        self.source, self.parameters = source, parameters
        self.scope = Scope(source)
        self.evaluator = Evaluator(self.scope, folder)
        self.constraints = ConstraintCompiler(self.evaluator)
        self.statements: Sequence[syntax.Statement] = ()
        self.variables: list[Variable] = []
        self.arrays: dict[str, VariableArray] = {}
        self._chooser: syntax.Statement | None = None
        """The statement that gives the model its semiring."""
        self._reached = 0

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """In the order of the model's lines."""

        def position(diagnostic: Diagnostic) -> tuple[int, int]:
            place = diagnostic.place
            return (
                (place.line, place.column) if place and place.file == self.source.name else (0, 0)
            )

        return sorted(self.scope.diagnostics, key=position)[:MOST_ERRORS]

    @property
    def _failed(self) -> bool:
        return any(diagnostic.severity == "error" for diagnostic in self.scope.diagnostics)

    def compile(self) -> Model | None:
        with _room():
            self.statements, errors = parse(self.source)
            self.scope.report(errors)
            if not self.statements and errors:
                return None
            self._survey()
            for node in self.statements:
                self._reached = node.start
                self._attempt(self._declare, node)
            self._reached = len(self.source.text) + 1
            for node in self.statements:
                if isinstance(node, syntax.ConstraintStatement | syntax.Loop):
                    self._attempt(self._constrain, node)
            return self._finish()

    def _attempt(self, work: Callable[[Value], Value], node: syntax.Statement) -> Value:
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
            message = (
                f"the semiring is already chosen, on line {self.source.line(choices[0].start)}"
            )
            hint = "to define another, give it a name: `semiring Name = …;`"
            self.scope.report(self.scope.error(extra, "duplicate-name", message, hint).diagnostics)
        self._chooser = choices[0] if choices else structures[0] if len(structures) == 1 else None
        known = [node.name.text for node in statements if isinstance(node, syntax.Param)]
        for name in self.parameters:
            if name not in known and not self._failed:
                hint = did_you_mean(name, known) or f"declare it in the model: `param {name};`"
                self.scope.report(
                    [Diagnostic("bad-parameter", f"the model has no parameter `{name}`", hint)]
                )

    def semiring(self) -> Semiring:
        """The model's semiring, which must be known and valid by now."""
        node, semiring = self._chooser, self.evaluator.semiring
        if semiring is None or node is None:
            if any(isinstance(n, syntax.Broken) for n in self.statements) or (
                node and node.start < self._reached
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
                scope.declare(node.name, "domain", self._set(node.value), node.end)
            case syntax.Variables():
                self._variables(node)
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

    def _constant(self, node: syntax.Expression, what: str, symbols: bool = False) -> Value:
        checker = Checker(self.scope)
        checker.visit(node, symbols=symbols)
        checker.finish()
        return self.evaluator.constant(node, {}, what)

    def _parameter(self, node: syntax.Param) -> Value:
        name = node.name.text
        if name in self.parameters:
            from scspl.language.compiling.parameters import from_python

            Checker(self.scope).visit(node.value)  # Its keys stay symbols.
            return from_python(self.parameters[name])
        if node.value is None:
            hint = f"run the model with `-D {name}=VALUE`, or write `param {name} = VALUE;`"
            raise self.scope.error(
                node.name, "missing-parameter", f"the parameter `{name}` has no value", hint
            )
        return self._constant(node.value, "a parameter")

    def _set(self, node: syntax.Expression) -> Set:
        """A domain or an index set."""
        try:
            try:
                value = self._constant(node, "a domain", symbols=True)
            except (Reported, ScsplError):
                self.scope.lenient |= not isinstance(node, syntax.Collection | syntax.Operation)
                raise
            value = Set(value.items) if type(value) is List else value
            if not isinstance(value, Set):
                raise kinds.wrong_kind(value, "a set", "write `{a, b, c}`, `1..n` or `keys(…)`")
            limits.check("domain", value.size, "this set")
        except ScsplError as error:
            raise self.evaluator.placed(error, node) from None
        if not isinstance(value.items, range):
            self.scope.adopt(
                (s for item in value for s in (item if type(item) is tuple else [item])), node
            )
        return value

    def _variables(self, node: syntax.Variables) -> None:
        index_sets = [
            [self._set(index) for index in reference.indices] for reference in node.declared
        ]
        domain = self._set(node.domain)
        if not domain.size:
            raise self.scope.error(
                node.domain,
                "bad-domain",
                "this domain is empty",
                "a variable needs at least one value",
            )
        for value in () if isinstance(domain.items, range) else domain:
            if not (isinstance(value, bool | str) or is_finite(value)):
                message = (
                    "a variable ranges over finite numbers, symbols "
                    f"or conditions, not `{mention(value)}`"
                )
                hint = "a range needs no braces" if isinstance(value, Set) else None
                raise self.scope.error(node.domain, "bad-domain", message, hint)

        def term(name: str, where: syntax.Name) -> Term:
            self.variables.append(Variable(name, domain))
            return Term("variable", [self.variables[-1]], where)

        for (_, _, name, _), sets in zip(node.declared, index_sets, strict=True):
            count = math.prod(index_set.size for index_set in sets)
            limits.check("variables", len(self.variables) + count, f"declaring `{name.text}`")
            if not sets:
                self.scope.declare(name, "variable", term(name.text, name), node.end)
                continue
            indices = [
                tuple(part for item in index for part in (item if type(item) is tuple else [item]))
                for index in product(*sets)
            ]
            if len(columns := set(map(len, indices)) or {len(sets)}) > 1:
                raise self.scope.error(
                    name, "bad-domain", "the tuples of an index set must be equally long"
                )
            names = tuple(indexed_name(name.text, index) for index in indices)
            array = TermMap(
                zip(indices, (term(n, name) for n in names), strict=True), columns.pop()
            )
            self.arrays[name.text] = VariableArray(tuple(tuple(s) for s in sets), names)
            self.scope.declare(name, "variable", array, node.end)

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
            evaluator.semiring = semiring
            if node.name is None:
                self.semiring()

    def _constrain(self, node: syntax.Statement) -> None:
        self.constraints.check(node)
        self.constraints.add(node, self.semiring(), {})

    def _finish(self) -> Model | None:
        nodes = [node for node in self.statements if isinstance(node, syntax.Directive)]
        if not nodes and not self._failed:
            self._attempt(
                lambda _: self.semiring(), next(iter(self.statements), syntax.Broken(0, 0, ()))
            )
        # A model that only checks things needs no semiring of its own.
        semiring = self.evaluator.semiring or BOOLEAN
        problem = Problem(semiring, self.variables, self.constraints.constraints, checked=True)
        flawed = self._failed
        compiler = DirectiveCompiler(
            self.evaluator, problem, self.constraints.labels, self.semiring
        )
        # What a faulty model leaves out would make these two complain without cause.
        nodes = [node for node in nodes if not (flawed and node.word in ("evaluate", "show"))]
        directives: list[Directive] = [self._attempt(compiler.compile, node) for node in nodes]
        if not self._failed:
            self.evaluator.doubts.review()
            for _, file in self.evaluator.data:
                self.scope.report(file.review(self.scope.names))
        if self._failed:
            return None
        declared = self.scope.names.items()
        return Model(
            problem, directives, source=self.source, warnings=self.diagnostics, arrays=self.arrays,
            semirings={name: d.value for name, d in declared if d.kind == "semiring"},
            abstractions={name: d.value for name, d in declared if d.kind == "abstraction"},
        )  # fmt: skip


_CONSTRAINTS = (
    "constraint",
    "require",
    "prefer",
    "for",
    "solve",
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
