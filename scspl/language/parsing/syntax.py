"""The syntax tree. Every node starts with its offsets in the source text."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias, Union

from scspl.base.values import Value

Expression: TypeAlias = Union[
    "Constant", "Name", "Collection", "MapLiteral", "Comprehension", "Call", "Index",
    "Operation", "Series", "Lattice",
]  # fmt: skip


class Constant(NamedTuple):
    start: int
    end: int
    value: Value


class Name(NamedTuple):
    start: int
    end: int
    text: str


class Collection(NamedTuple):
    start: int
    end: int
    kind: str
    """`tuple`, `list` or `set`."""
    items: tuple[Expression, ...]


class MapLiteral(NamedTuple):
    start: int
    end: int
    entries: tuple[tuple[Expression, Expression], ...]


class Generator(NamedTuple):
    """`x in S where c` in a loop, a comprehension or an array's declaration."""

    start: int
    end: int
    names: tuple[Name, ...]
    """Several if each element is a tuple that is unpacked; none for a plain index set."""
    source: Expression
    condition: Expression | None = None


class Comprehension(NamedTuple):
    start: int
    end: int
    kind: str
    """`list`, `set` or `map`."""
    item: Expression
    generators: tuple[Generator, ...]
    key: Expression | None = None

    @property
    def listed(self) -> bool:
        return self.kind == "list"


class Call(NamedTuple):
    """A function call; also a semiring, a map or a solver, with or without arguments."""

    start: int
    end: int
    name: Name
    arguments: tuple[Expression, ...] = ()
    keywords: tuple[tuple[Name, Expression], ...] = ()


class Index(NamedTuple):
    start: int
    end: int
    base: Expression
    indices: tuple[Expression, ...]


class Operation(NamedTuple):
    """A unary or binary operator, or `if`."""

    start: int
    end: int
    operator: str
    operands: tuple[Expression, ...]


class Series(NamedTuple):
    """A chain of left-associative operators of one precedence. It is flat, so that a long sum is
    not a deep tree."""

    start: int
    end: int
    operands: tuple[Expression, ...]
    operators: tuple[str, ...]


class Lattice(NamedTuple):
    start: int
    end: int
    chains: tuple[tuple[Expression, ...], ...]


class Reference(NamedTuple):
    """A variable, an array or a label, perhaps with indices."""

    start: int
    end: int
    name: Name
    indices: tuple[Expression, ...]


class Declared(NamedTuple):
    """A variable or an output, or an array of them."""

    start: int
    end: int
    name: Name
    dimensions: tuple[Generator, ...]


class Function(NamedTuple):
    """A `def`, or an operation in a semiring's or an abstraction's block."""

    start: int
    end: int
    name: Name
    parameters: tuple[Name, ...]
    body: Expression


class Row(NamedTuple):
    start: int
    end: int
    pattern: Expression | None
    """None for `else`."""
    level: Expression


class RowBatch(NamedTuple):
    """Many plain rows of a table, kept as text, as a node for each would be slow and large."""

    start: int
    end: int
    columns: list[list[str]]
    """The text of the patterns, column by column."""
    levels: list[str]
    words: dict[str, Expression]
    """The node for each distinct text. All these nodes have the offset of the batch's start."""
    names: tuple[Name, ...]


class Broken(NamedTuple):
    """Text that was skipped after a syntax error, and the words in it."""

    start: int
    end: int
    words: tuple[str, ...]


class Param(NamedTuple):
    start: int
    end: int
    name: Name
    value: Expression | None = None


class Domain(NamedTuple):
    start: int
    end: int
    name: Name
    value: Expression


class Variables(NamedTuple):
    start: int
    end: int
    declared: tuple[Declared, ...]
    domain: Expression


class SemiringStatement(NamedTuple):
    """Without a name it chooses the model's semiring; with one it defines a semiring."""

    start: int
    end: int
    name: Name | None
    structure: Expression


class SemiringBlock(NamedTuple):
    """`semiring Name { levels …; plus(a, b) = …; times(a, b) = …; }`."""

    start: int
    end: int
    name: Name
    levels: tuple[Expression, ...]
    functions: tuple[Function, ...]


class AbstractionStatement(NamedTuple):
    start: int
    end: int
    name: Name
    signature: tuple[Expression, Expression] | None
    map: Call | None
    functions: tuple[Function, ...]
    """The definitions of `alpha` and `gamma`, if there is no `map`."""


class ConstraintStatement(NamedTuple):
    start: int
    end: int
    kind: str
    """`constraint`, `require`, `prefer` or `table`."""
    label: Name | None
    head: Expression
    otherwise: Expression | None = None
    rows: tuple[Row | RowBatch | Broken, ...] = ()


class Loop(NamedTuple):
    start: int
    end: int
    generators: tuple[Generator, ...]
    body: tuple["Statement", ...]


class IfStatement(NamedTuple):
    """An `if` statement. For `else if`, the second branch holds just another `if` statement."""

    start: int
    end: int
    condition: Expression
    then: tuple["Statement", ...]
    otherwise: tuple["Statement", ...]


class Include(NamedTuple):
    start: int
    end: int
    file: Constant


class Output(NamedTuple):
    start: int
    end: int
    declared: Declared
    value: Expression


class ShownGroup(NamedTuple):
    """`(a, b for x)` in a `show`."""

    start: int
    end: int
    labels: tuple["Operand", ...]
    interest: tuple[Reference, ...] | None


class ShownResidual(NamedTuple):
    """`residual(a, b)` in a `show`."""

    start: int
    end: int
    function: Name
    labels: tuple["Operand", ...]


Operand: TypeAlias = Reference | ShownGroup | ShownResidual


class Directive(NamedTuple):
    """Any directive, such as `solve` or `show`, with the clauses that were written."""

    start: int
    end: int
    word: str
    labels: tuple[Operand, ...] = ()
    constants: tuple[tuple[str, Expression | None], ...] = ()
    """The clauses that are a keyword, alone (`all`) or with a constant expression (`top 3`)."""
    settings: tuple[tuple[Reference, Expression], ...] = ()
    interest: tuple[Reference, ...] | None = None
    where: Expression | None = None
    """Also the condition of `why not`."""
    without: tuple[Reference, ...] = ()
    via: Call | None = None
    using: Call | None = None
    saved: Expression | None = None
    """The file after `from`."""
    subject: Expression | None = None


Statement: TypeAlias = (
    Param | Domain | Variables | Function | SemiringStatement | SemiringBlock
    | AbstractionStatement | ConstraintStatement | Loop | IfStatement | Include | Output
    | Directive | Broken
)  # fmt: skip


def names_in(node: object) -> frozenset[str]:
    """Every name that is written in a piece of syntax."""
    found, stack = set(), [node]
    while stack:
        if type(part := stack.pop()) is Name:
            found.add(part.text)
        elif isinstance(part, tuple) and type(part) is not Constant:
            stack += part
    return frozenset(found)


def nested(statements: Iterable[Statement]) -> Iterator[Statement]:
    """The statements, each followed by those inside it."""
    for node in statements:
        yield node
        if isinstance(node, Loop):
            yield from nested(node.body)
        elif isinstance(node, IfStatement):
            yield from nested((*node.then, *node.otherwise))
