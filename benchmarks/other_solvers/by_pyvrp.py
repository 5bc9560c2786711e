"""Runs PyVRP on one core, for `tour`, `vans` or `windows`. Prints the cost of its best solution."""

import argparse
import csv
import math
from pathlib import Path
from typing import NamedTuple

from pyvrp import Model
from pyvrp.stop import MaxRuntime


class Place(NamedTuple):
    x: float = 0
    y: float = 0
    demand: float = 0
    opens: float | None = None
    closes: float | None = None
    service: float | None = None

    def window(self) -> dict[str, int]:
        """PyVRP's arguments for the time window. As in windows.scsp, the unit is a tenth."""
        if self.opens is None:
            return {}
        return {"tw_early": int(10 * self.opens), "tw_late": int(10 * self.closes)}


def read_rows(path: Path) -> list[list[str]]:
    with path.open(newline="") as file:
        return list(csv.reader(file))[1:]


def rounded_distance(family: str, a: Place, b: Place) -> int:
    """The distance as vans.scsp or windows.scsp rounds it."""
    exact = math.dist((a.x, a.y), (b.x, b.y))
    return int(exact + 0.5) if family == "vans" else int(10 * exact)


def build(family: str, folder: Path) -> Model:
    if family == "tour":
        distances = [list(map(int, row[1:])) for row in read_rows(folder / "distance.csv")]
        places, fleet = [Place()] * len(distances), {"vans": 1, "capacity": 0}
    else:
        places = [Place(*map(float, row[1:])) for row in read_rows(folder / "places.csv")]
        fleet = {name: int(count) for name, count in read_rows(folder / "fleet.csv")}
        distances = [[rounded_distance(family, a, b) for b in places] for a in places]
    model = Model()
    locations = [model.add_location(place.x, place.y) for place in places]
    model.add_depot(locations[0])
    model.add_vehicle_type(fleet["vans"], capacity=fleet["capacity"], **places[0].window())
    for location, place in zip(locations[1:], places[1:], strict=True):
        service = int(10 * (place.service or 0))
        model.add_client(
            location, delivery=int(place.demand), service_duration=service, **place.window()
        )
    for origin, row in zip(locations, distances, strict=True):
        for destination, distance in zip(locations, row, strict=True):
            model.add_edge(origin, destination, distance=distance, duration=distance)
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=["tour", "vans", "windows"])
    parser.add_argument("folder", type=Path, help="the instance's CSV files")
    parser.add_argument("seconds", type=float)
    arguments = parser.parse_args()
    model = build(arguments.family, arguments.folder)
    print(model.solve(MaxRuntime(arguments.seconds), display=False).cost())


if __name__ == "__main__":
    main()
