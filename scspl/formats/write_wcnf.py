"""Writes weighted MaxSAT, with a `p` line or without one."""

from collections.abc import Hashable, Iterator

from scspl.base import limits
from scspl.base.numbers import format_number
from scspl.base.values import format_value, printable
from scspl.formats.clauses import Clause, Pattern, Propositions, Weight, patterns
from scspl.formats.export import Export, counts_from_zero, table_key
from scspl.formats.sums import TOULBAR2_LARGEST, Sums, require_sums
from scspl.transform import Takes


def write(export: Export) -> Iterator[str]:
    cnf = Cnf(export)
    yield from cnf.comments
    if export.header:
        hard = format_number(1 + sum(weight or 0 for weight, _ in cnf.clauses))
        yield f"p wcnf {cnf.count} {len(cnf.clauses)} {hard}"
    else:
        hard = "h"
        # Nothing else would say how many variables there are.
        if cnf.count and not any(cnf.count in map(abs, clause) for _, clause in cnf.clauses):
            yield f"h {cnf.count} -{cnf.count} 0"
        elif not cnf.clauses:
            yield "c no clauses"
    for weight, clause in cnf.clauses:
        yield " ".join([hard if weight is None else format_number(weight), *map(str, clause), "0"])


class Cnf:
    """A model as weighted clauses."""

    def __init__(self, export: Export) -> None:
        require_sums(export)
        self.export, self.problem = export, export.lowered(Takes.TABLES)
        self.sums = Sums(export, self.problem.constraints, "natural", TOULBAR2_LARGEST)
        self.sums.warn_if_large("toulbar2")
        self.propositions = Propositions(self.problem.variables)
        self.clauses: list[tuple[Weight, Clause]] = []
        self._room = limits.get("file")
        for clause in self.propositions.one_value_each():
            self._add(None, clause)
        self._add_tables()
        self.count = self.propositions.count
        self.comments = self._legend()
        export.drop_labels()
        export.drop_directives()

    def _add(self, weight: Weight, clause: Clause) -> None:
        self._room -= 4 * len(clause) + 4
        if self._room < 0:
            raise limits.exceeded("file", "writing this model as clauses")
        if clause:
            self.clauses.append((weight, clause))
        # Not every solver takes an empty clause, so use two of which exactly one is violated.
        else:
            self.propositions.count = max(1, self.propositions.count)
            self.clauses += [(weight, [1]), (weight, [-1])]

    def _add_tables(self) -> None:
        made: dict[Hashable, tuple[list[tuple[Weight, Pattern]], int]] = {}
        bound, most = self.sums.bound, 0
        for table in self.problem.constraints:
            if (key := (table_key(table), table.shape)) not in made:
                weights = [None if c is None or c >= bound else c for c in self.sums.of(table)]
                weighted = [pair for pair in patterns(table, weights) if pair[0] != 0]
                made[key] = weighted, max((weight or 0 for weight, _ in weighted), default=0)
            most += made[key][1]
            for weight, pattern in made[key][0]:
                self._add(weight, self.propositions.clause(pattern, table.scope))
        # Clauses cannot bound a total.
        if not bound or (most >= bound and not self.export.has_solution):
            self._add(None, [])

    def _legend(self) -> list[str]:
        """Comment lines that say what each literal means; none if the variables are already
        Boolean."""
        variables = self.export.problem.variables
        numbered = enumerate(variables, 1)
        if all(v.name == f"x[{at}]" and v.size == 2 and counts_from_zero(v) for at, v in numbered):
            return []
        self.export.lose(
            "the variables become propositions, numbered from 1: comments at the top of the file "
            "say which literal stands for which value"
        )
        lines = []
        for variable in variables:
            literals = list(map(str, self.propositions.literals[variable])) or ["always"]
            for literal, value in zip(literals, variable.domain, strict=True):
                lines.append(printable(f"c {literal}: {variable.name} = {format_value(value)}"))
        return lines
