"""The scripts that make the benchmarks' data. The files here are tiny, and were written for these
tests in the formats of the public suites."""

import importlib
import subprocess
import sys
from pathlib import Path
from random import Random

import pytest

import scspl

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
LIBRARIES = {"vans": "vrplib", "windows": "vrplib", "flexible": "fjsplib", "project": "psplib"}
"""The Python package that the converter needs for each of these families of problems."""

NURSES = """# Two nurses for one week
SECTION_HORIZON
7

SECTION_SHIFTS
# ShiftID, Length in mins, Shifts which cannot follow
E,480,
L,480,E
SECTION_STAFF
A,E=7|L=1,3360,0,7,1,1,1
B,L=0|E=1,480,0,7,1,1,1
SECTION_DAYS_OFF
A,5,6
B,
SECTION_SHIFT_ON_REQUESTS
A,5,E,3
SECTION_SHIFT_OFF_REQUESTS
B,1,E,4
SECTION_COVER
""" + "".join(f"{day},E,{int(day == 1)},100,1\n{day},L,{int(day == 0)},100,1\n" for day in range(7))
LECTURES = """Name: Tiny
Courses: 2
Rooms: 1
Days: 2
Periods_per_day: 2
Curricula: 1
Constraints: 2

COURSES:
art ann 2 2 13
law bob 1 1 5

ROOMS:
hall\t10

CURRICULA:
first 2 art law

UNAVAILABILITY_CONSTRAINTS:
art 1 0
art 1 1

END.
"""
POINTS = (
    "DIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\n{}NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 0 5.6e+00\n"
)
MATRIX = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n"
VANS = POINTS.format("CAPACITY : 10\n") + "DEMAND_SECTION\n1 0\n2 6\n3 6\nDEPOT_SECTION\n1\n-1\nEOF"
WINDOWS = """TINY

VEHICLE
NUMBER     CAPACITY
  2          50

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE TIME

    0      0      0      0      0     99      0
    1      3      4     10      0      6      9
    2      6      8     10      0     11      2
"""
PROJECT = """****
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          1           3
   2        1          0
   3        1          0
****
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  R 2
----
  1      1     2       1    3
  2      1     4       1    2
  3      1     5       1    0
****
RESOURCEAVAILABILITIES:
  R 1  R 2
    9    4
****
"""

# The family, the file's name, its text, the instance's name, and the optimum. In the comments,
# the numbers in brackets are the parts of the optimal cost.
FILES = [
    # A cannot work E after L, so B works E on day 1 (4). A is on leave on day 5 (3).
    ("nurses", "Instance9.txt", NURSES, "9", "7"),
    # Three students have no seat in two lectures (6), art is taught on one day instead of two (5),
    # and the law lecture has no adjacent lecture of its curriculum (2).
    ("lectures", "tiny.ctt", LECTURES, "tiny", "13"),
    ("jobshop", "tiny", "# A comment\n2 2\n0 3 1 2\n1 4 0 1\n", "tiny", "6"),
    ("tour", "points.tsp", POINTS.format("") + "EOF\n", "points", "14"),
    ("tour", "full.tsp", MATRIX.format("FULL_MATRIX") + "0 1 9\n9 0 2\n4 9 0\n", "full", "7"),
    ("tour", "lower.tsp", MATRIX.format("LOWER_DIAG_ROW") + "0 1\n0 2 4 0\nEOF\n", "lower", "7"),
    ("vans", "tiny.vrp", VANS, "tiny", "22"),
    ("windows", "T1.txt", WINDOWS, "T1", "300"),
    ("flexible", "from0.txt", "2 2\n2 1 0 3 2 0 1 1 5\n1 2 0 4 1 6\n", "from0", "6"),
    ("flexible", "from1.fjs", "2 2 1.5\n2 1 1 3 2 1 1 2 5\n1 2 1 4 2 6\n", "from1", "6"),
    ("project", "tiny.sm", PROJECT, "tiny", "7"),
    ("strip", "ins-0.txt", "4\n3\n3 2\n2 1\n1 3\n", "ins-0", "3"),
    # With 21 periods, the exams of a student can be more than five periods apart.
    ("exams", "yor-f-83.stu", "0001 0002 \n0002 0003 \n\n", "yor-f-83", "0"),
    ("knapsack", "3_1.in", "3 2\n5\n2 4 1\n3 5 7\n4 1 1\n1\n9 8\n", "2D-3_1", "(9, 8)"),
    ("knapsack", "2_1.in", "2 3\n5\n2 4 1 2\n4 5 7 3\n1\n5 7 3\n", "3D-2_1", "(5, 7, 3)"),
]


@pytest.fixture
def script(monkeypatch):
    """Imports a module of benchmarks/."""
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


@pytest.fixture
def convert(script, tmp_path):
    """`convert(family, name, text)` saves a file, and converts it into the folder `data`."""

    def run(family, name, text, *options):
        if family in LIBRARIES:
            pytest.importorskip(LIBRARIES[family])
        (tmp_path / name).write_text(text)
        script("convert").main([str(tmp_path / "data"), family, str(tmp_path / name), *options])

    return run


@pytest.fixture
def load(script, tmp_path):
    """`load("family/instance")` compiles the family's model with the instance's converted data."""

    def problem(name):
        return scspl.load(
            script("harness").copy_with_model(tmp_path / "data", name, tmp_path)
        ).problem

    return problem


@pytest.mark.parametrize(
    ("family", "name", "text", "instance", "optimum"), FILES, ids=[f"{f[0]}-{f[3]}" for f in FILES]
)
def test_a_converted_file_gives_the_known_optimum(
    convert, load, family, name, text, instance, optimum
):
    convert(family, name, text)
    problem = load(f"{family}/{instance}")
    result = scspl.solve(problem)
    assert result.status == "optimal"
    assert [problem.semiring.format(solution.level) for solution in result.solutions] == [optimum]


@pytest.mark.parametrize("family", sorted({file[0] for file in FILES}))
@pytest.mark.parametrize("text", ["", "<html>\n<p>Not found</p>\n"], ids=["empty", "a web page"])
def test_a_file_of_another_format_is_refused(convert, tmp_path, family, text):
    with pytest.raises(SystemExit, match=r"error: cannot convert .*bad\.txt as an? .*: \w"):
        convert(family, "bad.txt", text)
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("family", "text", "reason"),
    [
        ("nurses", NURSES.replace("100,1", "50,1"), "only the cover weights 100 and 1"),
        ("nurses", NURSES.replace("A,5,E,3", "A,5,E"), "expected 4 values in 'A,5,E'"),
        ("lectures", LECTURES.replace("Rooms: 1", "Rooms: 2"), "line 17: expected a whole number"),
        ("jobshop", "2 2\n0 3 1 2\n1 4\n", "the file ends where a whole number is expected"),
        ("jobshop", "1 2\n3 1 4 2\n", "does not use each of the machines"),
        ("tour", POINTS.format("").replace("EUC_2D", "GEO"), "not GEO"),
        ("tour", POINTS.format("").replace("3 4", "3 x"), "line 5: expected a number, found 'x'"),
        ("vans", VANS.replace("1\n-1", "2\n-1"), "the first place must be the only depot"),
        ("windows", WINDOWS.replace(" 11 ", " 1x "), "customer 2 has a value"),
        ("flexible", "2 2\n1 1 1 3\n", "a line for each of 2 jobs"),
        ("flexible", "1 2\n1 2 1 3 2\n", "job 1"),
        ("project", PROJECT.replace("R 2\n    9", "N 1\n    9"), "not renewable"),
        ("strip", "4\n1\n3 2\n2 1\n", "line 4: expected the end of the file"),
        ("exams", "1 2\n", "give it with --periods"),
    ],
    ids=lambda value: value[:12],
)
def test_the_error_says_what_is_wrong(convert, family, text, reason):
    with pytest.raises(SystemExit, match=reason):
        convert(family, "bad.txt", text)


def test_the_number_of_periods_can_be_given(convert, load):
    convert("exams", "two.stu", "1 2\n", "--periods", "3")
    assert scspl.solve(load("exams/two")).level == 8


def test_generated_data_depends_only_on_the_seed(script):
    for generator in script("generate").GENERATORS.values():
        assert generator(Random(1)) == generator(Random(1)) != generator(Random(2))


def test_the_models_read_the_generated_data(script, load, tmp_path):
    generate = script("generate")
    generate.main([str(tmp_path / "data")])
    sizes = {"conference": 24, "graded": 40, "options": 24, "paths": 244, "production": 520}
    sizes |= {"rights": 40, "services": 30, "teams": 150, "temporal": 40, "wedding": 60}
    # `sites` and `workshop` take seconds to compile.
    assert {family: len(load(f"{family}/seed0").variables) for family in sizes} == sizes


def test_a_benchmark_runs_without_other_solvers_and_lists_the_missing_instances(convert, tmp_path):
    convert("jobshop", "ta11", "2 2\n0 3 1 2\n1 4 0 1\n")
    command = [sys.executable, BENCHMARKS / "routes_and_schedules.py", tmp_path / "data"]
    done = subprocess.run(
        [*command, "--only", "jobshop", "--no-peers"], capture_output=True, text=True
    )
    assert "| jobshop/ta11 | 1,357 | 6 (-99.6%), proved in " in done.stdout, done.stderr
    assert "CP-SAT" not in done.stdout
    assert "left out: jobshop/ta31, jobshop/ta51" in done.stderr
