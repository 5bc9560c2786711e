"""Reports the result of `check`."""

from collections.abc import Sequence

from scspl.core.results import CheckResult
from scspl.report.blocks import Highlight, NoteBlock, ReportOptions, ResultSection, Span, TableBlock
from scspl.report.document import Json


def describe(result: CheckResult, options: ReportOptions) -> ResultSection:
    headline: list[Span] = [Highlight("a law does not hold", "bad")]
    if result.holds:
        headline = [Highlight("every law holds", "good")]
        if any(law.method == "sampled" for law in result.laws if law.required):
            headline.append(" on a sample of the levels")
    first_optional = next((law for law in result.laws if not law.required), None)
    rows: list[Sequence[Span] | NoteBlock] = []
    for law in result.laws:
        if law is first_optional:
            rows.append(NoteBlock("optional properties:", minor=True))
        if law.required:
            verdict = Highlight("holds", "good") if law.holds else Highlight("FAILS", "bad")
        else:
            verdict = Highlight("yes" if law.holds else "no", "plain")
        rows.append([law.name, verdict, law.method])
        if law.counterexample:
            rows.append(NoteBlock(f"  {law.explanation}"))
    header, columns = ["law", "verdict", "method"], ["{0}", "{1}", "{2}"]
    table = TableBlock(header, rows, len(rows), terminal_columns=columns)
    return ResultSection(f"check {' '.join(result.subject.split())}", headline, [table])


def json_fields(result: CheckResult, options: ReportOptions) -> Json:
    laws = [{**law._asdict(), "explanation": law.explanation or None} for law in result.laws]
    return {"subject": result.subject, "holds": result.holds, "laws": laws}
