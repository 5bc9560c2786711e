"""Turns a regular expression over values into a deterministic finite automaton.

The pattern is parsed by recursive descent into a nondeterministic automaton (Thompson, 1968), which
the subset construction makes deterministic. `PatternAutomaton.unrolled` then gives the layered
graph of the accepted words of one length (Pesant, 2004), on which solvers work.
"""

import re
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from scspl.base.budget import check_time
from scspl.base.errors import ScsplError
from scspl.base.numbers import parse_number
from scspl.base.values import Value, key
from scspl.semirings.coding import Array

ABSENT = "\0absent"
"""The placeholder for an optional item that is left out of a word. The automaton skips it."""
OTHER, SKIPPED = 0, 1
"""The letters for a value that the pattern does not name, and for `ABSENT`."""
REJECTED = -1
"""In a table of transitions: no word that goes on in this way is accepted."""

_MOST_STATES = 20_000
_MOST_NESTING = 100
_TOKEN = re.compile(r"'[^']*'|\{[^{}]*\}|\[\s*\^|[^\s'()\[\]{}|*+?.^,]+(?:\.\d+)?|\S")
_COUNT = re.compile(r"\{\s*([0-9]{1,9})\s*(,\s*([0-9]{1,9})?\s*)?\}")
_REPEATS = {"*": (0, None), "+": (1, None), "?": (0, 1)}


class PatternAutomaton(NamedTuple):
    """State 0 is the start. A *letter* is a number for values that the pattern treats alike."""

    atoms: dict[str, list[Value]]
    """Each value as the pattern writes it, with what it can mean: `1` is a number or a symbol."""
    letters: dict[Hashable, int]
    """The letter of each value that the pattern names, by the `key` of the value."""
    transitions: Array
    """The next state, or `REJECTED`: a row for each state, and a column for each letter."""
    accepting: Array

    def letter(self, value: Value) -> int:
        return self.letters.get(key(value), OTHER)

    def accepts(self, word: Iterable[Value]) -> bool:
        state = 0
        for value in word:
            if (state := self.transitions.item(state, self.letter(value))) == REJECTED:
                return False
        return bool(self.accepting[state])

    def unrolled(self, alphabets: Sequence[Iterable[int]]) -> list[Array] | None:
        """A table of transitions for each position, given the letters that can stand there; None if
        no such word is accepted. Every state lies on an accepted word, and no two states of a layer
        accept the same rest. The first layer has one state, and so has the end."""
        states, layers = np.zeros(1, dtype=np.int64), []
        for alphabet in alphabets:
            check_time()
            is_possible = np.isin(np.arange(self.transitions.shape[1]), list(alphabet))
            targets = np.where(is_possible, self.transitions[states], REJECTED)
            states = np.unique(targets[targets != REJECTED])
            layers.append(np.where(targets == REJECTED, REJECTED, states.searchsorted(targets)))
        new_numbers = np.where(self.accepting[states], 0, REJECTED)
        for position in reversed(range(len(layers))):
            check_time()
            targets = np.append(new_numbers, REJECTED)[layers[position]]
            is_live = (targets != REJECTED).any(axis=1)
            layers[position], numbers = np.unique(targets[is_live], axis=0, return_inverse=True)
            new_numbers = np.full(len(targets), REJECTED)
            new_numbers[is_live] = numbers.reshape(-1)
        return None if new_numbers[0] == REJECTED else layers


class _Choice(NamedTuple):
    """One value: any of these atoms, or with `negated` any other value."""

    atoms: frozenset[str]
    negated: bool = False


class _Repetition(NamedTuple):
    part: "_Pattern"
    fewest: int
    most: int | None


_Pattern: TypeAlias = "_Choice | _Repetition | list[list[_Pattern]]"
"""A list holds alternatives, each of which is a sequence of patterns."""


class _PatternParser:
    def __init__(self, text: str) -> None:
        self._tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text)][::-1]
        self.atoms: dict[str, list[Value]] = {}

    def parse(self) -> _Pattern:
        pattern = self._alternatives(depth=0)
        if self._tokens:
            raise self._error("this `)` has no `(`", "to match this character, write `')'`")
        return pattern

    def _peek(self) -> str:
        return self._tokens[-1][0] if self._tokens else ""

    def _error(self, message: str, hint: str) -> ScsplError:
        place = f"character {self._tokens[-1][1] + 1}" if self._tokens else "the end"
        return ScsplError("bad-pattern", f"at {place} of the pattern, {message}", hint)

    def _alternatives(self, depth: int) -> _Pattern:
        sequences: list[list[_Pattern]] = [[]]
        while (token := self._peek()) not in ("", ")"):
            if token == "|":
                self._tokens.pop()
                sequences.append([])
            else:
                sequences[-1].append(self._repetition(self._primary(depth)))
        return sequences

    def _primary(self, depth: int) -> _Pattern:
        token = self._peek()
        if token == ".":
            self._tokens.pop()
            return _Choice(frozenset(), negated=True)
        if token == "(":
            if depth >= _MOST_NESTING:
                raise self._error("the brackets are nested too deeply", "simplify the pattern")
            self._tokens.pop()
            group = self._alternatives(depth + 1)
            self._close(")")
            return group
        if not token.startswith("["):
            return _Choice(frozenset([self._atom()]))
        self._tokens.pop()
        atoms = {self._atom()}
        while self._peek() not in ("", "]"):
            atoms.add(self._atom())
        self._close("]")
        return _Choice(frozenset(atoms), negated=token != "[")

    def _close(self, bracket: str) -> None:
        if not self._tokens:
            raise self._error(f"a `{bracket}` is missing", "close each bracket that you open")
        self._tokens.pop()

    def _atom(self) -> str:
        token = self._peek()
        is_quoted = len(token) > 1 and token[0] == "'"
        if not is_quoted and (not token or token[0] in "'()[]{}|*+?.^,"):
            hint = "separate values by spaces, and put `'…'` around a value with other characters"
            raise self._error("a value is expected" + (f", not `{token}`" if token else ""), hint)
        self._tokens.pop()
        atom = token[1:-1] if is_quoted else token
        readings = [atom, parse_number(atom), {"true": True, "false": False}.get(atom)]
        self.atoms[atom] = [value for value in readings if value is not None]
        return atom

    def _repetition(self, part: _Pattern) -> _Pattern:
        fewest: int
        most: int | None
        if (token := self._peek()) in _REPEATS:
            fewest, most = _REPEATS[token]
        elif not token.startswith("{"):
            return part
        elif count := _COUNT.fullmatch(token):
            fewest = int(count[1])
            most = int(count[3]) if count[3] else None if count[2] else fewest
            if most is not None and most < fewest:
                raise self._error(f"`{token}` has the larger count first", "swap the two counts")
        else:
            raise self._error(f"`{token}` is not a count", "write `{2}`, `{2,}` or `{2,4}`")
        self._tokens.pop()
        if self._peek() in _REPEATS or self._peek().startswith("{"):
            hint = "put brackets around the first repetition, as in `(a{2})+`"
            raise self._error("two repetition operators follow each other", hint)
        return _Repetition(part, fewest, most)


def _too_large() -> ScsplError:
    message = f"this pattern needs an automaton of more than {_MOST_STATES:,} states"
    hint = "use smaller counts, split it into several `matches`, or state a limit with `count`"
    return ScsplError("bad-pattern", message, hint)


class _NondeterministicAutomaton:
    def __init__(self, pattern: _Pattern) -> None:
        self.empty_moves: list[list[int]] = []
        """For each state, the states that it reaches without reading a value."""
        self.moves: dict[int, tuple[_Choice, int]] = {}
        self.final = self._add(pattern, self._new_state())

    def _new_state(self, *sources: int) -> int:
        if (state := len(self.empty_moves)) >= _MOST_STATES:
            raise _too_large()
        self.empty_moves.append([])
        for source in sources:
            self.empty_moves[source].append(state)
        return state

    def _add(self, pattern: _Pattern, start: int) -> int:
        """Add the states that read the pattern from `start`. Returns the state where they end."""
        if isinstance(pattern, _Choice):
            source, target = self._new_state(start), self._new_state()
            self.moves[source] = pattern, target
            return target
        ends = []
        if isinstance(pattern, list):
            for sequence in pattern:
                ends.append(start)
                for part in sequence:
                    ends[-1] = self._add(part, ends[-1])
            return self._new_state(*ends)
        for _ in range(pattern.fewest):
            start = self._add(pattern.part, start)
        if pattern.most is None:
            loop = self._new_state(start)
            self.empty_moves[self._add(pattern.part, loop)].append(loop)
            return self._new_state(loop)
        ends.append(start)
        for _ in range(pattern.most - pattern.fewest):
            ends.append(self._add(pattern.part, ends[-1]))
        return self._new_state(*ends)

    def closure(self, states: Iterable[int]) -> frozenset[int]:
        """The ε-closure of `states`, keeping only the final state and states that read a value."""
        reached = set(waiting := list(states))
        while waiting:
            new = [state for state in self.empty_moves[waiting.pop()] if state not in reached]
            reached.update(new)
            waiting += new
        return frozenset(state for state in reached if state in self.moves or state == self.final)


@lru_cache(maxsize=256)
def compile_pattern(text: str) -> PatternAutomaton:
    """Build the automaton. Raises `bad-pattern` if the text is invalid or needs too many states."""
    parser = _PatternParser(text)
    nondeterministic = _NondeterministicAutomaton(parser.parse())
    atoms_of: dict[Hashable, set[str]] = {}
    for atom, values in parser.atoms.items():
        for value in values:
            atoms_of.setdefault(key(value), set()).add(atom)
    named = list(dict.fromkeys(map(frozenset, atoms_of.values())))
    letters = {value: 2 + named.index(frozenset(atoms)) for value, atoms in atoms_of.items()}
    subsets = [nondeterministic.closure([0])]
    numbers, rows, size = {frozenset(): REJECTED, subsets[0]: 0}, [], 0
    for state, subset in enumerate(subsets):  # The list grows during the loop.
        check_time()
        moves, row = [nondeterministic.moves[s] for s in subset if s != nondeterministic.final], []
        for atoms in (frozenset[str](), *named):
            read = (end for test, end in moves if test.atoms.isdisjoint(atoms) == test.negated)
            if (target := nondeterministic.closure(read)) not in numbers:
                numbers[target] = len(subsets)
                subsets.append(target)
            row.append(numbers[target])
            size += len(target)
        rows.append([row[0], state, *row[1:]])
        if len(subsets) > _MOST_STATES or size > 100 * _MOST_STATES:
            raise _too_large()
    accepting = np.array([nondeterministic.final in subset for subset in subsets])
    return PatternAutomaton(parser.atoms, {**letters, ABSENT: SKIPPED}, np.array(rows), accepting)
