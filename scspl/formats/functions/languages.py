"""The functions that read the scope as a word: of an automaton's language, or of a grammar's."""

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
"""By state; one that is not there is forbidden."""
_SPARE_STATES = 16
"""A deterministic automaton may have twice the states and so many more; then paths solve better."""


class Move(NamedTuple):
    """What it costs to read a value: one that is `listed`, or any other."""

    listed: Costs
    otherwise: Number = INF

    def cost(self, value: int) -> Number:
        return min(self.listed.get(value, INF), self.otherwise)


class Automaton(NamedTuple):
    """A word costs as much as its cheapest path. No cost is below 0."""

    starts: Costs
    ends: Costs
    moves: dict[int, dict[int, Move]]
    """From one state to another."""


def _below(call: FunctionCall, what: str, count: int) -> Callable[[], int]:
    def read() -> int:
        if (number := call.number(signed=False)) >= count:
            message = f"there is no {what} {number}"
            raise call.words.error(message, f"the function declares {count}, numbered from 0")
        return number

    return read


def weighted_regular(call: FunctionCall) -> list[PendingConstraint]:
    state = _below(call, "state", call.number("nb_states", signed=False))
    cost = partial(call.cost, signed=True)
    starts, ends = (dict(call.rows(tag, state, cost)) for tag in ("starts", "ends"))
    steps = {row[:3]: row[3] for row in call.rows("transitions", state, call.value, state, cost)}
    if not starts or not ends:
        raise call.error("`wregular` needs a state to start in and one to end in")
    # Every path has one start, one end, and a step for each variable.
    first, last, each = (min([0, *costs.values()]) for costs in (starts, ends, steps))
    moves: dict[int, dict[int, Move]] = defaultdict(dict)
    for (source, value, target), own in steps.items():
        if own != INF:
            moves[source].setdefault(target, Move({})).listed[value] = own - each
    automaton = Automaton(_lifted(starts, first), _lifted(ends, last), moves)
    return _recognised(call, automaton, first + last + each * len(call.scope))


def _lifted(costs: Costs, least: Number) -> Costs:
    return {state: cost - least for state, cost in costs.items() if cost != INF}


def soft_regular(call: FunctionCall) -> list[PendingConstraint]:
    """So much for each change (`var`), or each edit, that makes the word one of the language."""
    metrics = ("var", "edit") if call.keyword == "sregular" else ("var",)
    metric, cost = call.choice("metric", *metrics), call.cost("cost")
    cost = INF if cost >= call.cap else cost
    state = _below(call, "state", call.number("nb_states", signed=False))
    starts: Costs = dict.fromkeys(call.numbers("starts", state), 0)
    ends: Costs = dict.fromkeys(call.numbers("ends", state), 0)
    moves: dict[int, dict[int, Move]] = defaultdict(dict)
    for source, value, target in call.rows("transitions", state, call.value, state):
        moves[source].setdefault(target, Move({}, cost)).listed[value] = 0
    automaton = Automaton(starts, ends, moves)
    if metric == "edit" and cost != INF:
        automaton = _with_edits(call, automaton, cost)
    return _recognised(call, automaton)


def _with_edits(call: FunctionCall, automaton: Automaton, cost: Number) -> Automaton:
    """A deletion reads a value and stays. Insertions are folded into the move or end after them."""
    starts, ends, moves = automaton
    edited = Automaton(starts, {}, {})
    for source in {*starts, *(target for own in moves.values() for target in own)}:
        own = edited.moves[source] = {source: Move({}, cost)}
        reached = {source: 0}
        queue = [source]
        for middle in queue:
            inserted = reached[middle] * cost
            if middle in ends:
                edited.ends.setdefault(source, inserted)
            for target, move in moves.get(middle, {}).items():
                call.network.derive(10 * len(move.listed))
                # Nearer states come first, so the first cost of each is the least.
                listed = own.setdefault(target, Move({}, inserted + cost)).listed
                for value in move.listed:
                    listed.setdefault(value, inserted)
                if target not in reached:
                    reached[target] = reached[middle] + 1
                    queue.append(target)
    return edited


def _recognised(
    call: FunctionCall, automaton: Automaton, offset: Number = 0
) -> list[PendingConstraint]:
    make = TermBuilder(call)
    pieces = _by_states(make, automaton) or _by_paths(make, automaton)
    return [*pieces, make.charge(offset)] if offset else pieces


def _by_states(make: TermBuilder, automaton: Automaton) -> list[PendingConstraint] | None:
    """Follow one state through the word, if a deterministic automaton of few states will do.

    Its states are the costs of reaching the given states, less their least, which is paid at once.
    State 0 has no costs: the word is refused.
    """
    call, most = make.call, 2 * len(automaton.moves) + _SPARE_STATES
    layer, paid = [{}, automaton.starts], []
    state: Operand = 1
    for variable in call.scope:
        numbers: dict[frozenset[tuple[int, Number]], int] = {frozenset(): 0}
        following, prices = {}, {}
        for number, costs in enumerate(layer):
            moves = [(c, *m) for s, c in costs.items() for m in automaton.moves.get(s, {}).items()]
            call.network.derive(variable.size * (10 + len(moves)))
            for position, value in enumerate(variable.domain):
                after: Costs = {}
                for so_far, target, move in moves:
                    if (step := move.cost(position)) != INF:
                        after[target] = min(so_far + step, after.get(target, INF))
                least = prices[number, value] = min(after.values(), default=0)
                rest = frozenset(_lifted(after, least).items())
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


class _Cheapest:
    """Terms for the least of several sums. `never` stands for forbidden, so that all are finite."""

    def __init__(self, make: TermBuilder, costs: Iterable[Number], parts: int) -> None:
        """No total has more than so many parts, each one of these costs."""
        self.make = make
        self.never = parts * max((cost for cost in costs if cost != INF), default=0) + 1

    def step(self, variable: Variable, move: Move) -> Operand:
        costs = [min(move.cost(value), self.never) for value in range(variable.size)]
        return self.make.lookup(variable, costs)

    def of(self, ways: Iterable[Sequence[Operand]]) -> Operand:
        sums = [self.make.sum(parts) for parts in ways if self.never not in parts]
        if any(type_of(total).high > self.never for total in sums) or not sums:
            sums.append(self.never)
        return self.make("min", *sums) if len(sums) > 1 else sums[0]

    def pieces(self, total: Operand) -> list[PendingConstraint]:
        make = self.make
        if type_of(total).high < self.never:
            return [make.charge(total)]
        possible = make.require(make("<", total, self.never))
        return [possible, make.charge(total)] if self.never > 1 else [possible]


def _by_paths(make: TermBuilder, automaton: Automaton) -> list[PendingConstraint]:
    """For each variable and state, the cost of the cheapest path that far."""
    (starts, ends, moves), scope = automaton, make.call.scope
    steps = (
        c for own in moves.values() for m in own.values() for c in (m.otherwise, *m.listed.values())
    )
    cheapest = _Cheapest(make, [*starts.values(), *ends.values(), *steps], len(scope) + 2)
    reached: dict[int, Operand] = dict(starts)
    for variable in scope:
        ways = defaultdict(list)
        for source, so_far in reached.items():
            for target, move in moves.get(source, {}).items():
                ways[target].append((so_far, cheapest.step(variable, move)))
        reached = {state: cheapest.of(own) for state, own in ways.items()}
    return cheapest.pieces(cheapest.of((reached[s], ends[s]) for s in reached if s in ends))


def grammar(call: FunctionCall) -> list[PendingConstraint]:
    """So much for each change that makes the word one of the language (`var`), or the weights of
    its cheapest derivation. The rules are in Chomsky normal form, and the terms follow CYK."""
    weighted, cost = call.choice("metric", "var", "weight") == "weight", call.cost("cost")
    symbol = _below(call, "symbol", call.number("nb_symbols", signed=False))
    call.number("nb_values")
    call.tag("start")
    start, (terminals, pairs) = symbol(), _rules(call, symbol, weighted)
    leaves: dict[int, Move] = {}
    for head, value, weight in terminals:
        listed = leaves.setdefault(head, Move({}, INF if weighted else cost)).listed
        listed[value] = min(weight, listed.get(value, INF))
    make, length = TermBuilder(call), len(call.scope)
    call.network.afford(len(pairs) * length**3)
    costs = [INF if weighted else cost, *(rule[-1] for rule in (*terminals, *pairs))]
    cheapest = _Cheapest(make, costs, 2 * length)
    spans = {
        (at, at + 1): {head: cheapest.step(variable, move) for head, move in leaves.items()}
        for at, variable in enumerate(call.scope)
    }
    for width in range(2, length + 1):
        for first in range(length - width + 1):
            ways = defaultdict(list)
            for cut in range(first + 1, first + width):
                before, after = spans[first, cut], spans[cut, first + width]
                for head, left, right, weight in pairs:
                    if left in before and right in after and weight != INF:
                        ways[head].append((before[left], after[right], weight))
            spans[first, first + width] = {head: cheapest.of(own) for head, own in ways.items()}
    return cheapest.pieces(spans[0, length].get(start, cheapest.never))


def _rules(
    call: FunctionCall, symbol: Callable[[], int], weighted: bool
) -> list[list[tuple[Any, ...]]]:
    """Those that give a value, and those that give two symbols; each ends with its weight."""
    shapes = (symbol, call.value), (symbol, symbol, symbol)
    if call.bracketed:
        weight = call.cost if weighted else int
        tags = "terminals", "non_terminals"
        return [call.rows(tag, *shape, weight) for tag, shape in zip(tags, shapes, strict=True)]
    rules: list[list[tuple[Any, ...]]] = [[], []]
    for _ in call.items(""):
        has_weight, kind = divmod(int(call.choice("kind", "0", "1", "2", "3")), 2)
        rules[kind].append((*[read() for read in shapes[kind]], call.cost() if has_weight else 0))
    return rules
