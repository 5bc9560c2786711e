"""The formatter changes only the layout of a model, and is idempotent."""

import random
import re
import sys
import unicodedata
from pathlib import Path

import pytest

from scspl.base.errors import ScsplError
from scspl.base.text import Source, clean
from scspl.language.formatting import formatter
from scspl.language.formatting.formatter import format_text
from scspl.language.parsing.offsets import Offsets
from scspl.language.parsing.parser import parse
from scspl.loading import from_source

ROOT = Path(__file__).parents[2]
MODELS = sorted([*ROOT.glob("examples/**/*.scsp"), *ROOT.glob("tests/cases/*.scsp")])
AWKWARD = """;; semiring L = lattice { a < b; ; b < c } ;
abstraction f: lattice { p < q } -> lattice { r < s } { alpha(v) = r; gamma(g) = q }
abstraction g: fuzzy -> lattice { t < u } = identity; check product(lattice { v < w }, fuzzy);
semiring S { levels {0, 1}; plus(a, b) = - - a ^ -2 ^ 3; } param m = {a: -1, "#": [1/2, (1, 2,)]};
for (i, j) in {(1, 2)}, k in -i+1..size({j})*2 div 3 where k not in -1..-k { ; for l in {} {}
constraint {i} { {1} → ∞; else -> 1e3 } require ¬x ∧ y ≤ −1; } solve top (2) expect -1;
"""
"""A model with the constructs that are hardest to lay out."""

LAYOUTS = [
    ("", ""),
    ("\n\n# only  \n\n", "# only\n"),
    ("var x,y in{a,b};solve ;", "var x, y in {a, b};\nsolve;\n"),
    ("solve;\n\nsolve;\n\n\n\n\nsolve;", "solve;\n\nsolve;\n\n\nsolve;\n"),
    ("constraint c : x{a->-1;else->8/9}", "constraint c: x { a -> -1; else -> 8/9 }\n"),
    (
        "why  not(x==1);solve where x<2 without a ,b [1];",
        "why not (x == 1);\nsolve where x < 2 without a, b[1];\n",
    ),
    ("show residual (a,(a for{ }))for x;", "show residual(a, (a for {})) for x;\n"),
    ("require f (x) [1]<-x^2/y- -1;", "require f(x)[1] < -x^2 / y - -1;\n"),
    ("var x in i + 1 .. (n-1) * 2;", "var x in i+1..(n - 1)*2;\n"),
    ("for i in 1..n\n{require x;}", "for i in 1..n { require x; }\n"),
    (
        "constraint(x,y){(a,b)->1;# one\n(aa,_)->0.5; # two\n# rest\nelse->0}",
        "constraint (x, y) {\n  (a, b)  -> 1;    # one\n  (aa, _) -> 0.5;  # two\n  # rest\n"
        "  else    -> 0\n}\n",
    ),
    (
        "constraint x {\n1->10;22->2;\n333->3;4->4;}",
        "constraint x {\n  1   -> 10; 22 -> 2;\n  333 -> 3;  4  -> 4;\n}\n",
    ),
    (
        "constraint x {\n東京->1;\ne\u0301->2;}",
        "constraint x {\n  東京 -> 1;\n  e\u0301    -> 2;\n}\n",
    ),
    ("param d = [[0,1],\n[1,0]];", "param d = [[0, 1],\n           [1, 0]];\n"),
    ("param d = [\n1\n,2\n];", "param d = [\n  1,\n  2\n];\n"),
    (
        "for i in a {\nfor j in b {require x\nor y; require z;}}",
        "for i in a {\n  for j in b {\n    require x\n        or y;\n    require z;\n  }\n}\n",
    ),
    (
        "constraint x {" + "value -> 0.5;" * 7 + "}",
        "constraint x {\n" + "  value -> 0.5;\n" * 7 + "}\n",
    ),
    ('param\u00a0s="a\u00a0b";#\u00a0e\u0301', 'param s = "a\u00a0b";  #\u00a0e\u0301\n'),
]
"""Pairs of a text and its formatted version."""


@pytest.mark.parametrize(("written", "expected"), LAYOUTS)
def test_each_text_gets_the_expected_layout(written, expected):
    assert format_text(written) == expected
    assert format_text(expected) == expected


def without_offsets(node):
    """A syntax tree as nested tuples, without the start and end offset of each node."""
    if hasattr(node, "_fields"):
        return type(node).__name__, *map(without_offsets, node[2:])
    return tuple(map(without_offsets, node)) if isinstance(node, tuple) else repr(node)


def syntax_tree(text):
    statements, errors = parse(Source("", clean(text)), [])
    assert not errors
    return without_offsets(statements)


def scrambled(text, rng):
    """The same tokens with random spaces, line breaks and comments between them."""
    tokens = []
    parse(Source("", text), tokens)
    breaking = rng.choice([0, 0.03, 0.4])
    parts = []
    for at, token in enumerate(tokens):
        gaps = [" ", "  ", "\t"] + [""] * 3 * (token.text in ",;()[]{}")
        if rng.random() < breaking:
            gaps = ["\n", "\n\n\n\n  ", f' # {at} "; }}\n', f"\n\n#{at}\n # -> {{\n"]
        parts += [rng.choice(gaps), text[token.start : token.end]]
    return "".join(parts)


@pytest.mark.parametrize("model", [AWKWARD, *MODELS], ids=lambda m: getattr(m, "name", "awkward"))
def test_formatting_keeps_the_syntax_tree_and_is_idempotent(model, seeds):
    text = clean(model if isinstance(model, str) else model.read_text("utf-8"))
    if parse(Source("", text)).errors:
        assert model is not AWKWARD
        with pytest.raises(ScsplError):
            format_text(text)
        return
    meaning = syntax_tree(text)
    count = len(seeds) * 20 if model is AWKWARD else len(seeds) // 2
    for written in [text, *(scrambled(text, random.Random(seed)) for seed in range(count))]:
        result = format_text(written)
        assert syntax_tree(result) == meaning
        assert "".join(result.split()) == "".join(written.split())
        assert format_text(result) == result
        assert all(line == line.rstrip() for line in result.split("\n"))


@pytest.mark.parametrize("name", ["language-expressions", "language-data", "semiring-pareto"])
def test_formatting_does_not_change_the_solutions(name):
    def answers(text):
        (result, *_) = from_source(Source("", text), {}, path).run()
        return [(solution.assignment, solution.level) for solution in result.solutions]

    path = ROOT / "tests" / "cases" / f"{name}.scsp"
    text = path.read_text("utf-8")
    assert answers(format_text(scrambled(text, random.Random(0)))) == answers(text) != []


@pytest.mark.parametrize("damaged", [["solve all;"], ["solve;"], ["solve # why;"]])
def test_a_layout_that_changes_a_token_or_a_comment_raises_an_error(monkeypatch, damaged):
    monkeypatch.setattr(formatter.layout, "lay_out", lambda pieces: damaged)
    with pytest.raises(ScsplError, match="change the meaning"):
        format_text("solve ; # why")


@pytest.mark.parametrize(
    "make",
    [
        lambda n: f"constraint x {{\n{'w' * n} -> 1;\n" + "é -> 1; # c\r\n" * n + "}",
        lambda n: "param p = " + "1 + " * n + "sum(1,\n" + "1,\n" * n + "1);",
        lambda n: "for i in 1..n { require x; }" * (n // 5),
    ],
)
def test_work_and_output_are_linear_in_the_input(make):
    def length_and_calls(text):
        """The length of the formatted text, and the number of profiler events while formatting."""
        calls = []
        sys.setprofile(lambda *_: calls.append(None))
        try:
            return len(format_text(text)), len(calls)
        finally:
            sys.setprofile(None)

    format_text("solve;")
    for small, large in zip(length_and_calls(make(100)), length_and_calls(make(1000)), strict=True):
        assert large < 11 * small


def test_offsets_find_every_word_as_it_was_written():
    """The parser reads text with normalised Unicode and line ends. `Offsets` maps a position in
    that text back to the original text."""
    words = ["a", "e\u0301", "é", "😀", unicodedata.normalize("NFD", "한글"), "x\u200by", "\u0958"]
    gaps = [" ", "\r\n", "\r", "\n", "\u00a0", "\r\r\n", "\u2028", " \ufeff"]
    rng = random.Random(1)
    chosen = rng.choices(words, k=500)
    offsets = Offsets("\ufeff" + "".join(word + rng.choice(gaps) for word in chosen))
    at = 0
    for word in chosen:
        start = offsets.text.index(clean(word), at)
        at = start + len(clean(word))
        assert offsets.spelling(start, at) == word
        assert offsets.to_text(offsets.to_written(start)) == start


def test_the_example_in_the_manual_is_formatted_as_shown():
    page = (ROOT / "docs" / "editors.md").read_text("utf-8")
    before, after = re.findall(r"```text\n(.*?)```", page, re.DOTALL)[:2]
    assert format_text(before) == after


def test_branches_fields_and_outputs_get_the_expected_layout():
    written = """include"a.scsp";var m[a in 1..r . n+1,b in a + 1..3 where a<b]in D;
if x>1{require y;
if z{constraint x{1->2;
2->3;}}}
else
if w {prefer if a then {1} else {2} else 3;}
else {output o[i in S]={k:r .k for k in S};
}solve;"""
    laid_out = """include "a.scsp";
var m[a in 1..r.n+1, b in a+1..3 where a < b] in D;
if x > 1 {
  require y;
  if z {
    constraint x {
      1 -> 2;
      2 -> 3;
    }
  }
} else if w { prefer if a then {1} else {2} else 3; } else {
  output o[i in S] = {k: r.k for k in S};
}
solve;
"""
    assert format_text(written) == format_text(laid_out) == laid_out
