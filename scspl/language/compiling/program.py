"""The list of a model's statements, with each `include` replaced by the file's statements and each
constant `if` around declarations replaced by the branch that is taken."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeGuard

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.text import Source, read_source
from scspl.language.compiling import checker, scope
from scspl.language.compiling.constraints import CONSTRAINING
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.parsing import syntax
from scspl.language.parsing.parser import Parsed, parse
from scspl.language.parsing.sources import Sources

_BUILT_IN = "MiniZinc's library is not needed: `alldifferent`, `cumulative` and others are built in"


class Includes:
    """Reads each included file once, and detects cycles of `include` statements."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.unsaved: dict[object, Source] = {}
        """The texts that an editor has not saved yet, by the `identity` of their files."""
        self.statements: list[syntax.Include] = []
        self._parts = {identity(sources.folder(0) / Path(sources.name).name): sources.parts[0]}

    def read(self, node: syntax.Include) -> Parsed:
        """The file's statements; none if it has been read before."""
        self.statements.append(node)
        sources, name = self.sources, str(node.file.value)
        path, within = sources.folder(node.start) / name, sources.part(node.start).includes
        try:
            if name.endswith(".mzn"):
                raise ScsplError("habit", "only `.scsp` files can be included", _BUILT_IN)
            if (part := self._parts.get(identity(path))) is not None:
                if within[: len(part.includes)] == part.includes:
                    raise self._cycle((*within, node.start)[len(part.includes) :], name)
                return Parsed((), [])
            limits.check("nesting", len(within) + 1, "this chain of included files")
            source = self.unsaved.get(identity(path)) or read_source(path)
            limits.check("file", len(sources.text) + len(source.text), "reading the included files")
        except ScsplError as error:
            raise error.at(sources.place(node.file.start, node.file.end)) from None
        start = sources.add(source, path.parent, node.start)
        self._parts[identity(path)] = sources.parts[-1]
        return parse(sources, at=start)

    def _cycle(self, offsets: tuple[int, ...], name: str) -> ScsplError:
        first, *others = [Path(self.sources.part(at).source.name).name for at in offsets]
        chain = ", which includes ".join([*others, Path(name).name])
        hint = "move the shared statements to a third file; each file is read only once"
        message = f"this `include` makes a cycle: {first} includes {chain}"
        return ScsplError("include-cycle", message, hint if others else "remove this `include`")


def identity(path: Path) -> object:
    """A key that is equal for all paths of one file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return path
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def is_expandable(node: syntax.Statement) -> TypeGuard[syntax.Include | syntax.IfStatement]:
    """Whether `Program.expand` applies. An `if` around only constraints is compiled later."""
    if isinstance(node, syntax.IfStatement):
        return not all(isinstance(inner, CONSTRAINING) for inner in syntax.nested([node]))
    return isinstance(node, syntax.Include)


class Program:
    """The statements are expanded one at a time, while the declarations are compiled, because the
    condition of an `if` may use any earlier declaration."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.scope = evaluator, evaluator.scope
        self.includes = Includes(self.scope.source)
        self.statements: list[syntax.Statement] = []
        self.dropped: list[syntax.Statement] = []
        """The statements in the branches that are not taken."""
        self.has_syntax_errors = False
        """Some statements could not be parsed."""

    def read(self) -> bool:
        """Parse the main file. Returns False if no statement could be parsed."""
        with suppress(scope.AlreadyReported):
            self.statements = list(self._checked(parse(self.scope.source)))
        return bool(self.statements) or not self.has_syntax_errors

    def _checked(self, parsed: Parsed) -> Sequence[syntax.Statement]:
        self.scope.report(parsed.errors)
        self.has_syntax_errors |= bool(parsed.errors)
        if parsed.errors and not parsed.statements:
            raise scope.AlreadyReported
        return parsed.statements

    def expand(self, node: syntax.Include | syntax.IfStatement) -> Sequence[syntax.Statement]:
        """The statements that replace an `include` or a constant `if`."""
        if isinstance(node, syntax.Include):
            return self._checked(self.includes.read(node))
        checker.check_names(self.scope, node.condition)
        value = self.evaluator.value(node.condition, {})
        if type(test := self.evaluator.condition(value, node.condition)) is not bool:
            declaration = next(n for n in syntax.nested([node]) if not isinstance(n, CONSTRAINING))
            message = "an `if` that depends on a variable can contain only constraints"
            hint = "move this out of the `if`; in an expression, write `if c then a else b`"
            raise self.scope.error(declaration, "not-constant", message, hint)
        self.dropped += syntax.nested(node.otherwise if test else node.then)
        return node.then if test else node.otherwise

    def splice(self, at: int, inner: Sequence[syntax.Statement] | None) -> None:
        """Replace the statement at an index by others; by a `Broken` one if they are None."""
        if inner is None:
            inner = [syntax.Broken(self.statements[at].start, self.statements[at].end, ())]
            self.has_syntax_errors = self.scope.tolerates_unknown = True
        self.statements[at : at + 1] = inner
