"""Inputs that exceed a size limit are refused before the work is done, in a process with little
memory."""

import gzip
import os
import resource

import pytest
from support.models import command

from scspl.base.limits import LIMITS
from scspl.cli.main import main

DOUBLING = "".join(f"def f{k + 1}(a) = f{k}(a + 1) + f{k}(2 * a);" for k in range(60))
"""Sixty functions, each of which calls the one before it twice."""
OVERSIZED = {
    "a huge domain": ("var x in 1..10^12;", "domain"),
    "a huge array": ("var x[1..10^5, 1..10^5] in 0..1;", "variables"),
    "a huge loop": ("var x in 0..1; for i in 1..10^12 { constraint x; }", "loop"),
    "nested loops": (
        "var x in 0..1; for i in 1..10^5 { for j in 1..10^5 { constraint x; } }",
        "loop",
    ),
    "nested comprehensions": ("constraint sum(sum(j for j in 1..10^4) for i in 1..10^4);", "loop"),
    "a filtered loop": ("constraint sum(i for i in 1..10^6, j in 1..10^6 where i == j);", "loop"),
    "a huge sum": ("constraint sum(1..10^15);", "loop"),
    "doubling calls": (f"def f0(a) = a; {DOUBLING} constraint f60(1);", "loop"),
    "deep brackets": (f"constraint {'(' * 100_000}1{')' * 100_000};", "nesting"),
    "deep signs": (f"constraint {'-' * 100_000}1;", "nesting"),
    "deep indices": (f"constraint [1]{'[1]' * 20_000};", "nesting"),
    "a tower": ("constraint 9^9^9^9;", "digits"),
    "a huge exponent": ("constraint 1e999999999;", "digits"),
    "a tiny number": ("var x in 0..1; constraint x { 0 -> 1e-999999999; 1 -> 0; }", "digits"),
    "repeated squares": (f"def s(a) = a * a; constraint {'s(' * 60}3{')' * 60};", "digits"),
    "a huge semiring": ("semiring S { levels 0..10^5; plus(a, b) = a; times(a, b) = a }", "levels"),
    "endless optima": ("var x[1..40] in 0..1; solve all;", "rows"),
    "an endless ranking": ("var x[1..40] in 0..1; constraint x[1]; solve top 10^9;", "rows"),
    "a huge table to show": ("var x[1..100] in 0..9; show;", "rows"),
}


def limit_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20))


def refusal(path):
    done = command(path, preexec_fn=limit_memory, timeout=60)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    return done.stderr


@pytest.mark.parametrize(("text", "limit"), OVERSIZED.values(), ids=OVERSIZED)
def test_a_huge_model_is_refused_with_the_name_of_the_limit(text, limit, tmp_path):
    (tmp_path / "m.scsp").write_text(f"semiring weighted; {text}")
    assert f"--limit {limit}=N" in refusal(tmp_path / "m.scsp")


def test_a_file_that_is_too_large_after_decompression_is_refused(tmp_path):
    (tmp_path / "m.wcsp.gz").write_bytes(gzip.compress(b" " * 10**7) * 100)
    assert "--limit file=N" in refusal(tmp_path / "m.wcsp.gz")


def test_a_limit_can_be_raised(tmp_path, capsys):
    (tmp_path / "m.scsp").write_text("semiring weighted; var x in 1..2000000; solve;")
    assert main(["check", str(tmp_path / "m.scsp")]) == 1
    assert main(["check", str(tmp_path / "m.scsp"), "--limit", "domain=2e6"]) == 0
    assert os.environ["SCSPL_LIMIT_DOMAIN"] == "2e6"


def test_a_long_expression_that_is_not_deeply_nested_is_accepted(tmp_path):
    terms = " + ".join(f"x[{i}]" for i in range(1, 3001))
    choices = "".join(f"if x[1] == {i} then {i} else " for i in range(150))
    (tmp_path / "m.scsp").write_text(
        f"semiring weighted; var x[1..3000] in 0..1; constraint {terms}; constraint {choices} 0;"
    )
    assert main([str(tmp_path / "m.scsp")]) == 0


def test_the_manual_states_every_limit():
    from pathlib import Path

    page = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    assert all(f"| `{name}` | {limit.default:,} " in page for name, limit in LIMITS.items())
