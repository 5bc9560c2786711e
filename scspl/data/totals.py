"""Finds the rows and columns of a table that are totals, so that they are not read as data.

A *line* is a row or a column. A line is a total if its label suggests so, and its cells are the
sums of other lines, up to rounding. If label and numbers disagree, the user is asked to decide.
"""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import chain
from typing import Literal, NamedTuple, TypeAlias

from scspl.base.numbers import Finite, is_finite
from scspl.base.times import seconds_of
from scspl.data.frame import Frame
from scspl.data.maps import NoValue
from scspl.data.numerals import is_amount, readings, split_unit
from scspl.data.sheet import CellAddress, ErrorCell, SheetRow, is_error, is_gap

Label: TypeAlias = Literal["total", "perhaps", "unlikely", "statistic"]
"""How likely a label is to mark a total. `perhaps` is for words with other uses, such as `All`.
`unlikely` is probably a name, such as `Total Care`. `statistic` is `Average`, `Max` or the like."""

_WORD = (
    r"(?:(?:grand|sub|sous|row|column|overall|zwischen)[ -]?)?"
    r"(?:totals?|totales?|totaal|totalt|gesamt\w*|insgesamt|summe|summa|sums?|σ|∑"
    r"|tot\.|toplam|genel toplam|yhteensä|i alt|łącznie|итого|всего|razem|celkem|összesen"
    r"|合計|合计|总计|小計|小计|합계)"
)
_TOTAL = re.compile(rf"{_WORD}(\W.*)?|(.+?)\W+(?:sub-?)?totals?\W*", re.IGNORECASE | re.DOTALL)
_QUANTITY = re.compile(
    r"(amount|budget|capacity|cost|count|demand|expense|hour|point|price|profit|qty|quantity|result"
    r"|revenue|sale|score|shift|staff|sum|supply|time|unit|value|weight|day|week|month|year"
    r"|g[ée]n[ée]rale?|geral|of|for|all|per)s?\b",
    re.IGNORECASE,
)
_ALSO_NAMES = frozenset({"suma", "soma", "somme", "som", "all", "overall"})
_STATISTICS = frozenset({"average", "avg", "mean", "median", "min", "max", "minimum", "maximum"})
Line: TypeAlias = Sequence[str]

_FEWEST = {"perhaps": 2, "unlikely": 3}
"""The fewest lines that a line with such a label must sum, to rule out a coincidence."""
_HINT = "add `totals = true` to leave it out, or `totals = false` to read it as data"


def _classify_label(cell: str, is_heading: Callable[[str], bool]) -> Label | None:
    """Classify a label. `is_heading` tells if a word names a column or a group: `Total North`."""
    if len(cell) > 60 or cell.isdigit():
        return None
    if match := _TOTAL.fullmatch(cell):
        rest = (match[1] or "").strip(" :-")
        plain = not rest[:1].isalpha() or not rest[1:2].isalpha()
        if plain or _QUANTITY.match(rest) or cell.lower().startswith(("sub", "grand")):
            return "total"
        return "total" if is_heading(rest) else "unlikely"
    word = cell.lower().rstrip(": ")
    if "total" in word and _TOTAL.fullmatch(re.sub("_|(?<=[a-z])(?=[A-Z])", " ", cell)):
        return "perhaps"
    if word.startswith("all "):
        return "unlikely"
    return "perhaps" if word in _ALSO_NAMES else "statistic" if word in _STATISTICS else None


class _Amount(NamedTuple):
    readings: dict[str, Finite]
    """The value under each possible decimal mark."""
    rounding: Fraction
    """How far the true number may be from the decimals that are shown."""


def drop_total_rows(frame: Frame, label_columns: Container[int] = ()) -> None:
    """Remove the totals from the frame's rows. A row that may or may not be one is an error."""
    rows, option = frame.rows, frame.options.totals
    if option is False or len(rows) < 2:
        return
    columns = [frame.column(at) for at in range(frame.width)]
    labels, places = _row_labels(frame, columns, label_columns)
    lines = [row.cells for row in rows]
    totals, unclear = _TotalFinder(lines, labels, option, across=False).run()
    if sum(label == "perhaps" for label in labels.values()) > 1:  # Each group may have an `All`.
        promoted = labels.copy()
        promoted.update((n, "total") for n, label in labels.items() if label == "perhaps")
        if not (attempt := _TotalFinder(lines, promoted, None, across=False).run())[1]:
            totals, unclear = attempt
    if unclear:
        number, reason = next(iter(unclear.items()))
        message = f"the row `{columns[places[number]][number]}` {reason}"
        raise frame.sheet.ambiguity(frame.address(rows[number], places[number]), message, _HINT)
    for number in totals:
        at = places[number]
        _forbid_lookup(frame, columns[at][number], frame.address(rows[number], at))
    for number in _unlabelled_totals(lines, totals, option) if not frame.options.fill else ():
        if not option:
            message = "this row has no label, and is the total of the rows above it"
            raise frame.sheet.ambiguity(frame.address(rows[number], 0), message, _HINT)
        totals.add(number)
    if totals:
        frame.rows = [row for number, row in enumerate(rows) if number not in totals]


def _row_labels(
    frame: Frame, columns: Sequence[Line], label_columns: Container[int]
) -> tuple[dict[int, Label], dict[int, int]]:
    """For each row that is labelled like a total: the kind of label, and the label's column.

    A row's label is its first cell, or a cell in `label_columns`, or the first cell in which the
    row differs from the row above, as in `Mon, Total, 8`.
    """
    rows, is_heading = frame.rows, _heading_test(frame, columns)
    labels: dict[int, Label] = {}
    places: dict[int, int] = {}
    for at, cells in enumerate(columns):
        found = {cell: label for cell in set(cells) if (label := _classify_label(cell, is_heading))}
        for number, cell in enumerate(cells) if found else ():
            if cell not in found or number in labels:
                continue
            if at in label_columns or _starts_the_row(rows, number, at):
                labels[number], places[number] = found[cell], at
            elif found[cell] == "total" and all(map(is_amount, rows[number].cells[:at])):
                labels[number], places[number] = "perhaps", at
    return labels, places


def find_total_columns(frame: Frame, first: int) -> tuple[set[int], NoValue | None]:
    """The totals among the columns from `first` on. If it is unclear whether a column is a total,
    also returns the error for a model that uses all columns."""
    option = frame.options.totals
    if option is False or not frame.has_header or frame.width - first < 2:
        return set(), None
    is_heading = _heading_test(frame, [])
    named = ((at, _classify_label(frame.name(at), is_heading)) for at in range(first, frame.width))
    if not (labels := {at: label for at, label in named if label}):
        return set(), None
    lines = [frame.column(at) if at >= first else [] for at in range(frame.width)]
    totals, unclear = _TotalFinder(lines, labels, option, across=True).run()
    for at in totals:
        _forbid_lookup(frame, frame.name(at), frame.address(frame.header, at))
    if unclear:
        at, reason = next(iter(unclear.items()))
        diagnose = frame.diagnose_at(frame.header, at)
        message = f"the column `{frame.name(at)}` {reason}"
        return totals, NoValue("", message, _HINT, "ambiguous-data", diagnose=diagnose)
    return totals, None


def _forbid_lookup(frame: Frame, label: str, address: CellAddress) -> None:
    message = f"the model looks up `{label}`, which is left out as a total"
    hint = "compute it with `sum`, or add `totals = false` to keep it"
    frame.sheet.left_out[label.casefold()] = address, message, hint


def _heading_test(frame: Frame, columns: Sequence[Line]) -> Callable[[str], bool]:
    """A test for whether a word is in the header or a title, or is a cell of several rows."""

    @cache
    def words() -> set[str]:
        above = (row.cells for row in frame.sheet.rows[: frame.title_rows])
        several = (cell for cell, count in Counter(chain(*columns)).items() if count > 1)
        return {cell.casefold() for cell in chain(frame.header.cells, *above, several)}

    return lambda word: word.casefold() in words()


def _starts_the_row(rows: Sequence[SheetRow], number: int, at: int) -> bool:
    """Whether each cell before this one is empty, or repeats the cell above it."""
    above = rows[number - 1] if number else SheetRow(0, [])
    return all(cell in ("", above.cell(c)) for c, cell in enumerate(rows[number].cells[:at]))


class _TotalFinder:
    """Decides which labelled lines are totals. If the lines are columns, any adjacent run of them
    may be the summands, because a table also has unrelated columns."""

    def __init__(
        self, lines: Sequence[Line], labels: dict[int, Label], leave_out: bool | None, across: bool
    ) -> None:
        """`leave_out` is the option `totals`. With `across`, the lines are columns."""
        self.lines, self.labels, self.option, self.are_columns = lines, labels, leave_out, across
        self.labelled_total = {at for at, label in labels.items() if label == "total"}
        others = [at for at, line in enumerate(lines) if line and at not in labels]
        # The unlabelled lines are data. A line before or after all of them is an *outer* line.
        self.first, self.last = min(others, default=0), max(others, default=0)
        self.parts = set(others)
        """The lines that may be summands of a total."""
        outer = {at: label for at, label in labels.items() if not self.first < at < self.last}
        statistics = [at for at, label in outer.items() if label == "statistic" and at > self.last]
        total_below = min((at for at in self.labelled_total if at > self.last), default=len(lines))
        self.summaries = {at for at in statistics if at > total_below}
        """The averages and extremes that follow both the data and a total."""
        self.means = {at for at in statistics if self._matches(at, range(at), 2, mean=True)}
        self.parts |= labels.keys() - self.labelled_total - self.summaries - self.means
        self.parts -= {at for at, label in outer.items() if label == "perhaps"}

    def run(self) -> tuple[set[int], dict[int, str]]:
        """The indices of the totals, and the reason for each line that is unclear."""
        totals, unclear = set(self.summaries), {}
        for at, label in self.labels.items():
            outer = label in _FEWEST and not self.first < at < self.last
            declared = self.option and at == len(self.lines) - 1
            if at in self.means:
                if self.option or self.labelled_total:
                    totals.add(at)
                else:
                    unclear[at] = "is the mean of the others"
            elif label == "total" and not (self.option or self._adds_up(at, 1)):
                unclear[at] = "is labelled as a total, but is not the sum of the others"
            elif label == "total" or (outer and (declared or self._adds_up(at, _FEWEST[label]))):
                totals.add(at)
        return totals, unclear

    def _adds_up(self, at: int, fewest: int) -> bool:
        """Whether line `at` is the sum of some range of at least `fewest` other lines."""
        formulas = (c for c in self.lines[at] if type(c) is ErrorCell and c.startswith("="))
        if at in self.labelled_total and any(formulas):
            return True  # A formula that was never calculated cannot be checked.
        count = len(self.lines)
        ends = range(count) if self.are_columns else self.labelled_total
        before = [range(end + 1, at) for end in sorted({-1, *ends}, reverse=True) if end < at]
        after = [range(at + 1, end) for end in sorted({count, *ends}) if end > at]
        # A total of one line is likely only where there are subtotals, or no other line.
        some = fewest if len(self.labelled_total) > 1 else max(fewest, 2)
        spans = (before[0], after[0], *before[1:], *after[1:])
        # The nearest lines come first, or each subtotal would add up the whole table.
        tries = [(span, some) for span in spans]
        tries.insert(2, (range(count), fewest))
        return any(self._matches(at, span, least) for span, least in tries)

    def _matches(self, at: int, span: Iterable[int], fewest: int, mean: bool = False) -> bool:
        parts = [self.lines[n] for n in span if n != at and n in self.parts]
        is_total = at in self.labelled_total
        checks = Counter(_check_sums(self.lines[at], parts, mean, rounded=is_total))
        # In a row of totals, some cell may be out of date or of another kind.
        allowed = checks[True] if is_total and not self.are_columns else 0
        return len(parts) >= fewest and checks[True] > 0 and checks[False] <= allowed


def _unlabelled_totals(lines: list[list[str]], totals: set[int], option: bool | None) -> list[int]:
    """The indices of the rows that have no label and are the sums of the rows above them."""
    found, start = [], 0
    for at, line in enumerate(lines):
        if at in totals:
            start = at + 1
        elif at == len(lines) - 1 > 2 and len(line) < len(lines[0]) and all(map(_amount, line)):
            # The label's column may be the last, and is then missing from this row.
            if at - start > 2 and set(_check_sums(line, lines[start:at])) == {True}:
                found.append(at)
        elif is_gap(line[0]) and all(_amount(cell) for cell in line if not is_gap(cell)):
            blocks = [lines[start:at]]
            if last := at == len(lines) - 1:
                blocks.append([r for n, r in enumerate(lines[:at]) if n not in totals and r[0]])
            sums = (set(_check_sums(line, block)) == {True} for block in blocks if len(block) > 1)
            if (option and last) or any(sums):
                found.append(at)
            start = at + 1
    return found


def _check_sums(
    totals: Line, parts: Sequence[Line], mean: bool = False, rounded: bool = False
) -> Iterator[bool]:
    """For each cell of `totals` that can be checked, whether it is the sum (or mean) of the parts.
    With `rounded`, whole numbers may be rounded too. A cell that could be a count of rows, or that
    lies within the range of the parts as a rate would, is skipped."""
    for at, cell in enumerate(totals):
        cells = [part[at] for part in parts if at < len(part)]
        if not (total := _amount(cell)) or any(map(is_error, cells)):
            continue
        if not (amounts := [amount for amount in map(_amount, cells) if amount]):
            marks = [c for c in cells if not is_gap(c) and c.lower() not in ("no", "false")]
            if rounded and cell == str(len(marks)):  # A count of crosses or names.
                yield True
            continue
        slack: Finite = sum(a.rounding for a in (total, *amounts)) if len(amounts) > 1 else 0
        if rounded and not slack:
            slack = (len(amounts) - 1) // 2
        matches = typical = False
        for mark, wanted in total.readings.items():
            numbers = [a.readings[mark] for a in amounts if mark in a.readings]
            if len(numbers) == len(amounts):
                share = len(numbers) if mean else 1
                matches |= abs(Fraction(sum(numbers)) - wanted * share) <= slack * share
                typical |= len(numbers) > 1 and min(numbers) <= wanted <= max(numbers)
        if matches or not (typical or cell == str(len(parts))):
            yield matches


def _amount(cell: str) -> _Amount | None:
    if (seconds := seconds_of(cell)) is not None:
        return _Amount({".": seconds}, Fraction(0))
    if not is_amount(cell):
        return None
    number = split_unit(cell)[0]
    found = {mark: value for mark, value in readings(number).items() if is_finite(value)}
    decimals = re.search(r"[.,]([0-9]+) ?%?$", number)
    places = (len(decimals[1]) if decimals else 0) + (2 if number.endswith("%") else 0)
    return _Amount(found, Fraction(1, 2 * 10 ** min(places, 12)) if places else Fraction(0))
