"""Reads the lists of sequence variables from rows: a list's name, and then its items in order.

The lists of one declaration form a *group*, and each item may be in only one list of its group.
"""

import re
from collections.abc import Container, Sequence
from itertools import pairwise
from typing import NamedTuple

from scspl.base.errors import did_you_mean, first_names
from scspl.base.values import Value, mention
from scspl.core.sequences import SequenceGroup
from scspl.data.answers.collecting import Collector
from scspl.data.answers.sheets import ITEM_HEADING, LIST_HEADING, left_out_label
from scspl.data.sheet import CellAddress, Diagnose, Sheet, SheetRow, explain_error, is_error, is_gap


class ItemCell(NamedTuple):
    text: str
    diagnose: Diagnose
    where: str
    """The cell's address, such as `cell C2`, for use in a message about another cell."""


class ListCollector:
    """Collects the lists of sequence variables. An unknown or repeated item is an error for
    `evaluate`. For the start of a search, it is left out with a warning."""

    def __init__(self, collector: Collector) -> None:
        self.collector, self.problem = collector, collector.problem
        self._lists: dict[str, list[Value]] = {}
        self._found_at: dict[tuple[SequenceGroup, int | None], str] = {}
        """Where each item was found, by its group and its number."""
        self._ends: dict[SequenceGroup, ItemCell] = {}
        """The empty cell after the last list that was read."""
        self._gaps: dict[SequenceGroup, ItemCell] = {}
        """The first empty cell that has an item to its right."""
        self._faulty: set[SequenceGroup] = set()
        """The groups that have an unrecognised cell. It may be a misspelling of a missing item."""
        self._left_out: list[tuple[SequenceGroup, ItemCell]] = []

    def read_sheet(self, sheet: Sheet, group: SequenceGroup) -> None:
        """Read a sheet that holds only the lists of this group."""
        added_columns, ignore = set[int](), self.collector.ignore
        headings: list[int] = []
        for row in sheet.rows:
            if self.read_row(sheet, row, group, added_columns, headings):
                continue
            if found := [at for at, cell in enumerate(row.cells) if _heading_number(cell)]:
                headings = found
                self._check_order(sheet, row, headings)
                others = (at for at, cell in enumerate(row.cells) if cell not in ("", LIST_HEADING))
                added_columns = set(others) - {0, *headings}
                for at in sorted(added_columns):
                    ignore(sheet.diagnose_at(row, at), f"the column `{row.cells[at]}`")
            elif self._ends.get(group) or any(self._items(group, c) for c in row.cells):
                at = next(at for at, cell in enumerate(row.cells) if cell)
                hint = did_you_mean(row.cells[at], group.names)
                hint = hint or f"a row starts with the name of a list, such as `{group.names[0]}`"
                ignore(sheet.diagnose_at(row, at), f"the row `{row.cells[at]}`", hint)

    def _check_order(self, sheet: Sheet, header: SheetRow, headings: Sequence[int]) -> None:
        """Reject item columns that are out of order. The user may have moved a column to reorder
        the lists, or only to rearrange the sheet."""
        for left, right in pairwise(headings):
            if _heading_number(header.cells[left]) > _heading_number(header.cells[right]):
                first, second = header.cells[left], header.cells[right]
                message = f"`{second}` comes after `{first}`, so the order of the items is unclear"
                hint = "to read the items from left to right, renumber or delete the headings"
                raise sheet.ambiguity(CellAddress(header.line, right), message, hint)

    def read_row(
        self,
        sheet: Sheet,
        row: SheetRow,
        group: SequenceGroup | None = None,
        skipped: Container[int] = (),
        headed: Sequence[int] = (),
    ) -> bool:
        """Read a row if it is a list, and return whether it is.

        On the sheet of a `group`, the list's name may be in any column. The items are to the right
        of the name, except in the `skipped` columns, and in the columns that are `headed` as items.
        """
        if LIST_HEADING in row.cells and any(map(_heading_number, row.cells)):
            return False
        for at, label in enumerate(row.cells if group else row.cells[:1]):
            name = self.collector.variable(label) if label else None
            groups, folded = self.problem.sequences, label.casefold()
            absent = [g for g in groups if folded == left_out_label(g).casefold()]
            if name not in self.problem.lists and not absent:
                continue
            columns = [c for c in headed if c < at]
            columns += [c for c in range(at + 1, len(row.cells)) if c not in skipped]
            cells = [item_cell(sheet, row, column) for column in (*columns, len(row.cells))]
            if name is not None and name in self.problem.lists:
                self.take(name, cells, sheet.diagnose_at(row, at))
            else:
                self._left_out += [(absent[0], cell) for cell in cells]
            return True
        return False

    def take(self, name: str, cells: Sequence[ItemCell], diagnose: Diagnose) -> None:
        """Store a list. The last cell must be empty: errors suggest it for a missing item."""
        collector, group = self.collector, self.problem.lists[name]
        collector.seen = True
        if name in self._lists:
            hint = "put all its items in one row"
            collector.refuse(name, diagnose("repeated-key", f"`{name}` is given twice", hint))
            self._faulty.add(group)
            return
        self._lists[name], self._ends[group] = [], cells[-1]._replace(text=name)
        for cell, following in pairwise(cells):
            before_item = is_gap(cell.text) and not is_gap(following.text)
            if before_item and not self._items(group, cell.text):
                self._gaps.setdefault(group, cell._replace(text=name))
        for cell in cells:
            for item in self._checked(group, name, cell):
                if first := self._found_at.get(identity := (group, group.items.position(item))):
                    message = f"`{mention(item)}` is in `{name}`, and also in {first}"
                    hint = "an item can occur only once; empty one of the two cells"
                    collector.refuse(name, cell.diagnose("repeated-item", message, hint))
                else:
                    self._found_at[identity] = ", ".join(filter(None, [f"`{name}`", cell.where]))
                    self._lists[name].append(item)

    def _checked(self, group: SequenceGroup, name: str, cell: ItemCell) -> list[Value]:
        text, collector = cell.text, self.collector
        if (items := self._items(group, text)) or is_gap(text) or text == "[]":
            return items
        if is_error(text):
            error = cell.diagnose("bad-data", *explain_error(text))
        else:
            hint = did_you_mean(text, collector.spelling(group.items).symbols)
            hint = hint or f"empty the cell, or write one of {mention(group.items)}"
            message = f"`{text[:100]}` is not an item of `{name}`"
            error = cell.diagnose("outside-domain", message, hint)
        collector.refuse(name, error)
        self._faulty.add(group)
        return []

    def _items(self, group: SequenceGroup, text: str) -> list[Value]:
        """Parse a cell with one item, or with several as they are printed: `a, b` or `[a, b]`."""
        find = self.collector.spelling(group.items).find
        if not text:
            return []
        if (item := find(text)) is not None:
            return [item]
        found, waiting = [], []
        for part in (text[1:-1] if text[0] + text[-1] == "[]" else text).split(", "):
            waiting.append(part)  # An item may have a comma in it.
            if (item := find(", ".join(waiting).strip())) is not None:
                found.append(item)
                waiting = []
        return [] if waiting else found

    def finish(self) -> None:
        """Give the lists to the collector, and report the missing items."""
        collector = self.collector
        collector.values.update({name: [*items] for name, items in self._lists.items()})
        for group, cell in self._left_out:
            for item in self._items(group, cell.text):
                if place := self._found_at.get((group, group.items.position(item))):
                    message = f"`{mention(item)}` is also in {place}, so this cell is ignored"
                    found = cell.diagnose("repeated-item", message, "empty one of the two cells")
                    collector.note(found._replace(severity="warning"))
        for group, end in self._ends.items():
            missing = [v for at, v in enumerate(group.items) if (group, at) not in self._found_at]
            if not missing:  # A list whose row was deleted can only be empty.
                collector.values.update({n: [] for n in group.names if n not in self._lists})
            elif collector.whole and not group.optional and group not in self._faulty:
                names = first_names(list(map(mention, missing)), 8)
                message = f"{names} {'are' if missing[1:] else 'is'} missing from `{group.name}`"
                cell = self._gaps.get(group, end)
                where = "at the end of" if cell is end else "in this gap in"
                hint = f"put every item in a list, for example {where} `{cell.text}`"
                collector.note(cell.diagnose("incomplete-assignment", message, hint))


def _heading_number(cell: str) -> int:
    """3 for `item 3`, and 0 for any other text."""
    match = re.fullmatch(ITEM_HEADING.format("([0-9]{1,9})"), cell, re.IGNORECASE)
    return int(match[1]) if match else 0


def item_cell(sheet: Sheet, row: SheetRow, column: int) -> ItemCell:
    where = f"cell {_letters(column)}{row.line}"
    return ItemCell(row.cell(column), sheet.diagnose_at(row, column), where)


def _letters(column: int) -> str:
    """The name of a spreadsheet's column: `A` for 0, and `AA` for 26."""
    return "" if column < 0 else _letters(column // 26 - 1) + chr(ord("A") + column % 26)
