"""Each error in a model is reported once, at its position, with a hint. `»` marks the position."""

import random
import re
from pathlib import Path

import pytest
from support.models import errors, message_and_hint

import scspl
from scspl.report.diagnostics import render_diagnostic
from scspl.report.style import Style

START = "semiring fuzzy; var x, y in 1..3; var c in {red, green};\n"

WRONG_MODELS = [
    ("require x »= y;", "habit", "`==`"),
    ("require x < y »/\\ y < 3;", "habit", "`and`"),
    ("require x < y »&& y < 3;", "habit", "`and`"),
    ("require x »<> y;", "habit", "`!=`"),
    ("require x < y »-> y < 3;", "habit", "`implies`"),
    ("require x »% 2 == 0;", "habit", "`mod`"),
    ("require x »** 2 == 4;", "habit", "`^`"),
    ("»% it's a comment\nsolve;", "habit", "`#`"),
    ("solve; »// so (is this\n", "habit", "`#`"),
    ("»/* a\nb */ solve;", "habit", "`#`"),
    ("constraint x { 1 -> 0»,5; else -> 1 }", "habit", "0.5"),
    ("constraint x { 1 »=> 0.5; else -> 1 }", "habit", "`->`"),
    ("constraint x { 1»: 0.5; else -> 1 }", "habit", "`->`"),
    ("require c == »'red';", "habit", "double quotes"),
    ("solve »minimize x;", "habit", "semiring"),
    ("»int: n = 3;\nrequire x < n;", "habit", "param"),
    ("var »1..3: z;\nrequire z > 1;", "habit", "name comes first"),
    ("require x < 2 »else 0.3;", "syntax", "`prefer"),
    ("prefer x < 2 else 40»%;", "habit", "0.5"),
    ("constraint x { 1 -> 1; »default -> 0 }", "undeclared-name", "`else"),
    ("constraint x», y { }", "syntax", "(x, y)"),
    ("var z in »{1..3};", "bad-domain", "braces"),
    ("require »True;", "undeclared-name", "`true`"),
    ("require x < y »< 3;", "syntax", "chain"),
    ("constraint ».5;", "syntax", "0.5"),
    ("constraint 1 - »if x == 1 then 1 else 0;", "syntax", "parentheses"),
    ("constraint »(x / 3;", "syntax", "never closed"),
    ("constraint x »{ 1 -> 1;", "syntax", "never closed"),
    ("for i in 1..2 »{ require x != i;", "syntax", "never closed"),
    ('require c == »"red;', "syntax", "never closed"),
    ("var »in in 1..2;", "syntax", "reserved"),
    ("»contraint x / 3;", "syntax", "`constraint`"),
    ("prefer x < 2»;", "syntax", "else"),
    ("require x »— 1 > 0;", "syntax", "`-`"),
    ("for i in 1..2 { »var z in 1..2; }", "syntax", "array"),
    ("require x < y»\nrequire y < 3;", "missing-semicolon", ";"),
    ("require x < y» # why\n\nsolve;", "missing-semicolon", ";"),
    ("solve»", "missing-semicolon", ";"),
    ("solve»\nfor i in 1..2 { require x != i; }", "missing-semicolon", ";"),
    ("for i in 1..2 { require x != i» }", "missing-semicolon", ";"),
    ("constraint x { 1 -> 1»\n 2 -> 0; 3 -> 1 }", "missing-semicolon", ";"),
    ("constraint (x, y) { (1, 1) -> neutral»\n (2, 2) -> 0; else -> 1 }", "missing-semicolon", ";"),
    ("require c != »gren;", "undeclared-name", "`green`"),
    ("require true or »nope;", "undeclared-name", "quotes"),
    ("require x < »n;\nparam n = 2;", "undeclared-name", "line 3"),
    ("def f(a) = »f(a);\nconstraint f(1);", "undeclared-name", "itself"),
    ("constraint »abss(x) / 3;", "undeclared-name", "`abs`"),
    ("var q[1..»m] in 1..2;\nrequire q[1] == 1;", "undeclared-name", "`m`"),
    ("domain Size = {s, m}; var z in »Sise;", "undeclared-name", "`Size`"),
    ("semiring W = »wieghted;", "undeclared-name", "`weighted`"),
    ("constraint near: 1; show »naer;", "undeclared-name", "`near`"),
    ("param »x = 1;", "duplicate-name", "line 1"),
    ("var »red in 1..2;", "duplicate-name", "symbol"),
    ("require a: x > 1; require »a: y > 1;", "duplicate-name", "label"),
    ("»semiring weighted;", "duplicate-name", "already chosen"),
    ("param »n;\nrequire x < n;", "missing-parameter", "-D n="),
    ("var z in »3..1;", "bad-domain", "empty"),
    ("var z in »{(1, 2)};", "bad-domain", "(1, 2)"),
    ("var z in »{x, 2};", "not-constant", "quotes"),
    ("for i in 1..2 where »x > i { }", "not-constant", "implies"),
    ("»constraint (x, c) { (1, _) -> 1; (_, red) -> 1 }", "uncovered", "x = 2, c = green"),
    ("constraint x { 1 -> 1; »1 -> 0; else -> 1 }", "repeated-row", "x = 1"),
    ("constraint (x, c) { (»4, red) -> 1; else -> 1 }", "outside-domain", "1..3"),
    ("constraint (x, c) { (»7..9, red) -> 1; else -> 1 }", "outside-domain", "7..9"),
    ("constraint (x, c) { »(1, red, 2) -> 1; else -> 1 }", "bad-row", "3 patterns"),
    ("constraint c { red -> »1.5; else -> 1 }", "not-a-level", "c = red"),
    ("for i in 1..3 { constraint »x * i / 6; }", "not-a-level", "i = 3, x = 3"),
    ("prefer x < 2 else »3;", "not-a-level", "from 0 to 1"),
    ("constraint »x < y;", "condition-as-level", "prefer"),
    ("require »x;", "wrong-kind", "condition"),
    ("constraint min(1, »1 / (x - y));", "division-by-zero", "x = 1, y = 1"),
    ("constraint »[1, 0][x];", "missing-index", "x = 3"),
    ("»evaluate x = 1;", "incomplete-assignment", "`y`, `c`"),
    ("evaluate x = 1, y = »4, c = red;", "outside-domain", "`y`"),
    ("solve using »cut;", "unknown-solver", "`cuts`"),
    ("solve using cuts(»bin = 3);", "bad-option", "`bins`"),
    ("solve using engine(»order = [x, y]);", "bad-option", "has no option `order`"),
    ("propagate using arc(»order = [x, y]);", "bad-option", "has no option `order`"),
    ("solve using cuts(at = »midle);", "bad-option", "middle"),
    ("solve top »0;", "bad-option", "at least 1"),
    ("»solve all using mini_bucket;", "refused", "branch_and_bound"),
    ("propagate using »ark;", "unknown-rules", "`arc`"),
    ("semiring B = »bipolar(weighted(cap = 3));", "bad-semiring", "cutoff"),
    ("semiring L = »lattice { a < b < a }", "bad-semiring", "cycle"),
    ('param p = »csv("nowhere.csv");', "unreadable-file", "no such file"),
]
"""Statements to put after START, the error's code, and a part of its message or hint. The code
`habit` is for the syntax of another language, such as MiniZinc or Python."""


@pytest.mark.parametrize(
    ("text", "code", "expected"), WRONG_MODELS, ids=[row[0] for row in WRONG_MODELS]
)
def test_an_error_has_its_code_position_and_hint(text, code, expected):
    before = (START + text).partition("»")[0]
    (error,) = errors(START + text.replace("»", ""))
    assert error.code == code
    assert (error.place.line, error.place.column) == (
        before.count("\n") + 1,
        len(before.rpartition("\n")[2]) + 1,
    )
    assert expected in message_and_hint(error)
    assert not re.search(r"\b[A-Z]{4,}\b|\$END|__", error.message)


def test_independent_errors_are_all_reported_and_none_twice():
    found = errors(
        """semiring fuzzy;
        var x in {a, b}
        var y in 1..;
        require x = a and y > 1;
        constraint x { a -> 2; b -> 3 }
        for i in 1..50 { require x != cc; constraint 1 / (i - i); }
        constraint x { a -> ; b -> zz }
        solve using fast;"""
    )
    assert [(error.place.line, error.code) for error in found] == [
        (2, "missing-semicolon"), (3, "syntax"), (4, "habit"), (5, "not-a-level"), (5, "not-a-level"),
        (6, "undeclared-name"), (6, "division-by-zero"), (7, "syntax"), (7, "undeclared-name"), (8, "unknown-solver"),
    ]  # fmt: skip


def test_the_source_line_is_underlined():
    (error,) = errors("semiring fuzzy;\nvar 色 in {white};\n\trequire 色 != whtie;")
    assert render_diagnostic(error, Style()).splitlines() == [
        "error[undeclared-name]: `whtie` is not declared",
        " --> <text>:3:15",
        "  |",
        "3 |     require 色 != whtie;",
        "  |                   ^^^^^",
        "  = help: did you mean `white`?",
    ]


ROOT = Path(__file__).parents[2]
FRAGMENTS = [
    *';,(){}[]:=<>-+*/^."#_\n', "..", "->", " if ", " else ", " for ", " in ", " inf ", " x ",
    "0", "99", "true", "solve", "é", "\0",
]  # fmt: skip
"""The pieces of text that the fuzzer inserts into a model."""


@pytest.mark.parametrize("seed", range(12))
def test_a_mutated_model_gives_a_result_or_a_diagnostic(seed, seeds):
    """Fuzzing: mutate the tokens of valid models at random."""
    rng = random.Random(seed)
    models = [
        p.read_text(encoding="utf-8")
        for p in sorted((ROOT / "tests" / "cases").glob("[aelps]*.scsp"))
    ]
    outcomes = set()
    for _ in range(12 * len(seeds)):
        tokens = re.findall(r"\w+|\s+|.", rng.choice(models))
        for _ in range(rng.choice([1, 1, 2, 6])):
            at = rng.randrange(len(tokens))
            tokens[at : at + rng.choice([0, 1, 1, 3])] = rng.choice(
                [[], [rng.choice(FRAGMENTS)], [rng.choice(tokens)]]
            )
        text = "".join(tokens[: rng.choice([None, None, None, rng.randrange(len(tokens))])])
        print(text)
        try:
            outcomes.add(bool(scspl.loads(text).run(time_limit=0.02)))
        except scspl.ScsplError as error:
            outcomes.add("diagnostic")
            assert all(
                render_diagnostic(d, Style()) and d.code != "internal" for d in error.diagnostics
            )
    assert "diagnostic" in outcomes


def test_the_manual_lists_exactly_the_error_codes_of_the_source():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "scspl").rglob("*.py"))
    calls = (
        r"(?:ScsplError|Diagnostic|warning|\.error|report_error|\.warn)\(\s*(?:[\w.\[\]]+(?: "
        r"or \w+)?,\s*)?|code(?:: str)? ?= ?"
    )
    used = set(re.findall(rf'(?:{calls})"([a-z]+(?:-[a-z]+)*)"', sources))
    listed = set(
        re.findall(
            r"^\| `([a-z-]+)`",
            (ROOT / "docs" / "errors.md").read_text(encoding="utf-8"),
            re.MULTILINE,
        )
    )
    assert len(used) > 30 and used <= listed
    assert {code for code in listed if f'"{code}"' not in sources} == set()
