"""Builds the syntax tree while Lark parses: one method for each alias in `grammar/scspl.lark`."""

from collections.abc import Sequence
from functools import partialmethod
from typing import Any, NamedTuple

from lark import Transformer

from scspl.language.parsing import syntax
from scspl.language.parsing.lexer import Token

Children = Sequence[Any]

_REPEATED_CLAUSES = "constant", "setting"


class _Part(NamedTuple):
    """An intermediate result with no node class, such as a clause. `role` says what it is."""

    start: int
    end: int
    role: str
    value: Any


def _span(children: Children) -> tuple[int, int]:
    return children[0].start, children[-1].end


def _nodes(children: Children) -> tuple[Any, ...]:
    """The children that are not tokens."""
    return tuple([child for child in children if type(child) is not Token])


def _name(token: Token) -> syntax.Name:
    return syntax.Name(token.start, token.end, token.text)


def _names(children: Children) -> tuple[syntax.Name, ...]:
    return tuple(_name(c) for c in children if type(c) is Token and c.type == "NAME")


def _part(role: str, children: Children, value: Any) -> _Part:
    return _Part(*_span(children), role, value)


def _role(children: Children, role: str) -> list[Any]:
    """The values of the `_Part`s with this role."""
    return [child.value for child in children if type(child) is _Part and child.role == role]


def _optional(children: Children, role: str) -> Any:
    """The value of the `_Part` with this role, or None."""
    return next(iter(_role(children, role)), None)


def _subtrees(children: Children) -> tuple[Any, ...]:
    """The children that are neither tokens nor `_Part`s."""
    return tuple(child for child in _nodes(children) if type(child) is not _Part)


def _fields(children: Children) -> tuple[Any, ...]:
    """The names, subtrees and values of `_Part`s among the children, without keywords and signs."""
    kept = (c for c in children if type(c) is not Token or c.type == "NAME")
    return tuple(_name(c) if type(c) is Token else c.value if type(c) is _Part else c for c in kept)


class Builder(Transformer[Any, Any]):
    """Each method gets the children of one grammar rule, tokens included, and returns its node.

    Rules that need no special code are at the end, where `tuple` cannot hide the built-in type.
    """

    def start(self, children: Children) -> tuple[syntax.Statement, ...]:
        return _subtrees(children)

    def empty(self, children: Children) -> _Part:
        return _part("empty", children, None)

    def plain(self, children: Children) -> Any:
        return children[0].node

    broken = literal = plain

    def name(self, children: Children) -> syntax.Name:
        return _name(children[0])

    def group(self, children: Children) -> Any:
        inner = children[1]
        atom = type(inner) in (syntax.Name, syntax.Collection)
        return inner if atom else inner._replace(start=children[0].start, end=children[2].end)

    def _collection(self, kind: str, children: Children) -> syntax.Expression:
        if parts := _role(children, "comprehension"):
            return syntax.Comprehension(*_span(children), kind, *parts[0])
        return syntax.Collection(*_span(children), kind, _nodes(children))

    def _node(self, kind: Any, children: Children) -> Any:
        return kind(*_span(children), *_fields(children))

    def _node_with_list(self, kind: Any, children: Children) -> Any:
        """A node whose last field holds all the children but the first, as in `a[i, j]`."""
        first, *others = _fields(children)
        return kind(*_span(children), first, tuple(others))

    def _part_with_fields(self, role: str, children: Children) -> _Part:
        return _part(role, children, _fields(children))

    def _part_after_keyword(self, role: str, children: Children) -> _Part:
        return _part(role, children, children[1])

    def map(self, children: Children) -> syntax.MapLiteral:
        return syntax.MapLiteral(*_span(children), _fields(children))

    def map_comprehension(self, children: Children) -> syntax.Comprehension:
        key, item = children[1].value
        return syntax.Comprehension(*_span(children), "map", item, _subtrees(children), key)

    def comprehension(self, children: Children) -> _Part:
        return _part("comprehension", children, (children[0], _nodes(children[1:])))

    def call(self, children: Children) -> syntax.Call:
        arguments = _subtrees(children)
        if _role(children, "comprehension"):
            arguments = (self._collection("list", children[2:3]),)
        keywords = (*_role(children, "keyword"),)
        return syntax.Call(*_span(children), _name(children[0]), arguments, keywords)

    named = call

    def field(self, children: Children) -> syntax.Index:
        base, _, name = children
        key = syntax.Constant(name.start, name.end, name.text)
        return syntax.Index(*_span(children), base, (key,))

    def unary(self, children: Children) -> syntax.Operation:
        operator = {"MINUS": "negate", "PLUS": "sum"}.get(children[0].type, "not")
        return syntax.Operation(*_span(children), operator, (children[1],))

    def binary(self, children: Children) -> syntax.Operation:
        return syntax.Operation(*_span(children), children[1].text, _nodes(children))

    def not_in(self, children: Children) -> syntax.Operation:
        inclusion = syntax.Operation(*_span(children), "in", _nodes(children))
        return syntax.Operation(*_span(children), "not", (inclusion,))

    def conditional(self, children: Children) -> syntax.Operation:
        return syntax.Operation(*_span(children), "if", _nodes(children))

    def operator_chain(self, children: Children) -> syntax.Series:
        operators = (*(token.text for token in children[1::2]),)
        return syntax.Series(*_span(children), (*children[0::2],), operators)

    def lattice(self, children: Children) -> syntax.Lattice:
        return syntax.Lattice(*_span(children), _fields(children))

    def dimension(self, children: Children) -> syntax.Generator:
        source, names = children[0], ()
        if type(source) is syntax.Operation and source.operator == "in":
            target = source.operands[0]
            several = type(target) is syntax.Collection and target.kind == "tuple"
            parts: Any = target.items if several else (target,)  # type: ignore[union-attr]
            if all(type(part) is syntax.Name for part in parts):
                source, names = source.operands[1], parts
        condition = children[2] if len(children) > 1 else None
        return syntax.Generator(*_span(children), names, source, condition)

    def function(self, children: Children) -> syntax.Function:
        name, *parameters = _names(children)
        return syntax.Function(*_span(children), name, (*parameters,), children[-1])

    def definition(self, children: Children) -> Any:
        return children[1]._replace(start=children[0].start, end=children[2].end)

    def variables(self, children: Children) -> syntax.Variables:
        return syntax.Variables(*_span(children), _nodes(children)[:-1], children[-2])

    def semiring_choice(self, children: Children) -> syntax.SemiringStatement:
        return syntax.SemiringStatement(*_span(children), None, children[1])

    def semiring_block(self, children: Children) -> syntax.SemiringBlock:
        levels, functions = (*_role(children, "levels"),), _subtrees(children)
        return syntax.SemiringBlock(*_span(children), _name(children[1]), levels, functions)

    def abstraction(self, children: Children) -> syntax.AbstractionStatement:
        name, signature = _name(children[1]), _optional(children, "signature")
        return syntax.AbstractionStatement(*_span(children), name, signature, children[-2], ())

    def abstraction_block(self, children: Children) -> syntax.AbstractionStatement:
        name, signature, functions = _name(children[1]), children[2].value, _subtrees(children)
        return syntax.AbstractionStatement(*_span(children), name, signature, None, functions)

    def label(self, children: Children) -> _Part:
        return _part("label", children, _name(children[0]))

    def row(self, children: Children) -> syntax.Row:
        pattern, _, level = children
        is_else = type(pattern) is Token
        return syntax.Row(pattern.start, level.end, None if is_else else pattern, level)

    def rows(self, children: Children) -> _Part:
        return _part("rows", children, children[0].node)

    def constraint(self, children: Children) -> syntax.ConstraintStatement:
        kind, label = children[0].text, _optional(children, "label")
        return syntax.ConstraintStatement(*_span(children), kind, label, *_subtrees(children))

    require = prefer = constraint

    def table(self, children: Children) -> syntax.ConstraintStatement:
        label = _optional(children[:2], "label")
        head, *parts = _nodes(children[2 if label else 1 :])
        rows = [row for part in parts for row in (part.value if type(part) is _Part else [part])]
        return syntax.ConstraintStatement(*_span(children), "table", label, head, None, (*rows,))

    def loop(self, children: Children) -> syntax.Loop:
        generators = (*(child for child in children if type(child) is syntax.Generator),)
        return syntax.Loop(*_span(children), generators, _subtrees(children)[len(generators) :])

    def branch(self, children: Children) -> _Part:
        return _part("branch", children, _subtrees(children))

    def if_statement(self, children: Children) -> syntax.IfStatement:
        then, *others = _role(children, "branch")
        otherwise = others[0] if others else _subtrees(children[3:])
        return syntax.IfStatement(*_span(children), children[1], then, otherwise)

    def include(self, children: Children) -> syntax.Include:
        return syntax.Include(*_span(children), children[1].node)

    def constant(self, children: Children) -> _Part:
        value = children[1] if len(children) > 1 else None
        return _part("constant", children, (children[0].text, value))

    def shown_group(self, children: Children) -> syntax.ShownGroup:
        interest = _optional(children, "interest")
        return syntax.ShownGroup(*_span(children), _subtrees(children), interest)

    def directive(self, children: Children) -> syntax.Directive:
        parts = (child for child in children if type(child) is _Part)
        clauses = {part.role: part.value for part in parts if part.role not in _REPEATED_CLAUSES}
        return syntax.Directive(
            *_span(children), children[0].text, _subtrees(children),
            tuple(_role(children, "constant")), tuple(_role(children, "setting")), **clauses,
        )  # fmt: skip

    def why(self, children: Children) -> syntax.Directive:
        return syntax.Directive(*_span(children), "why", where=children[2])

    def check(self, children: Children) -> syntax.Directive:
        return syntax.Directive(*_span(children), "check", subject=children[1])

    param = partialmethod(_node, syntax.Param)
    domain = partialmethod(_node, syntax.Domain)
    output = partialmethod(_node, syntax.Output)
    generator = partialmethod(_node, syntax.Generator)
    semiring_definition = partialmethod(_node, syntax.SemiringStatement)
    index = partialmethod(_node_with_list, syntax.Index)
    reference = partialmethod(_node_with_list, syntax.Reference)
    declared = partialmethod(_node_with_list, syntax.Declared)
    shown_residual = partialmethod(_node_with_list, syntax.ShownResidual)
    target = partialmethod(_part_with_fields, "target")
    keyword = partialmethod(_part_with_fields, "keyword")
    entry = partialmethod(_part_with_fields, "entry")
    lattice_chain = partialmethod(_part_with_fields, "lattice_chain")
    signature = partialmethod(_part_with_fields, "signature")
    interest = partialmethod(_part_with_fields, "interest")
    without = partialmethod(_part_with_fields, "without")
    setting = partialmethod(_part_with_fields, "setting")
    levels = partialmethod(_part_after_keyword, "levels")
    saved = partialmethod(_part_after_keyword, "saved")
    via = partialmethod(_part_after_keyword, "via")
    where = partialmethod(_part_after_keyword, "where")
    using = partialmethod(_part_after_keyword, "using")
    list = partialmethod(_collection, "list")
    set = partialmethod(_collection, "set")
    tuple = partialmethod(_collection, "tuple")
