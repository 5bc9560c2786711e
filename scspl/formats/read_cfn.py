"""Reads toulbar2's `.cfn` format: named variables and functions, with signed decimal costs."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from scspl.base import limits
from scspl.base.errors import did_you_mean, warning
from scspl.base.numbers import INF, Finite, Number, parse_number, ratio
from scspl.base.text import Source
from scspl.base.values import Set
from scspl.core import Constraint, Origin, Problem, Table, Variable
from scspl.core.constraint import Relabelling
from scspl.formats.cfn_call import CfnCall
from scspl.formats.cfn_tokens import CLOSING, OPENING, CfnCosts, CfnTokens, looks_numeric
from scspl.formats.functions import read_function
from scspl.formats.functions.call import PendingConstraint, in_units
from scspl.formats.network import NetworkBuilder, last_of_each, position_named, size_within
from scspl.formats.tokens import shown
from scspl.model import Model
from scspl.model.directives import Solve
from scspl.semirings import Additive, Level

_BOUND = re.compile(r"([<>])[-+]?(?=\.?[0-9])[0-9]*(?:\.([0-9]*))?")


class _Reuse(NamedTuple):
    """A function that takes the table of another, which may come later."""

    scope: Sequence[Variable]
    origin: Origin
    owner: str
    at: int


def read_cfn(source: Source) -> Model:
    words = CfnTokens(source)
    reader = _Reader(words, NetworkBuilder(words))
    problem, network = reader.read(), reader.network
    warnings = []
    if words.peek():
        words.close("the problem")
        words.finish("a bracket before this point closes too early")
    else:
        # The list of functions is closed and nothing can follow it, so the problem is whole.
        message = "the file ends without the bracket that closes the problem"
        warnings.append(warning("unclosed-file", message, "add `}` at the end", words.place()))
    solve = [] if problem.semiring.cap else [Solve(options={"cutoff": reader.limit})]
    return Model(problem, solve, warnings=warnings, arrays=network.arrays())


class _Reader:
    """Until the end, when the semiring is known, levels count the smallest unit of the bound."""

    def __init__(self, words: CfnTokens, network: NetworkBuilder) -> None:
        self.words, self.network = words, network
        self.indices: dict[str, int] = {}
        self.functions: list[PendingConstraint | _Reuse] = []
        self.named: dict[str, list[int]] = {}
        """For each name, where its functions start in `functions`."""
        self.by_keyword: set[Origin] = set()
        self.costs, self.bound = self._header()
        self.limit = ratio(self.bound, self.costs.unit)

    def inner(self) -> "_Reader":
        return _Reader(self.words, self.network.inner())

    def read(self) -> Problem:
        """Up to the bracket that closes the problem."""
        words = self.words
        words.tag("variables")
        words.open("the variables")
        most = limits.get("variables")
        while words.peek() not in CLOSING:
            self._variable()
            if len(self.indices) > most:
                raise limits.exceeded("variables", "this problem").at(words.place())
        words.close("the variables")
        words.tag("functions")
        words.open("the functions")
        number = 0
        while words.peek() not in CLOSING:
            self._function(number := number + 1)
        words.close("the functions")
        return self._problem([self._resolved(at) for at in range(len(self.functions))])

    def _header(self) -> tuple[CfnCosts, int]:
        words = self.words
        words.open("the problem")
        words.tagged = words.peek().strip('":') == "problem"
        words.tag("problem")
        words.open("the problem's name and bound")
        words.tag("name")
        words.name("the problem's name")
        words.tag("mustbe")
        match = _BOUND.fullmatch(words.name("a bound"))
        if not match:
            raise words.unexpected("a bound such as `<10.00` or `>-5`")
        words.limit("digits", len(match[0]), "this bound")
        costs = CfnCosts(words, len(match[2] or ""), maximise=match[1] == ">")
        words.close("the problem's name and bound")
        return costs, int(parse_number(match[0][1:].replace(".", "")) or 0)

    def _variable(self) -> None:
        words, variables = self.words, self.network.variables
        name = f"x[{len(variables)}]"
        if words.peek() not in OPENING and not looks_numeric(words.peek()):
            name = words.name("a variable")
        if name in self.indices or not name:
            message = f"two variables are named {shown(name)}" if name else "this name is empty"
            raise words.error(message)
        self.indices[name] = len(variables)
        if words.peek() not in OPENING:
            self.network.add_variable(words.whole("a domain size", signed=True), name)
            return
        values: dict[str, None] = {}
        for at in words.flat_list("a domain"):
            value = words.text(at)
            if value in values:
                raise words.error(f"{shown(value)} stands twice in this domain", at=at)
            if "0" <= value[:1] <= "9":
                hint = "numbers stand for positions: give the domain's size, or names such as v1"
                raise words.error("a value's name cannot start with a digit", hint, at)
            values[value] = None
        if not values:
            raise words.error("a domain needs at least one value")
        words.limit("domain", len(values), "this domain")
        variables.append(Variable(name, Set(values)))

    def _function(self, number: int) -> None:
        words, origin = self.words, Origin(f"function {number}")
        if words.peek() not in OPENING and (name := words.name("a function")):
            self.named.setdefault(name, []).append(len(self.functions))
            again = len(self.named[name]) > 1
            origin = Origin(f"{name} (function {number})" if again else name, name)
        words.open("a function")
        words.tag("scope")
        listed = words.flat_list("a scope")
        scope = self.network.scope([self.index(at) for at in listed], listed.start)
        untagged_default = looks_numeric(words.peek()) or (
            words.peek().strip('"') == "inf" and words.peek(1) in OPENING
        )
        if words.has_tag("defaultcost") or (not words.tagged and untagged_default):
            default = self.costs.read()
            words.tag("costs")
            self.functions.append(self._sparse(scope, default, origin))
        elif words.has_tag("type") or (
            not words.tagged and words.peek() not in OPENING and words.peek(1) in OPENING
        ):
            # A function that has nothing to say still holds its place, for `named`.
            pieces = read_function(CfnCall(self, scope, origin))
            self.functions += pieces or [Table.constant(0, origin)]
            self.by_keyword.add(origin)
        else:
            words.tag("costs")
            if words.peek() in OPENING:
                self.functions.append(self._dense(scope, origin))
            else:
                owner = words.name("costs, or the name of a function")
                self.functions.append(_Reuse(scope, origin, owner, words.at - 1))
        words.close("the function")

    def index(self, at: int) -> int:
        name = self.words.text(at)
        if name in self.indices:
            return self.indices[name]
        if looks_numeric(name):
            return self.network.index(at)
        if (implicit := f"x[{name[1:]}]") in self.indices and name[0] == "x":
            return self.indices[implicit]
        hint = did_you_mean(name, self.indices)
        raise self.words.error(f"there is no variable {shown(name)}", hint, at)

    def _dense(self, scope: Sequence[Variable], origin: Origin) -> Constraint:
        listed = self.words.flat_list("a table of costs")
        if size_within(scope, len(listed)) != len(listed):
            size = size_within(scope, 10**15)
            raise self.words.error(
                f"this table has {len(listed):,} costs, but its scope has "
                f"{'far more' if size is None else limits.count(size)} tuples",
                "give a cost for every tuple, or a `defaultcost` and only some tuples",
                listed.start - 1,
            )
        self.costs.start = listed.start
        entries = self.words.words[listed.start : listed.stop]
        return self.network.dense(scope, entries, self.costs.__getitem__, origin)

    def _sparse(self, scope: Sequence[Variable], default: Number, origin: Origin) -> Constraint:
        words, width = self.words, len(scope) + 1
        listed = words.flat_list("a table of costs")
        if len(listed) % width:
            hint = f"each tuple is {len(scope)} values and then a cost"
            raise words.error("the last tuple of this table is not complete", hint)
        rows = np.empty((len(listed) // width, len(scope)), dtype=np.intp)
        for column, variable in enumerate(scope):
            rows[:, column] = self._values(listed[column::width], variable)
        self.costs.start = listed.start
        last_column = words.words[listed.start + width - 1 : listed.stop : width]
        costs = list(map(self.costs.__getitem__, last_column))
        palette = {cost: code for code, cost in enumerate(dict.fromkeys([default, *costs]))}
        codes = np.fromiter(map(palette.__getitem__, costs), np.intp, len(costs))
        kept = last_of_each(rows, scope)
        if len(codes[kept]) < len(codes):
            seen: dict[bytes, int] = {}
            for at, row, code in zip(listed[::width], rows, codes.tolist(), strict=True):
                if seen.setdefault(row.tobytes(), code) != code:
                    raise words.error("this tuple already has another cost", "keep one", at)
        rows, codes = rows[kept], codes[kept]
        return self.network.once(
            (rows.tobytes(), codes.tobytes(), tuple(palette)),
            scope,
            origin,
            lambda: self.network.sparse(scope, tuple(palette), rows, codes, origin),
        )

    def _values(self, column: range, variable: Variable) -> list[int]:
        """The positions of the values that these words name or number."""
        words = self.words.words[column.start : column.stop : column.step]
        # Backwards, so that each distinct word is read where it first stands.
        firsts = dict(zip(reversed(words), reversed(column), strict=True))
        positions = {}
        for at in sorted(firsts.values()):
            name = self.words.text(at)
            position = position_named(variable, name)
            if position is None and not looks_numeric(name):
                hint = did_you_mean(name, (v for v in variable.domain if isinstance(v, str)))
                raise self.words.error(f"`{variable.name}` has no value {shown(name)}", hint, at)
            word = self.words.word(at)
            positions[word] = self.network.value(at, variable) if position is None else position
        return list(map(positions.__getitem__, words))

    def _resolved(self, at: int) -> PendingConstraint:
        """Follow a chain of shared tables to its end, settling each link on the way back."""
        chain: dict[int, _Reuse] = {}
        while isinstance(function := self.functions[at], _Reuse):
            owners, name = self.named.get(function.owner, []), shown(function.owner)
            if not owners:
                hint = did_you_mean(function.owner, self.named)
                raise self.words.error(f"there is no function {name}", hint, function.at)
            if len(owners) > 1:
                raise self.words.error(f"several functions are named {name}", at=function.at)
            if at in chain:
                raise self.words.error(f"{name} never leads to a table", at=function.at)
            chain[at], at = function, owners[0]
        for link, reuse in reversed(chain.items()):
            sizes = tuple(variable.size for variable in reuse.scope)
            if callable(function) or function.origin in self.by_keyword or function.shape != sizes:
                message = f"{shown(reuse.owner)} is not a table for domains of these sizes"
                raise self.words.error(message, at=reuse.at)
            self.functions[link] = function = function.moved(reuse.scope, reuse.origin)
        return function

    def _problem(self, pieces: list[PendingConstraint]) -> Problem:
        costs, network, bound = self.costs, self.network, self.bound
        finite = [cost for cost in (0, bound, *costs.values()) if cost != INF]
        signed = not bound or (max(finite) > 0 if costs.maximise else min(finite) < 0)
        capped = not (signed or costs.maximise)
        cap = self.limit if capped else None
        semiring = Additive(maximise=costs.maximise, cap=cap, bipolar=signed)
        forbidden = bound if capped else INF

        def level(cost: Finite) -> Level:
            return semiring.zero if cost >= forbidden else in_units(cost, costs.unit)

        change = Relabelling(cache(level))
        constraints = (p(semiring) if callable(p) else p.relabelled(change) for p in pieces)
        return Problem(semiring, network.variables, constraints, checked=True)
