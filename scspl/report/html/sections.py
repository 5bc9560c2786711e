"""Draws the blocks of a result as HTML, with the charts that only this report has."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, islice

from scspl.core import Problem
from scspl.core.results import SolveResult, TableChange
from scspl.model import Model
from scspl.report import blocks
from scspl.report.html.front import front_panel
from scspl.report.html.graph import figure
from scspl.report.html.grids import ValueRenderer
from scspl.report.html.levels import Shades
from scspl.report.html.markup import Content, cells, clip, element, note, omitted_note, panel, table
from scspl.report.html.overview import SHADING, first_cards
from scspl.report.html.plots import bounds_panels
from scspl.report.html.solutions import SolutionRenderer
from scspl.report.html.source import SourceListing
from scspl.report.html.table_cards import gallery
from scspl.report.style import counted

_MAX_ROWS, _MAX_CHANGED_TABLES = 200, 30


class SectionRenderer:
    """Draws the sections of one page. `shades` is for the levels of the model's tables."""

    def __init__(self, model: Model, shades: Shades, listing: SourceListing) -> None:
        self._shades, self._listing = shades, listing
        self._solutions = SolutionRenderer(model, shades, listing)
        self._charts: dict[str, Callable[..., Content]] = {
            "solution": self._solutions.explained,
            "solutions": self._front_and_solutions,
            "bounds": lambda result: element("div.panels", bounds_panels(result)),
            "network": self._network,
        }

    def draw(self, section: blocks.ResultSection) -> tuple[Content, Content]:
        """Return the headline and the body. Without a headline, the number of rows is given."""
        content = sorted(section.blocks, key=_rank)
        # A badge is set off by its shape, and needs no comma after it.
        headline = [s.removeprefix(",") if isinstance(s, str) else s for s in section.headline]
        if section.remark:
            headline.append(f"; {section.remark}")
        if not section.headline:
            rows = sum(block.row_count for block in content if isinstance(block, blocks.TableBlock))
            headline = [counted(rows, "row")]
        return _spans(headline), self._blocks(content)

    def _blocks(self, content: Iterable[blocks.Block]) -> Content:
        """Consecutive tables stand side by side where there is room."""
        parts: list[Content] = []
        for are_tables, run in groupby(content, lambda block: isinstance(block, blocks.TableBlock)):
            drawn = list(map(self._block, run))
            parts.append(element("div.panels", drawn) if are_tables else drawn)
        return parts

    def _block(self, block: blocks.Block) -> Content:
        match block:
            case blocks.NoteBlock(minor=True):
                return note(f"{_capitalised(clip(blocks.plain_text(block.spans), 400))}.")
            case blocks.NoteBlock():
                return element("p", _spans(block.spans))
            case blocks.TableBlock():
                return self._table(block)
            case blocks.ValuesBlock():
                return element("div.panel", ValueRenderer().draw(block.items))
            case blocks.GroupBlock():
                title = element("h3" if block.prominent else "p", clip(block.title, 400))
                return title, self._blocks(block.blocks)
            case blocks.ChartBlock():
                return self._charts[block.kind](*block.arguments)

    def _table(self, block: blocks.TableBlock) -> Content:
        rows = list(islice(block.rows, _MAX_ROWS))
        levels = [cell for row in rows for cell in row if isinstance(cell, blocks.LevelCell)]
        semirings = {cell.semiring for cell in levels}
        shades = {s: Shades(s, (c.level for c in levels if c.semiring == s)) for s in semirings}

        def draw_cell(cell: blocks.TableCell, column: int) -> Content:
            if isinstance(cell, blocks.LevelCell):
                return shades[cell.semiring].cell(cell.level)
            if isinstance(cell, blocks.ConstraintCell):
                link = self._listing.link(cell.origin.line, cell.origin.file)
                return cells([clip(cell.origin.name), " ", link])
            return cells(_spans([cell], 80 if column else 60))

        body = (
            element("td.sentence", _spans(row.spans), colspan=len(block.header))
            if isinstance(row, blocks.NoteBlock)
            else [draw_cell(cell, column) for column, cell in enumerate(row)]
            for row in rows
        )
        return element(
            "div.panel.long",
            element("h3", _capitalised(blocks.text_of(block.title))) if block.title else None,
            table([clip(name) for name in block.header], body),
            omitted_note(_MAX_ROWS, block.row_count, "rows"),
        )

    def _front_and_solutions(self, result: SolveResult) -> Content:
        front, solutions = front_panel(result), self._solutions.draw(result)
        return [solutions, front] if result.contrast else [front, solutions]

    def _network(self, problem: Problem, changes: Sequence[TableChange]) -> Content:
        """Draw a propagated problem, and list the tables that propagation has changed."""
        cards = first_cards(problem.constraints, self._shades)
        omitted = omitted_note(len(cards), len(problem.constraints), "tables")
        picture = (None if omitted else figure(problem.variables, cards)) or gallery(cards)
        parts = [panel("The equivalent problem", picture, SHADING, omitted)]
        if changes:
            rows = (cells(clip(c.name), f"{c.tuples:,}") for c in changes[:_MAX_CHANGED_TABLES])
            omitted = omitted_note(_MAX_CHANGED_TABLES, len(changes), "tables")
            parts.append(panel("Changed tables", table(["table", "tuples"], rows), omitted))
        return parts


def _rank(block: blocks.Block) -> int:
    """Charts are tall, so notes and tables come before them. Minor notes come last."""
    if isinstance(block, blocks.NoteBlock):
        return 3 if block.minor else 0
    return 1 if isinstance(block, blocks.TableBlock) else 2


def _spans(spans: Iterable[blocks.Span], max_length: int = 400) -> Content:
    return [
        clip(span, max_length)
        if isinstance(span, str)
        else element(f"span.badge.{span.tone}", span.text)
        for span in spans
    ]


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
