"""What `why not` found, in words and rows that every kind of report uses."""

from collections.abc import Iterator
from itertools import takewhile
from operator import eq
from typing import NamedTuple

from scspl.base.values import OutputValue, printable
from scspl.core import Origin
from scspl.core.picking import led_criteria
from scspl.core.results import Departure, SolveResult
from scspl.report.assignments import shown
from scspl.report.style import counted
from scspl.semirings.names import with_names


class Listing(NamedTuple):
    """A titled table. Its columns are what it lists, `before`, `after`, and perhaps a remark."""

    title: str
    header: tuple[str, ...]
    rows: list[list[str]]


def named(origin: Origin) -> str:
    return printable(origin.name) + (
        f" ({printable(origin.where)})" if origin.label and origin.line else ""
    )


def picked_departure(result: SolveResult) -> Departure | None:
    departures = result.contrast.departures if result.contrast else ()
    return departures[result.picked or 0] if departures else None


def _reason_on_front(result: SolveResult, optimum: SolveResult, departure: Departure) -> str:
    semiring, base = result.problem.semiring, departure.base.level
    levels, optima = ([solution.level for solution in own.solutions] for own in (result, optimum))
    level = levels[result.picked or 0]
    front = "the front" if optimum.status == "optimal" else "the front found"
    point = (
        f"point {(optimum.picked or 0) + 1} of {front} without it, {with_names(semiring, base)},"
    )
    if not departure.moves:
        return f"{point} meets it already"
    if semiring.leq(base, level):
        return f"{point} can be changed to meet it, and loses nothing"
    ours = led_criteria(semiring, level, levels)
    shared = [own.label for own in led_criteria(semiring, base, optima) if own in ours]
    which = f"the best in {shared[0]}" if shared else "the nearest point"
    return f"{point} does not meet it; with it, {which} is {with_names(semiring, level)}"


def reason(result: SolveResult) -> str:
    """The answer to the question, in a sentence."""
    assert result.contrast
    semiring, optimum = result.problem.semiring, result.contrast.optimum
    best = optimum.levels
    if optimum.status == "inconsistent":
        return "the model has no solution without it either"
    if not best:
        return "no solution was found without it"
    departure = picked_departure(result)
    if departure and (len(best) > 1 or len(result.solutions) > 1):
        return _reason_on_front(result, optimum, departure)
    spelt = ", ".join(map(semiring.brief, best[:6])) + ", …" * (len(best) > 6)
    spelt = with_names(semiring, best[0]) if len(best) == 1 else spelt
    proved = optimum.status == "optimal"
    what = ("optimum is" if len(best) == 1 else "optima are") if proved else "best found is"
    without = f"without it, the {what} {spelt}"
    if not departure:
        return without
    if not departure.moves:
        return "the answer meets it already"
    if result.level in best:
        return f"it loses nothing; {without} too"
    if any(not any(semiring.leq(level, top) for top in best) for level in result.levels):
        return f"the search without it had not got this far; its best was {spelt}"
    return f"{'it is' if result.status == 'optimal' else 'what was found is'} worse; {without}"


def listings(result: SolveResult, departure: Departure) -> Iterator[Listing]:
    semiring = result.problem.semiring
    _, changes, moves, fewest = departure
    if moves:
        title = f"{counted(len(moves), 'variable')} to change"
        rows = [[printable(name), *_sides(before, after)] for name, before, after in moves]
        yield Listing(title + ", though fewer may do" * (not fewest), ("variable", *_SIDES), rows)
    if changes:
        rows = [
            [named(origin), semiring.brief(before), semiring.brief(after), remark]
            for origin, before, after in changes
            for better in [semiring.leq(before, after)]
            for remark in ["better" if better else "worse" if semiring.leq(after, before) else ""]
        ]
        rows.sort(key=lambda row: row[-1] == "better")
        yield Listing("constraints whose level differs", ("constraint", *_SIDES, ""), rows)


def _sides(before: OutputValue, after: OutputValue) -> list[str]:
    """Of two long lists, the items that both have at their start or their end are left out."""
    if not (isinstance(before, list) and isinstance(after, list)) or len(before) <= _WHOLE_LIST:
        return [shown(before), shown(after)]
    old, new = ([shown(item) for item in items] for items in (before, after))
    for _ in range(2):
        same = sum(1 for _ in takewhile(bool, map(eq, old, new)))
        if same > 2:
            old, new = (["…", *items[same - 1 :]] for items in (old, new))
        old, new = old[::-1], new[::-1]
    return [f"[{', '.join(items)}]" for items in (old, new)]


_SIDES = "before", "after"
_WHOLE_LIST = 10
