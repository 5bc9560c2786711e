"""The `%%scsp` cell magic."""

import argparse
import math
import shlex
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from IPython.core.error import UsageError
from IPython.core.magic import no_var_expand
from IPython.display import publish_display_data

from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.text import Source, clean, read_source
from scspl.core.results import Result
from scspl.language.compiling.parameters import from_text
from scspl.loading import from_source
from scspl.model import Settings
from scspl.model.model import interrupted
from scspl.report.blocks import ReportOptions
from scspl.report.diagnostics import render_diagnostic
from scspl.report.style import Style
from scspl.solvers.registry import find_solver
from scspl.tooling.notebook_output import representations


class CellError(ScsplError):
    """An error that stops "run all", and shows the diagnostics instead of a traceback."""

    def _render_traceback_(self) -> list[str]:
        return _rendered(self.diagnostics).splitlines()


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}\n{self.format_usage()}")


def _parser() -> _Parser:
    description = "Run the cell as a .scsp model, and show the result of each directive."
    parser = _Parser(prog="%%scsp", description=description, add_help=False, allow_abbrev=False)
    add = parser.add_argument
    add(
        "-D", dest="definitions", action="append", default=[], metavar="NAME=VALUE",
        help="set a parameter; $x stands for the Python variable x",
    )  # fmt: skip
    add("--solver", metavar="NAME", help="use this solver for every solve")
    add(
        "--time-limit", type=float, metavar="S", help="the time limit of each directive, in seconds"
    )
    add("--seed", type=int, metavar="N", help="the seed for all random choices")
    add("--pick", metavar="N|NAME", help="describe point N of a front, or the best in NAME")
    add("-o", "--out", metavar="NAME", help="store the results in this Python variable")
    add("--model", metavar="NAME", help="store the compiled model in this Python variable")
    add("--compare", metavar="FILE", help="then compare the model with the one in this file")
    add("-q", "--quiet", action="store_true", help="do not show the results")
    return parser


def _arguments(line: str) -> argparse.Namespace:
    parser = _parser()
    try:
        words = shlex.split(line)
    except ValueError as error:
        parser.error(str(error).lower())
    arguments = parser.parse_args(words)
    if not 0 <= (arguments.time_limit or 0) <= math.inf:
        parser.error("argument --time-limit: give a number of seconds")
    for name in (arguments.out, arguments.model):
        if name is not None and not name.isidentifier():
            parser.error(f"{name!r} cannot be the name of a Python variable")
    return arguments


def _parameters(definitions: Iterable[str], variables: Mapping[str, object]) -> dict[str, object]:
    parameters = {}
    for definition in definitions:
        name, sign, text = clean(definition).partition("=")
        if not sign or not name.isidentifier():
            _parser().error(f"argument -D: write name=value, not {definition!r}")
        if text.startswith("$") and text[1:] not in variables:
            _parser().error(f"argument -D: there is no Python variable {text[1:]!r}")
        parameters[name] = variables[text[1:]] if text.startswith("$") else from_text(name, text)
    return parameters


def _rendered(diagnostics: Iterable[Diagnostic]) -> str:
    return "\n".join(render_diagnostic(diagnostic, Style()) for diagnostic in diagnostics)


def _run(line: str, cell: str, variables: dict[str, object]) -> None:
    arguments = _arguments(line)
    parameters = _parameters(arguments.definitions, variables)
    for name in (arguments.out, arguments.model):
        variables.pop(name, None)  # A run that fails must not leave an older answer in place.
    if arguments.solver:
        find_solver(arguments.solver)
    # The line of the magic is not in `cell`. The added newline keeps the line numbers right.
    model = from_source(Source("<cell>", "\n" + clean(cell)), parameters)
    sys.stderr.write(_rendered(model.warnings))
    results: list[Result] = []
    for name, value in ((arguments.out, results), (arguments.model, model)):
        if name:
            variables[name] = value
    options = {"time_limit": arguments.time_limit, "seed": arguments.seed}
    for result in model.results(Settings(arguments.solver, pick=arguments.pick, **options)):
        results.append(result)
        if not arguments.quiet:
            _display(result, ReportOptions(model.arrays))
        sys.stderr.write(_rendered(w for w in result.warnings if w not in model.warnings))
        if interrupted(result):
            raise KeyboardInterrupt
    if arguments.compare:
        from scspl.model.comparison import compare

        other = from_source(read_source(arguments.compare), parameters, Path(arguments.compare))
        sys.stderr.write(_rendered(w for w in other.warnings if w not in model.warnings))
        result = compare(model.problem, other.problem, arguments.solver or "auto", **options)
        _display(result, ReportOptions(model.arrays, model_paths=["this cell", arguments.compare]))
        if interrupted(result):
            raise KeyboardInterrupt


def _display(result: Result, options: ReportOptions) -> None:
    publish_display_data(representations(result, options))  # type: ignore[no-untyped-call]


def register(shell: Any) -> None:
    # IPython would otherwise read the set in `-D s={a,b}` as Python.
    @no_var_expand
    def scsp(line: str, cell: str) -> None:
        try:
            _run(line, cell, shell.user_ns)
        except ScsplError as error:
            raise CellError.of(error.diagnostics) from None

    scsp.__doc__ = _parser().format_help()
    shell.register_magic_function(scsp, "cell")
