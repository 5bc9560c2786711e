"""Compares every syntax highlighter with the parser's tokens for the same text.

Each `with_…` function runs one highlighter, and returns a category for each character of the text:
"keyword", "built-in", "comment", "string", "number", "error", or "" for any other character.
"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pygments import token
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename

from scspl.base.text import Source
from scspl.base.values import RESERVED
from scspl.language.compiling import scope
from scspl.language.compiling.abstraction_expressions import MAPS
from scspl.language.compiling.functions import built_ins
from scspl.language.compiling.semiring_expressions import FORMS
from scspl.language.parsing import parser
from scspl.language.parsing.lexer import PASTED, STATEMENTS
from scspl.propagation.propagate import RULES
from scspl.solvers.registry import BUILT_IN
from scspl.tooling import words
from scspl.tooling.lexer import ScsplLexer

ROOT = Path(__file__).parents[2]
VSCODE, VIM = ROOT / "editor" / "vscode", ROOT / "editor" / "vim"
KEYWORDS = set(re.findall(r'"([a-z]+)"', (ROOT / "grammar" / "scspl.lark").read_text("utf-8")))
FUNCTIONS = dict.fromkeys([*built_ins(), "sequence"])
BUILT_INS = {*FUNCTIONS, *FORMS, *MAPS, *scope.UNITS}

EVERY_KEYWORD = """
semiring S { levels {0, 1}; plus(a, b) = if a and not b or true implies false then 1 else inf }
semiring L = lattice { a < b } check L; param p = "# \\" solve" ; # "solve
abstraction f: lattice { a < b } -> lattice { c < d } { alpha(v) = c } domain D = 1..2e3;
def g(x) = x div 2 mod 3; for i in {1}, j in D where i in {2} { prefer a: é else 0; require x; }
for i in D { constraint x { 1 -> 2 } constraint if x in {1} then 1 else 2; } var x in D;
solve all for x via f using auto expect 1; solve top 2; show a; evaluate x = 1; bound via f;
solve for x from "a" using auto; evaluate from "a"; evaluate from = 1;
solve where x in {1} without a, b[1] expect 1; why not x == 1; show (a for x), b for {};
propagate using arc; include "a.scsp"; output o[i in D where i > 1] = {k: r.output for k in D};
if x in {1} { require x; } else if r.show { constraint x { 1 -> 2 } } else { var y in D; }
if x { constraint x { 1 -> 2 } }
else { require if x then {1} else {2}; }
"""
KEYWORDS_AS_NAMES = "".join(
    f"var {w}, x in {{{w}, y}};\nconstraint {w}: {w} {{\n  {w} -> {w}; {w} -> 1\n}}\n"
    f"for {w} in {w} {{ require\n  {w} == {w}[{w}]; }}\nsolve for {w}, {w} via {w};\n"
    for w in sorted(KEYWORDS - RESERVED)
)
"""Statements that use each keyword that is not reserved as a name."""
MODELS = [p.read_text("utf-8") for p in sorted(ROOT.glob("[et]*/**/*.scsp"))]
CORPUS = "\n".join(
    [
        EVERY_KEYWORD,
        KEYWORDS_AS_NAMES,
        *(m for m in MODELS if not parser.parse(Source("", m)).errors),
    ]
)
# `‹›` marks a name that must be shown as built in.
BUILT_IN_USES = "\n".join(
    [
        *(f"param p = ‹{name}›(1) + {name};" for name in FUNCTIONS),
        *(f"semiring S = ‹lex›(‹{name}›, T); var {name} in D;" for name in FORMS),
        "semiring ‹product›(utility = ‹bipolar›, price = ‹weighted›);",
        *(f"abstraction a = ‹{name}›; bound via ‹{name}›; var {name} in D;" for name in MAPS),
        *(f"solve using ‹{name}›; var {name} in D;" for name in [*BUILT_IN, "plug_in"]),
        *(f"propagate using ‹{name}›(steps = 1);" for name in RULES),
    ]
)


def with_pygments(text, _):
    kinds = {
        token.Keyword: "keyword", token.Operator.Word: "keyword", token.Name.Builtin: "built-in",
        token.Comment: "comment", token.String: "string", token.Number: "number",
        token.Error: "error",
    }  # fmt: skip
    return [
        next((kind for family, kind in kinds.items() if found in family), "")
        for _, found, piece in ScsplLexer().get_tokens_unprocessed(text)
        for _ in piece
    ]


def flattened(lines, kinds):
    """The category of each character, with "" for each line break. `lines` has the highlighter's
    name for each character, and `kinds` maps patterns for those names to categories."""

    def kind(name):
        return next((kind for pattern, kind in kinds.items() if re.match(pattern, name)), "")

    known = {name: kind(name) for name in {name for line in lines for name in line}}
    return [found for line in lines for found in (*map(known.get, line), "")]


def with_textmate(text, _):
    if not (shutil.which("node") and (VSCODE / "node_modules").is_dir()):
        pytest.skip("needs node, and `npm ci` in editor/vscode")
    command = ["node", Path(__file__).with_name("textmate.js"), VSCODE]
    lines = json.loads(subprocess.check_output(command, input=text.encode(), timeout=120))
    kinds = {
        r"keyword\.(other|control|operator\.word)|constant\.language": "keyword",
        r"support\.(function|type)": "built-in", "comment": "comment",
        r"string|constant\.character": "string", r"constant\.numeric": "number",
    }  # fmt: skip
    return flattened(lines, kinds)


def with_vim(text, folder, program="vim"):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    (folder / "model.scsp").write_text(text, "utf-8")
    (folder / "run.vim").write_text(
        f"set encoding=utf-8 runtimepath^={VIM}\nsyntax on\nedit model.scsp\n"
        "let Group = {l, c -> synIDattr(synID(l, byteidx(getline(l), c) + 1, 1), 'name')}\n"
        "let Line = {l -> map(range(strchars(getline(l))), {c -> g:Group(l, c)})}\n"
        "call writefile([json_encode(map(range(1, line('$')), {_, l -> g:Line(l)}))], 'out')\n"
        "qall!\n"
    )
    command = [program, "-N", "-u", "NONE", "-i", "NONE", "-n", "-es", "-S", "run.vim"]
    subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, timeout=120, check=True)
    kinds = {
        "scsp(Statement|Control|Clause|Option|Saved|Levels|WordOperator|Constant)": "keyword",
        "scsp(Function|Semiring|Map|Solver)": "built-in", "scspComment": "comment",
        "scspString": "string", "scspNumber": "number",
    }  # fmt: skip
    return flattened(json.loads((folder / "out").read_text()), kinds)


def with_neovim(text, folder):
    return with_vim(text, folder, "nvim")


highlighters = pytest.mark.parametrize(
    "highlight", [with_pygments, with_textmate, with_vim, with_neovim]
)


def tokens_of(text):
    tokens = []
    assert not parser.parse(Source("", text), tokens).errors
    return tokens


@highlighters
def test_keywords_are_highlighted_exactly_where_the_parser_reads_keywords(highlight, tmp_path):
    kinds, source, wrong, seen = highlight(CORPUS, tmp_path), Source("", CORPUS), [], set()
    at = 0
    for found in tokens_of(CORPUS):
        expected = {"NUMBER": {"number"}, "STRING": {"string"}, "NAME": {"", "built-in"}}
        allowed = expected.get(found.type, {"keyword" if found.text in KEYWORDS else ""})
        seen |= {found.text} if allowed == {"keyword"} else set()
        if CORPUS[found.start] not in PASTED and set(kinds[found.start : found.end]) - allowed:
            wrong.append((found.text, source.place(found.start).text))
        if (comment := CORPUS.find("#", at, found.start)) >= 0:
            assert kinds[comment] == "comment"
        at = found.end
    assert wrong == []
    assert seen == KEYWORDS


@highlighters
def test_a_built_in_name_is_highlighted_only_where_it_refers_to_the_built_in(highlight, tmp_path):
    text = re.sub("[‹›]", " ", BUILT_IN_USES)
    kinds = highlight(text, tmp_path)
    for name in (found for found in tokens_of(text) if found.type == "NAME"):
        expected = "built-in" if BUILT_IN_USES[name.start - 1] == "‹" else ""
        assert set(kinds[name.start : name.end]) == {expected}, name


def test_the_word_lists_match_the_grammar_and_the_compiler():
    assert set(words.STATEMENTS) == set(STATEMENTS)
    others = {*words.CLAUSES, *words.CONTROL, *words.OPERATORS, *words.CONSTANTS}
    assert {*words.STATEMENTS, *others} == KEYWORDS
    assert words.FUNCTIONS.keys() == FUNCTIONS.keys()
    assert words.SEMIRINGS.keys() == FORMS.keys()
    assert words.MAPS.keys() == MAPS.keys()
    assert set(words.UNITS) == set(scope.UNITS)


def test_the_editor_grammars_list_exactly_the_keywords_and_built_in_names():
    def listed(text):
        return {w for group in re.findall(r"\(([a-z_|]+)\)", text) for w in group.split("|")}

    assert listed((VSCODE / "scsp.tmLanguage.json").read_text("utf-8")) == KEYWORDS | BUILT_INS
    vim = (VIM / "syntax" / "scsp.vim").read_text("utf-8")
    keywords = " ".join(re.findall(r"^syntax keyword \w+ ([a-z ]+)\b(?!=)", vim, re.MULTILINE))
    assert listed(vim) | set(keywords.split()) - {"contained"} == KEYWORDS | BUILT_INS


@pytest.mark.parametrize("text", ['"open\nsolve;', "require (x;\nsolve;", "} ) $ \0\nsolve;"])
def test_a_syntax_error_does_not_change_the_highlighting_of_later_lines(text):
    pieces = list(ScsplLexer().get_tokens_unprocessed(text))
    assert "".join(piece for _, _, piece in pieces) == text
    assert pieces[-2][1:] == (token.Keyword, "solve")


def test_pasted_unicode_operators_are_not_errors():
    assert "error" not in with_pygments(" ".join(PASTED) + " “a”", None)


def test_pygments_finds_the_lexer_and_the_lexer_imports_neither_numpy_nor_lark():
    assert type(get_lexer_by_name("scsp")) is type(get_lexer_for_filename("a.scsp")) is ScsplLexer
    program = "import sys, scspl.tooling.lexer; print({'numpy', 'lark'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
