"""Write the clauses of a `TableClauses` record in CP-SAT's text form.

Each tuple has a *rank*. A tuple of rank r > 0 implies the literal `guards[r - 1]`. Within a row,
the *conflicts* are the values of rank r, and the *supports* are the values of rank 0 to r - 1.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from scspl.base.budget import check_time
from scspl.flat.constraints import TableClauses
from scspl.semirings.coding import Array

_CLAUSE = "constraints{{enforcement_literal:[%s]%s{{literals:[%s]}}}}"


class TableWriter:
    """Equal tables differ only in their literals, so they share a template for `str.format`."""

    def __init__(self, fewest_conflicts: int) -> None:
        """A row with fewer conflicts than this is never written by its supports."""
        self._fewest_conflicts = fewest_conflicts
        self._templates: dict[tuple[int, bytes], tuple[Array, str, int]] = {}

    def clauses(self, table: TableClauses) -> tuple[str, int]:
        """The text, and the number of constraints in it."""
        if (key := (id(table.codes), table.ranks.tobytes())) not in self._templates:
            text = self._template(table.ranks[table.codes])
            self._templates[key] = table.codes, text, text.count("constraints")
        _, text, count = self._templates[key]
        literals = [*table.value_literals, *table.guards]
        return text.format(*[str(x) for literal in literals for x in (literal, ~literal)]), count

    def _template(self, ranks: Array) -> str:
        """Field 2k is the k-th of the value literals and guards, and field 2k + 1 its negation."""
        starts = [0, *accumulate(ranks.shape)]
        axis = max(range(ranks.ndim), key=lambda at: (ranks.shape[at], at))
        other_starts = [starts[at] for at in range(ranks.ndim) if at != axis]
        true = [f"{{{2 * k}}}" for k in range(starts[-1] + max(0, int(ranks.max())))]
        false = [f"{{{2 * k + 1}}}" for k in range(len(true))]
        rows, clauses = np.moveaxis(ranks, axis, -1), []
        for prefix in np.argwhere(rows.max(axis=-1) > 0).tolist():
            check_time()
            in_row = [true[start + at] for start, at in zip(other_starts, prefix, strict=True)]
            for rank, supports, conflicts in _by_rank(rows[tuple(prefix)].tolist(), starts[axis]):
                enforcement = ",".join([*in_row, false[starts[-1] + rank - 1]])
                # Without the guard, a value of lower rank is taken, and no value of this rank is.
                if len(conflicts) >= max(len(supports), self._fewest_conflicts):
                    kind, literals = "bool_or", ",".join([true[k] for k in supports])
                else:
                    kind, literals = "bool_and", ",".join([false[k] for k in conflicts])
                clauses.append(_CLAUSE % (enforcement, kind, literals))
        return "".join(clauses)


def _by_rank(row: Sequence[int], start: int) -> Iterator[tuple[int, list[int], list[int]]]:
    """Each rank above 0, with the values of lower rank and of that rank, counted from `start`."""
    groups: dict[int, list[int]] = {}
    for value, rank in enumerate(row, start):
        groups.setdefault(rank, []).append(value)
    groups.pop(-1, None)
    lower = groups.pop(0, [])
    for rank in sorted(groups):
        yield rank, lower, groups[rank]
        lower += groups[rank]
