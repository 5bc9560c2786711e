"""The grammar is unambiguous, and the lexer's fast paths agree with the grammar.

The fast paths read *plain* table rows and lists, which contain only literals and names. Passing a
list as `tokens` to `parse` turns the fast paths off.
"""

import logging

import lark
import pytest
from support.models import results

from scspl.base.text import Source
from scspl.base.values import RESERVED
from scspl.language.parsing import grammar
from scspl.language.parsing.builder import Builder
from scspl.language.parsing.interactive import lexer
from scspl.language.parsing.parser import parse


def conflicts(text, caplog):
    """The grammar's shift/reduce conflicts. Lark reports them only as debugging messages."""
    lark.logger.addHandler(caplog.handler)
    level = lark.logger.level
    lark.logger.setLevel(logging.DEBUG)
    try:
        lark.Lark(text, parser="lalr", lexer="basic", debug=True)
    finally:
        lark.logger.setLevel(level)
        lark.logger.removeHandler(caplog.handler)
    return [record for record in caplog.records if "conflict" in record.getMessage().lower()]


def test_the_grammar_has_no_conflict(caplog):
    assert not conflicts(grammar.grammar_text(), caplog)


def test_a_conflict_is_found_in_an_ambiguous_grammar(caplog):
    assert conflicts('start: e\ne: e "+" e | "x"', caplog)


UNRESERVED = sorted(word for word in lexer().terminals if word.isalpha() and word not in RESERVED)


@pytest.mark.parametrize("word", [*UNRESERVED, "sum", "fuzzy", "forbidden", "neutral", "auto"])
def test_every_word_that_is_not_reserved_can_be_a_name(word):
    solve, show = results(
        f"""semiring weighted; var {word} in 1..3; constraint {word}: 4 - {word};
        constraint {word} {{ 3 -> 1; else -> 0 }} solve all for {word} expect 2; show {word} for {word};"""
    )
    assert solve["expect"]["holds"] and show["variables"] == [word]
    (solve,) = results(
        f"semiring chain(worst, {word}); var x in {{{word}, other}}; "
        f"constraint x {{ {word} -> {word}; other -> worst }}"
    )
    assert solve["solutions"] == [{"assignment": {"x": word}, "level": word}]


def test_plain_rows_give_the_tree_that_the_grammar_gives():
    source = Source(
        "",
        (
            'constraint (x, y) { (1, a) -> 0.5; # c\n (_, "b c") '
            "-> (2, inf); (true, 2) -> f(1); 3 -> n }"
        ),
    )
    assert parse(source) == parse(source, tokens=[])


@pytest.mark.parametrize(
    "expression",
    [
        '[1, 0.5, a, "b, (c]", true, inf]', "[[1, 2],\n [3,\n 4]\n][x, y]", "[(1, 2), (3, inf), 4]",
        "[1, 2][x]", "[1, 2,]", "[1 , 2]", "[1, 2 + 3]", "[a, f(1)]", "[1, # c\n 2]", "[]",
        "[a for a in [1, 2]]", "w[1, 2]", "f([1], [2])", "[1, 2] == [1e3]",
    ],
)  # fmt: skip
def test_plain_lists_give_the_tree_that_the_grammar_gives(expression):
    source = Source("", f"param p = {expression};")
    assert parse(source) == parse(source, tokens=[])
    assert not parse(source).errors


def test_extra_semicolons_are_accepted():
    text = """;; semiring S { levels {lo, hi};; plus(a, b) = if a == hi then a else b;
        times(a, b) = if a == lo then a else b };
        semiring L = lattice { p < q; }; semiring S; var x in 1..2;; for i in 1..1 { ; };
        constraint x { ; 1 -> lo;; 2 -> hi; };"""
    assert results(text)[0]["bound"] == "hi"


def test_the_parser_loads_when_its_cache_is_damaged_or_unwritable(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    load = grammar.load_parser.__wrapped__
    load(Builder)
    (cached,) = (tmp_path / "scspl").iterdir()
    cached.write_bytes(cached.read_bytes()[:999])
    assert load(Builder).terminals
    monkeypatch.setenv("XDG_CACHE_HOME", str(cached))
    assert load(Builder).terminals
