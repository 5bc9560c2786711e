"""Phrases and blocks that the descriptions of several kinds of result share."""

from collections.abc import Iterable, Iterator, Sequence

from scspl.base.numbers import is_finite, log
from scspl.core import Origin
from scspl.report import blocks
from scspl.report.assignments import NamedValues
from scspl.report.phrases import bound_name, residual
from scspl.semirings import Form, Level, Semiring
from scspl.semirings.names import with_names

_TONES: dict[str, blocks.Tone] = {"optimal": "good", "fixpoint": "good", "inconsistent": "bad"}


def status_highlight(status: str) -> blocks.Highlight:
    return blocks.Highlight(status, _TONES.get(status, "unproved"))


def level_text(semiring: Semiring, level: Level) -> str:
    """Format a level. A rounded product also gets its logarithm, which is easier to compare."""
    text = with_names(semiring, level)
    if semiring.form is Form.PRODUCT and text.startswith("≈") and is_finite(level):
        return f"{text} (ln = {log(level):.6f})"
    return text


def bound_text(semiring: Semiring, bound: Level) -> str:
    """Say what a bound proves. The text is empty for the trivial bound, which is the best level."""
    if bound == semiring.zero:
        return "every assignment is forbidden"
    return "" if bound == semiring.top else f"{bound_name(semiring)} {level_text(semiring, bound)}"


def level_cell(semiring: Semiring, level: Level) -> blocks.LevelCell:
    return blocks.LevelCell(semiring.brief(level), semiring, level)


def constraint_cell(origin: Origin) -> blocks.ConstraintCell:
    place = f" ({origin.where})" if origin.label and origin.line else ""
    return blocks.ConstraintCell(origin.name + place, origin)


def gap_note(
    semiring: Semiring, level: Level, bound: Level, gap: Level | None
) -> Iterator[blocks.NoteBlock]:
    if gap is not None and bound != semiring.top:
        yield blocks.NoteBlock(f"gap: {residual(semiring, level, bound, gap)}")


def omission_note(count: int, hint: str = "") -> list[blocks.NoteBlock]:
    """Return the last row of a shortened table, or no row if `count` is not positive."""
    return [blocks.NoteBlock(f"and {count:,} more{hint}")] if count > 0 else []


def constraint_levels(
    semiring: Semiring,
    levels: Sequence[tuple[Origin, Level]],
    title: str = "",
    limit: int | None = None,
    hint: str = "",
) -> Iterator[blocks.Block]:
    """Yield a table of at most `limit` constraints with their levels, unless there are none."""
    rows: list[Sequence[blocks.TableCell] | blocks.NoteBlock] = [
        [constraint_cell(origin), level_cell(semiring, level)] for origin, level in levels[:limit]
    ]
    rows += omission_note(len(levels) - len(rows), hint)
    if rows:
        yield blocks.TableBlock(["constraint", "level"], rows, len(rows), title, ["{0}", "{1}"])


def solution_table(
    solutions: Iterable[Sequence[NamedValues]],
    notes: Sequence[blocks.NoteBlock] = (),
    otherwise: Iterable[blocks.Block] | None = None,
) -> Iterator[blocks.Block]:
    """Yield a table with a row for each solution, followed by the notes. `otherwise` replaces the
    table if the solutions have different columns, or if the table is too wide."""
    header: list[str] | None = None
    rows: list[Sequence[str] | blocks.NoteBlock] = []
    for items in solutions:
        names: list[str] = []
        cells: list[str] = []
        for item in items:
            is_list = item.is_list
            names += [item.name] if is_list else item.names
            cells += [f"[{', '.join(item.cells)}]"] if is_list else item.cells
        if header not in (None, names):
            yield from otherwise or ()
            return
        header = names
        rows.append(cells)
    rows += notes
    yield blocks.TableBlock(header or (), rows, len(rows), if_too_wide=otherwise)
