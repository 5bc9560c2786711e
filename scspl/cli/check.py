"""`scspl check`: compile models without running them, and report every error."""

import json
from collections.abc import Sequence

from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.values import printable
from scspl.cli import terminal
from scspl.cli.arguments import add_model_flags, command_parser, load_model
from scspl.report.document import document
from scspl.report.style import counted


def main(argv: Sequence[str]) -> int:
    parser = command_parser("check")
    parser.add_argument("models", nargs="+", metavar="MODEL")
    add_model_flags(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    arguments = parser.parse_intermixed_args(argv)
    diagnostics: list[Diagnostic] = []
    for path in arguments.models:
        try:
            model = load_model(path, arguments)
        except ScsplError as error:
            found = error.diagnostics
        else:
            found, problem = model.warnings, model.problem
            variables = counted(len(problem.shown), "variable")
            constraints = counted(len({c.origin for c in problem.stated}), "constraint")
            summary = f"{problem.semiring.name}, {variables}, {constraints}"
            if not arguments.json:
                print(printable(f"{path}: no errors; {summary}"))
        terminal.complain(found)
        diagnostics += found
    if arguments.json:
        print(json.dumps(document([], diagnostics), indent=2))
    return terminal.FAILED if any(d.severity == "error" for d in diagnostics) else 0
