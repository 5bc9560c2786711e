"""Reads MaxSAT: DIMACS `.cnf`, and `.wcnf` with a `p` line or, as since 2022, without one."""

import re

import numpy as np

from scspl.base import limits
from scspl.base.numbers import INF, Number, is_finite
from scspl.base.text import Source
from scspl.core import Constraint, Origin, Problem, SparseTable, Table, Variable
from scspl.formats.network import NetworkBuilder
from scspl.formats.tokens import TextTokens
from scspl.model import Model
from scspl.semirings import Additive

# SATLIB's files end with a line `%` and a stray 0.
_SKIPPED = r"^[^\S\n]*+(?:c.*|%\s*+0?\s*+\Z)"
_COMMENTS = re.compile(_SKIPPED, re.MULTILINE)
_WORD = re.compile(rf"(?:{_SKIPPED}|\s)*+(\S*)", re.MULTILINE)
_UNENDED = re.compile(r"^[^\S\n]*+[^c%\s].*(?<=\S)(?<!\s0)[^\S\n]*+$", re.MULTILINE)
_SHORT = 4
"""The most literals of a clause whose tuples are spelt out."""


def read_wcnf(source: Source, ending: str) -> Model:
    return _Reader(source).read(ending)


class _Literals(dict[str, int]):
    """Each word's literal. Without a `p` line, the variables are made as they are met."""

    def __init__(self, words: TextTokens, network: NetworkBuilder) -> None:
        self.words, self.network, self.declared = words, network, False

    def extend(self, count: int) -> None:
        for number in range(len(self.network.variables) + 1, count + 1):
            self.network.add_variable(2, f"x[{number}]")

    def __missing__(self, word: str) -> int:
        words, count = self.words, len(self.network.variables)
        at = words.words.index(word, words.at)
        if not (literal := words.whole_at(at, "a literal", signed=True)):
            raise words.unexpected("a literal or a plain `0`", at=at)
        if abs(literal) > count:
            if self.declared:
                message = f"there is no variable {limits.count(abs(literal))}"
                raise words.error(message, f"the `p` line declares {count}, numbered from 1", at)
            if abs(literal) > limits.get("variables"):
                raise limits.exceeded("variables", "this problem", abs(literal)).at(words.place(at))
            self.extend(abs(literal))
        self[word] = literal
        return literal


class _Reader:
    def __init__(self, source: Source) -> None:
        self.words = TextTokens(source, _WORD, _COMMENTS.sub("", source.text).split())
        self.network = NetworkBuilder(self.words)
        self.literals = _Literals(self.words, self.network)
        self.weighted = True
        self.top: Number = INF
        self.count: int | None = None
        self.levels: dict[str, Number] = {"h": INF}
        self.shapes: dict[tuple[Number, tuple[bool, ...]], Constraint] = {}

    def read(self, ending: str) -> Model:
        words, network = self.words, self.network
        if ending == ".cnf" or words.words[:1] == ["p"] or not words.source.text.strip():
            self._header()
        else:
            self._check_lines()
        number = 0
        while words.at < words.count if self.count is None else number < self.count:
            self._clause(number := number + 1)
        words.finish(f"the `p` line counts only {number} clauses")
        problem = Problem(Additive(), network.variables, network.constraints, checked=True)
        return Model(problem, arrays=network.arrays(first=1))

    def _header(self) -> None:
        words = self.words
        if words.take("the line `p cnf …`") != "p":
            raise words.unexpected("the line `p cnf VARIABLES CLAUSES`")
        if (kind := words.take("`cnf` or `wcnf`")) not in ("cnf", "wcnf"):
            raise words.unexpected("`cnf` or `wcnf`")
        variables = words.whole("the number of variables")
        words.limit("variables", variables, "this problem")
        self.count, self.weighted = words.whole("the number of clauses"), kind == "wcnf"
        if self.weighted and words.on_one_line(0, words.at):
            self.top = self._weight("the weight of hard clauses") or INF
        self.literals.extend(variables)
        self.literals.declared = True

    def _check_lines(self) -> None:
        """With no count to go by, a lost 0 would silently join two clauses."""
        source = self.words.source
        if match := _UNENDED.search(source.text):
            error = self.words.error("this line is not a clause that ends with 0")
            raise error.of([error.diagnostics[0]._replace(place=source.place(*match.span()))])

    def _weight(self, what: str) -> Number:
        words = self.words
        word = words.take(what)
        if not is_finite(weight := words.number(word, word, words.at - 1)) or weight < 0:
            raise words.unexpected(f"a number from 0 up for {what}")
        return weight

    def _level(self, number: int) -> Number:
        words = self.words
        if words.at < words.count and (level := self.levels.get(words.word(words.at))) is not None:
            words.at += 1
            return level
        weight = self._weight(f"the weight of clause {number}")
        level = self.levels[words.word(words.at - 1)] = INF if weight >= self.top else weight
        return level

    def _clause(self, number: int) -> None:
        words, variables = self.words, self.network.variables
        level = self._level(number) if self.weighted else 1
        try:
            end = words.words.index("0", words.at)
        except ValueError:
            end = words.count
        literals = dict.fromkeys(map(self.literals.__getitem__, words.words[words.at : end]))
        words.at = end
        if end == words.count:
            words.skip(1, f"clause {number}, with a 0 at its end")
        words.at += 1
        scope = [variables[abs(literal) - 1] for literal in literals]
        if level and len(set(scope)) == len(scope):  # Otherwise it never costs anything.
            shape = level, tuple([literal < 0 for literal in literals])
            origin = Origin(f"clause {number}")
            if shape not in self.shapes:
                self.shapes[shape] = self._table(scope, *shape)
            self.network.constraints.append(self.shapes[shape].moved(scope, origin))

    def _table(self, scope: list[Variable], level: Number, broken: tuple[bool, ...]) -> Constraint:
        """From the one tuple that breaks the clause."""
        levels, row = self.network.palette((0, level)), np.array(broken, dtype=np.intp)
        if len(scope) > _SHORT:
            return SparseTable(scope, levels, row, np.ones(1, dtype=np.uint8))
        codes = np.zeros([2] * len(scope), dtype=np.uint8)
        codes[tuple(row)] = 1
        return Table(scope, levels, codes) if scope else Table.constant(level)
