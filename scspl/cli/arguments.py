"""The flags that several subcommands share, and loading the model that they name."""

import argparse
import contextlib
import gc
import math
import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING

from scspl.base import limits
from scspl.base.collector import collector_paused
from scspl.base.errors import ScsplError

if TYPE_CHECKING:
    from scspl.model import Model

SUBCOMMANDS = {
    "check": "compile models without running them",
    "compare": "tell whether two models give every assignment the same level",
    "fmt": "lay models out tidily",
    "convert": "translate among .scsp, .wcsp, .cfn, .uai, .wcnf, or to .mzn",
    "generate": "write a seeded model of a known family",
    "solvers": "list the solvers and what each can do",
    "examples": "list the bundled models, or copy one out",
    "playground": "write a web site that runs models in the browser",
    "lsp": "serve an editor over the Language Server Protocol",
}
_LIMIT_NAMES = ", ".join(limits.LIMITS)


def command_parser(name: str) -> argparse.ArgumentParser:
    summary = f"{SUBCOMMANDS[name][0].upper()}{SUBCOMMANDS[name][1:]}."
    return argparse.ArgumentParser(prog=f"scspl {name}", description=summary, allow_abbrev=False)


def _definition(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign or not name.strip().isidentifier():
        raise argparse.ArgumentTypeError(f"write name=value, not {text!r}")
    return name.strip(), value


def _limit(text: str) -> None:
    name, _, value = text.partition("=")
    if name not in limits.LIMITS or limits.parse(value) is None:
        raise argparse.ArgumentTypeError(f"write name=number, with a name among {_LIMIT_NAMES}")
    os.environ[limits.variable(name)] = value


def add_limits(parser: argparse.ArgumentParser) -> None:
    limit_help = f"raise a limit: {_LIMIT_NAMES}"
    parser.add_argument("--limit", type=_limit, action="append", metavar="NAME=N", help=limit_help)


def add_model_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-D",
        dest="definitions",
        type=_definition,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter",
    )
    add_limits(parser)


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= float(text) <= math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")


def _jobs(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 1 <= int(text) <= 1024):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 1024")
    return int(text)


def _solver(text: str) -> tuple[str, Mapping[str, object]]:
    from scspl.solvers.registry import find_solver

    try:
        name: str = text
        options: Mapping[str, object] = {}
        if "(" in text:
            from scspl.language.compiling.parameters import solver_call

            name, options = solver_call(text)
        find_solver(name)
    except ScsplError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return name, options


def add_solving_flags(parser: argparse.ArgumentParser, timed: str) -> None:
    add = parser.add_argument
    solver_help = "use this for every solve; NAME(option = value) too"
    add("--solver", type=_solver, metavar="NAME", help=solver_help)
    add("--time-limit", type=_seconds, metavar="S", help=f"seconds for {timed}")
    add("--seed", type=int, metavar="N", help="seed whatever is chosen at random")
    add("--jobs", type=_jobs, default=1, metavar="N", help="search with so many processes")


def load_model(path: str, arguments: argparse.Namespace) -> "Model":
    """Load the model from a file, or from standard input for `-`, with the parameters of `-D`."""
    with collector_paused():
        try:
            return _read_model(path, arguments)
        finally:
            gc.freeze()  # The model lives until the end, so garbage collection can skip it.


def _read_model(path: str, arguments: argparse.Namespace) -> "Model":
    from pathlib import Path

    from scspl.base.text import Source, clean, decode, read_source, unpack
    from scspl.loading import from_source

    parameters = {}
    if arguments.definitions:
        from scspl.language.compiling.parameters import from_text

        parameters = {clean(name): from_text(name, text) for name, text in arguments.definitions}
    if path != "-":
        return from_source(read_source(path), parameters, Path(path))
    data = sys.stdin.buffer.read(limits.get("file") + 1) if sys.stdin else b""
    model = from_source(Source("<stdin>", decode(unpack(data, "<stdin>"), "<stdin>")), parameters)
    model.inputs.append(Path("/dev/stdin"))  # After `< model.scsp`, this is that file.
    return model
