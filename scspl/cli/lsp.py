"""`scspl lsp`: the language server."""

import math
from collections.abc import Sequence

from scspl.base.errors import ScsplError
from scspl.cli.arguments import add_limits, command_parser
from scspl.cli.terminal import FAILED


def main(argv: Sequence[str]) -> int:
    parser = command_parser("lsp")
    add = parser.add_argument
    add("--stdio", action="store_true", help="use standard input and output (the default)")
    add("--time-limit", type=float, default=30, metavar="S", help="seconds to compile a model")
    add_limits(parser)
    arguments = parser.parse_args(argv)
    if not 0 < arguments.time_limit < math.inf:
        parser.error("argument --time-limit: give a number of seconds above 0")
    try:
        from scspl.tooling.server import serve
    except ImportError as error:
        if (error.name or "").partition(".")[0] not in ("pygls", "lsprotocol"):
            raise
        message, hint = "the language server needs pygls", 'install it: `pip install ".[lsp]"`'
        raise ScsplError("missing-extra", message, hint) from None
    return 0 if serve(arguments.time_limit) else FAILED
