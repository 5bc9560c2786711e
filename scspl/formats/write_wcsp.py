"""Writes toulbar2's `.wcsp` format."""

from collections.abc import Iterator

from scspl.base.numbers import format_number
from scspl.core import AllDifferent
from scspl.formats.export import Export, lines_of, listing, shared_tables, table_key
from scspl.formats.sums import sums_for_toulbar2
from scspl.transform import Takes


def write(export: Export) -> Iterator[str]:
    problem, sums = sums_for_toulbar2(export, "natural", Takes.SALLDIFF)
    export.drop_names()
    export.drop_directives()
    sizes, bound = problem.sizes, format_number(sums.bound)
    yield f"{export.title} {len(sizes)} {max(sizes, default=0)} {len(problem.constraints)} {bound}"
    yield " ".join(map(str, sizes))
    groups, shared = shared_tables(problem.constraints), dict[object, str]()
    for constraint, scope in zip(problem.constraints, problem.scopes, strict=True):
        head = " ".join(map(str, [len(scope), *scope]))
        if (key := table_key(constraint)) in shared:
            yield f"{head} {shared[key]}"
            continue
        costs = [
            bound if cost is None or cost >= sums.bound else format_number(cost)
            for cost in sums.of(constraint)
        ]
        if isinstance(constraint, AllDifferent):
            metric = "decbi" if constraint.measure == "pairs" else "var"
            yield f"{head} -1 salldiff {metric} {costs[1]}"
        elif not constraint.scope:
            yield f"{head} {costs[int(constraint.evaluate([])[1])]} 0"
        else:
            default, rows, codes = listing(constraint)
            if key in groups:
                head, shared[key] = f"-{head}", f"{costs[default]} -{len(shared) + 1}"
            yield f"{head} {costs[default]} {len(rows)}"
            yield from lines_of(rows, map(costs.__getitem__, codes.tolist()), " ")
