"""Reads toulbar2's `.cfn` format: named variables and functions, with signed decimal costs."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scspl.base.errors import did_you_mean, warning
from scspl.base.numbers import INF, Finite, Number, parse_number, ratio
from scspl.base.text import Source
from scspl.base.values import Set
from scspl.core import Constraint, Origin, Problem, Table, Variable
from scspl.core.constraint import Relabelling
from scspl.formats.cfn_tokens import OPENING, CfnCosts, CfnTokens, looks_numeric
from scspl.formats.functions import read_function
from scspl.formats.functions.call import FunctionCall, PendingConstraint, in_units
from scspl.formats.network import NetworkBuilder, last_of_each, other_size, position_named
from scspl.formats.tokens import shown
from scspl.model import Model
from scspl.model.directives import Solve
from scspl.semirings import Additive, Level

_BOUND = re.compile(r"([<>])[-+]?(?=\.?[0-9])[0-9]*(?:\.([0-9]*))?")


class _SharedTable(NamedTuple):
    """A function that uses the table of the function `owner`, which may come later in the file."""

    scope: Sequence[Variable]
    origin: Origin
    owner: str
    at: int


def read(source: Source, ending: str, path: Path) -> Model:
    tokens = CfnTokens(source)
    reader = _Reader(tokens, NetworkBuilder(tokens))
    problem, network = reader.read(), reader.network
    warnings = []
    if tokens.peek():
        tokens.close("the problem")
        tokens.finish("a bracket before this point closes too early")
    else:
        # The list of functions is closed and nothing can follow it, so the problem is whole.
        message = "the file ends without the bracket that closes the problem"
        warnings.append(warning("unclosed-file", message, "add `}` at the end", tokens.place()))
    solve = [] if problem.semiring.cap else [Solve(options={"cutoff": reader.limit})]
    return Model(problem, solve, warnings=warnings, arrays=network.arrays())


class _Reader:
    """Reads one problem. Levels are in units of the bound's last decimal place until the end, when
    the semiring is known."""

    def __init__(self, tokens: CfnTokens, network: NetworkBuilder) -> None:
        self.tokens, self.network = tokens, network
        self.indices: dict[str, int] = {}
        self.functions: list[PendingConstraint | _SharedTable] = []
        self.named: dict[str, list[int]] = {}
        """For each name, where its functions start in `functions`."""
        self.by_keyword: set[Origin] = set()
        self.costs, self.bound = self._header()
        self.limit = ratio(self.bound, self.costs.unit)

    def read(self) -> Problem:
        """Read the variables and the functions, but not the bracket that closes the problem."""
        tokens = self.tokens
        tokens.tag("variables")
        tokens.open("the variables")
        while tokens.has_more():
            self._variable()
            tokens.limit("variables", len(self.indices), "this problem")
        tokens.close("the variables")
        tokens.tag("functions")
        tokens.open("the functions")
        number = 0
        while tokens.has_more():
            self._function(number := number + 1)
        tokens.close("the functions")
        return self._problem([self._resolve_sharing(at) for at in range(len(self.functions))])

    def _header(self) -> tuple[CfnCosts, int]:
        tokens = self.tokens
        tokens.open("the problem")
        tokens.tagged = tokens.peek().strip('":') == "problem"
        tokens.tag("problem")
        tokens.open("the problem's name and bound")
        tokens.tag("name")
        tokens.name("the problem's name")
        tokens.tag("mustbe")
        match = _BOUND.fullmatch(tokens.name("a bound"))
        if not match:
            raise tokens.unexpected("a bound such as `<10.00` or `>-5`")
        tokens.limit("digits", len(match[0]), "this bound")
        costs = CfnCosts(tokens, len(match[2] or ""), maximise=match[1] == ">")
        tokens.close("the problem's name and bound")
        return costs, int(parse_number(match[0][1:].replace(".", "")) or 0)

    def _variable(self) -> None:
        tokens, variables = self.tokens, self.network.variables
        name = f"x[{len(variables)}]"
        if tokens.peek() not in OPENING and not looks_numeric(tokens.peek()):
            name = tokens.name("a variable")
        if name in self.indices or not name:
            message = f"two variables are named {shown(name)}" if name else "this name is empty"
            raise tokens.error(message)
        self.indices[name] = len(variables)
        if tokens.peek() not in OPENING:
            self.network.add_variable(tokens.whole("a domain size", signed=True), name)
            return
        values: dict[str, None] = {}
        for at in tokens.flat_list("a domain"):
            value = tokens.text(at)
            if value in values:
                raise tokens.error(f"{shown(value)} occurs twice in this domain", at=at)
            if "0" <= value[:1] <= "9":
                hint = "numbers stand for positions: give the domain's size, or names such as v1"
                raise tokens.error("a value's name cannot start with a digit", hint, at)
            values[value] = None
        if not values:
            raise tokens.error("a domain needs at least one value")
        tokens.limit("domain", len(values), "this domain")
        variables.append(Variable(name, Set(values)))

    def _function(self, number: int) -> None:
        tokens, origin = self.tokens, Origin(f"function {number}")
        if tokens.peek() not in OPENING and (name := tokens.name("a function")):
            self.named.setdefault(name, []).append(len(self.functions))
            again = len(self.named[name]) > 1
            origin = Origin(f"{name} (function {number})" if again else name, name)
        tokens.open("a function")
        tokens.tag("scope")
        listed = tokens.flat_list("a scope")
        scope = self.network.scope([self.index(at) for at in listed], listed.start)
        is_inf = tokens.peek().strip('"') == "inf" and tokens.peek(1) in OPENING
        untagged_default = is_inf or looks_numeric(tokens.peek())
        if tokens.has_tag("defaultcost") or (not tokens.tagged and untagged_default):
            default = self.costs.read()
            tokens.tag("costs")
            self.functions.append(self._sparse(scope, default, origin))
        elif tokens.has_tag("type") or (
            not tokens.tagged and tokens.peek() not in OPENING and tokens.peek(1) in OPENING
        ):
            # A function without constraints still needs an entry, since `named` points to it.
            constraints = read_function(_Call(self, scope, origin))
            self.functions += constraints or [Table.constant(0, origin)]
            self.by_keyword.add(origin)
        else:
            tokens.tag("costs")
            if tokens.peek() in OPENING:
                self.functions.append(self._dense(scope, origin))
            else:
                owner = tokens.name("costs, or the name of a function")
                self.functions.append(_SharedTable(scope, origin, owner, tokens.at - 1))
        tokens.close("the function")

    def index(self, at: int) -> int:
        name = self.tokens.text(at)
        if name in self.indices:
            return self.indices[name]
        if looks_numeric(name):
            return self.network.index(at)
        if (implicit := f"x[{name[1:]}]") in self.indices and name[0] == "x":
            return self.indices[implicit]
        hint = did_you_mean(name, self.indices)
        raise self.tokens.error(f"there is no variable {shown(name)}", hint, at)

    def _dense(self, scope: Sequence[Variable], origin: Origin) -> Constraint:
        listed = self.tokens.flat_list("a table of costs")
        if tuples := other_size(scope, len(listed)):
            raise self.tokens.error(
                f"this table has {len(listed):,} costs, but its scope has {tuples}",
                "give a cost for every tuple, or a `defaultcost` and only some tuples",
                listed.start - 1,
            )
        self.costs.start = listed.start
        entries = self.tokens.texts[listed.start : listed.stop]
        return self.network.dense(scope, entries, self.costs.__getitem__, origin)

    def _sparse(self, scope: Sequence[Variable], default: Number, origin: Origin) -> Constraint:
        tokens, width = self.tokens, len(scope) + 1
        listed = tokens.flat_list("a table of costs")
        if len(listed) % width:
            hint = f"each tuple is {len(scope)} values and then a cost"
            raise tokens.error("the last tuple of this table is not complete", hint)
        rows = np.empty((len(listed) // width, len(scope)), dtype=np.intp)
        for column, variable in enumerate(scope):
            rows[:, column] = self._values(listed[column::width], variable)
        self.costs.start = listed.start
        last_column = tokens.texts[listed.start + width - 1 : listed.stop : width]
        costs = list(map(self.costs.__getitem__, last_column))
        palette = {cost: code for code, cost in enumerate(dict.fromkeys([default, *costs]))}
        codes = np.fromiter(map(palette.__getitem__, costs), np.intp, len(costs))
        kept = last_of_each(rows, scope)
        if len(codes[kept]) < len(codes):
            seen: dict[bytes, int] = {}
            for at, row, code in zip(listed[::width], rows, codes.tolist(), strict=True):
                if seen.setdefault(row.tobytes(), code) != code:
                    raise tokens.error("this tuple already has another cost", "keep one", at)
        rows, codes = rows[kept], codes[kept]
        key = rows.tobytes(), codes.tobytes(), tuple(palette)
        build = partial(self.network.sparse, scope, tuple(palette), rows, codes, origin)
        return self.network.build_shared(key, scope, origin, build)

    def _values(self, column: range, variable: Variable) -> list[int]:
        """The indices of the values that these tokens give by name or by number."""
        tokens = self.tokens.texts[column.start : column.stop : column.step]
        # Reversed, so that the dictionary keeps the first occurrence of each token.
        firsts = dict(zip(reversed(tokens), reversed(column), strict=True))
        positions = {}
        for at in sorted(firsts.values()):
            name = self.tokens.text(at)
            position = position_named(variable, name)
            if position is None and not looks_numeric(name):
                hint = did_you_mean(name, (v for v in variable.domain if isinstance(v, str)))
                raise self.tokens.error(f"`{variable.name}` has no value {shown(name)}", hint, at)
            token = self.tokens.token(at)
            positions[token] = self.network.value(at, variable) if position is None else position
        return list(map(positions.__getitem__, tokens))

    def _resolve_sharing(self, at: int) -> PendingConstraint:
        """The constraint at this index. Each `_SharedTable` on the way is replaced by a table."""
        chain: dict[int, _SharedTable] = {}
        while isinstance(function := self.functions[at], _SharedTable):
            owners, name = self.named.get(function.owner, []), shown(function.owner)
            if not owners:
                hint = did_you_mean(function.owner, self.named)
                raise self.tokens.error(f"there is no function {name}", hint, function.at)
            if len(owners) > 1:
                raise self.tokens.error(f"several functions are named {name}", at=function.at)
            if at in chain:
                raise self.tokens.error(
                    f"{name} is part of a cycle of shared tables", at=function.at
                )
            chain[at], at = function, owners[0]
        for link, reuse in reversed(chain.items()):
            sizes = tuple(variable.size for variable in reuse.scope)
            if callable(function) or function.origin in self.by_keyword or function.shape != sizes:
                message = f"{shown(reuse.owner)} is not a table for domains of these sizes"
                raise self.tokens.error(message, at=reuse.at)
            self.functions[link] = function = function.moved(reuse.scope, reuse.origin)
        return function

    def _problem(self, pending: list[PendingConstraint]) -> Problem:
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
        constraints = (p(semiring) if callable(p) else p.relabelled(change) for p in pending)
        return Problem(semiring, network.variables, constraints, checked=True)


class _Call(FunctionCall):
    """Reads the parameters of a global cost function."""

    tokens: CfnTokens

    def __init__(self, reader: _Reader, scope: Sequence[Variable], origin: Origin) -> None:
        super().__init__(reader.network, scope, origin)
        self.reader, self.unit, self.maximise = reader, reader.costs.unit, reader.costs.maximise

    def cost(self, tag: str = "", *, signed: bool = False) -> Number:
        self.tokens.tag(tag)
        cost = self.reader.costs.read()
        cost = -cost if self.maximise and cost != INF else cost
        if cost < 0 and not signed:
            hint = "make it negative, as this file maximises" if self.maximise else None
            raise self.tokens.error(f"this cost would reward violating `{self.keyword}`", hint)
        return cost

    def items(self, tag: str, count: int | None = None) -> Iterator[object]:
        self.tokens.tag(tag)
        self.tokens.open("a list")
        found = 0
        while self.tokens.has_more() and found != count:
            yield (found := found + 1)
        if count is not None and (found < count or self.tokens.has_more()):
            message = f"this list needs one item for each of the scope's {count} variables"
            raise self.tokens.error(message, at=self.tokens.at)
        self.tokens.close("the list")

    def index(self, at: int) -> int:
        return self.reader.index(at)

    def bounded_problem(self) -> tuple[Problem, Number, Number, Number]:
        self.tokens.tag("cfn")
        tagged, inner = self.tokens.tagged, _Reader(self.tokens, self.network.inner())
        if inner.costs.maximise != self.maximise:
            raise self.tokens.error("the inner problem must minimise or maximise as the outer does")
        problem = inner.read()
        self.tokens.close("the inner problem")
        self.tokens.tagged = tagged
        bounds: list[Number] = []
        for tag in ("lb", "ub"):
            self.tokens.tag(tag)
            if isinstance(units := inner.costs.read(), float):
                bounds.append(-INF if "-" in self.tokens.token(self.tokens.at - 1) else INF)
            else:
                bounds.append(in_units(units, inner.costs.unit))
        self.number("duplicatehard")
        self.number("strongduality")
        return problem, inner.limit, bounds[0], bounds[1]
