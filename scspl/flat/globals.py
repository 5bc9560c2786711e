"""Handlers that flatten global constraints to the records of a flat model.

A solver registers the handlers whose records it takes. A handler posts that its term holds if all
`enforcement` literals are true, or returns False to have the decomposition posted instead.
"""

import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scspl.base.numbers import INF
from scspl.base.values import key
from scspl.core.automata import REJECTED, compile_pattern
from scspl.core.expressions.patterns import as_conditional, tuple_parts
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.core.globals.tasks import grouped
from scspl.flat import constraints as flat
from scspl.flat.arithmetic import maximum
from scspl.flat.constraints import Enforcement
from scspl.flat.expressions import FALSE, LinearExpression, common_denominator, count, fixed
from scspl.flat.interface import Flattener
from scspl.flat.model import EXACT, LOWER, UPPER, FlatModel


def post_in_ranges(flattener: Flattener, term: Term, enforcement: Enforcement) -> bool:
    number, *ends = term.arguments
    ranges = list(zip(ends[::2], ends[1::2], strict=True))
    flattener.model.linear(flattener.number(number), ranges, enforcement)
    return True


def post_alldifferent(flattener: Flattener, term: Term, enforcement: Enforcement) -> bool:
    if enforcement:
        return False
    model, items = flattener.model, term.arguments
    if not (codes := _tuple_codes(flattener, items)):
        if not (model.functional or all(map(flattener.is_number, items))):
            return False
        codes = flattener.value_codes(items)
    scale = common_denominator(codes)
    model.add(flat.IntAllDifferent([model.with_one_variable(code.times(scale)) for code in codes]))
    return True


def post_distinct_keys(
    model: FlatModel, items: Sequence[Iterable[tuple[Hashable, int]]], enforcement: Enforcement = ()
) -> None:
    """Require that no two items have the same key. An item is a list of keys with literals, of
    which exactly one is true."""
    by_key: dict[Hashable, list[int]] = {}
    for value_key, literal in itertools.chain(*items):
        by_key.setdefault(value_key, []).append(literal)
    if len(by_key) < len(items):
        model.clause(~literal for literal in enforcement)
    is_permutation = len(by_key) == len(items)
    for literals in by_key.values():
        if enforcement:
            model.linear(count(literals), [(int(is_permutation), 1)], enforcement)
        else:
            model.at_most_one(literals, exactly=is_permutation)


def _tuple_codes(flattener: Flattener, items: Sequence[Operand]) -> list[LinearExpression]:
    """Read each tuple of numbers as the digits of one number. Empty for any other items."""
    rows = [tuple_parts(item) or () for item in items]
    if len(set(map(len, rows))) > 1 or not rows[0]:
        return []
    if not all(flattener.is_number(part) for row in rows for part in row):
        return []
    codes = [fixed(0)] * len(items)
    for column in zip(*rows, strict=True):
        digits = list(map(flattener.number, column))
        scale = common_denominator(digits)
        low, high = min(digit.low for digit in digits), max(digit.high for digit in digits)
        base = math.floor((high - low) * scale) + 1
        pairs = zip(codes, digits, strict=True)
        codes = [code.times(base).plus(digit.times(scale)) for code, digit in pairs]
    return codes


class _Task(NamedTuple):
    start: LinearExpression
    size: LinearExpression
    presence: int


def _task(flattener: Flattener, term: Term, start: Operand, length: Operand) -> _Task:
    """A task of length 0 is absent, because solvers may not let other tasks run across it."""
    tests = []
    while (parts := as_conditional(length)) and key(parts[2]) == 0:
        test, length, _ = parts
        tests.append(test)
    size = flattener.number(length)
    if size.low <= 0:
        tests.append(flattener.make(term, ">", length, 0))
        size = maximum(flattener.model, [size, fixed(0)], EXACT)
    presence = flattener.model.all_of([flattener.literal(test) for test in tests])
    return _Task(flattener.number(start), size, presence)


def _intervals(model: FlatModel, tasks: Sequence[_Task]) -> list[flat.OptionalInterval]:
    """Add an interval for each task, with all times scaled to integers."""
    scale = common_denominator(time for task in tasks for time in (task.start, task.size))
    intervals = []
    for task in tasks:
        start = model.with_one_variable(task.start.times(scale))
        size = model.with_one_variable(task.size.times(scale))
        end = model.with_one_variable(start.plus(size))
        intervals.append(flat.OptionalInterval(start, end, size, task.presence))
        model.add(intervals[-1])
    return intervals


def post_no_overlap(flattener: Flattener, term: Term, enforcement: Enforcement) -> bool:
    if enforcement:
        return False
    tasks = [_task(flattener, term, *task) for task in grouped(term.arguments, 2)]
    intervals = _intervals(flattener.model, [task for task in tasks if task.presence != FALSE])
    flattener.model.add(flat.NoOverlap(intervals))
    return True


def post_no_overlap_2d(flattener: Flattener, term: Term, enforcement: Enforcement) -> bool:
    if enforcement:
        return False
    model, x_tasks, y_tasks = flattener.model, [], []
    for x, width, y, height in grouped(term.arguments, 4):
        x_task, y_task = _task(flattener, term, x, width), _task(flattener, term, y, height)
        if (presence := model.all_of([x_task.presence, y_task.presence])) != FALSE:
            x_tasks.append(x_task._replace(presence=presence))
            y_tasks.append(y_task._replace(presence=presence))
    model.add(flat.NoOverlap2D(_intervals(model, x_tasks), _intervals(model, y_tasks)))
    return True


def post_cumulative(flattener: Flattener, term: Term, enforcement: Enforcement) -> bool:
    model, rows = flattener.model, grouped(term.arguments[1:], 3)
    demand_types = (type_of(demand) for _, _, demand in rows)
    if enforcement or not all(kind.numeric and kind.low >= 0 for kind in demand_types):
        return False
    tasks, demands = [], []
    for start, length, demand in rows:
        task, amount = _task(flattener, term, start, length), flattener.number(demand, UPPER)
        if task.presence != FALSE:
            tasks.append(task)
            demands.append(amount)
    amounts = [flattener.number(term.arguments[0], LOWER), *demands]
    for amount in amounts:
        model.linear(amount, [(0, INF)])
    if amounts[0].high >= 0:
        scale = common_denominator(amounts)
        # CP-SAT needs the domains of the variables to show that no amount is negative.
        scaled = (amount.times(scale).tightened(low=0) for amount in amounts)
        capacity, *demands = (model.copy(a) if a.coefficients else a for a in scaled)
        model.add(flat.CumulativeResource(capacity, _intervals(model, tasks), demands))
    return True


def post_arc_circuit(flattener: Flattener, term: Term, enforcement: Enforcement) -> bool:
    count, model, arcs = len(term.arguments), flattener.model, []
    if enforcement or count < 2:
        return False
    for tail, successor in enumerate(term.arguments):
        for head, literal in flattener.cases(successor):
            if type(head) is int and 0 <= head < count and head != tail:
                arcs.append((tail, head, literal))
            else:
                model.clause([~literal])
    if arcs:
        model.add(flat.ArcCircuit(arcs))
    return True


def post_successor_circuit(flattener: Flattener, term: Term, enforcement: Enforcement) -> bool:
    count = len(term.arguments)
    if enforcement or count < 2:
        return False
    successors = list(map(flattener.number, term.arguments))
    if common_denominator(successors) > 1:
        return False
    for successor in successors:
        flattener.model.linear(successor, [(0, count - 1)])
    flattener.model.add(flat.SuccessorCircuit(successors))
    return True


def post_matches(flattener: Flattener, term: Term, enforcement: Enforcement) -> bool:
    """Post a regular-language constraint as one unit of flow through the unrolled automaton, with a
    Boolean for each arc. This gives the tightest linear relaxation of one such constraint."""
    (pattern, *items), model = term.arguments, flattener.model
    automaton, cases = compile_pattern(pattern), []
    for item in items:
        variable = flattener.variable(item)
        cases.append((variable, np.array(list(map(automaton.letter, variable.domain)))))
    layers = automaton.unrolled([set(letters.tolist()) for _, letters in cases])
    if layers is None:
        model.clause(~literal for literal in enforcement)
        return True
    enforced = model.all_of(enforcement)
    states = [enforced]
    for (variable, letters), layer in zip(cases, layers, strict=True):
        sources, columns = np.nonzero(layer != REJECTED)
        arcs, targets = np.array(model.booleans(len(sources))), layer[sources, columns]
        for state, literal in enumerate(states):
            model.at_most_one([~literal, *arcs[sources == state].tolist()], exactly=True)
        for letter in set(letters.tolist()):
            is_read = flattener.views.among(variable, letters == letter)
            flow = model.all_of([is_read, enforced])
            model.at_most_one([~flow, *arcs[columns == letter].tolist()], exactly=True)
        states = list(model.booleans(targets.max() + 1))
        for state, literal in enumerate(states):
            model.at_most_one([~literal, *arcs[targets == state].tolist()], exactly=True)
    return True
