"""Compiles Python's formula trees to terms (the expression graph), as for a model's text."""

import linecache
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scspl.base.arguments import wrong_argument
from scspl.base.callers import CallSite
from scspl.base.errors import Place, ScsplError
from scspl.base.numbers import exact, widen_floats
from scspl.base.text import Source
from scspl.base.values import List, Map, Set, flattened
from scspl.core import Variable
from scspl.core.expressions import kinds, record, terms
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL, OPERATORS, Unit
from scspl.core.expressions.terms import Operand, Symbolic, Term, TermMap, has_variables
from scspl.core.expressions.types import type_of
from scspl.core.python_formula import FormulaOperators, PythonFormula
from scspl.data import from_python, names
from scspl.language.compiling import functions, indexing
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.scope import Scope
from scspl.language.parsing import sources, syntax
from scspl.semirings import Semiring

_CHAINS = {"+": ("+", "-"), "-": ("+", "-"), "and": ("and",), "or": ("or",)}
"""The operators that are merged into one term with each operator: `a + b - c` is one sum."""
_UNITS = {"forbidden": FORBIDDEN, "neutral": NEUTRAL}
_PLAIN = frozenset({int, bool})
_TABLE = (List, Map, Set, tuple)


class PythonSource(sources.Sources):
    """The source of formulas that have no text. An offset is an index into `places`, which are the
    positions of calls in the Python program."""

    def __init__(self) -> None:
        super().__init__(Source("<python>", ""), Path())
        self.places: list[Place] = []

    def place(self, start: int, end: int | None = None) -> Place:
        place = self.places[start]
        text = linecache.getline(place.file, place.line).rstrip("\n")
        return place._replace(text=text, length=len(text.strip()) or 1)


class FormulaCompiler:
    """Compiles the `PythonFormula`s of one problem, and shares their equal parts."""

    def __init__(
        self, semiring: Semiring, variables: Iterable[Variable], leaves: Iterable[Term]
    ) -> None:
        """`leaves` are the variable terms that the problem's other constraints already use."""
        self.source = PythonSource()
        self.evaluator = Evaluator(Scope(self.source))
        self.semiring = self.evaluator.semiring = semiring
        self.evaluator.orders.semirings += [semiring, *semiring.factors]
        domains = {id(variable.values): variable.values for variable in variables}.values()
        self._nodes: dict[Hashable, syntax.Call] = {}
        self._tests: dict[int, syntax.Operation] = {}
        self._values: dict[int, Symbolic] = {id(leaf.variable): leaf for leaf in leaves}
        """Results by the `id` of their Python objects, which the statements keep alive."""
        self._from_zero: dict[tuple[int, int], tuple[Symbolic, Symbolic]] = {}
        listed = (domain for domain in domains if not isinstance(domain.items, range))
        self.symbols = {value for domain in listed for value in domain if type(value) is str}

    def node(self, site: CallSite, name: str) -> syntax.Call:
        """A stand-in syntax node, which gives the compiler a name and a position for errors."""
        if (identity := (id(site.code), site.offset, name)) not in self._nodes:
            at = len(self.source.places)
            self.source.places.append(site.place)
            word = syntax.Name(at, at, name)
            self._nodes[identity] = syntax.Call(at, at, word, (word, word))
        return self._nodes[identity]

    def value(self, root: object, node: syntax.Call) -> Symbolic:
        """Compile a formula, without recursion, as a program can nest formulas to any depth."""
        values = self._values
        stack: list[tuple[Any, syntax.Call, Sequence[Any] | None]] = [(root, node, None)]
        while stack:
            item, node, parts = stack.pop()
            if id(item) in values:
                continue
            if parts is None:
                node = self.node(item.site, item.operator) if type(item) is PythonFormula else node
                stack.append((item, node, parts := _parts(item)))
                stack += [(p, node, None) for p in reversed(parts) if type(p) not in _PLAIN]
                continue
            given = [part if type(part) in _PLAIN else values[id(part)] for part in parts]
            try:
                values[id(item)] = self._compile_item(item, given, node)
            except ScsplError as error:
                raise self.evaluator.scope.locate(error, node) from None
        return values[id(root)]

    def _compile_item(self, item: Any, parts: list[Symbolic], node: syntax.Call) -> Symbolic:
        evaluator = self.evaluator
        if type(item) is PythonFormula:
            return self._operation(item, parts, node)
        if isinstance(item, Variable):
            return Term("variable", [item], node)
        if type(item) is tuple:
            return tuple(parts)
        if type(item) is list:
            return evaluator.collection("list", parts, node)
        if type(item) is frozenset and any(map(has_variables, parts)):
            raise wrong_argument("a collection of variables", "a list, which has an order", item)
        if type(item) is dict:
            keys = (self._constant(index) for index in item)
            return evaluator.mapping((node, *entry) for entry in zip(keys, parts, strict=True))
        return self._constant(item)

    def _constant(self, item: Any) -> Symbolic:
        if type(item) is Unit:
            return item
        if isinstance(item, str):
            return str(item) if item in self.symbols else _UNITS.get(item, str(item))
        if (number := exact(item)) is not None:
            return number
        if isinstance(item, np.ndarray) and item.ndim == 1 and item.dtype.kind == "f":
            return List(map(self._constant, widen_floats(item).tolist()))  # type: ignore[arg-type]
        try:
            return from_python.ParameterConverter("formula", names.Names()).value(item)
        except ScsplError:
            wanted = "a variable, a formula, a number, a string or a collection of those"
            raise wrong_argument("each part of a formula", wanted, item) from None

    def _operation(self, item: PythonFormula, parts: list[Symbolic], node: syntax.Call) -> Symbolic:
        evaluator, name = self.evaluator, item.operator
        if name in ("+", "-"):
            return self._sum(_chain(item), [self._as_number(part, node) for part in parts], node)
        if name in ("and", "or"):
            tests = [evaluator.condition(part, node) for part in parts]
            return evaluator.factory.value(node, name, *tests)
        if name in ("implies", "if_then_else"):
            test = evaluator.condition(parts[0], node)
            if name == "implies":
                return evaluator.implied(test, evaluator.condition(parts[1], node), node)
            return evaluator.conditional(test, parts[1], parts[2], node)
        if name == "lookup":
            indices = flattened(parts[1:])  # type: ignore[arg-type]
            if isinstance(parts[0], List):
                indices = tuple(self._as_number(index, node) for index in indices)  # type: ignore[misc]
            table = self._indexed_from_zero(parts[0], len(indices))
            return indexing.index(evaluator, table, indices, node)
        if name == "is_in":
            self._note_test("in", parts, node)
            return indexing.contains(evaluator, parts[0], parts[1], node)
        if name == "circuit":
            parts = [self._indexed_from_zero(parts[0], 1)]
        if name in ("==", "!="):
            if any(type_of(part).numeric for part in parts if not isinstance(part, List | tuple)):
                parts = [self._as_number(part, node) for part in parts]
            self._note_test(name, parts, node)
        built_in = functions.find_built_in(name)
        if (kind := OPERATORS[name].takes) and kind.noun == record.NUMBERS.noun:
            parts = [self._as_number(part, node) for part in parts]
        if built_in is None:
            return evaluator.apply(name, parts, node)
        options = {word: self.value(value, node) for word, value in (item.options or {}).items()}
        return built_in.build(evaluator, node, *parts, **options)

    def _sum(self, links: list[PythonFormula], parts: list[Symbolic], node: syntax.Call) -> Operand:
        apply = self.evaluator.apply
        # Python's `sum` starts with 0.
        summands = [] if type(parts[0]) is int and parts[0] == 0 else [parts[0]]
        for link, part in zip(links, parts[1:], strict=True):
            summands.append(apply("negate", [part], node) if link.operator == "-" else part)
        return apply("sum", summands, node)

    def _as_number(self, value: Symbolic, node: syntax.Call) -> Symbolic:
        """As in Python, a condition counts as 1 or 0 where a number is needed."""
        if type(value) is bool:
            return int(value)
        if type(value) is Term:
            if value.operator.gives_condition or (value.type.logical and value.type.others):
                test = self.evaluator.condition(value, node)
                return self.evaluator.term("if", [test, 1, 0], node)
            return value
        if type(value) is tuple:
            return tuple(self._as_number(part, node) for part in value)
        if isinstance(value, List):
            items = [self._as_number(part, node) for part in value.items]
            return self.evaluator.collection("list", items, node)
        if type(value) is TermMap:
            entries = ((index, self._as_number(part, node)) for index, part in value.pairs())
            return TermMap(entries, value.columns)
        return value

    def _indexed_from_zero(self, table: Symbolic, depth: int) -> Symbolic:
        """A list, or lists nested to this depth, as a map whose indices count from 0."""
        if (id(table), depth) not in self._from_zero:
            entries: list[tuple[tuple[Any, ...], Any]] = [((), table)]
            columns = 0
            while columns < depth and entries and all(isinstance(r, _TABLE) for _, r in entries):
                if len(widths := {getattr(row, "columns", 1) for _, row in entries}) > 1:
                    break
                entries = [((*at, *key), cell) for at, row in entries for key, cell in _cells(row)]
                columns += widths.pop()
            unchanged = not columns or columns == getattr(table, "columns", None)
            made = table if unchanged else terms.symbolic_map(entries, columns)
            self._from_zero[id(table), depth] = table, made
        return self._from_zero[id(table), depth][1]

    def _note_test(self, operator: str, sides: list[Symbolic], node: syntax.Call) -> None:
        """Record a comparison for the check that it can ever hold."""
        if node.start not in self._tests:
            test = syntax.Operation(node.start, node.end, operator, node.arguments)
            self._tests[node.start] = test
        self.evaluator.impossible_tests.note(self._tests[node.start], *sides)


def _cells(table: Any) -> Iterable[tuple[tuple[Any, ...], Symbolic]]:
    if isinstance(table, Map):
        return table.pairs()
    return (((at,), cell) for at, cell in enumerate(kinds.elements(table)))


def _chain(formula: PythonFormula) -> list[PythonFormula]:
    """The operations of `a + b - c + …`, from the left."""
    links, joined = [formula], _CHAINS[formula.operator]
    while type(left := links[-1].arguments[0]) is PythonFormula and left.operator in joined:
        links.append(left)
    return links[::-1]


def _parts(item: Any) -> Sequence[Any]:
    """What must be compiled before the item."""
    if type(item) is PythonFormula:
        if item.operator not in _CHAINS:
            return item.arguments
        links = _chain(item)
        return [links[0].arguments[0], *(link.arguments[1] for link in links)]
    if type(item) is frozenset:
        return [part for part in item if isinstance(part, FormulaOperators)]
    if type(item) is dict:
        return list(item.values())
    return item if type(item) in (list, tuple) else ()
