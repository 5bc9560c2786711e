"""Collects the values that a saved solution gives to the variables, with errors and warnings."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

from scspl.base.errors import Diagnostic, did_you_mean
from scspl.base.grids import grouped
from scspl.base.values import OutputValue, Set, format_value, indexed_name, mention, split_name
from scspl.core import Problem
from scspl.data.answers.spelling import Spellings, written
from scspl.data.dates import only_order_shown
from scspl.data.sheet import Diagnose, ErrorCell, explain_error

_DATE = re.compile(r"\b[0-9]{1,2}[-/][0-9]{1,2}[-/][0-9]{2,4}\b")
_MAX_PER_CODE = 10
"""At most this many diagnostics with the same code are kept."""


class Collector:
    """Checks and stores the values that the readers of the file formats find.

    With `whole`, every variable needs a value, and a bad value is an error. Otherwise the values
    are a warm start for a search, and a bad value is left out with a warning.
    """

    def __init__(self, problem: Problem, whole: bool) -> None:
        self.problem, self.whole = problem, whole
        self.names = dict.fromkeys(problem.shown)
        self.order: str | None = None
        """The order of day and month in the file's dates, if the file shows it."""
        self.values: dict[str, OutputValue] = {}
        self.faulty: set[str] = set()
        self.seen = False
        """Whether the file has a cell for some variable, even an empty cell."""
        self.diagnostics: list[Diagnostic] = []
        self._spellings: dict[int, Spellings] = {}
        taken = Counter(name.partition("[")[0].casefold() for name in grouped(self.names))
        names = (group.name for group in problem.sequences)
        self._sequences = {name.casefold(): name for name in names if taken[name.casefold()] == 1}
        """The sequence variables whose names are recognised in any letter case."""

    def find_order(self, texts: Iterable[str]) -> None:
        """Detect the order of day and month. Call this first, with all the text of the file."""
        self.order = only_order_shown({date for text in texts for date in _DATE.findall(text)})

    def variable(self, text: str) -> str | None:
        """Return the variable that a text names, however its index is spelt, or None."""
        if text in self.names:
            return text
        array, index = split_name(text.removeprefix("'"))
        array = self._sequences.get(array.strip().casefold(), array)
        name = indexed_name(array.strip(), index) if index else array
        if name in self.names:
            return name
        axes = self._axes.get(array.strip(), ())
        found = [axis.find(written(part)) for axis, part in zip(axes, index, strict=False)]
        name = indexed_name(array.strip(), found)
        return name if len(axes) == len(index) and name in self.names else None

    @cached_property
    def _axes(self) -> dict[str, Sequence[Spellings]]:
        """For each array, the values of each of its indices."""
        axes: dict[str, Sequence[Spellings]] = {}
        for array, group in grouped(self.names).items():
            parts = zip(*(index for index, _ in group), strict=False)
            axes[array] = [Spellings(Set(values), self.order) for values in parts]
        return axes

    def take(self, name: str, cell: str, diagnose: Diagnose) -> None:
        """Store a cell as the value of a variable. `diagnose` makes a diagnostic at that cell."""
        domain = self.problem.variable(name).values
        self.seen = True
        if not cell:
            if self.whole:
                message, fix = f"`{name}` has no value", f"give it one of {mention(domain)}"
                self.refuse(name, diagnose("incomplete-assignment", message, fix))
        elif type(cell) is ErrorCell:
            self.refuse(name, diagnose("bad-data", *explain_error(cell)))
        elif (value := self.spelling(domain).find(cell)) is None:
            hint = did_you_mean(cell, self.spelling(domain).symbols)
            message = f"`{cell[:100]}` is not in the domain of `{name}`"
            hint = hint or f"use one of {mention(domain)}"
            self.refuse(name, diagnose("outside-domain", message, hint))
        elif format_value(self.values.setdefault(name, value)) != format_value(value):
            message = f"`{name}` is given twice, first as `{mention(self.values[name])}`"
            self.note(diagnose("repeated-key", message, "keep one of the two"))

    def ignore(self, diagnose: Diagnose, what: str, hint: str | None = None) -> None:
        message = f"{what} is not in the model, and is ignored"
        self.note(diagnose("suspect-key", message, hint)._replace(severity="warning"))

    def ignore_unknown_variable(self, diagnose: Diagnose, name: str) -> None:
        few = len(self.diagnostics) < _MAX_PER_CODE and len(self.names) < 5000
        hint = did_you_mean(name, self.names) if few else None
        self.ignore(diagnose, f"the variable `{name}`", hint)

    def spelling(self, domain: Set) -> Spellings:
        if id(domain) not in self._spellings:
            self._spellings[id(domain)] = Spellings(domain, self.order)
        return self._spellings[id(domain)]

    def refuse(self, name: str, error: Diagnostic) -> None:
        self.faulty.add(name)
        ignored = error._replace(message=f"{error.message}, so it is ignored", severity="warning")
        self.note(error if self.whole else ignored)

    def note(self, diagnostic: Diagnostic) -> None:
        if sum(old.code == diagnostic.code for old in self.diagnostics) < _MAX_PER_CODE:
            self.diagnostics.append(diagnostic)
