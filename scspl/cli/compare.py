"""`scspl compare`: whether two models give every assignment the same level."""

import sys
from collections.abc import Sequence

from scspl.base.errors import Diagnostic, ScsplError
from scspl.cli import terminal
from scspl.cli.arguments import add_model_flags, add_solving_flags, command_parser, load_model


def main(argv: Sequence[str]) -> int:
    parser = command_parser("compare")
    parser.add_argument("first", metavar="A", help="a model, or - for standard input")
    parser.add_argument("second", metavar="B", help="a model with the same semiring and variables")
    add_model_flags(parser)
    add_solving_flags(parser, "the comparison")
    arguments = parser.parse_intermixed_args(argv)
    paths = arguments.first, arguments.second
    if paths == ("-", "-"):
        parser.error("only one of the models can come from standard input")

    from scspl.model.comparison import compare
    from scspl.model.model import interrupted
    from scspl.report.blocks import ReportOptions
    from scspl.report.directives import json_entry
    from scspl.report.document import document, json_text
    from scspl.report.text import render_result

    diagnostics: list[Diagnostic] = []
    models, result = [], None
    for path in paths:
        try:
            models.append(load_model(path, arguments))
            diagnostics += models[-1].warnings
        except ScsplError as error:
            diagnostics += error.diagnostics
    diagnostics = list(dict.fromkeys(diagnostics))
    terminal.complain(diagnostics)
    if len(models) == 2:
        solver, options = arguments.solver or ("auto", {})
        given = {"time_limit": arguments.time_limit, "seed": arguments.seed, "jobs": arguments.jobs}
        options |= {name: value for name, value in given.items() if value is not None}
        try:
            result = compare(models[0].problem, models[1].problem, solver, **options)
        except ScsplError as error:
            terminal.complain(error.diagnostics)
            diagnostics += error.diagnostics
    if arguments.json:
        entries = [json_entry(result)] if result else []
        print(json_text(document(entries, diagnostics)))
    elif result:
        report = ReportOptions(models[0].arrays, model_paths=paths)
        print(render_result(result, terminal.style_of(sys.stdout), report), end="")
    if result is None:
        return terminal.FAILED
    if interrupted(result):
        return terminal.INTERRUPTED
    return 0 if result.relation == "equivalent" else terminal.UNMET
