"""`scspl check`: compile models without running them, and report every error."""

from collections.abc import Sequence

from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.values import printable
from scspl.cli import terminal
from scspl.cli.arguments import add_model_flags, command_parser, load_model
from scspl.report.document import document, json_text
from scspl.report.phrases import size_phrases


def main(argv: Sequence[str]) -> int:
    parser = command_parser("check")
    parser.add_argument("models", nargs="+", metavar="MODEL")
    add_model_flags(parser)
    parser.add_argument("--json", action="store_true", help="print the errors as JSON")
    arguments = parser.parse_intermixed_args(argv)
    diagnostics: list[Diagnostic] = []
    for path in arguments.models:
        try:
            model = load_model(path, arguments)
        except ScsplError as error:
            found = error.diagnostics
        else:
            found = model.warnings
            if not arguments.json:
                print(printable(f"{path}: no errors; {', '.join(size_phrases(model.problem))}"))
        terminal.complain(found)
        diagnostics += found
    if arguments.json:
        print(json_text(document([], diagnostics)))
    return terminal.FAILED if any(d.severity == "error" for d in diagnostics) else 0
