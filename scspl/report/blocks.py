"""The blocks that describe a result, independently of the medium that shows it.

The modules of `report/directives` turn a result into a `ResultSection` of blocks. Three renderers
draw the blocks: `report/text`, `report/html/sections` and `tooling/notebook_output`. Rows and
nested blocks may be generators, so a section can be drawn only once, and the parts that a renderer
skips are never computed. All strings are plain text, which each renderer escapes.
"""

from collections.abc import Iterable, Sequence
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, TypeAlias

from scspl.core import Origin
from scspl.core.results import Conflict
from scspl.report.assignments import Arrays, NamedValues
from scspl.semirings import Level, Semiring

Tone: TypeAlias = Literal["good", "bad", "unproved", "plain"]
"""The colour of a highlight: green, red, yellow or none."""


class Highlight(NamedTuple):
    """A status, such as `optimal`: coloured text in a terminal, and a badge in the HTML report."""

    text: str
    tone: Tone


class LevelCell(NamedTuple):
    """A level in a table. The HTML report shades the cell by how bad the level is."""

    text: str
    semiring: Semiring
    level: Level


class ConstraintCell(NamedTuple):
    """The name of a constraint in a table. The HTML report links it to its line in the model."""

    text: str
    origin: Origin


Span: TypeAlias = str | Highlight
TableCell: TypeAlias = Span | LevelCell | ConstraintCell


class NoteBlock(NamedTuple):
    """One line of text. A `minor` note is drawn faintly, and last in the HTML report."""

    text: str | Sequence[Span]
    minor: bool = False

    @property
    def spans(self) -> Sequence[Span]:
        return [self.text] if isinstance(self.text, str) else self.text


class TableBlock(NamedTuple):
    """A table. A note among its rows takes a whole line."""

    header: Sequence[str]
    rows: Iterable[Sequence[TableCell] | NoteBlock]
    row_count: int
    """The number of rows, so that a renderer that draws only some can say how many it omits."""
    title: Span = ""
    """A phrase in lower case. To head a table with a name from the model, use a `GroupBlock`."""
    terminal_columns: Sequence[str] = ()
    """If given, a terminal prints no header, and each row as these format strings of its cells."""
    if_too_wide: "Iterable[Block] | None" = None
    """The blocks to draw instead if the table is too wide. With None, it is drawn regardless."""


class ValuesBlock(NamedTuple):
    """Values of variables or outputs. Arrays are drawn as grids."""

    items: Sequence[NamedValues]


class GroupBlock(NamedTuple):
    """Blocks under a title. A `prominent` title is bold, and set off from what precedes it."""

    title: str
    blocks: "Iterable[Block]"
    prominent: bool = False


class ChartBlock(NamedTuple):
    """A picture that only the HTML report draws. The other renderers draw `fallback` instead."""

    kind: Literal["solution", "solutions", "bounds", "network"]
    arguments: tuple[Any, ...]
    """The arguments of the function that `report/html/sections` lists for this kind."""
    fallback: "Iterable[Block]" = ()


Block: TypeAlias = NoteBlock | TableBlock | ValuesBlock | GroupBlock | ChartBlock


class ResultSection(NamedTuple):
    """All that is shown of one result."""

    title: str
    """The directive, such as `solve where x > 1`."""
    headline: Sequence[Span]
    """The result in a few words, such as `optimal, level 3`."""
    blocks: Iterable[Block]
    remark: str = ""
    """A sentence that continues the headline."""


class ReportOptions(NamedTuple):
    """What the description of a result depends on, besides the result."""

    arrays: Arrays = MappingProxyType({})
    medium: Literal["terminal", "notebook", "page"] = "terminal"
    explain: bool = False
    """Whether `--explain` is given, so that lists of constraints are not shortened."""
    variables: bool = False
    """Whether to show the variables although the model has outputs."""
    conflict: Conflict | None = None
    """The conflict that `--explain` has found for this result."""
    file: str | None = None
    """The included file that contains the directive; None if the model's main file does."""
    model_paths: Sequence[str] = ()
    """The files of the models that are compared."""


def text_of(cell: TableCell) -> str:
    return cell if isinstance(cell, str) else cell.text


def plain_text(spans: Iterable[Span]) -> str:
    return "".join(map(text_of, spans))
