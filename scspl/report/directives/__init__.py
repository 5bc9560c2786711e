"""How each kind of result is reported: one module for each kind, named after the result's class.

The module for `CheckResult` is `check`. It defines two functions of a result and `ReportOptions`:
`describe` returns a `ResultSection`, and `json_fields` returns the result's keys in `--json`.
"""

from importlib import import_module

from scspl.core.results import Result
from scspl.report.blocks import ReportOptions, ResultSection
from scspl.report.document import Json, file_field


def _kind(result: Result) -> str:
    return type(result).__name__.removesuffix("Result").lower()


def describe(result: Result, options: ReportOptions) -> ResultSection:
    """Describe a result as blocks, which any renderer can draw."""
    section: ResultSection = import_module(f"{__name__}.{_kind(result)}").describe(result, options)
    return section


def json_entry(result: Result, options: ReportOptions | None = None) -> Json:
    """Return the object that stands for a result in the JSON document."""
    kind, options = _kind(result), options or ReportOptions()
    fields = import_module(f"{__name__}.{kind}").json_fields(result, options)
    return {"directive": kind, "line": result.line, **file_field(options.file), **fields}
