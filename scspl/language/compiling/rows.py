"""Compiles a table statement (`constraint (x, y) { (1, 2) -> 5; … }`) to a term.

The lexer delivers the plain rows of a long table in batches, which are checked column by column. If
that finds any error, the table is read again row by row, to report its position.
"""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from functools import partial

from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.numbers import is_number
from scspl.base.values import Set, Value, key, mention
from scspl.core import Variable
from scspl.core.expressions.kinds import elements
from scspl.core.expressions.rows import Pattern, TableRows
from scspl.core.expressions.terms import Operand, Span, Symbolic, Term, has_variables
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.loops import Locals
from scspl.language.compiling.scope import UNITS, VALUES, AlreadyReported, Scope
from scspl.language.parsing import interactive, syntax
from scspl.semirings import Semiring

Part = syntax.Row | syntax.RowBatch | syntax.Broken

_MOST_ERRORS = 10


def checked_rows(
    scope: Scope, rows: Sequence[Part], local: frozenset[str]
) -> Iterator[syntax.Row | syntax.Broken]:
    """The rows whose names must still be checked. A batch is split into rows only if one of its
    names is not a value, to find that name's position."""
    for part in rows:
        names = part.names if isinstance(part, syntax.RowBatch) else None
        if names is None or not all(name.text in local or _is_value(scope, name) for name in names):
            yield from _unbatched(scope, part)


def _unbatched(scope: Scope, part: Part) -> Sequence[syntax.Row | syntax.Broken]:
    if isinstance(part, syntax.RowBatch):
        return interactive.lexer().rows(scope.source.text, part.start, len(part.levels))
    return [part]


def _is_value(scope: Scope, name: syntax.Name) -> bool:
    try:
        found = scope.find(name)
    except AlreadyReported:
        return False
    return found.kind in VALUES if found else name.text in UNITS


class TableReader:
    def __init__(self, evaluator: Evaluator, semiring: Semiring, local: Locals) -> None:
        self.evaluator, self.semiring, self.local = evaluator, semiring, local
        self.scope = evaluator.scope
        self._valid: dict[int, Symbolic] = {}
        """The levels that have been checked, by `id`, as hashing a fraction is slow."""

    def term(self, statement: syntax.ConstraintStatement) -> Operand:
        self.span = Span(statement.start, statement.head.end)
        head = self.evaluator.value(statement.head, self.local)
        self.heads = head if type(head) is tuple else (head,)
        self.variables = [h.variable if type(h) is Term else None for h in self.heads]
        read = partial(self._read, statement)
        if self.local:  # In a loop, iterations with the same rows share one table.
            domains = [None if v is None else v.values for v in self.variables]
            reuse = self.evaluator.invariants.reuse
            rows, results = reuse(statement.rows, self.local, domains, read)
        else:
            rows, results = read()
        matched = self.evaluator.term("match", [rows, *self.heads], self.span)
        return self.evaluator.term("pick", [matched, *results], self.span) if results else matched

    def _read(self, statement: syntax.ConstraintStatement) -> tuple[TableRows, tuple[Operand, ...]]:
        """The rows. If some level depends on variables, the levels are returned separately, and
        each row's result is an index into them."""
        rows = self._in_batches(statement.rows) or self._one_by_one(statement.rows)
        if not any(map(has_variables, {id(result): result for result in rows.results}.values())):
            return rows, ()
        results, rows.results = tuple(rows.results), list(range(len(rows.results)))
        return rows, results

    def _one_by_one(self, parts: Sequence[Part]) -> TableRows:
        rows = TableRows(self.span)
        errors: list[Diagnostic] = []
        seen: dict[Hashable, syntax.Row] = {}
        for row in (row for part in parts for row in _unbatched(self.scope, part)):
            assert isinstance(row, syntax.Row)
            try:
                self._add(rows, row, seen)
            except ScsplError as error:
                errors += error.diagnostics
                if len(errors) >= _MOST_ERRORS:
                    break
        if errors:
            raise ScsplError.of(errors)
        return rows

    def _in_batches(self, parts: Sequence[Part]) -> TableRows | None:
        """The fast way to read the rows. None if there is no batch, or if some row has an error."""
        if syntax.RowBatch not in map(type, parts):
            return None
        rows = TableRows(self.span)
        seen: dict[Hashable, syntax.Row] = {}
        try:
            for part in parts:
                if isinstance(part, syntax.Row):
                    self._add(rows, part, seen)
                elif not (isinstance(part, syntax.RowBatch) and self._add_batch(rows, part)):
                    return None
        except ScsplError:
            return None
        return rows if len(rows.exact) + len(rows.general) == len(rows.results) else None

    def _add_batch(self, rows: TableRows, batch: syntax.RowBatch) -> bool:
        """Add a batch. Returns False if the table must be read row by row instead."""
        if len(batch.columns) != len(self.heads) or _has_default_row(rows):
            return False
        values = {w: self.evaluator.value(node, self.local) for w, node in batch.words.items()}
        keys = {word: key(value) for word, value in values.items()}
        for variable, column in zip(self.variables, batch.columns, strict=True):
            for value in map(values.__getitem__, set(column)):
                if not (isinstance(value, bool | str) or is_number(value)):
                    return False
                if variable:
                    variable.position(value)
        for level in map(values.__getitem__, set(batch.levels)):
            if not has_variables(level):
                self.semiring.level(level)
        identities = zip(*(map(keys.__getitem__, column) for column in batch.columns), strict=True)
        rows.exact.update(zip(identities, itertools.count(len(rows.results))))
        rows.results += map(values.__getitem__, batch.levels)  # type: ignore[arg-type]
        return True

    def _add(self, rows: TableRows, row: syntax.Row, seen: dict[Hashable, syntax.Row]) -> None:
        patterns = self._patterns(row)
        identity = key(patterns)
        if (earlier := seen.setdefault(identity, row)) is not row:
            line = self.scope.source.line(earlier.start)
            message = f"the row for {self._describe(patterns)} repeats the row on line {line}"
            raise self.scope.error(row.pattern or row, "repeated-row", message, "remove one row")
        if _has_default_row(rows):
            message = "this row is never used, because an earlier row matches all values"
            self.scope.warn(row, "unused-row", message, "make `else` the last row")
        level = self.evaluator.value(row.level, self.local)
        if id(level) not in self._valid and not has_variables(level):
            try:
                self.semiring.level(level)
            except ScsplError as error:
                code, message, hint, *_ = error.diagnostics[0]
                message = f"{message}, for {self._describe(patterns)}"
                raise self.scope.error(row.level, code, message, hint) from None
            self._valid[id(level)] = level
        if None in patterns or Set in map(type, patterns):
            rows.general.append((len(rows.results), patterns))
        else:
            rows.exact[identity] = len(rows.results)
        # `_read` takes out the levels that depend on variables.
        rows.results.append(level)  # type: ignore[arg-type]

    def _patterns(self, row: syntax.Row) -> tuple[Pattern, ...]:
        node, count = row.pattern, len(self.heads)
        if node is None or (type(node) is syntax.Name and node.text == "_"):
            return (None,) * count
        nodes: Sequence[syntax.Expression]
        patterns: Pattern | tuple[Pattern, ...]
        if count > 1 and type(node) is syntax.Collection and node.kind == "tuple":
            nodes, patterns = node.items, tuple(map(self._pattern, node.items))
        else:
            nodes, patterns = [node] * count, self._pattern(node)
            patterns = patterns if count > 1 and type(patterns) is tuple else (patterns,)
        if len(patterns) != count:
            noun = "patterns" if len(patterns) > 1 else "pattern"
            message = f"this row has {len(patterns)} {noun}, but the table's head has {count}"
            hint = "give a pattern for each part of the head; `_` matches any value"
            raise self.scope.error(node, "bad-row", message, hint)
        for variable, pattern, written in zip(self.variables, patterns, nodes, strict=True):
            if variable is not None and pattern is not None and pattern not in variable.values:
                self.scope.call_at(written, _check_within, variable, pattern)
        return patterns

    def _pattern(self, node: syntax.Expression) -> Pattern:
        if type(node) is syntax.Constant:
            return node.value
        if type(node) is syntax.Name and node.text == "_":
            return None
        pattern = self.evaluator.constant(node, self.local, "a pattern")
        if type(node) is syntax.Collection and node.kind == "set":  # `{1..3, 7}`
            parts = (elements(item) if type(item) is Set else [item] for item in elements(pattern))
            return Set(itertools.chain.from_iterable(parts))
        return pattern

    def _describe(self, patterns: tuple[Pattern, ...]) -> str:
        parts = [
            f"{variable.name} {'in' if type(pattern) is Set else '='} {mention(pattern)}"
            if variable
            else mention(pattern)
            for variable, pattern in zip(self.variables, patterns, strict=True)
            if pattern is not None
        ]
        return ", ".join(parts) or "every other tuple"


def _has_default_row(rows: TableRows) -> bool:
    return bool(rows.general) and all(pattern is None for pattern in rows.general[-1][1])


def _check_within(variable: Variable, pattern: Value) -> None:
    """Check a pattern against a domain. A range must overlap it; other values must be in it."""
    if not isinstance(pattern, Set):
        variable.position(pattern)
    elif not isinstance(pattern.items, range):
        for value in pattern:
            variable.position(value)
    elif pattern.size and not any(value in pattern for value in variable.domain):
        variable.position(pattern)
