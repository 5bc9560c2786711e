"""Writes terms as source text of the language, for the `.scsp` writer.

Long terms that are used more than once become `def`s, and long constants become `param`s.
"""

import itertools
from collections import Counter
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from typing import cast

import numpy as np

from scspl.base import limits
from scspl.base.numbers import is_number
from scspl.base.values import List, Map, Set, Value, format_value, key, quote
from scspl.core import Variable
from scspl.core.constraint import grid
from scspl.core.expressions import arrays, patterns, terms
from scspl.core.expressions.constants import FORBIDDEN, NEUTRAL, Failure, Unit, constant_key
from scspl.core.expressions.formula import Expression, is_loop
from scspl.core.expressions.operators import OPERATORS
from scspl.core.expressions.record import Precedence
from scspl.core.expressions.rows import TableRows
from scspl.core.expressions.rules import Parameter
from scspl.core.expressions.terms import Operand, Term, arguments_of, fold, operation_of
from scspl.formats.export import UniqueNames
from scspl.semirings import Semiring

_BRACKETS = {"tuple": "()", "list": "[]", "set": "{}"}
_SHORT, _DEEP = 60, 40
"""A shared term gets a name if its text is this long, and any term if it is nested this deeply."""
_NO_VALUE = "1 / 0"


class SourceText(str):
    """The text of a term, with the precedence of its outermost operator and its nesting depth."""

    precedence: int = Precedence.ATOM
    depth = 0


def text_of(words: str, precedence: int = Precedence.ATOM, depth: int = 0) -> SourceText:
    text = SourceText(words)
    text.precedence, text.depth = precedence, depth
    return text


def within(text: SourceText, precedence: int) -> str:
    """Put the text in brackets, if its operator binds less tightly than `precedence`."""
    return text if text.precedence >= precedence else f"({text})"


class FormulaWriter:
    def __init__(
        self,
        formulas: Iterable[Expression],
        mention: dict[Variable, str],
        symbols: Container[str],
        names: UniqueNames,
        semiring: Semiring,
    ) -> None:
        """`mention` has the text of each variable. Only `symbols` are written without quotes."""
        self.mention, self.symbols, self.names, self.semiring = mention, symbols, names, semiring
        self._declarations: list[str] = []
        """The `param` and `def` lines that have not been handed out yet."""
        self._known: dict[Term, SourceText] = {}
        self._data: dict[Hashable, tuple[Value, SourceText]] = {}
        self._uses = Counter[Term]()
        stack = list({formula.term for formula in formulas})
        seen = set(stack)
        while stack:
            parts = [part for part in _parts(stack.pop()) if type(part) is Term]
            self._uses.update(parts)
            stack += set(parts) - seen
            seen.update(parts)

    def declarations_for(self, lines: Sequence[str]) -> list[str]:
        """The new declarations that must come before these lines."""
        found, self._declarations = self._declarations, []
        return found

    def statement_of(self, level: Operand, label: str) -> list[str]:
        """The lines of a statement without loops. `label` is empty, or has the form ` name:`."""
        name, arguments = operation_of(level), arguments_of(level)
        if name == "if" and arguments[1] is NEUTRAL:
            test = self.condition(arguments[0])
            if arguments[2] is FORBIDDEN:
                return [f"require{label} {test};"]
            return [f"prefer{label} {within(test, 1)} else {self.text(arguments[2])};"]
        if type(level) is Term and name == "match":
            first, *rest = self._table(level, arguments[0].results)
        elif name == "pick" and operation_of(arguments[0]) == "match":
            first, *rest = self._table(arguments[0], arguments[1:])
        else:
            first, rest = f"{self.text(level)};", []
        return [f"constraint{label} {first}", *rest]

    def _table(self, match: Term, results: Sequence[Operand]) -> list[str]:
        rows: TableRows = match.arguments[0]
        exact = ((at, tuple(map(_value_of_key, keys))) for keys, at in rows.exact.items())
        form = "({})" if len(match.arguments) > 2 else "{}"
        lines = [form.format(self._listed(match.arguments[1:])) + " {"]
        for at, cells in sorted([*exact, *rows.general], key=lambda row: row[0]):
            spelt = ("_" if pattern is None else self._literal(pattern) for pattern in cells)
            lines.append(f"  {form.format(', '.join(spelt))} -> {self.text(results[at])};")
        return [*lines, "}"]

    def text(self, value: Operand) -> SourceText:
        if type(value) is not Term:
            return self._constant(value)
        return fold(value, self._visit, self._known) or self._text_or_name(value)

    def _visit(self, term: Term, arguments: Sequence[object]) -> SourceText:
        # A `match` or a numbering is usually written as a part of its parent, so it gets no text.
        is_deferred = term.operation == "match" or _is_numbering(term)
        return text_of("") if is_deferred else self._text_or_name(term)

    def _text_or_name(self, term: Term) -> SourceText:
        if term.variable:
            return text_of(self.mention[term.variable])
        text = self._operation(term) or self._tabulated(term)
        depth = 1 + max([self._known[a].depth for a in term.arguments if type(a) is Term] or [0])
        if depth < _DEEP and (self._uses[term] < 2 or len(text) < _SHORT):
            return text_of(text, text.precedence, depth)
        in_loops = (v for v in terms.variables_of(term) if type(v) is Parameter)
        parameters = ", ".join(self.mention[variable] for variable in in_loops)
        call = f"{self.names.new('part')}({parameters})"
        self._declarations.append(f"def {call} = {text};")
        return text_of(call)

    def _listed(self, values: Iterable[Operand]) -> str:
        return ", ".join(map(self.text, values))

    def condition(self, value: Operand) -> SourceText:
        """The text of a condition, without the type checks that the compiler will add again."""
        return self.text(patterns.without_checks(value))

    def _operation(self, term: Term) -> SourceText | None:
        """The text of the term's operation; None if the language has no syntax for it."""
        name, arguments = term.operation, term.arguments
        if name == "failure":
            return text_of(_NO_VALUE, Precedence.PRODUCT)
        if name in ("index", "pick"):
            return self._element(term)
        if not all(type(a) is Term or _has_literal(a) for a in arguments):
            return None
        precedence = OPERATORS[name].precedence
        if precedence is not None and (name != "sum" or len(arguments) > 1):
            return text_of(self._infix(name, arguments, precedence), precedence)
        if name == "condition":
            inner = self.text(arguments[0])
            return inner if arguments[0].type.logical else text_of(f"all([{inner}])")
        if name in _BRACKETS:
            return text_of(self._listed(arguments).join(_BRACKETS[name]))
        if name == "fill":
            keys = (self._key(index) for index, _ in arguments[0].entries.values())
            return text_of(self._map(keys, map(self.text, arguments[1:])))
        call = self._call(name, arguments)
        return None if call is None else text_of(call)

    def _infix(self, name: str, arguments: Sequence[Operand], precedence: int) -> str:
        if name == "if":
            test, yes, no = self.condition(arguments[0]), *map(self.text, arguments[1:])
            return f"if {within(test, 1)} then {within(yes, 1)} else {no}"
        if name in ("not", "negate"):
            sign = "not " if name == "not" else "-"
            return sign + within(self.text(arguments[0]), precedence + 1)
        texts = map(self.condition if name in ("and", "or") else self.text, arguments)
        first, *others = (within(text, precedence + 1) for text in texts)
        if name == "sum":
            signed = (f"- {text[1:]}" if text[0] == "-" else f"+ {text}" for text in others)
            return " ".join([first, *signed])
        return f" {name} ".join([first, *others])

    def _call(self, name: str, arguments: Sequence[Operand]) -> str | None:
        if name == "spread":
            return f"{arguments[0]}({self.text(arguments[1])})"
        if (function := OPERATORS[name].function) is None:
            return None
        name, text = function.called or name, function.write(list(map(self.text, arguments)))
        # An aggregate would take a single argument for a collection of items.
        needs_list = function.aggregate and len(arguments) < 2
        return f"{name}([{text}])" if needs_list else f"{name}({text})"

    def _element(self, term: Term) -> SourceText | None:
        """The text of an `index` or a `pick` term."""
        base, *rest = term.arguments
        if term.operation == "pick":
            if not all(type(a) is Term or _has_literal(a) for a in rest):
                return None
            if _is_numbering(base, len(rest)):
                numbers, *indices = base.arguments
                array = f"[{self._listed(rest)}]"
                if isinstance(numbers, Map):
                    keys = (self._key(index) for index, _ in numbers.entries.values())
                    array = self._map(keys, map(self.text, rest))
                return text_of(f"{array}[{self._listed(indices)}]")
            array, position = self._listed(rest), within(self.text(base), Precedence.SUM)
            return text_of(f"[{array}][{position} + 1]")
        if type(base) is Term or _has_literal(base):
            return text_of(f"{within(self.text(base), Precedence.ATOM)}[{self._listed(rest)}]")
        if not (isinstance(base, Map) and base.columns == len(rest) and base.default is not None):
            return None
        if not base.entries or not all(_has_literal(item) for _, item in base.entries.values()):
            return None
        data, index, default = self._constant(base), self._listed(rest), self.text(base.default)
        wanted = f"({index})" if len(rest) > 1 else within(self.text(rest[0]), Precedence.RANGE)
        return text_of(f"if {wanted} in {data} then {data}[{index}] else {default}", Precedence.IF)

    def _tabulated(self, term: Term) -> SourceText:
        """Write the term as a lookup in a map of its values. Undefined tuples are left out."""
        limits.check("rows", terms.tuples_of(term), "writing this formula as a table")
        scope = terms.variables_of(term)
        columns = dict(zip(scope, grid([np.arange(v.size) for v in scope]), strict=True))
        palette, codes = arrays.evaluate(terms.post_order(term), columns, self.semiring)
        codes = np.broadcast_to(codes, [variable.size for variable in scope]).ravel().tolist()
        rows = zip(itertools.product(*(v.domain for v in scope)), codes, strict=True)
        entries = [(row, palette[code]) for row, code in rows if type(palette[code]) is not Failure]
        if not entries:
            return text_of(_NO_VALUE, Precedence.PRODUCT)
        data = self._constant(Map(entries, len(scope)))
        return text_of(f"{data}[{', '.join(self.mention[variable] for variable in scope)}]")

    def _constant(self, value: Value) -> SourceText:
        if not isinstance(value, List | Map | Set):
            words = self._literal(value)
            if is_number(value) and "/" in words:
                return text_of(words, Precedence.PRODUCT)
            is_negative = is_number(value) and "-" in words
            return text_of(words, Precedence.NEGATION if is_negative else Precedence.ATOM)
        if (identity := constant_key(value)) not in self._data:
            words = self._literal(value)
            text = text_of(words, Precedence.ATOM if words[0] in "[{" else Precedence.RANGE)
            if len(words) > _SHORT:
                text = text_of(self.names.new("data"))
                self._declarations.append(f"param {text} = {words};")
            # The value is kept alive, because its key may contain its `id`.
            self._data[identity] = value, text
        return self._data[identity][1]

    def _literal(self, value: Value) -> str:
        if isinstance(value, str):
            bare = type(value) is Unit or value in self.symbols
            return format_value(value) if bare else quote(value)
        if isinstance(value, Map):
            keys = (self._key(index) for index, _ in value.entries.values())
            return self._map(keys, map(self._literal, value.values()))
        if isinstance(value, tuple):
            return f"({', '.join(map(self._literal, value))})"
        if isinstance(value, List | Set) and not isinstance(value.items, range):
            brackets = _BRACKETS["set" if isinstance(value, Set) else "list"]
            return ", ".join(map(self._literal, value.items)).join(brackets)
        return format_value(value)

    def _key(self, index: tuple[Value, ...]) -> str:
        return self._literal(index[0] if len(index) == 1 else index)

    def _map(self, keys: Iterator[str], values: Iterator[str]) -> str:
        return f"{{{', '.join(map(': '.join, zip(keys, values, strict=True)))}}}"


def _parts(term: Term) -> Iterable[object]:
    """The terms and constants that appear in the text of this term."""
    if loop := patterns.as_loop(term):
        # A statement has the test of a `require` without the `if` around that test.
        body = loop[0].body
        return body, *(arguments_of(body) if is_loop(term) else ())
    return [entry[0].formula] if (entry := patterns.as_item_entry(term)) else term.arguments


def _is_numbering(term: Operand, count: int | None = None) -> bool:
    """Whether the term looks up the position, from 0, of an index among the keys of an array."""
    if type(term) is not Term or term.operation != "index":
        return False
    base = term.arguments[0]
    if isinstance(base, Map) and base.default is None and base.columns == len(term.arguments) - 1:
        places = [place for _, place in base.entries.values()]
    elif isinstance(base, List) and len(term.arguments) == 2:
        places = list(base.items)
    else:
        return False
    return key(tuple(places)) == tuple(range(len(places) if count is None else count))


def _has_literal(value: object) -> bool:
    """Whether a constant can be written as a literal."""
    if isinstance(value, Map):
        complete = bool(value.entries) and value.default is None
        return complete and all(_has_literal(item) for _, item in value.entries.values())
    if isinstance(value, List | Set):
        return isinstance(value.items, range) or all(map(_has_literal, value.items))
    if type(value) is tuple:
        return len(value) > 1 and all(map(_has_literal, value))
    return isinstance(value, bool | str) or is_number(value)


def _value_of_key(keys: Hashable) -> Value:
    if type(keys) is tuple:
        return tuple(map(_value_of_key, keys))
    return keys == key(True) if type(keys) is frozenset else cast(Value, keys)
