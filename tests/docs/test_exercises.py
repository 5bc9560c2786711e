"""The tutorial's exercises accept a correct solution, and reject a solution with a small mistake.

An exercise is marked by `scspl compare`, which compares the student's model with the lesson's
*marking model*. solutions/N.scsp holds what a student adds to the incomplete model of lesson N.
"""

import json
import shlex
from pathlib import Path

import pytest

from scspl.cli.main import main
from scspl.playground import manual

HERE = Path(__file__).parent
LESSONS = {
    int(name.removeprefix("tutorial/").partition("-")[0]): name
    for name in manual.page_sections()
    if name.startswith("tutorial/") and name != "tutorial/README"
}

# A likely mistake in each solution: the right text, the wrong text, and the relation that `compare`
# then reports. A model is "above" if it rates some assignments better than the marking model does,
# and "below" if it rates some worse.
MISTAKES = {
    1: ("cem == mon implies ann == mon", "cem != mon", "below"),
    2: ("require alldifferent(job);", "", "above"),
    3: ("min(50 + 80, 110 + 40)", "min(50, 110) + min(80, 40)", "above"),
    4: ("19 -> 0.3;", "19 -> 0.7;", "above"),
    5: ("large -> (220, 1)", "large -> (220, 0)", "below"),
    6: ("-max(", "-sum(", "above"),
    7: ("h <= 8", "h < 8", "below"),
    8: ("abs(q[i] - q[j])", "q[i] - q[j]", "above"),
    9: ("<= cars[c].Seats", "<= cars[c].Seats + 1", "above"),
}

every_lesson = pytest.mark.parametrize("number", LESSONS)


@pytest.fixture
def mark(tmp_path, monkeypatch, capsys):
    """Marks an answer with just the files and the command that the playground gives a student."""
    monkeypatch.chdir(tmp_path)

    def marked(number, answer):
        exercise = manual.render(LESSONS[number], {}).workspaces[-1]
        assert exercise.command == f"compare exercise{number}.scsp marking/{number}.scsp"
        for name, data in exercise.files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_bytes(data)
        with Path(f"exercise{number}.scsp").open("a", encoding="utf-8") as model:
            model.write(answer)
        status = main([*shlex.split(exercise.command), "--json"])
        (result,) = json.loads(capsys.readouterr().out)["results"]
        return status, result["relation"]

    return marked


def solution(number):
    return (HERE / "solutions" / f"{number}.scsp").read_text("utf-8")


@every_lesson
def test_the_solution_passes(number, mark):
    assert mark(number, solution(number)) == (0, "equivalent")


@every_lesson
def test_a_solution_with_a_small_mistake_fails(number, mark):
    right, wrong, relation = MISTAKES[number]
    assert solution(number).count(right) == 1
    assert mark(number, solution(number).replace(right, wrong)) == (3, relation)
