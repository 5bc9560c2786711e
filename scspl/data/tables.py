"""`csv(…)` and `matrix(…)`: data files as maps."""

from collections.abc import Container, Hashable, Iterator
from pathlib import Path

from scspl.base.errors import Diagnostic, ScsplError, closest, warning
from scspl.base.text import read_source
from scspl.base.values import Map, Value, key, mention
from scspl.data.spreadsheet import Numbers, Row, Sheet, read_key

_MOST = 10


class DataTable(Map):
    """A map that remembers which keys were asked for, so that a default hides no misspelling."""

    def __init__(self, sheet: Sheet, columns: int, default: Value) -> None:
        super().__init__((), columns, default)
        self.sheet = sheet
        self.warnings: list[Diagnostic] = []
        self._lines: list[dict[Hashable, tuple[Value, int]]] = [{} for _ in range(columns)]
        """For each key column, each key with the line where it first stands."""
        self._asked: list[dict[Hashable, Value]] = [{} for _ in range(columns)]
        self._defaulted = [False]

    def add(self, index: tuple[Value, ...], lines: tuple[int, ...], value: Value) -> None:
        self.entries[key(index)] = index, value
        for known, part, line in zip(self._lines, index, lines, strict=True):
            known.setdefault(key(part), (part, line))

    def get(self, index: tuple[Value, ...]) -> Value:
        whole = (*self.prefix, *index)
        for asked, part in zip(self._asked, whole, strict=True):
            asked[key(part)] = part
        if key(index) not in self.entries:
            self._defaulted[0] = True
            for known, part in zip(self._lines, whole, strict=True):
                if isinstance(part, str) and part not in known:
                    self._refuse_other_case(known, part)
        return super().get(index)

    def _refuse_other_case(self, known: dict[Hashable, tuple[Value, int]], wanted: str) -> None:
        for part, line in known.values():
            if isinstance(part, str) and part.casefold() == wanted.casefold():
                message = (
                    f"the key `{part}` differs from the model's `{wanted}` only in letter case"
                )
                raise self.sheet.error(line, message, "spell them alike", part, "ambiguous-data")

    def review(self, declared: Container[str]) -> Iterator[Diagnostic]:
        """Once the model is compiled: the keys that look like slips."""
        yield from self.warnings
        for known, asked in zip(self._lines, self._asked, strict=True):
            folded: dict[str, str] = {}
            for part, line in known.values():
                if isinstance(part, str) and folded.setdefault(part.casefold(), part) != part:
                    message = (
                        f"the keys `{folded[part.casefold()]}` and "
                        f"`{part}` differ only in letter case"
                    )
                    yield warning(
                        "suspect-key",
                        message,
                        "if they are one, spell them alike",
                        self.sheet.place(line, part),
                    )
            if self.default is not None and self._defaulted[0]:
                yield from self._unmatched(known, asked, declared)

    def _unmatched(
        self,
        known: dict[Hashable, tuple[Value, int]],
        asked: dict[Hashable, Value],
        declared: Container[str],
    ) -> Iterator[Diagnostic]:
        words = [part for part in asked.values() if isinstance(part, str)]
        unused = [entry for identity, entry in known.items() if identity not in asked]
        # Only the first few are examined, so the words that the model lacks go first.
        unused.sort(key=lambda entry: (entry[0] in declared, not isinstance(entry[0], str)))
        for part, line in unused[:_MOST]:
            near = closest(part, words) if isinstance(part, str) else None
            place = self.sheet.place(line, part if isinstance(part, str) else "")
            if near and near.casefold() == part.casefold():
                message = f"the key `{part}` differs from the model's `{near}` only in letter case"
                yield Diagnostic("ambiguous-data", message, "spell them alike", place)
            elif near or part not in declared:
                message = (
                    f"the model never looks up the key `{mention(part)}`, "
                    "and uses the default for others"
                )
                yield warning(
                    "suspect-key",
                    message,
                    f"did you mean `{near}`?" if near else "check its spelling",
                    place,
                )
        strangers = [word for word in words if word not in known and word not in declared]
        for word in strangers[:_MOST]:
            near = closest(word, (part for part, _ in known.values() if isinstance(part, str)))
            message = f"`{word}` is nowhere in this file, so the default is used for it"
            yield warning(
                "suspect-key",
                message,
                f"did you mean `{near}`?" if near else None,
                self.sheet.place(known[near][1] if near else 1, near or ""),
            )


def read_data(
    path: Path, *, matrix: bool, default: Value = None, decimal: Value = None
) -> DataTable:
    if decimal not in (None, ".", ","):
        raise ScsplError("bad-call", f'`decimal` is "." or ",", not `{mention(decimal)}`')
    sheet = Sheet(read_source(path))
    if not sheet.rows or len(sheet.rows[0].cells) < 2:
        line = sheet.rows[0].line if sheet.rows else 1
        raise sheet.error(
            line,
            "a data file needs a header row with at least two columns",
            "part them with commas, semicolons or tabs",
        )
    header, *rows = sheet.rows
    if (
        matrix
        and rows
        and header.cells[0]
        and all(len(row.cells) == len(header.cells) + 1 for row in rows)
    ):
        header = Row(header.line, ["", *header.cells])  # No corner cell, as R writes it.
    width = len(header.cells)
    columns = 2 if matrix else width - 1
    numbers = Numbers(
        (c for row in rows for c in row.cells[1 if matrix else columns :]), sheet.delimiter, decimal
    )
    table = DataTable(sheet, columns, default)
    if not matrix:
        _check_header(sheet, header, numbers, table)
    labels = [_key(sheet, header, at, numbers) for at in range(1, width)] if matrix else []
    if len(set(map(key, labels))) < len(labels):
        twice = next(label for at, label in enumerate(labels) if label in labels[:at])
        raise sheet.error(
            header.line, f"the column `{mention(twice)}` stands twice", code="repeated-key"
        )
    seen: dict[Hashable, int] = {}
    for row in rows:
        if len(row.cells) > width:
            hint = 'a decimal comma needs quotes: "0,5"' if sheet.delimiter == "," else None
            raise sheet.error(
                row.line, f"this row has {len(row.cells)} cells, and the header {width}", hint
            )
        index = tuple([_key(sheet, row, at, numbers) for at in range(1 if matrix else columns)])
        if (first := seen.setdefault(key(index), row.line)) != row.line:
            message = f"the key `{', '.join(map(mention, index))}` is already on row {first}"
            raise sheet.error(row.line, message, "keep one of the rows", code="repeated-key")
        if not matrix:
            table.add(index, (row.line,) * columns, _value(sheet, row, columns, numbers))
        for at, label in enumerate(labels, 1):
            empty = default is not None and not "".join(row.cells[at : at + 1])
            table.add(
                (*index, label),
                (row.line, header.line),
                default if empty else _value(sheet, row, at, numbers),
            )
    if numbers.numeric:
        _check_words(sheet, rows, 1 if matrix else columns, numbers, table)
    return table


def _check_words(
    sheet: Sheet, rows: list[Row], first: int, numbers: Numbers, table: DataTable
) -> None:
    """A word among numbers is mostly a gap (`n/a`), a remark or a second header."""
    for row in rows:
        for cell in filter(None, row.cells[first:]):
            if isinstance(numbers.read(cell), str):
                message = f"`{cell}` is read as a symbol, though other values are numbers"
                hint = "if it stands for a number, write that number"
                place = sheet.place(row.line, cell)
                table.warnings.append(warning("ambiguous-data", message, hint, place))
                return


def _check_header(sheet: Sheet, header: Row, numbers: Numbers, table: DataTable) -> None:
    """Without a header, the first row of data would be lost in silence."""
    last = header.cells[-1]
    if numbers.numeric and Numbers([last], sheet.delimiter, None).numeric:
        message = f"the first row is taken as the header, but its `{last}` looks like a value"
        hint = "put a row of column names above the data"
        if sheet.titles or not (last.isdigit() and 1900 <= int(last[:5]) <= 2200):
            raise sheet.error(header.line, message, hint, last, "ambiguous-data")
        table.warnings.append(
            warning("ambiguous-data", message, hint, sheet.place(header.line, last))
        )


def _key(sheet: Sheet, row: Row, at: int, numbers: Numbers) -> Value:
    if at >= len(row.cells) or not row.cells[at]:
        raise sheet.error(row.line, f"the key in column {at + 1} is empty", "fill in every key")
    try:
        return read_key(row.cells[at], numbers)
    except ScsplError as error:
        raise error.at(sheet.place(row.line, row.cells[at])) from None


def _value(sheet: Sheet, row: Row, at: int, numbers: Numbers) -> Value:
    if at >= len(row.cells) or not row.cells[at]:
        hint = "fill it in; or leave the row out, and give a `default`"
        raise sheet.error(row.line, f"the value in column {at + 1} is empty", hint)
    try:
        return numbers.read(row.cells[at])
    except ScsplError as error:
        raise error.at(sheet.place(row.line, row.cells[at])) from None
