"""Reads the files that a model includes."""

import os
from pathlib import Path

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.text import Source, read_source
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
