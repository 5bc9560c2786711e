"""`scspl convert`: write a model in another format, and say what that loses."""

from collections.abc import Sequence
from pathlib import Path

from scspl.base.errors import ScsplError
from scspl.base.values import printable
from scspl.cli import terminal
from scspl.cli.arguments import add_model_flags, command_parser, load_model
from scspl.formats import WRITTEN
from scspl.formats.writing import write_model
from scspl.loading import format_of


def main(argv: Sequence[str]) -> int:
    parser = command_parser("convert")
    add = parser.add_argument
    add("source", metavar="IN", help="the model, or - for standard input")
    target_help = "the file to write; its extension gives the format (.gz, .xz or .bz2 may follow)"
    add("target", metavar="OUT", help=target_help)
    header_help = "write the .wcnf format of the MaxSAT Evaluations since 2022, with no `p` line"
    add("--no-header", dest="header", action="store_false", help=header_help)
    add_model_flags(parser)
    arguments = parser.parse_intermixed_args(argv)
    source, target = arguments.source, Path(arguments.target)
    if (ending := format_of(target)) not in WRITTEN:
        parser.error(printable(f"OUT must end in one of {', '.join(WRITTEN)}, but it is {target}"))
    if not arguments.header and ending != ".wcnf":
        parser.error("--no-header applies only to .wcnf files")
    if format_of(Path(source)) == ".mzn":
        raise ScsplError("cannot-convert", "MiniZinc models can be written, but not read")
    model = load_model(source, arguments)
    terminal.complain(model.warnings)
    terminal.complain(write_model(model, ending, target, header=arguments.header))
    return 0
