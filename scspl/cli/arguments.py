"""The flags that several subcommands share, and loading the model that they name."""

import argparse
import contextlib
import gc
import os
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from scspl.base import limits
from scspl.base.collector import collector_paused
from scspl.base.errors import ScsplError

if TYPE_CHECKING:
    from scspl.model import Model

SUBCOMMANDS = {
    "check": "check models for errors without running them",
    "compare": "test whether two models give every assignment the same level",
    "fmt": "format the text of models",
    "convert": "convert between .scsp, .wcsp, .cfn, .uai and .wcnf, or to .mzn",
    "generate": "write a random model of a standard family",
    "solvers": "list the solvers, with their capabilities and options",
    "examples": "list the example models, or copy one into a folder",
    "playground": "write a web site that runs models in the browser",
    "lsp": "start the language server for an editor",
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
    text = f"change a size limit: {_LIMIT_NAMES}"
    parser.add_argument("--limit", type=_limit, action="append", metavar="NAME=N", help=text)


def add_model_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-D", dest="definitions", type=_definition, action="append", default=[],
        metavar="NAME=VALUE", help="give a value to a parameter of the model",
    )  # fmt: skip
    add_limits(parser)


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")


def whole_number(least: int, most: int) -> Callable[[str], int]:
    """Return the argparse `type` for a whole number in a range."""

    def read(text: str) -> int:
        if text.isascii() and text.isdigit() and least <= int(text) <= most:
            return int(text)
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")

    return read


def _solver(text: str) -> tuple[str, Mapping[str, object]]:
    from scspl.solvers.registry import find_solver

    name = text
    options: Mapping[str, object] = {}
    try:
        if "(" in text:
            from scspl.language.compiling.parameters import solver_call

            name, options = solver_call(text)
        find_solver(name)
    except ScsplError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return name, options


def add_solving_flags(parser: argparse.ArgumentParser, task: str) -> None:
    add = parser.add_argument
    solver_help = "use this solver for every solve; NAME(option = value) also sets its options"
    add("--solver", type=_solver, metavar="NAME", help=solver_help)
    add("--time-limit", type=_seconds, metavar="S", help=f"the time limit for {task}, in seconds")
    add("--seed", type=int, metavar="N", help="the seed for all random choices")
    add("--jobs", type=whole_number(1, 1024), default=1, metavar="N", help="use N processes")
    add("--json", action="store_true", help="print the results as one JSON document")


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
