"""Notices a table of another shape than its function reads, and names the function that fits."""

from collections.abc import Sized

from scspl.base.errors import Diagnostic
from scspl.data.framing import NO_HEADER, Frame, are_labels, is_amount
from scspl.data.numerals import readings
from scspl.data.sheet import Spot

_OTHERS = "for a grid, use `matrix(…)`; for several columns of values, `records(…)`"


def check_header(frame: Frame, numeric: bool) -> None:
    """Without a header, the first row of a `csv` would be lost in silence."""
    last = frame.header.cells[-1]
    if frame.options.header is not None or not (numeric and readings(last)):
        return
    spot = frame.spot(frame.header, frame.width - 1)
    message = f"the first row is taken as the header, but its `{last}` looks like a value"
    hint = "if there is no header, add `header = false`, and else `header = true`"
    if frame.width > 2:
        hint += "; for a grid, use `matrix(…)`"
    if frame.titles or not are_labels([last]):
        raise frame.sheet.error(spot, message, hint, "ambiguous-data")
    frame.sheet.warn(spot, message, hint)


def check_labels(frame: Frame) -> None:
    """A `matrix` whose first row or column holds values loses them to the labels."""
    if frame.options.header is not None or not frame.rows:
        return
    corner, *across = frame.header.cells
    down, rows = frame.column(0), frame.rows
    top, side = (all(map(is_amount, filter(None, cells))) for cells in (across, down))

    def diagonal(right: int, below: int) -> bool:
        """Whether the sheet is square without its labels, with nothing on its diagonal."""
        square = [frame.header, *rows][below:]
        cells = {row.cell(at + right) for at, row in enumerate(square)}
        return 2 < len(square) == frame.width - right and cells in ({"0"}, {"-"}, {""}, {"inf"})

    in_order = are_labels(["-inf", *across])
    if top and side and (is_amount(corner) or (diagonal(0, 0) and not in_order)):
        lost = "the first row and the first column are"
    elif top and not side and len(across) > 1 and (diagonal(1, 0) or not are_labels(across)):
        lost = "the first row is"
    elif side and not top and diagonal(0, 1):
        lost = "the first column is"
    else:
        return
    message = f"{lost} taken as labels, but `{corner or across[0]}` and the rest look like values"
    hint = f"{NO_HEADER}; if they are labels, `header = true`"
    frame.sheet.warn(frame.spot(frame.header, 0), message, hint)


def repeats_in_csv(frame: Frame) -> str:
    last = frame.name(frame.width - 1)
    return (
        f"`csv` gives each key one `{last}`; for a list of rows, which may repeat, use `records(…)`"
        + "; for a grid, `matrix(…)`" * (frame.width > 2)
    )


def for_empty_key(frame: Frame, spot: Spot) -> str:
    if spot.line == frame.header.line:
        return f"label every column, or give the header's row with `header = N`; {NO_HEADER}"
    return "fill in every key" + f"; {_OTHERS}" * (frame.width > 2 and bool(spot.column))


def for_empty_value(frame: Frame, columns: Sized) -> str:
    if len(columns) > 1:
        return "fill it in, or give a `default`"
    return "fill it in; or leave the row out, and give a `default`; `records(…)` allows blanks"


def misfit_of_csv(frame: Frame) -> tuple[str | None, Diagnostic | None]:
    """Where the middle columns may be values: a hint for errors, and a warning."""
    if frame.width < 3 or len(set(frame.column(0))) < len(frame.rows):
        return None, None
    names = ", ".join(f"`{frame.name(at)}`" for at in range(min(frame.width - 1, 6)))
    message = f"`csv` takes every column but the last as a key: here {names}"
    message += ", …" * (frame.width > 7)
    grid = not frame.header.cells[0] or frame.header.cells[1:] == frame.column(0)
    middle = (frame.column(at) for at in range(1, frame.width - 1))
    values = len(frame.rows) > 1 and any(all(map(is_amount, cells)) for cells in middle)
    warning = frame.sheet.warning(Spot(frame.header.line), message, _OTHERS)
    if grid and values:
        frame.sheet.warnings.append(warning)
    return f"{message}; {_OTHERS}", warning if values and not grid else None
