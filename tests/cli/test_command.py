"""Runs the command, and checks its output and its exit status."""

import gzip
import json
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support.models import COMMAND, command

import scspl
from scspl import generators
from scspl.cli.main import main

DINNER = Path(__file__).parents[2] / "examples" / "dinner.scsp"


@pytest.fixture
def run(tmp_path, capsys):
    """`run(text, *flags)` runs the command on a model, and returns its exit status, stdout and
    stderr."""

    def run(text, *flags):
        (tmp_path / "m.scsp").write_text(text, encoding="utf-8")
        status = main([str(tmp_path / "m.scsp"), *flags])
        return status, *capsys.readouterr()

    return run


START = "semiring weighted; var x in 1..2; constraint x;\n"


@pytest.mark.parametrize(
    ("directives", "status", "ran"),
    [
        ("solve;", 0, 1),
        ("require x > 2; solve;", 0, 1),
        ("solve using enumerate(time_limit = 0);", 0, 1),
        ("solve expect 2; show;", 3, 2),
        ("check lex(fuzzy, fuzzy); solve;", 3, 2),
        ("solve expect 2; solve using cuts; show;", 1, 1),
        ("solve; solve using nothing;", 1, 0),
    ],
)
def test_the_exit_status_is_1_for_an_error_and_3_for_a_failed_expectation(
    run, directives, status, ran
):
    code, output, stderr = run(START + directives, "--json")
    document = json.loads(output)
    assert (code, len(document["results"]), document["format"]) == (status, ran, 1)
    assert ("errors" in document) == (status == 1) == bool(stderr)
    for error in document.get("errors", ()):
        assert list(error) == ["code", "message", "file", "line", "column", "hint"]


@pytest.mark.parametrize(
    "flags",
    [[], ["--frobnicate", "m"], ["m", "--solver", "best"], ["m", "--time-limit", "soon"], ["m", "-D", "n"],
     ["m", "--jobs", "0"], ["m", "--limit", "speed=1"], ["solve", "m"], ["generate", "fuzzy", "--density", "2"]],
)  # fmt: skip
def test_bad_flags_print_the_usage_and_exit_with_2(flags, capsys):
    with pytest.raises(SystemExit) as raised:
        main(flags)
    assert raised.value.code == 2 and "usage:" in capsys.readouterr().err


def test_flags_set_parameters_and_solver_options(run):
    text = "semiring fuzzy; param n; var x in 1..n; constraint x / n;"
    _, output, trace = run(
        text, "-D", "n=4", "--solver", "cuts(at = middle, precision = 0.1)", "--trace"
    )
    assert "x = 4" in output and re.findall(r"cut at ([\d.]+)", trace) == [
        "0.5",
        "0.75",
        "0.875",
        "0.9375",
    ]


def test_arrays_print_as_rows_and_grids(run):
    _, output, _ = run(
        """semiring weighted; var q[1..3] in 1..3; var g[{a, b}, 1..2] in 0..9;
        for i in 1..3 { require q[i] == 4 - i; } require g[b, 1] == 7;"""
    )
    assert "q = [3, 2, 1]\n  g =\n       1  2\n    a  0  0\n    b  7  0\n" in output


def test_a_long_number_is_rounded_in_text_only(run):
    text = "semiring probabilistic; for i in 1..3000 { constraint 2/3; }"
    assert "≈5.323813497e-529" in run(text)[1]
    assert len(json.loads(run(text, "--json")[1])["results"][0]["bound"]) > 2000


def test_a_conflict_is_minimal(run):
    text = """semiring weighted(cap = 9); var x, y, z in 1..3;
        require a: x < y;\nrequire idle: z != 7;\nrequire b: y < z;\nconstraint dear: 3 * z;\nconstraint x - 1;"""
    assert "--explain" in run(text)[1]
    conflict = json.loads(run(text, "--explain", "--json")[1])["results"][0]["conflict"]
    assert conflict == {
        "constraints": [
            {"name": "a", "line": 2},
            {"name": "b", "line": 4},
            {"name": "dear", "line": 5},
        ],
        "minimal": True,
    }
    assert "b (line 4)" in run(text, "--explain")[1]


def test_the_output_lists_the_constraints_that_make_the_level_worse_or_better(run):
    output = run("semiring bipolar; constraint loss: -3; constraint idle: 0; constraint gain: 5;")[
        1
    ]
    assert re.search(
        r"level worse:\s+loss \(line 1\)  -3\s+.* level better:\s+gain \(line 1\)  5", output
    )
    assert "alone make a better level impossible" in run(DINNER.read_text(), "--explain")[1]


def test_control_characters_in_a_model_are_escaped_in_the_output(run):
    _, output, stderr = run('semiring fuzzy; var x in {"\x1b[2J"}; require x != "\x07";')
    assert '"\\u{1b}[2J"' in output and not re.search("[\x1b\x07]", output + stderr)


def test_standard_input_may_be_plain_or_compressed():
    for data in (DINNER.read_bytes(), gzip.compress(DINNER.read_bytes())):
        assert b"dish = fish" in command("-", input=data, encoding=None).stdout


def test_an_unreadable_file_gets_a_clear_error(tmp_path):
    (tmp_path / "model.scsp").write_bytes(bytes(range(256)))
    for name, words in [
        ("modle.scsp", "did you mean `model.scsp`"),
        (".", "folder"),
        ("model.scsp", "not text"),
    ]:
        done = command(name, cwd=tmp_path)
        assert (done.returncode, done.stdout) == (1, "") and words in done.stderr


def test_a_closed_pipe_ends_quietly():
    text = b"semiring weighted; var x, y in 1..200; constraint x + y; show;"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "-"], **pipes) as process:
        process.stdout.close()
        process.stdin.write(text)
        process.stdin.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_output_falls_back_to_ascii_on_a_terminal_without_utf8():
    text = "semiring fuzzy; var größe in 1..2; solve; check support;".encode()
    done = command("-", input=text, encoding=None, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and b"alpha is monotone" in done.stdout


def on_a_terminal(arguments, until=None, stop=signal.SIGINT, **environment):
    """Run the command on a pseudo-terminal, and return its exit status and output. Send the signal
    `stop` as soon as the output contains `until`."""
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **environment}
    process = subprocess.Popen(
        [*COMMAND, *arguments], stdout=theirs, stderr=theirs, env=environment
    )
    os.close(theirs)
    seen = b""
    try:
        while chunk := os.read(ours, 4096):
            seen += chunk
            if until and until in seen:
                process.send_signal(stop)
                until = None
    except OSError:  # Reading a pseudo-terminal fails once its program has ended.
        os.close(ours)
    return process.wait(), seen.decode()


def test_colour_is_used_on_a_terminal_unless_the_environment_disables_it():
    assert "\x1b[1;32moptimal" in on_a_terminal([DINNER])[1]
    assert (
        "\x1b"
        not in on_a_terminal([DINNER], NO_COLOR="1")[1] + on_a_terminal([DINNER], TERM="dumb")[1]
    )


def test_progress_shows_and_ctrl_c_prints_the_best_so_far(tmp_path):
    (tmp_path / "hard.scsp").write_text(generators.weighted(n=60, density=0.5) + "show for x[1];")
    status, seen = on_a_terminal([tmp_path / "hard.scsp"], until=b"gap")
    assert status == 130 and re.search(r"best \d+ +lower bound \d+ +gap", seen)
    assert "not proved optimal (interrupted)" in seen and "x = [" in seen
    assert not re.search(r"\bshow\b", seen)


def test_sigterm_acts_as_ctrl_c(tmp_path):
    (tmp_path / "hard.scsp").write_text(generators.weighted(n=60, density=0.5))
    arguments = [tmp_path / "hard.scsp", "--output", tmp_path / "plan.json"]
    status, seen = on_a_terminal(arguments, until=b"gap", stop=signal.SIGTERM)
    assert status == 130 and "not proved optimal (interrupted)" in seen and "x = [" in seen
    assert len(json.loads((tmp_path / "plan.json").read_text())["results"][0]["solutions"]) == 1


def test_sigterm_ends_a_worker_silently_before_it_sets_its_handlers():
    program = """
import os, signal
from scspl.cli import main, run

def fork_and_wait(_):
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    os._exit(0)

os.register_at_fork(after_in_child=lambda: signal.raise_signal(signal.SIGTERM))
run.main = fork_and_wait
print(main.main([]))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("130\n", "")


def test_check_compiles_without_running(tmp_path, capsys):
    (tmp_path / "bad.scsp").write_text("semiring fuzzy; require x;")
    assert main(["check", str(DINNER)]) == 0
    assert main(["check", str(DINNER), str(tmp_path / "bad.scsp")]) == 1
    output, stderr = capsys.readouterr()
    assert (
        "fuzzy, 2 variables, 2 constraints" in output
        and "optimal" not in output
        and "bad.scsp:1:25" in stderr
    )


def test_an_example_is_copied_with_its_data_and_overwrites_nothing(tmp_path, capsys):
    assert main(["examples"]) == 0 and "seating" in capsys.readouterr().out
    assert (
        main(["examples", "seating", str(tmp_path)]) == main([str(tmp_path / "seating.scsp")]) == 0
    )
    (tmp_path / "liking.csv").write_text("mine")
    assert main(["examples", "seating", str(tmp_path)]) == 1
    assert (tmp_path / "liking.csv").read_text() == "mine"


def test_generated_models_have_the_shape_asked_for(capsys):
    def generate(*flags):
        assert main(["generate", *flags]) == 0
        return capsys.readouterr().out

    flags = ["fuzzy", "-n", "10", "-m", "4", "--density", "0.4", "--tightness", "0.25"]
    text = generate(*flags)
    assert text == generate(*flags) != generate(*flags, "--seed", "1")
    tables = scspl.loads(text).problem.constraints
    assert len(tables) == 18 and {
        sum(level == 0 for _, level in table.rows()) for table in tables
    } == {4}
    planted = scspl.solve(scspl.loads(generate("planted", "-n", "7", "-m", "3")).problem, all=True)
    assert [solution.level for solution in planted.solutions] == [1]
    assert (
        scspl.loads(generate("weighted", "--criteria", "3")).problem.semiring.name.count("weighted")
        == 3
    )


def test_a_report_is_never_written_over_the_model(tmp_path, capsys):
    model = tmp_path / "dinner.scsp"
    model.write_bytes(DINNER.read_bytes())
    assert main([str(model), "--html", str(model)]) == 1
    assert "this run reads it" in capsys.readouterr().err
    assert model.read_bytes() == DINNER.read_bytes()
