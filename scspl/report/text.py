"""Results as a person reads them in a terminal."""

import sys
from collections.abc import Mapping, Sequence

from scspl.base.budget import timed
from scspl.base.numbers import is_finite, log
from scspl.base.values import OutputValue, printable
from scspl.core import Origin, results
from scspl.core.results import Conflict
from scspl.model.explanation import lifting, limiting
from scspl.report.arithmetic import residual
from scspl.report.assignments import (
    Arrays,
    Item,
    assignment_lines,
    is_total,
    item_lines,
    output_items,
    shown,
    solution_items,
    table_lines,
)
from scspl.report.contrast import listings, named, picked_departure, reason
from scspl.report.fronts import (
    distance_words,
    is_front,
    level_items,
    listed_points,
    plan_items,
    point_items,
    sample_words,
)
from scspl.report.rows import propagated
from scspl.report.style import Style, columns, counted, indented
from scspl.semirings import Form, Level, Semiring
from scspl.semirings.names import with_names

_LIMITING = 5
"""How many of the constraints that hold a level down are named without `--explain`."""
_DIFFERENCES = 20
"""And how many of the variables and constraints that `why not` changes."""
_PLAN_LINES = 60
"""The plans of all points of a front are printed if they take no more lines than this."""
_INVOLVED, _ITEMS = 4, 12
"""The variables, and the items of each list, that are printed for a broken rule."""


def render_result(
    result: results.Result,
    arrays: Arrays,
    style: Style,
    conflict: Conflict | None = None,
    explain: bool = False,
    *,
    variables: bool = False,
    file: str | None = None,
) -> str:
    """With `variables`, they are shown beside any outputs. `file` is the included one that holds
    the directive."""
    match result:
        case results.SolveResult():
            word = printable(
                f"{'why not' if result.contrast else 'solve'} {result.question}".strip()
            )
            lines = _solve(result, arrays, style, conflict, explain, variables)
        case results.ShowResult():
            word, lines = printable(f"show {result.clauses}".strip()), _show(result, style)
        case results.EvaluateResult():
            word = f"evaluate {printable(result.file or '')}".rstrip()
            lines = _evaluate(result, style)
        case results.BoundResult():
            word, lines = "bound", _bound(result, arrays, style)
        case results.PropagateResult():
            word, lines = "propagate", _propagate(result, style)
        case results.CheckResult():
            word, lines = (
                f"check {printable(' '.join(result.subject.split()))}",
                _check(result, style),
            )
    where = printable(Origin(line=result.line, file=file).where)
    heading = style("bold", word) + style("dim", f" ({where})" if result.line else "")
    verdict, *body = lines
    return "\n".join([f"{heading}: {verdict}" if verdict else heading, *indented(body)]) + "\n"


def _level(semiring: Semiring, level: Level) -> str:
    """A small product is easier to compare by its logarithm."""
    text = with_names(semiring, level)
    if semiring.form is Form.PRODUCT and text.startswith("≈") and is_finite(level):
        return f"{text} (ln = {log(level):.6f})"
    return text


def verdict(result: results.SolveResult) -> tuple[str, str]:
    """The status, and what it means here."""
    semiring, solutions = result.problem.semiring, result.solutions
    levels = result.levels
    found = f"{counted(len(levels), 'level')} on the front" if len(levels) > 1 else ""
    found = found or (f"level {_level(semiring, levels[0])}" if solutions else "")
    if result.top and len(solutions) > 1:
        found += f", the best {len(solutions):,}"
    elif len(solutions) > len(levels):
        found += f", {counted(len(solutions), 'solution')}"
    if result.status == "inconsistent":
        if result.contrast and result.contrast.optimum.solutions and result.cutoff is None:
            return "inconsistent", "no solution meets it"
        cutoff = result.cutoff not in (None, semiring.zero)
        return (
            "inconsistent",
            f"nothing is better than {semiring.brief(result.cutoff)}"
            if cutoff
            else "every assignment is forbidden",
        )
    if result.status == "optimal":
        return "optimal", found
    unproved = "not proved" + (f" ({result.stopped})" if result.stopped else "")
    bound = f"nothing beats {_level(semiring, result.bound)}"
    return result.status, f"{found or 'no solution found'}, {unproved}; {bound}"


def gap_lines(result: results.SolveResult | results.BoundResult) -> list[str]:
    """How far the level may be from the optimum, as a residual; or a front from the true front."""
    if isinstance(result, results.SolveResult) and result.distance is not None:
        return [distance_words(result.distance)]
    if result.gap is None:
        return []
    level = result.level if isinstance(result, results.SolveResult) else result.reached
    return [f"gap: {residual(result.problem.semiring, level, result.bound, result.gap)}"]


def propagated_bound(result: results.PropagateResult) -> str:
    if result.equivalent:
        return f"nothing beats {_level(result.problem.semiring, result.bound)}"
    return "which is unsound here: this problem is not equivalent, and gives no bound"


def effort(result: results.SolveResult) -> str:
    stats = result.stats
    *others, last = stats.get("methods") or [result.solver]
    parts = [f"{', '.join(others)} and {last}" if others else last]
    parts += [
        counted(stats[f"{noun}s"], noun)
        for noun in ("stage", "cut", "node", "step", "move", "subproblem")
        if stats.get(f"{noun}s")
    ]
    if "winner" in stats:
        parts.append(f"won by {stats['winner']}")
    if stats["seconds"] >= 1:
        parts.append(f"{stats['seconds']:.1f} s")
    return ", ".join(parts)


def _solve(
    result: results.SolveResult,
    arrays: Arrays,
    style: Style,
    conflict: Conflict | None,
    explain: bool,
    variables: bool,
) -> list[str]:
    semiring, solutions = result.problem.semiring, result.solutions
    status, meaning = verdict(result)
    lines = [
        f"{style({'optimal': 'green', 'inconsistent': 'red'}.get(status, 'yellow'), status)}, "
        f"{meaning}"
    ]
    if evidence := result.stats.get("evidence"):
        lines.append(f"given the evidence in {printable(evidence)}")
    if result.contrast:
        said = reason(result)
        lines += [said] if len(said) < style.width - 2 else said.replace("; ", ";\n").split("\n")
        conflict = conflict or result.contrast.conflict
    solution, departure = result.solution, picked_departure(result)
    described = len(solutions) == 1 or explain or result.picked is not None
    if solution and (len(solutions) == 1 or result.contrast):
        lines += item_lines(plan_items(result, [result.picked or 0], arrays, variables)[0], style)
    elif is_front(result):
        lines += _front(result, arrays, style, variables, described)
    elif solutions:
        lines += _several(result, arrays, style, variables)
    if departure:
        lines += _departure(result, departure, style, explain)
    elif solution and described:
        which = f"{'point' if is_front(result) else 'solution'} {(result.picked or 0) + 1} is "
        which *= len(solutions) > 1
        for title, find in (("held down by:", limiting), ("lifted by:", lifting)):
            if shares := find(result.problem, solution):
                lines += _holding(which + title, shares, semiring, style, explain)
    if conflict:
        what = "conflict" if conflict.level == semiring.zero else "alone rule out anything better"
        how = "none can be left out" if conflict.minimal else "there was no time to find fewer"
        lines += [f"these constraints {what} ({how}):", *indented(map(named, conflict.constraints))]
    elif status == "inconsistent" and result.cutoff is None:
        lines.append(style("dim", "--explain finds the constraints that conflict"))
    lines += gap_lines(result)
    if via := result.stats.get("via"):
        bought = [f"{counted(via['tuples_lowered'], 'tuple')} lowered"]
        bought += [
            f"{word} {via[word]}"
            for word in ("reached", "bound")
            if len(via.get(word, "." * 99)) < 40
        ]
        bought += ["search confined to the abstract optima"] * ("confined" in via)
        lines.append(f"via {printable(via['abstraction'])}: {', '.join(bought)}")
    if result.recognised:
        lines.append(style("dim", f"the semiring is recognised as {result.recognised}"))
    if "methods" in result.stats:
        lines.append(style("dim", f"by {effort(result)}"))
    if result.expect:
        outcome = style("green", "holds") if result.expect.holds else style("red", "FAILS")
        if not result.expect.holds:
            proved = result.status in ("optimal", "inconsistent")
            outcome += ", as that is not optimal" if proved else ", as nothing is proved"
        lines.append(f"expect {semiring.brief(result.expect.level)}: {outcome}")
    return lines


def _block(title: str, items: Sequence[Item], style: Style) -> list[str]:
    return ["", style("bold", title), *indented(item_lines(items, style))]


def _several(
    result: results.SolveResult, arrays: Arrays, style: Style, variables: bool
) -> list[str]:
    """One row for each solution if that fits, else one block for each."""
    semiring = result.problem.semiring
    pairs = list(zip(solution_items(result, arrays, variables), result.solutions, strict=True))
    if table := table_lines([[*own, *level_items(semiring, s.level)] for own, s in pairs], style):
        return table
    blocks = (_block(f"level {with_names(semiring, s.level)}", own, style) for own, s in pairs)
    return [line for block in blocks for line in block][1:]


def _front(
    result: results.SolveResult, arrays: Arrays, style: Style, variables: bool, one_plan: bool
) -> list[str]:
    """A table of the points. Plans that do not fit in it follow. Only the picked point's plan is
    printed for a long front, with `one_plan`, or if all plans would take many lines."""
    points, picked = listed_points(result), result.picked or 0
    plans = dict(zip(points, plan_items(result, points, arrays, variables), strict=True))
    heads = {at: point_items(result, at) for at in points}
    whole = table_lines([[*heads[at], *plans[at]] for at in points], style)
    lines = (
        whole
        or table_lines([[*heads[at], *filter(is_total, plans[at])] for at in points], style)
        or table_lines(list(heads.values()), style._replace(width=sys.maxsize))
    )
    hint = style("dim", "--output front.csv lists all; --pick N describes point N")
    if sampled := len(points) < len(result.solutions):
        lines.append(style("dim", sample_words(len(points), result)))
        lines.append(hint)
    if whole:
        return lines

    def plan(at: int) -> list[str]:
        level = with_names(result.problem.semiring, result.solutions[at].level)
        return _block(f"point {at + 1}, level {level}", plans[at], style)

    if not (sampled or one_plan):
        every = [line for at in points for line in plan(at)]
        if result.every or len(every) <= _PLAN_LINES:
            return lines + every
        lines.append(hint)
    return lines + plan(picked)


def _departure(
    result: results.SolveResult, departure: results.Departure, style: Style, every: bool
) -> list[str]:
    lines = []
    for title, _, rows in listings(result, departure):
        cells = [[name, before, "->", *rest] for name, before, *rest in rows]
        listed = cells if every else cells[:_DIFFERENCES]
        body = [*columns(listed, style, header=False), *_more(len(cells) - len(listed))]
        lines += [f"{title}:", *indented(body)]
    return lines


def _more(count: int) -> list[str]:
    return [f"and {count:,} more; --explain lists all"] * (count > 0)


def _holding(
    title: str,
    shares: Sequence[tuple[Origin, Level]],
    semiring: Semiring,
    style: Style,
    every: bool,
) -> list[str]:
    listed = shares if every else shares[:_LIMITING]
    more = _more(len(shares) - len(listed))
    return [title, *indented([*_shares(listed, semiring, style), *more])]


def _shares(shares: Sequence[tuple[Origin, Level]], semiring: Semiring, style: Style) -> list[str]:
    return columns(
        [[named(origin), semiring.brief(level)] for origin, level in shares], style, header=False
    )


def _show(result: results.ShowResult, style: Style) -> list[str]:
    sides = result.columns
    rows = [list(map(shown, values)) for values, _ in timed(result.rows())]
    for side in sides.values():
        levels = {level: side.semiring.brief(level) for level in timed(side.table.levels)}
        for row, (_, level) in zip(timed(rows), side.table.rows(), strict=True):
            row.append(levels[level])
    return ["", *columns([[*map(printable, result.variables), *sides], *rows], style)]


def _evaluate(result: results.EvaluateResult, style: Style) -> list[str]:
    semiring = result.problem.semiring
    level = _level(semiring, result.level) + " (forbidden)" * (result.level == semiring.zero)
    outputs = item_lines(output_items(result.outputs), style)
    if result.file is None:
        shares = list(result.constraints.items())
        return [f"level {level}", *outputs, *_shares(shares, semiring, style)]
    # A saved answer meets thousands of constraints, so only those that matter are listed.
    lines = [f"level {level}, {counted(len(result.broken), 'rule')} broken", *outputs]
    if result.broken:
        rows = [[named(origin), _involved(values)] for origin, values in result.broken]
        lines += [style("red", "broken:"), *indented(columns(rows, style, header=False))]
    broken = {origin for origin, _ in result.broken}
    shares = [share for share in result.constraints.items() if share[0] not in broken]
    shares.sort(key=lambda share: semiring.sort_key(share[1]), reverse=True)
    if costs := [share for share in shares if not semiring.leq(semiring.one, share[1])]:
        lines += _holding("held down by:", costs, semiring, style, every=True)
    if gains := lifting(result.problem, result.solution):
        lines += _holding("lifted by:", gains, semiring, style, every=True)
    return lines


def _involved(values: Mapping[str, OutputValue]) -> str:
    """All of a few variables; of many, enough to tell which turn of a loop it is."""
    few = list(values.items())[: _INVOLVED if len(values) <= _INVOLVED else 2]
    parts = [f"{printable(name)} = {shown(value, _ITEMS)}" for name, value in few]
    return ", ".join(parts) + f" and {len(values) - len(few):,} more" * (len(few) < len(values))


def _bound(result: results.BoundResult, arrays: Arrays, style: Style) -> list[str]:
    semiring, abstract = result.problem.semiring, result.abstract
    lines = [f"via {printable(result.abstraction)}, nothing beats {_level(semiring, result.bound)}"]
    status, meaning = verdict(abstract)
    lines.append(f"α(P): {status}, {meaning}")
    if result.assignment is not None:
        lines.append(f"its solution reaches {_level(semiring, result.reached)} in the model:")
        lines += indented(assignment_lines(result.problem, result.assignment, arrays, style))
    return [*lines, *gap_lines(result)]


def _propagate(result: results.PropagateResult, style: Style) -> list[str]:
    semiring = result.problem.semiring
    status = style(
        {"fixpoint": "green", "inconsistent": "red"}.get(result.status, "yellow"), result.status
    )
    why = f" ({result.stopped})" if result.stopped else ""
    lines = [f"{status}{why} with {printable(result.rules)}, {propagated_bound(result)}"]
    lines += [f"note: {printable(note)}" for note in result.notes]
    guaranteed, ground = result.termination
    lines.append(
        style("dim", f"terminates: {ground}" if guaranteed else f"may not terminate: {ground}")
    )
    if result.status == "inconsistent":
        return lines
    for variable in result.problem.variables:
        if len(left := result.domains[variable.name]) < variable.size:
            lines.append(f"{printable(variable.name)} keeps {{{', '.join(map(shown, left))}}}")
    if not result.differences:
        lines.append("no level changed")
    changed = {difference.variables: difference.tuples for difference in result.differences}
    for constraint, rows in propagated(result):
        names = tuple(variable.name for variable in constraint.scope)
        note = (
            f" ({counted(changed[names], 'tuple')} changed)"
            if names in changed and rows is not None
            else ""
        )
        if not names:
            level = constraint.level_at(())
            lines.append(f"{printable(constraint.name)}: {semiring.brief(level)}")
        elif rows is None:
            lines.append(
                f"{printable(constraint.name)}: a formula over {counted(len(names), 'variable')}"
            )
        else:
            table = [[*map(shown, values), semiring.brief(level)] for values, level in timed(rows)]
            lines += [
                f"{printable(constraint.name)}{note}:",
                *indented(columns([[*map(printable, names), "level"], *table], style)),
            ]
    return lines


def _check(result: results.CheckResult, style: Style) -> list[str]:
    words = {
        (True, True): "holds",
        (True, False): "FAILS",
        (False, True): "yes",
        (False, False): "no",
    }
    table = [[law.name, words[law.required, law.holds], law.method] for law in result.laws]
    sampled = any(law.method == "sampled" for law in result.laws if law.required)
    lines = [
        style("green", "every law holds") + " on the levels sampled" * sampled
        if result.holds
        else style("red", "a law is broken")
    ]
    optional = next((law for law in result.laws if not law.required), None)
    for law, line in zip(result.laws, columns(table, style, header=False), strict=True):
        if law is optional:
            lines.append(style("dim", "optional properties:"))
        lines.append(style("red", line) if law.required and not law.holds else line)
        if law.counterexample:
            lines.append(f"  {printable(law.explanation)}")
    return lines
