"""Writes DIMACS CNF. The clauses must be all hard, or all of weight 1."""

from collections.abc import Iterator

from scspl.formats.export import Export
from scspl.formats.write_wcnf import Cnf


def write(export: Export) -> Iterator[str]:
    cnf = Cnf(export)
    weights = {weight for weight, _ in cnf.clauses}
    if weights == {None}:
        export.lose(
            "a .cnf file does not mark clauses as hard: read as MaxSAT, the model's solutions are "
            "the assignments of cost 0"
        )
    elif weights - {1}:
        reason = "its clauses would have to be all hard, or all of weight 1"
        raise export.refusal(reason, "convert it to .wcnf")
    yield from cnf.comments
    yield f"p cnf {cnf.count} {len(cnf.clauses)}"
    yield from (" ".join([*map(str, clause), "0"]) for _, clause in cnf.clauses)
