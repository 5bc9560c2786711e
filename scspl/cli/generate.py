"""`scspl generate`: write a random model of a known family, from a seed."""

import argparse
import inspect
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from scspl.base.writing import write_output
from scspl.cli import terminal
from scspl.cli.arguments import add_limits, command_parser
from scspl.generators import ARGUMENTS, FAMILIES, Argument


def _read(argument: Argument, text: str) -> float:
    takes_float = argument.least is None  # Only an argument for whole numbers has a minimum.
    if takes_float or (text.isascii() and text.isdigit() and len(text) < 19):
        with suppress(ValueError):
            if argument.allows(value := float(text) if takes_float else int(text)):
                return value
    raise argparse.ArgumentTypeError(f"{text!r} is not {argument.wanted}")


def main(argv: Sequence[str]) -> int:
    parser = command_parser("generate")
    families = parser.add_subparsers(dest="family", required=True, metavar="FAMILY")
    for name, family in FAMILIES.items():
        subparser = families.add_parser(name, help=family.__doc__, description=family.__doc__)
        add = subparser.add_argument
        for flag, parameter in inspect.signature(family).parameters.items():
            spellings = [f"-{flag}", f"--{flag}"] if len(flag) == 1 else [f"--{flag}"]
            read = partial(_read, ARGUMENTS[flag])
            meaning = f"{ARGUMENTS[flag].meaning} (default: %(default)s)"
            add(*spellings, type=read, default=parameter.default, help=meaning)
        add("-o", "--output", metavar="FILE", help="write to this file, not to standard output")
        add_limits(subparser)
    arguments = vars(parser.parse_args(argv))
    given = {flag: arguments[flag] for flag in ARGUMENTS if flag in arguments}
    text = FAMILIES[arguments["family"]](**given)
    if arguments["output"]:
        terminal.complain(write_output(arguments["output"], text.encode()))
    else:
        print(text, end="")
    return 0
