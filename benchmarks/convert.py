"""Converts the files of public benchmark suites into the CSV files that the models read.

Each file becomes the folder DATA/FAMILY/INSTANCE. README.md says where the suites are.
"""

import argparse
import math
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from harness import Tables, write_tables


class FormatError(ValueError):
    """The file is not in its family's format, or it uses a feature that the model lacks."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise FormatError(message)


class Words:
    """Reads a text word by word. A line that starts with # is a comment."""

    def __init__(self, text: str) -> None:
        self._words = (
            (number, word)
            for number, line in enumerate(text.splitlines(), 1)
            if not line.startswith("#")
            for word in line.split()
        )

    def _read(self, expected: str, pattern: str) -> str:
        line, word = next(self._words, (0, None))
        require(word, f"the file ends where {expected} is expected")
        require(re.fullmatch(pattern, word), f"line {line}: expected {expected}, found {word!r}")
        return word

    def name(self) -> str:
        return self._read("a name", r".+")

    def number(self) -> int:
        return int(self._read("a whole number", r"\d+"))

    def numbers(self, count: int) -> list[int]:
        return [self.number() for _ in range(count)]

    def decimal(self) -> float:
        return float(self._read("a number", r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"))

    def keyword(self, word: str) -> None:
        self._read(word, re.escape(word))

    def end(self) -> None:
        for line, word in self._words:
            raise FormatError(f"line {line}: expected the end of the file, found {word!r}")


def numbered(rows: Iterable[Sequence[object]], first: int = 1) -> list[list[object]]:
    return [[number, *row] for number, row in enumerate(rows, first)]


def _sections(text: str) -> dict[str, list[list[str]]]:
    """The comma-separated rows under each SECTION_ heading, without the comments."""
    parts = re.split(r"^(SECTION_\w+)\s*$", re.sub(r"#.*", "", text), flags=re.MULTILINE)
    return {
        heading: [line.split(",") for line in body.split()]
        for heading, body in zip(parts[1::2], parts[2::2], strict=True)
    }


def nurses(path: Path) -> Tables:
    sections = _sections(path.read_text())

    def rows(name: str, width: int | None = None) -> list[list[str]]:
        heading = f"SECTION_{name}"
        require(heading in sections, f"there is no {heading}")
        for row in sections[heading]:
            message = f"{heading}: expected {width} values in {','.join(row)!r}"
            require(width in (None, len(row)), message)
        return sections[heading]

    days = range(int(rows("HORIZON", 1)[0][0]))
    minutes = {shift: int(length) for shift, length, _ in rows("SHIFTS", 3)}
    cannot_follow = {shift: others.split("|") for shift, _, others in rows("SHIFTS")} | {"off": []}
    staff, most = [], []
    for nurse, limits, *contract in rows("STAFF", 8):
        staff.append([nurse, *map(int, contract)])
        limit = dict(entry.split("=") for entry in limits.split("|"))
        most.append([nurse, *(int(limit[shift]) for shift in minutes)])
    needed = {}
    for day, shift, count, under, over in rows("COVER", 5):
        require((under, over) == ("100", "1"), "the model has only the cover weights 100 and 1")
        needed[int(day), shift] = int(count)
    may_follow = [
        [first, *(int(second not in forbidden) for second in cannot_follow)]
        for first, forbidden in cannot_follow.items()
    ]
    leave = [[nurse, int(day), 1] for nurse, *off in rows("DAYS_OFF") for day in off if day]
    contract_header = "most_minutes least_minutes longest_run shortest_run shortest_break weekends"
    request_header = ["nurse", "day", "shift", "weight"]
    return {
        "staff": [["nurse", *contract_header.split()], *staff],
        "shifts": [["shift", "minutes"], *minutes.items(), ["off", 0]],
        "most": [["nurse", *minutes], *most],
        "may_follow": [["first", *cannot_follow], *may_follow],
        "leave": [["nurse", "day", "leave"], *leave],
        "wanted": [request_header, *rows("SHIFT_ON_REQUESTS", 4)],
        "unwanted": [request_header, *rows("SHIFT_OFF_REQUESTS", 4)],
        "needed": [["day", *minutes], *([d, *(needed[d, s] for s in minutes)] for d in days)],
    }


def lectures(path: Path) -> Tables:
    words = Words(path.read_text())
    words.keyword("Name:")
    words.name()
    count = {}
    for key in "Courses", "Rooms", "Days", "Periods_per_day", "Curricula", "Constraints":
        words.keyword(f"{key}:")
        count[key] = words.number()
    hours = count["Periods_per_day"]
    words.keyword("COURSES:")
    courses, teachers = [], []
    for _ in range(count["Courses"]):
        course = words.name()
        teachers.append([course, words.name()])
        courses.append([course, *words.numbers(3)])
    words.keyword("ROOMS:")
    rooms = [[words.name(), words.number()] for _ in range(count["Rooms"])]
    words.keyword("CURRICULA:")
    curricula = []
    for _ in range(count["Curricula"]):
        curriculum = words.name()
        curricula += [[curriculum, words.name(), 1] for _ in range(words.number())]
    words.keyword("UNAVAILABILITY_CONSTRAINTS:")
    away = []
    for _ in range(count["Constraints"]):
        course, day, hour = words.name(), words.number(), words.number()
        away.append([course, day * hours + hour, 1])
    words.keyword("END.")
    return {
        "courses": [["course", "lectures", "days", "students"], *courses],
        "teachers": [["course", "teacher"], *teachers],
        "rooms": [["room", "seats"], *rooms],
        "curricula": [["curriculum", "course", "takes"], *curricula],
        "away": [["course", "period", "away"], *away],
        "week": [["what", "count"], ["days", count["Days"]], ["hours", hours]],
    }


def jobshop(path: Path) -> Tables:
    words = Words(path.read_text())
    job_count, machine_count = words.numbers(2)
    jobs = [words.numbers(2 * machine_count) for _ in range(job_count)]
    words.end()
    for number, job in enumerate(jobs, 1):
        message = f"job {number} does not use each of the machines 0 to {machine_count - 1} once"
        require(sorted(job[0::2]) == list(range(machine_count)), message)
    header = ["job", *range(1, machine_count + 1)]
    return {
        "machine": [header, *numbered(job[0::2] for job in jobs)],
        "length": [header, *numbered(job[1::2] for job in jobs)],
    }


def tour(path: Path) -> Tables:
    # The package vrplib reads most of TSPLIB's format, but not LOWER_DIAG_ROW.
    header, *sections = re.split(r"^\s*\w+_SECTION.*", path.read_text(), flags=re.MULTILINE)
    fields = dict(re.findall(r"(\w+)\s*:\s*(\S+)", header))
    require(sections and "DIMENSION" in fields, "there is no DIMENSION or no data section")
    cities, words = range(int(fields["DIMENSION"])), Words("\n" * header.count("\n") + sections[0])
    kind = fields["EDGE_WEIGHT_TYPE"]
    if kind == "EXPLICIT":
        kind = fields["EDGE_WEIGHT_FORMAT"]
    if kind == "EUC_2D":
        points = [(words.number(), words.decimal(), words.decimal())[1:] for _ in cities]
        rows = [[int(math.dist(a, b) + 0.5) for b in points] for a in points]
    elif kind == "FULL_MATRIX":
        rows = [words.numbers(len(cities)) for _ in cities]
    elif kind == "LOWER_DIAG_ROW":
        triangle = [words.numbers(city + 1) for city in cities]
        rows = [[triangle[max(a, b)][min(a, b)] for b in cities] for a in cities]
    else:
        raise FormatError(f"distances must be EUC_2D, FULL_MATRIX or LOWER_DIAG_ROW, not {kind}")
    return {"distance": [["city", *(city + 1 for city in cities)], *numbered(rows)]}


def vans(path: Path) -> Tables:
    import vrplib

    data = vrplib.read_instance(path, compute_edge_weights=False)
    require(data["edge_weight_type"] == "EUC_2D", "the EDGE_WEIGHT_TYPE must be EUC_2D")
    require(list(data["depot"]) == [0], "the first place must be the only depot")
    places = [[*xy, int(d)] for xy, d in zip(data["node_coord"], data["demand"], strict=True)]
    require(len(places) == data["dimension"], "the number of places differs from DIMENSION")
    # The suites do not limit the number of vans, but the model needs a limit. The best solution
    # may use more vans than the total demand requires, so there are some spare vans.
    fewest = math.ceil(sum(data["demand"]) / data["capacity"])
    fleet = [["vans", fewest + 2 + fewest // 10], ["capacity", data["capacity"]]]
    return {
        "places": [["place", "x", "y", "demand"], *numbered(places)],
        "fleet": [["what", "count"], *fleet],
    }


def windows(path: Path) -> Tables:
    import vrplib

    data = vrplib.read_instance(path, instance_format="solomon", compute_edge_weights=False)
    columns = (data[name] for name in ("node_coord", "demand", "time_window", "service_time"))
    places = [[*xy, d, *window, service] for xy, d, window, service in zip(*columns, strict=True)]
    for number, place in enumerate(places):
        # vrplib reads anything other than a whole number as -1.
        require(-1 not in place, f"customer {number} has a value that is not a whole number")
    header = ["place", "x", "y", "demand", "opens", "closes", "service"]
    return {
        "places": [header, *numbered(places, first=0)],
        "fleet": [["what", "count"], ["vans", data["vehicles"]], ["capacity", data["capacity"]]],
    }


def flexible(path: Path) -> Tables:
    import fjsplib

    data = fjsplib.read(path)
    require(len(data.jobs) == data.num_jobs, f"expected a line for each of {data.num_jobs} jobs")
    # fjsplib accepts a line that is too short or too long.
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    for job, (steps, line) in enumerate(zip(data.jobs, lines[1:], strict=True), 1):
        expected = 1 + sum(1 + 2 * len(choices) for choices in steps)
        require(len(line) == expected, f"the line of job {job} has too few or too many numbers")
    rows = [
        (job, step, machine, length)
        for job, steps in enumerate(data.jobs, 1)
        for step, choices in enumerate(steps, 1)
        for machine, length in choices
    ]
    # Copies of the suite number the machines from 0 or from 1. The CSV file starts at 1.
    first_machine = min(machine for _, _, machine, _ in rows)
    rows = [(job, step, machine - first_machine + 1, length) for job, step, machine, length in rows]
    return {"lengths": [["job", "step", "machine", "length"], *rows]}


def project(path: Path) -> Tables:
    import psplib

    data = psplib.parse(path, instance_format="psplib")
    require(all(len(task.modes) == 1 for task in data.activities), "a task has several modes")
    require(all(crew.renewable for crew in data.resources), "a resource is not renewable")
    crews = {f"crew{number}": crew.capacity for number, crew in enumerate(data.resources, 1)}
    tasks = ([task.modes[0].duration, *task.modes[0].demands] for task in data.activities)
    order = [
        [first, second + 1]
        for first, task in enumerate(data.activities, 1)
        for second in task.successors
    ]
    return {
        "tasks": [["task", "length", *crews], *numbered(tasks)],
        "crews": [["crew", "size"], *crews.items()],
        "order": [["first", "second"], *order],
    }


def strip(path: Path) -> Tables:
    words = Words(path.read_text())
    width, count = words.numbers(2)
    parts = [words.numbers(2) for _ in range(count)]
    words.end()
    return {
        "parts": [["part", "width", "height"], *numbered(parts)],
        "roll": [["what", "size"], ["width", width]],
    }


_EXAM_PERIODS = {"yor-f-83": 21, "tre-s-92": 23}
"""Carter's files do not contain the number of periods."""


def exams(path: Path, periods: int | None = None) -> Tables:
    students = []
    for number, line in enumerate(path.read_text().splitlines(), 1):
        require(re.fullmatch(r"[\d\s]*", line), f"line {number}: expected the numbers of exams")
        if line.strip():
            students.append(line.split())
    require(students, "there is no student")
    periods = periods or _EXAM_PERIODS.get(path.stem)
    require(periods, "the number of periods is not known for this file; give it with --periods")
    rows = [[student, int(exam)] for student, taken in enumerate(students, 1) for exam in taken]
    return {
        "enrolments": [["student", "exam"], *rows],
        "session": [["what", "count"], ["periods", periods]],
    }


def knapsack(path: Path) -> Tables:
    words = Words(path.read_text())
    item_count, objectives, capacity = words.numbers(3)
    items = [words.numbers(1 + objectives) for _ in range(item_count)]
    front = [words.numbers(objectives) for _ in range(words.number())]
    words.end()
    require(objectives in (2, 3), "there are models only for two and for three objectives")
    gains = [f"gain{number}" for number in range(1, objectives + 1)]
    return {
        "items": [["item", "weight", *gains], *numbered(items)],
        "bag": [["what", "size"], ["capacity", capacity]],
        "front": [gains, *front],
    }


class Suite(NamedTuple):
    read: Callable[..., Tables]
    format: str


SUITES = {
    "nurses": Suite(nurses, "an instance of Curtois and Qu's shift scheduling benchmark"),
    "lectures": Suite(lectures, "a .ctt file of ITC 2007, track 3"),
    "jobshop": Suite(jobshop, "a job shop in the OR-Library's format"),
    "tour": Suite(tour, "a .tsp file of TSPLIB"),
    "vans": Suite(vans, "a .vrp file of CVRPLIB"),
    "windows": Suite(windows, "a routing problem in Solomon's format"),
    "flexible": Suite(flexible, "a flexible job shop in Brandimarte's format"),
    "project": Suite(project, "a .sm file of PSPLIB"),
    "strip": Suite(strip, "a strip packing problem (the width, the count, then the rectangles)"),
    "exams": Suite(exams, "a .stu file of Carter's benchmark"),
    "knapsack": Suite(knapsack, "a .in file of mobkp-instances"),
}


def instance_name(family: str, path: Path, tables: Tables) -> str:
    """The name by which the benchmarks and their tables know the instance."""
    if family == "knapsack":  # The suite uses the same file names for each number of objectives.
        return f"{len(tables['front'][0])}D-{path.stem}"
    return path.stem.removeprefix("Instance") if family == "nurses" else path.stem


def main(command_line: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder to write into")
    parser.add_argument("family", choices=SUITES)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--periods", type=int, help="for exams: the number of periods")
    arguments = parser.parse_args(command_line)
    suite = SUITES[arguments.family]
    if arguments.periods is not None and (arguments.family != "exams" or arguments.periods < 1):
        parser.error("--periods takes a positive number, and is only for exams")
    options = {"periods": arguments.periods} if arguments.periods else {}
    for path in arguments.files:
        failure = f"error: cannot convert {path} as {suite.format}"
        try:
            tables = suite.read(path, **options)
        except ImportError as error:
            sys.exit(f'error: {error.name} is not installed; run `pip install ".[benchmarks]"`')
        except OSError as error:
            sys.exit(f"error: cannot read {path}: {error.strerror}")
        except KeyError as error:
            sys.exit(f"{failure}: there is no entry for {error}")
        except IndexError:
            sys.exit(f"{failure}: a line or a section is too short")
        except (ValueError, TypeError, RuntimeError) as error:  # The libraries raise all three.
            sys.exit(f"{failure}: {error}")
        folder = arguments.data / arguments.family / instance_name(arguments.family, path, tables)
        write_tables(folder, tables)
        print(folder)


if __name__ == "__main__":
    main()
