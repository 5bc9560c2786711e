"""`scspl MODEL`: run a model's directives."""

import argparse
import contextlib
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

import scspl
from scspl.cli import terminal
from scspl.cli.arguments import SUBCOMMANDS, add_model_flags, add_solving_flags, load_model

if TYPE_CHECKING:
    from scspl.cli.session import ModelRun


def build_parser() -> argparse.ArgumentParser:
    listing = "\n".join(f"  scspl {name:<10} {summary}" for name, summary in SUBCOMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="scspl",
        description="Run a soft constraint model.",
        epilog=f"other commands, each with its own --help:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    endings = ".scsp, .wcsp, .cfn, .uai, .LG, .wcnf or .cnf"
    add("model", metavar="MODEL", help=f"{endings}, possibly compressed, or - for standard input")
    add_model_flags(parser)
    add_solving_flags(parser, "each directive")
    add("--cluster", metavar="ADDRESS", help="search on the Dask cluster at this address")
    add("--variables", action="store_true", help="print the variables as well as the outputs")
    add("--html", metavar="FILE", help="also write a report as one web page")
    add("--output", metavar="FILE", help="also save the last answer as .xlsx, .csv or .json")
    pick_help = "describe the N-th point of a Pareto front, or the best point in criterion NAME"
    add("--pick", metavar="N|NAME", help=pick_help)
    saved = parser.add_mutually_exclusive_group().add_argument
    saved("--start", metavar="FILE", help="start every solve from this saved answer")
    saved("--evaluate", metavar="FILE", help="evaluate this saved answer instead of solving")
    add("--trace", action="store_true", help="print each step of the solver on standard error")
    explain_help = "find the constraints that conflict, and list all that make the level worse"
    add("--explain", action="store_true", help=explain_help)
    add("--version", action="version", version=f"scspl {scspl.__version__}")
    return parser


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = build_parser()
    if argv[:1] in (["help"], ["run"], ["solve"]) and not os.path.isfile(argv[0]):
        parser.error(f"there is no command `{argv[0]}`: write `scspl MODEL`, or `scspl --help`")
    return parser.parse_args(argv)


def main(argv: Sequence[str]) -> int:
    arguments = parse(argv)
    from scspl.cli.session import ModelRun

    return perform(ModelRun(arguments))


def _compiling(path: str) -> contextlib.AbstractContextManager[object]:
    """Return the progress line for compiling. There is none while the user types the model in."""
    is_typed = path == "-" and terminal.is_interactive(sys.stdin)
    if is_typed or not terminal.is_interactive(sys.stderr):
        return contextlib.nullcontext()
    from scspl.cli.progress import Line

    return Line()


def perform(session: "ModelRun") -> int:
    """Load and run the model, report any error, and return the exit status."""
    from scspl.base.budget import Budget

    arguments = session.arguments
    compiling_seconds = None if arguments.time_limit is None else arguments.time_limit / 2
    try:
        with _compiling(arguments.model), Budget(compiling_seconds):
            model = load_model(arguments.model, arguments)
        session.run(model)
    except KeyboardInterrupt:
        session.interrupted = True
    except OSError:
        raise
    except Exception as error:
        session.show_diagnostics(terminal.diagnose(error))
    return session.finish()
