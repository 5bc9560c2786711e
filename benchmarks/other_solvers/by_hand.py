"""The models that a user of CP-SAT would write by hand. Prints the status, cost and lower bound."""

import argparse
import csv
import itertools
from collections import defaultdict
from pathlib import Path

from ortools.sat.python import cp_model


def read_rows(path: Path) -> list[list]:
    with path.open(newline="") as file:
        return [[int(c) if c.lstrip("-").isdigit() else c for c in row] for row in csv.reader(file)]


def read_mapping(path: Path) -> dict:
    """The last column, with the other columns as its key."""
    return {row[0] if len(row) == 2 else tuple(row[:-1]): row[-1] for row in read_rows(path)[1:]}


def read_matrix(path: Path) -> dict[object, dict]:
    header, *rows = read_rows(path)
    return {row[0]: dict(zip(header[1:], row[1:], strict=True)) for row in rows}


def positive_part(model: cp_model.CpModel, expression: object, largest: int) -> cp_model.IntVar:
    """A variable that equals max(0, expression) when it is minimised."""
    variable = model.new_int_var(0, largest, "")
    model.add(variable >= expression)
    return variable


def any_of(model: cp_model.CpModel, literals: list) -> cp_model.IntVar:
    variable = model.new_bool_var("")
    model.add_max_equality(variable, literals)
    return variable


def nurses(model: cp_model.CpModel, folder: Path) -> list:
    staff, most, may_follow, needed = (
        read_matrix(folder / f"{name}.csv") for name in ("staff", "most", "may_follow", "needed")
    )
    minutes, days, shifts = read_mapping(folder / "shifts.csv"), len(needed), list(needed[0])
    x = {key: model.new_bool_var("") for key in itertools.product(staff, range(days), minutes)}
    for n, contract in staff.items():
        off = [x[n, d, "off"] for d in range(days)]
        for d in range(days):
            model.add_exactly_one(x[n, d, s] for s in minutes)
        for d, s in itertools.product(range(days - 1), shifts):
            forbidden = [x[n, d + 1, t] for t in shifts if not may_follow[s][t]]
            model.add_at_most_one([x[n, d, s], *forbidden])
        for s in shifts:
            model.add(sum(x[n, d, s] for d in range(days)) <= most[n][s])
        worked = sum(minutes[s] * x[n, d, s] for d in range(days) for s in shifts)
        model.add_linear_constraint(worked, contract["least_minutes"], contract["most_minutes"])
        for d in range(days - contract["longest_run"]):
            model.add_bool_or(off[d : d + contract["longest_run"] + 1])
        # No run of working days, or of days off, is shorter than the contract allows.
        on = [~literal for literal in off]
        for ends, shortest in (off, contract["shortest_run"]), (on, contract["shortest_break"]):
            for k in range(1, shortest):
                for d in range(days - k - 1):
                    model.add_bool_or([~ends[d], *ends[d + 1 : d + k + 1], ~ends[d + k + 1]])
        weekends = sum(any_of(model, [on[d], on[d + 1]]) for d in range(5, days, 7))
        model.add(weekends <= contract["weekends"])
    for n, d in read_mapping(folder / "leave.csv"):
        model.add(x[n, d, "off"] == 1)
    costs = [weight * (1 - x[key]) for key, weight in read_mapping(folder / "wanted.csv").items()]
    costs += [weight * x[key] for key, weight in read_mapping(folder / "unwanted.csv").items()]
    for d, s in itertools.product(needed, shifts):
        under, over = model.new_int_var(0, needed[d][s], ""), model.new_int_var(0, len(staff), "")
        model.add(sum(x[n, d, s] for n in staff) + under - over == needed[d][s])
        costs.append(100 * under + over)
    return costs


def lectures(model: cp_model.CpModel, folder: Path) -> list:
    courses = read_matrix(folder / "courses.csv")
    teacher, seats, takes, week = (
        read_mapping(folder / f"{name}.csv") for name in ("teachers", "rooms", "curricula", "week")
    )
    hours, periods, costs = week["hours"], range(week["days"] * week["hours"]), []
    x = {key: model.new_bool_var("") for key in itertools.product(courses, periods, seats)}
    meets = {key: model.new_bool_var("") for key in itertools.product(courses, periods)}
    for c, course in courses.items():
        standing = {r: course["students"] - seats[r] for r in seats}
        for p in periods:
            model.add(sum(x[c, p, r] for r in seats) == meets[c, p])
            costs += [standing[r] * x[c, p, r] for r in seats if standing[r] > 0]
        model.add(sum(meets[c, p] for p in periods) == course["lectures"])
        days = sum(
            any_of(model, [meets[c, d * hours + h] for h in range(hours)])
            for d in range(week["days"])
        )
        costs.append(5 * positive_part(model, course["days"] - days, course["days"]))
        rooms = sum(any_of(model, [x[c, p, r] for p in periods]) for r in seats)
        costs.append(positive_part(model, rooms - 1, len(seats)))
    for key in read_mapping(folder / "away.csv"):
        model.add(meets[key] == 0)
    for p in periods:
        for r in seats:
            model.add_at_most_one(x[c, p, r] for c in courses)
        for t in dict.fromkeys(teacher.values()):
            model.add_at_most_one(meets[c, p] for c in courses if teacher[c] == t)
    for curriculum in dict.fromkeys(curriculum for curriculum, _ in takes):
        busy = [model.new_bool_var("") for _ in periods]
        for p in periods:
            model.add(sum(meets[c, p] for c in courses if (curriculum, c) in takes) == busy[p])
            adjacent = sum(busy[q] for q in (p - 1, p + 1) if q // hours == p // hours)
            costs.append(2 * positive_part(model, busy[p] - adjacent, 1))
    return costs


def jobshop(model: cp_model.CpModel, folder: Path) -> list:
    machine, length = read_matrix(folder / "machine.csv"), read_matrix(folder / "length.csv")
    horizon = sum(sum(steps.values()) for steps in length.values())
    makespan, intervals = model.new_int_var(0, horizon, ""), defaultdict(list)
    for job, steps in length.items():
        end = 0
        for step, duration in steps.items():
            start = model.new_int_var(0, horizon, "")
            interval = model.new_fixed_size_interval_var(start, duration, "")
            intervals[machine[job][step]].append(interval)
            model.add(start >= end)
            end = start + duration
        model.add(makespan >= end)
    for on_one_machine in intervals.values():
        model.add_no_overlap(on_one_machine)
    return [makespan]


def tour(model: cp_model.CpModel, folder: Path) -> list:
    distance = read_matrix(folder / "distance.csv")
    arcs = [(a - 1, b - 1, model.new_bool_var("")) for a, b in itertools.permutations(distance, 2)]
    model.add_circuit(arcs)
    return [distance[a + 1][b + 1] * taken for a, b, taken in arcs]


MODELS = {"nurses": nurses, "lectures": lectures, "jobshop": jobshop, "tour": tour}
"""Each function adds the constraints to the model, and returns the terms of the objective."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=MODELS)
    parser.add_argument("folder", type=Path, help="the instance's CSV files")
    parser.add_argument("seconds", type=float)
    parser.add_argument("workers", type=int, nargs="?", default=1)
    arguments = parser.parse_args()
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    model.minimize(sum(MODELS[arguments.family](model, arguments.folder)))
    solver.parameters.max_time_in_seconds = arguments.seconds
    solver.parameters.num_workers = arguments.workers
    status = solver.status_name(solver.solve(model)).lower()
    cost = round(solver.objective_value) if status in ("optimal", "feasible") else "-"
    print(status, cost, round(solver.best_objective_bound))


if __name__ == "__main__":
    main()
