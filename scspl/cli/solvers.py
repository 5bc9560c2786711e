"""`scspl solvers`: what each solver can do, and whether it is installed."""

import contextlib
import json
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from scspl.base.errors import ScsplError
from scspl.base.plugins import load_plugin, plugin_names
from scspl.base.values import printable
from scspl.cli import terminal
from scspl.cli.arguments import command_parser
from scspl.core.options import Option
from scspl.report.style import Style, columns, indented
from scspl.semirings import Semiring
from scspl.solvers.interface import COMMON_OPTIONS
from scspl.solvers.registry import BUILT_IN, find_solver, solver_names

Entry = dict[str, Any]

_ABILITIES = {
    "complete": "proves optimality",
    "listing": "`all` and `top`",
    "partial_orders": "partial orders",
    "joins": "`for` in a partial order",
}


def main(argv: Sequence[str]) -> int:
    from scspl.language.compiling.semiring_expressions import GROUP

    parser = command_parser("solvers")
    parser.add_argument("--json", action="store_true", help="print the list as JSON")
    arguments = parser.parse_args(argv)
    listing = {
        "format": 1,
        "solvers": [_guarded(name, name not in BUILT_IN, _solver) for name in solver_names()],
        "common_options": _options(COMMON_OPTIONS),
        "semirings": [_guarded(name, True, _semiring) for name in plugin_names(GROUP)],
    }
    if arguments.json:
        print(json.dumps(listing, indent=2))
    else:
        print("\n".join(_lines(listing, terminal.style_of(sys.stdout))))
    return 0


def _guarded(name: str, plugin: bool, describe: Callable[[str], Entry]) -> Entry:
    """Describe a solver or a semiring. A plug-in that fails must not hide the others."""
    entry = {"name": name, "plugin": plugin}
    try:
        with contextlib.redirect_stdout(sys.stderr):  # A plug-in may print when it is imported.
            return entry | describe(name)
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, ScsplError) else f"{type(error).__name__}: "
        return entry | {"installed": False, "error": f"{kind}{error}"}


def _solver(name: str) -> Entry:
    solver = find_solver(name)
    capabilities, install_hint = solver.capabilities, solver.missing()
    return {
        "summary": str(solver.summary),
        "installed": not install_hint,
        "install": str(install_hint) if install_hint else None,
        "capabilities": {
            **{field: bool(getattr(capabilities, field)) for field in _ABILITIES},
            "joins": bool(capabilities.joins and capabilities.partial_orders),
            "semirings": str(capabilities.semirings),
        },
        "options": _options(solver.options),
    }


def _options(options: Mapping[str, Option]) -> list[Entry]:
    return [
        {
            "name": str(name),
            "kind": "word" if words else str(option.kind),
            "words": [str(word) for word in option.kind] if words else None,
            "meaning": str(option.meaning),
        }
        for name, option in options.items()
        for words in [isinstance(option.kind, tuple)]
    ]


def _semiring(name: str) -> Entry:
    from scspl.language.compiling.semiring_expressions import FORMS, GROUP

    if name in FORMS:
        raise ScsplError("bad-plugin", f"`{name}` is the name of a built-in semiring")
    found = load_plugin(GROUP, name)
    if not (isinstance(found, Semiring) or callable(found)):
        raise ScsplError("bad-plugin", f"the plug-in `{name}` is not a `scspl.semirings.Semiring`")
    return {"summary": (found.__doc__ or "").strip().partition("\n")[0], "installed": True}


def _lines(listing: Entry, style: Style) -> Iterator[str]:
    for entry in listing["solvers"]:
        yield from _block(entry, style)
        yield ""
    yield style("bold", "Options of every solver")
    yield from _table([], listing["common_options"])
    if listing["semirings"]:
        yield ""
        yield style("bold", "Semirings from plug-ins")
        for entry in listing["semirings"]:
            yield from indented(_block(entry, style))


def _block(entry: Entry, style: Style) -> Iterator[str]:
    if "error" in entry:
        state, rows = style("red", "does not load"), [("error", entry["error"])]
    elif entry["installed"]:
        state, rows = style("green", "installed"), []
    else:
        state, rows = style("yellow", "not installed"), [("to install", entry["install"])]
    kind = "plug-in, " if entry["plugin"] else ""
    yield f"{style('bold', printable(entry['name']))} ({kind}{state})"
    yield from indented(textwrap.wrap(printable(entry.get("summary", "")), style.width - 2))
    if capabilities := entry.get("capabilities"):
        abilities = [words for field, words in _ABILITIES.items() if capabilities[field]]
        rows.append(("semirings", capabilities["semirings"]))
        rows.append(("features", "; ".join(abilities) or "only finds solutions"))
    yield from _table(rows, entry.get("options", ()))


def _table(rows: list[tuple[str, str]], options: Sequence[Entry]) -> list[str]:
    """Lay out the rows, followed by a row for each option."""
    for option in options:
        kind = " | ".join(option["words"]) if option["words"] else option["kind"].upper()
        rows.append((f"{option['name']} =", f"{kind}: {option['meaning']}"))
    return indented(columns([list(map(printable, row)) for row in rows], Style(), header=False))
