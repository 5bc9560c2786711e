"""Reads MaxSAT problems: DIMACS `.cnf`, and `.wcnf` with or (since 2022) without a `p` line."""

import re
from pathlib import Path

import numpy as np

from scspl.base import limits
from scspl.base.errors import ScsplError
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
_TOKEN = re.compile(rf"(?:{_SKIPPED}|\s)*+(\S*)", re.MULTILINE)
_UNENDED = re.compile(r"^[^\S\n]*+[^c%\s].*(?<=\S)(?<!\s0)[^\S\n]*+$", re.MULTILINE)
_SHORT = 4
"""The most literals of a clause that is stored as a dense table."""


def read(source: Source, ending: str, path: Path) -> Model:
    return _Reader(source).read(ending)


class _Literals(dict[str, int]):
    """A cache from token to literal. Without a `p` line, a variable is added at its first use."""

    def __init__(self, tokens: TextTokens, network: NetworkBuilder) -> None:
        self.tokens, self.network, self.declared = tokens, network, False

    def extend(self, count: int) -> None:
        for number in range(len(self.network.variables) + 1, count + 1):
            self.network.add_variable(2, f"x[{number}]")

    def __missing__(self, token: str) -> int:
        tokens, count = self.tokens, len(self.network.variables)
        at = tokens.texts.index(token, tokens.at)
        if not (literal := tokens.whole_at(at, "a literal", signed=True)):
            raise tokens.unexpected("a literal or a plain `0`", at=at)
        if abs(literal) > count:
            if self.declared:
                message = f"there is no variable {limits.count(abs(literal))}"
                raise tokens.error(message, f"the `p` line declares {count}, numbered from 1", at)
            tokens.limit("variables", abs(literal), "this problem", at)
            self.extend(abs(literal))
        self[token] = literal
        return literal


class _Reader:
    def __init__(self, source: Source) -> None:
        self.tokens = TextTokens(source, _TOKEN, _COMMENTS.sub("", source.text).split())
        self.network = NetworkBuilder(self.tokens)
        self.literals = _Literals(self.tokens, self.network)
        self.weighted = True
        self.top: Number = INF
        self.count: int | None = None
        self.levels: dict[str, Number] = {"h": INF}
        self.shapes: dict[tuple[Number, tuple[bool, ...]], Constraint] = {}

    def read(self, ending: str) -> Model:
        tokens, network = self.tokens, self.network
        if ending == ".cnf" or tokens.texts[:1] == ["p"] or not tokens.source.text.strip():
            self._header()
        else:
            self._check_lines()
        number = 0
        while tokens.at < tokens.count if self.count is None else number < self.count:
            self._clause(number := number + 1)
        tokens.finish(f"the `p` line declares only {number} clauses")
        problem = Problem(Additive(), network.variables, network.constraints, checked=True)
        return Model(problem, arrays=network.arrays(first=1))

    def _header(self) -> None:
        tokens = self.tokens
        if tokens.take("the line `p cnf …`") != "p":
            raise tokens.unexpected("the line `p cnf VARIABLES CLAUSES`")
        if (kind := tokens.take("`cnf` or `wcnf`")) not in ("cnf", "wcnf"):
            raise tokens.unexpected("`cnf` or `wcnf`")
        variables = tokens.whole("the number of variables")
        tokens.limit("variables", variables, "this problem")
        self.count, self.weighted = tokens.whole("the number of clauses"), kind == "wcnf"
        if self.weighted and tokens.on_one_line(0, tokens.at):
            self.top = self._weight("the weight of hard clauses") or INF
        self.literals.extend(variables)
        self.literals.declared = True

    def _check_lines(self) -> None:
        """Check that each line ends with 0. Without a `p` line, a missing 0 would join clauses."""
        source = self.tokens.source
        if match := _UNENDED.search(source.text):
            message = "this line is not a clause that ends with 0"
            raise ScsplError("bad-format", message, None, source.place(*match.span()))

    def _weight(self, what: str) -> Number:
        tokens = self.tokens
        token = tokens.take(what)
        if not is_finite(weight := tokens.number(token, token, tokens.at - 1)) or weight < 0:
            raise tokens.unexpected(f"a non-negative number for {what}")
        return weight

    def _level(self, number: int) -> Number:
        tokens = self.tokens
        level = self.levels.get(tokens.token(tokens.at)) if tokens.at < tokens.count else None
        if level is not None:
            tokens.at += 1
            return level
        weight = self._weight(f"the weight of clause {number}")
        level = self.levels[tokens.token(tokens.at - 1)] = INF if weight >= self.top else weight
        return level

    def _clause(self, number: int) -> None:
        tokens, variables = self.tokens, self.network.variables
        level = self._level(number) if self.weighted else 1
        try:
            end = tokens.texts.index("0", tokens.at)
        except ValueError:
            end = tokens.count
        literals = dict.fromkeys(map(self.literals.__getitem__, tokens.texts[tokens.at : end]))
        tokens.at = end
        if end == tokens.count:
            tokens.skip(1, f"clause {number}, with a 0 at its end")
        tokens.at += 1
        scope = [variables[abs(literal) - 1] for literal in literals]
        if level and len(set(scope)) == len(scope):  # Otherwise it never costs anything.
            shape = level, tuple([literal < 0 for literal in literals])
            origin = Origin(f"clause {number}")
            if shape not in self.shapes:
                self.shapes[shape] = self._table(scope, *shape)
            self.network.constraints.append(self.shapes[shape].moved(scope, origin))

    def _table(self, scope: list[Variable], level: Number, broken: tuple[bool, ...]) -> Constraint:
        """The constraint for a clause. `broken` is the only tuple that violates the clause."""
        levels, row = self.network.palette((0, level)), np.array(broken, dtype=np.intp)
        if len(scope) > _SHORT:
            return SparseTable(scope, levels, row, np.ones(1, dtype=np.uint8))
        codes = np.zeros([2] * len(scope), dtype=np.uint8)
        codes[tuple(row)] = 1
        return Table(scope, levels, codes) if scope else Table.constant(level)
