"""`scspl fmt`: format models in place."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from scspl.base import limits
from scspl.base.errors import Place, ScsplError
from scspl.base.text import read_bytes
from scspl.base.values import printable
from scspl.base.writing import write_file
from scspl.cli import terminal
from scspl.cli.arguments import add_limits, command_parser
from scspl.language.formatting.formatter import format_bytes


def main(argv: Sequence[str]) -> int:
    parser = command_parser("fmt")
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a .scsp model, or - for standard input")
    add("--check", action="store_true", help="only list the files that would change")
    add_limits(parser)
    arguments = parser.parse_intermixed_args(argv)
    status = 0
    for path in arguments.files:
        try:
            changed = _stdin(arguments.check) if path == "-" else _rewrite(path, arguments.check)
        except ScsplError as error:
            terminal.complain(error.diagnostics)
            status = terminal.FAILED
            continue
        if changed and arguments.check:
            print(printable(f"{'<stdin>' if path == '-' else path}: would be reformatted"))
            status = terminal.FAILED
    return status


def _rewrite(path: str, check: bool) -> bool:
    """Format a file, unless `check` is set. Return whether formatting changes it."""
    data = read_bytes(path)
    _require_plain_model(Path(path), data)
    result = format_bytes(data, path)
    if result != data and not check:
        write_file(path, result)
    return result != data


def _require_plain_model(path: Path, data: bytes) -> None:
    def refuse(message: str, hint: str) -> NoReturn:
        raise ScsplError("unformattable", message, hint, Place(str(path)))

    if path.suffix != ".scsp":
        from scspl.formats import READ
        from scspl.loading import format_of

        if (ending := format_of(path)) in READ:
            refuse(f"only .scsp models can be formatted, not {ending} files", "use `scspl convert`")
    if not path.is_file():
        refuse("this is not a regular file", "give it on standard input: `scspl fmt -`")
    with path.open("rb") as file:
        if not data.startswith(file.read(8)):  # `read_bytes` has decompressed it.
            refuse("a compressed file cannot be formatted in place", "decompress it first")


def _stdin(check: bool) -> bool:
    """Format standard input, and print it unless `check` is set. Return whether it changes."""
    data = result = sys.stdin.buffer.read(limits.get("file") + 1) if sys.stdin else b""
    if len(data) > limits.get("file"):
        raise limits.exceeded("file", "reading <stdin>")
    try:
        result = format_bytes(data, "<stdin>")
    finally:
        # An editor replaces its text with this output, so a model with errors is echoed unchanged.
        if not check and hasattr(sys.stdout, "buffer"):
            sys.stdout.buffer.write(result)
    return result != data
