"""Turns the columns of a table into values, and says where that takes a guess."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from scspl.base.errors import ScsplError
from scspl.base.values import Value, quote
from scspl.data.columns import CONDITIONS, Verdict, judge
from scspl.data.framing import Frame
from scspl.data.numerals import Numbers, split_unit
from scspl.data.sheet import Spot


class Column(NamedTuple):
    at: int
    cells: list[str]
    distinct: Collection[str]
    """In the order in which they first stand."""
    verdict: Verdict

    def bare(self) -> Iterable[str]:
        """The distinct cells without the unit that they share."""
        return (split_unit(c)[0] for c in self.distinct) if self.verdict.unit else self.distinct


class Cells:
    """What `csv`, `matrix` and `records` share. Each kind of warning is given once."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.sheet, self.options = frame, frame.sheet, frame.options
        self.texts = frame.text_columns()
        self._warned: set[object] = set()

    def column(self, at: int) -> Column:
        cells = self.frame.column(at)
        distinct = dict.fromkeys(cells)
        verdict = (
            Verdict("text") if at in self.texts else judge(distinct, self.options.text is not False)
        )
        return Column(at, cells, distinct, verdict)

    def numbers(self, cells: Iterable[str], mark: str | None = None) -> Numbers:
        return Numbers(cells, self.sheet.delimiter, self.options.decimal or mark)

    def converted(
        self, distinct: Iterable[str], read: Callable[[str], Value], spot: Callable[[str], Spot]
    ) -> dict[str, Value]:
        values, cell = {}, ""
        try:
            for cell in distinct:
                values[cell] = read(cell)
        except ScsplError as error:
            raise self.frame.refusal(error, spot(cell)) from None
        return values

    def judged(self, column: Column, numbers: Numbers, cell: str) -> Value:
        """A cell of a column of numbers or conditions."""
        if column.verdict.kind == "conditions":
            return CONDITIONS.get(cell.lower(), False)
        return numbers.read(split_unit(cell)[0] if column.verdict.unit else cell)

    def caution(self, topic: object, column: Column, cell: str, message: str, hint: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self.sheet.warn(self.frame.first(column.at, cell), message, hint)

    def as_text(self, at: int) -> str:
        """The option that makes a column text."""
        name = self.frame.name(at)
        return f"`text = {{{quote(name) if name and self.frame.labelled else at + 1}}}`"

    def check_thousands(self, column: Column, numbers: Numbers) -> None:
        if numbers.mark is None:
            for cell, bare in zip(column.distinct, column.bare(), strict=True):
                if "." in bare and numbers.may_be_thousands(bare):
                    message = f"`{cell}` is read with a decimal point, which may mark thousands"
                    hint = 'name the decimal mark: add `decimal = "."` or `decimal = ","`'
                    self.caution("thousands", column, cell, message, hint)
                    return
