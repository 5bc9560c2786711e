"""The `regular` and `grammar` cost functions, which read the scope's values as a word.

Each becomes a formula for the cost of the cheapest accepting path, or the cheapest derivation.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from scspl.base.numbers import INF, Number
from scspl.base.values import List, Map
from scspl.core import Variable
from scspl.core.expressions.terms import Operand
from scspl.core.expressions.types import type_of
from scspl.formats.functions.call import FunctionCall, PendingConstraint
from scspl.formats.functions.terms import TermBuilder

Costs: TypeAlias = dict[int, Number]
"""Costs by state, or by value. A missing key is forbidden."""
_SPARE_STATES = 16
"""Determinisation is given up beyond twice the number of states plus this number."""


class _Transition(NamedTuple):
    """The cost of reading a value: its `listed` cost or `otherwise`, whichever is lower."""

    listed: Costs
    otherwise: Number = INF

    def cost(self, value: int) -> Number:
        return min(self.listed.get(value, INF), self.otherwise)


class Automaton(NamedTuple):
    """A weighted automaton. A word has the cost of its cheapest path. No cost is negative."""

    starts: Costs
    ends: Costs
    moves: dict[int, dict[int, _Transition]]
    """The transitions, by source state and then by target state."""


def _index_reader(call: FunctionCall, what: str, count: int) -> Callable[[], int]:
    def read() -> int:
        if (number := call.number(signed=False)) >= count:
            message = f"there is no {what} {number}"
            raise call.tokens.error(message, f"the function declares {count}, numbered from 0")
        return number

    return read


def weighted_regular(call: FunctionCall) -> list[PendingConstraint]:
    state = _index_reader(call, "state", call.number("nb_states", signed=False))
    cost = partial(call.cost, signed=True)
    starts, ends = (dict(call.rows(tag, state, cost)) for tag in ("starts", "ends"))
    steps = {row[:3]: row[3] for row in call.rows("transitions", state, call.value, state, cost)}
    if not starts or not ends:
        raise call.error("`wregular` needs an initial state and a final state")
    # Shift the costs so that none is negative. Every path has one start, one end and one step for
    # each variable, so the shift is the same for all.
    first, last, step = (min([0, *costs.values()]) for costs in (starts, ends, steps))
    moves: dict[int, dict[int, _Transition]] = defaultdict(dict)
    for (source, value, target), step_cost in steps.items():
        if step_cost != INF:
            moves[source].setdefault(target, _Transition({})).listed[value] = step_cost - step
    automaton = Automaton(_reduced(starts, first), _reduced(ends, last), moves)
    return _constraints(call, automaton, first + last + step * len(call.scope))


def _reduced(costs: Costs, least: Number) -> Costs:
    return {state: cost - least for state, cost in costs.items() if cost != INF}


def soft_regular(call: FunctionCall) -> list[PendingConstraint]:
    """The cost grows with the Hamming distance (`var`) or the edit distance to the language."""
    metrics = ("var", "edit") if call.keyword == "sregular" else ("var",)
    metric, cost = call.choice("metric", *metrics), call.cost("cost")
    cost = INF if cost >= call.cap else cost
    state = _index_reader(call, "state", call.number("nb_states", signed=False))
    starts: Costs = dict.fromkeys(call.numbers("starts", state), 0)
    ends: Costs = dict.fromkeys(call.numbers("ends", state), 0)
    moves: dict[int, dict[int, _Transition]] = defaultdict(dict)
    for source, value, target in call.rows("transitions", state, call.value, state):
        moves[source].setdefault(target, _Transition({}, cost)).listed[value] = 0
    automaton = Automaton(starts, ends, moves)
    if metric == "edit" and cost != INF:
        automaton = _with_edits(call, automaton, cost)
    return _constraints(call, automaton)


def _with_edits(call: FunctionCall, automaton: Automaton, cost: Number) -> Automaton:
    """Allow edits. A deletion is a loop. Insertions are merged into the next transition or end."""
    starts, ends, moves = automaton
    edited = Automaton(starts, {}, {})
    for source in {*starts, *(target for outgoing in moves.values() for target in outgoing)}:
        outgoing = edited.moves[source] = {source: _Transition({}, cost)}
        reached = {source: 0}
        queue = [source]
        for middle in queue:
            inserted = reached[middle] * cost
            if middle in ends:
                edited.ends.setdefault(source, inserted)
            for target, move in moves.get(middle, {}).items():
                call.network.count_entries(10 * len(move.listed))
                # The search is breadth-first, so the first cost found for a value is the lowest.
                listed = outgoing.setdefault(target, _Transition({}, inserted + cost)).listed
                for value in move.listed:
                    listed.setdefault(value, inserted)
                if target not in reached:
                    reached[target] = reached[middle] + 1
                    queue.append(target)
    return edited


def _constraints(
    call: FunctionCall, automaton: Automaton, offset: Number = 0
) -> list[PendingConstraint]:
    make = TermBuilder(call)
    constraints = _determinised(make, automaton) or _shortest_paths(make, automaton)
    return [*constraints, make.charge(offset)] if offset else constraints


def _determinised(make: TermBuilder, automaton: Automaton) -> list[PendingConstraint] | None:
    """Use the weighted subset construction, layer by layer; None if it needs too many states.

    A new state holds the cost of reaching each old state, minus the lowest of these costs. That
    lowest cost is paid on the transition. State 0 is empty, and rejects the word.
    """
    call, most = make.call, 2 * len(automaton.moves) + _SPARE_STATES
    layer, paid = [{}, automaton.starts], []
    state: Operand = 1
    for variable in call.scope:
        numbers: dict[frozenset[tuple[int, Number]], int] = {frozenset(): 0}
        following, prices = {}, {}
        for number, costs in enumerate(layer):
            moves = [(c, *m) for s, c in costs.items() for m in automaton.moves.get(s, {}).items()]
            call.network.count_entries(variable.size * (10 + len(moves)))
            for position, value in enumerate(variable.domain):
                after: Costs = {}
                for so_far, target, move in moves:
                    if (step := move.cost(position)) != INF:
                        after[target] = min(so_far + step, after.get(target, INF))
                least = prices[number, value] = min(after.values(), default=0)
                rest = frozenset(_reduced(after, least).items())
                following[number, value] = numbers.setdefault(rest, len(numbers))
            if len(numbers) > most:
                return None
        keys = state, make.variable(variable)
        if any(prices.values()):
            paid.append(make("index", Map(prices.items(), 2), *keys))
        state, layer = make("index", Map(following.items(), 2), *keys), list(map(dict, numbers))
    ends = automaton.ends
    last = [min([INF, *(c + ends[s] for s, c in costs.items() if s in ends)]) for costs in layer]
    place = make.sum([state, 1])
    if any(finite := [0 if cost == INF else cost for cost in last]):
        paid.append(make("index", List(finite), place))
    accepted = make("index", List([cost != INF for cost in last]), place)
    return [make.require(accepted), *([make.charge(make.sum(paid))] if paid else [])]


class _MinimumBuilder:
    """Builds terms for the minimum of several sums. The large number `infinite` means forbidden."""

    def __init__(self, make: TermBuilder, costs: Iterable[Number], parts: int) -> None:
        """Any total is a sum of at most `parts` of the `costs`."""
        self.make = make
        self.infinite = parts * max((cost for cost in costs if cost != INF), default=0) + 1

    def step(self, variable: Variable, move: _Transition) -> Operand:
        costs = [min(move.cost(value), self.infinite) for value in range(variable.size)]
        return self.make.lookup(variable, costs)

    def of(self, alternatives: Iterable[Sequence[Operand]]) -> Operand:
        sums = [self.make.sum(parts) for parts in alternatives if self.infinite not in parts]
        if any(type_of(total).high > self.infinite for total in sums) or not sums:
            sums.append(self.infinite)
        return self.make("min", *sums) if len(sums) > 1 else sums[0]

    def constraints(self, total: Operand) -> list[PendingConstraint]:
        make = self.make
        if type_of(total).high < self.infinite:
            return [make.charge(total)]
        possible = make.require(make("<", total, self.infinite))
        return [possible, make.charge(total)] if self.infinite > 1 else [possible]


def _shortest_paths(make: TermBuilder, automaton: Automaton) -> list[PendingConstraint]:
    """Viterbi's algorithm: a term for the cheapest path to each state after each variable."""
    (starts, ends, moves), scope = automaton, make.call.scope
    transitions = (move for outgoing in moves.values() for move in outgoing.values())
    steps = (cost for move in transitions for cost in (move.otherwise, *move.listed.values()))
    cheapest = _MinimumBuilder(make, [*starts.values(), *ends.values(), *steps], len(scope) + 2)
    reached: dict[int, Operand] = dict(starts)
    for variable in scope:
        alternatives = defaultdict(list)
        for source, so_far in reached.items():
            for target, move in moves.get(source, {}).items():
                alternatives[target].append((so_far, cheapest.step(variable, move)))
        reached = {state: cheapest.of(sums) for state, sums in alternatives.items()}
    return cheapest.constraints(cheapest.of((reached[s], ends[s]) for s in reached if s in ends))


def grammar(call: FunctionCall) -> list[PendingConstraint]:
    """The cost grows with the Hamming distance to the language (`var`), or is the weight of the
    cheapest derivation. The rules are in Chomsky normal form, and the terms follow CYK parsing."""
    weighted, cost = call.choice("metric", "var", "weight") == "weight", call.cost("cost")
    symbol = _index_reader(call, "symbol", call.number("nb_symbols", signed=False))
    call.number("nb_values")
    call.tokens.tag("start")
    start, (terminals, pairs) = symbol(), _rules(call, symbol, weighted)
    leaves: dict[int, _Transition] = {}
    for head, value, weight in terminals:
        listed = leaves.setdefault(head, _Transition({}, INF if weighted else cost)).listed
        listed[value] = min(weight, listed.get(value, INF))
    make, length = TermBuilder(call), len(call.scope)
    call.network.check_entries(len(pairs) * length**3)
    costs = [INF if weighted else cost, *(rule[-1] for rule in (*terminals, *pairs))]
    cheapest = _MinimumBuilder(make, costs, 2 * length)
    spans = {
        (at, at + 1): {head: cheapest.step(variable, move) for head, move in leaves.items()}
        for at, variable in enumerate(call.scope)
    }
    for width in range(2, length + 1):
        for first in range(length - width + 1):
            options = defaultdict(list)
            for cut in range(first + 1, first + width):
                before, after = spans[first, cut], spans[cut, first + width]
                for head, left, right, weight in pairs:
                    if left in before and right in after and weight != INF:
                        options[head].append((before[left], after[right], weight))
            spans[first, first + width] = {h: cheapest.of(sums) for h, sums in options.items()}
    return cheapest.constraints(spans[0, length].get(start, cheapest.infinite))


def _rules(
    call: FunctionCall, symbol: Callable[[], int], weighted: bool
) -> list[list[tuple[Any, ...]]]:
    """Read the terminal rules and the binary rules. The last item of each rule is its weight."""
    shapes = (symbol, call.value), (symbol, symbol, symbol)
    if call.tokens.bracketed:
        weight = call.cost if weighted else int
        tags = "terminals", "non_terminals"
        return [call.rows(tag, *shape, weight) for tag, shape in zip(tags, shapes, strict=True)]
    rules: list[list[tuple[Any, ...]]] = [[], []]
    for _ in call.items(""):
        has_weight, kind = divmod(int(call.choice("kind", "0", "1", "2", "3")), 2)
        rules[kind].append((*[read() for read in shapes[kind]], call.cost() if has_weight else 0))
    return rules
