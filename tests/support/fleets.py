"""Random routing models that exercise the special cases of CP-SAT's encoding on arcs.

In a model, `r[v]` is the route of vehicle v: a sequence variable over the items. `legs(r[v])` are
its pairs of consecutive items, and 0 is the depot. `t[c]` is the time at item c. The random data
are `far` (distances), `wait` (travel times), `need` (demands), `change` (amounts that can be
negative), `room` (the capacity) and `kind` (the type of a vehicle).
"""

import itertools
import math
import random

import scspl
from support.sequences import SEMIRINGS, arrangements

TRIP = "legs(r[v], start = 0, end = 0)"
COSTS = (
    f"sum(far[a, b] for (a, b) in {TRIP})",
    f"kind[v] * sum(far[a, b] for (a, b) in {TRIP})",
    "sum(far[a, b] for (a, b) in legs(r[v], start = kind[v] - 1))",
    "if size(r[v]) > 0 then 3 * kind[v] else 0",
    "if r[v] == [] then 4 else far[r[v][size(r[v])], 0]",
    "20 + sum(change[c] for c in r[v]) + count(far[a, b] > 3 for (a, b) in legs(r[v]))",
    "if 1 in r[v] and 2 in r[v] then 5 else 0",
    "sum(far[a, b] * x for (a, b) in legs(r[v]))",
    "sum(position(c, r[v]) * need[c] for c in r[v])",
    "2 * size(r[v]) * kind[v]",
)
"""Cost formulas for one list, `r[v]`."""
TOTALS = (
    f"sum(far[a, b] for v in List, (a, b) in {TRIP})",
    f"max(sum(far[a, b] for (a, b) in {TRIP}) for v in List)",
    "3 * count(size(r[v]) > 0 for v in List)",
    "sum(kind[v] * size(r[v]) for v in List) + count(1 in r[v] and 3 in r[v] for v in List)",
    "if any(far[a, b] > 4 for v in List, (a, b) in legs(r[v])) then 4 else 0",
    "abs(size(r[1]) - size(r[size(List)]))",
)
"""Cost formulas that read several lists."""
CONDITIONS = (
    "for v in List { require sum(need[c] for c in r[v]) <= room; }",
    "for v in List { require sum(need[c] / 2 for c in Item where c in r[v]) < kind[v] + 1; }",
    "for v in List { require sum(change[c] for c in r[v]) <= 1; }",
    f"for v in List {{ require sum(far[a, b] for (a, b) in {TRIP}) <= 3 * room; }}",
    "require all(size(r[v]) <= 1 + kind[v] for v in List);",
    "for v in List, (a, b) in legs(r[v]) { require far[a, b] != 1 + kind[v]; }",
    "for v in List { require 1 in r[v] implies 2 in r[v] and position(1, r[v]) < position(2, r[v]); }",
    "for v in List, c in r[v] where c == 3 { require not 1 in r[v]; }",
    "for v in List where kind[v] == 1 { require not 2 in r[v]; }",
    "for v in List { require size(r[v]) == 0 or r[v][1] != 2; }",
    "for v in List { require size(r[v]) > 0; }",
)
TIMES = (
    "t[a] + wait[a, b] <= t[b]",
    "t[a] + wait[a, b] * kind[v] / 2 < t[b] + 1/3",
    "t[b] == t[a] + change[b]",
    "2 * t[b] == 2 * t[a] + wait[a, b]",
    "t[b] == max(1, t[a] + wait[a, b])",
    "t[b] == t[a] + wait[a, b] + x - 1",
    "far[a, b] > 3 or t[a] + 1 <= t[b]",
    "t[a] + 1 + wait[a, b] <= t[b]",
    "t[b] + wait[a, b] <= t[a]",
)
"""Conditions on the times along each leg (a, b). `wait` is often 0, and `change` can be
negative."""


def _map_literal(keys, draw):
    """The text of a map with a random value for each key."""
    return "{" + ", ".join(f"{key}: {draw()}" for key in keys) + "}"


class RandomFleet:
    """A routing model with three or four items and up to three routes (`lists`)."""

    def __init__(self, seed, semiring="weighted", parts=None, lists=None, optional=None):
        """`parts` are the model's constraint statements. By default they are chosen at random."""
        rng, level = random.Random(seed), SEMIRINGS[semiring].format
        self.lists = lists or rng.choice([1, 2, 2, 3])
        self.optional = rng.random() < 0.35 if optional is None else optional
        if parts is None:
            parts = [
                f"for v in List {{ constraint {level(f'({c})')}; }}" for c in rng.sample(COSTS, 2)
            ]
            parts[1:] = rng.choice([parts[1:], [f"constraint {level(f'({rng.choice(TOTALS)})')};"]])
            parts += rng.sample(CONDITIONS, rng.randint(0, 2))
            if rng.random() < 0.5:
                parts.append(
                    f"for v in List, (a, b) in {TRIP} {{ constraint {level('far[a, b]')}; }}"
                )
            if rng.random() < 0.4:
                parts.append(
                    f"for v in List, (a, b) in legs(r[v]) {{ require {rng.choice(TIMES)}; }}"
                )
        body = "\n".join(parts)
        self.count = 3 if "t[" in body or (self.lists > 2 and self.optional) else 4
        items, places = range(1, self.count + 1), range(self.count + 1)
        pairs = list(itertools.product(places, places))
        if "t[" in body:
            body = f"var t[c in Item] in opens[c]..opens[c] + 2;\n{body}"
            body += f"\nfor c in Item {{ constraint {level('(t[c] * need[c])')}; }}"
        if "x" in body.replace("max", ""):
            body = f"var x in 1..2; constraint {level('(3 - x)')};\n{body}"
        if self.optional:
            body += f"\nfor c in Item {{ prefer any(c in r[v] for v in List) else {level('9')}; }}"
        self.text = f"""semiring {semiring};
param Item = 1..{self.count}; param List = 1..{self.lists}; param room = {rng.randint(3, 6)};
param kind = {_map_literal(range(1, self.lists + 1), lambda: rng.choice([1, 1, 2]))};
param far = {_map_literal(pairs, lambda: rng.randint(0, 6))};
param wait = {_map_literal(pairs, lambda: rng.choice([0, 0, 1, 2]))};
param need = {_map_literal(items, lambda: rng.randint(0, 3))};
param change = {_map_literal(items, lambda: rng.randint(-2, 2))};
param opens = {_map_literal(items, lambda: rng.randint(0, 2))};
var r[List] in sequence(Item, optional = {str(self.optional).lower()});
{body}
"""
        self.problem = scspl.loads(self.text).problem

    def levels(self):
        """The level of each assignment that is not forbidden."""
        problem, (group,) = self.problem, self.problem.sequences
        others = [range(variable.size) for variable in problem.variables[len(group.variables) :]]
        assignments = [
            (*group.encode(lists), *values)
            for lists in arrangements(range(self.count), self.lists, self.optional)
            for values in itertools.product(*others)
        ]
        pairs = ((values, problem.level(values)) for values in assignments)
        return {values: level for values, level in pairs if level != problem.semiring.zero}


class RandomWindows:
    """A vehicle routing problem with capacities and time windows, with enough stops for CP-SAT to
    use its cutting planes. The optimum comes from enumerating the feasible routes, and uses no code
    of the project."""

    def __init__(self, seed, count=8):
        rng, places = random.Random(seed), range(count + 1)
        self.count, self.optional = count, rng.random() < 0.5
        self.far = [[rng.randint(0, 20) for _ in places] for _ in places]
        self.need = [rng.randint(0, 4) for _ in places]
        self.opens = [rng.randint(0, 40) for _ in places]
        self.width, self.early = rng.choice([10, 25, 60]), rng.choice([0, 0, 6])
        self.rooms = [rng.choice([7, 7, 10]) for _ in range(rng.choice([1, 3, 4]))]
        self.text = f"""semiring weighted;
param far = {self.far}; param need = {self.need}; param opens = {self.opens};
param room = {self.rooms}; param Van = 1..size(room); param Stop = 2..{count + 1};
var r[Van] in sequence(Stop, optional = {str(self.optional).lower()});
var t[c in Stop] in opens[c]..opens[c] + {self.width};
for v in Van {{
  require sum(need[c] for c in r[v]) <= room[v];
  for (a, b) in legs(r[v]) {{ require t[a] + far[a][b] - {self.early} <= t[b]; }}
  constraint sum(far[a][b] for (a, b) in legs(r[v], start = 1, end = 1));
}}
for c in Stop {{ prefer any(c in r[v] for v in Van) else 12; }}
"""
        self.problem = scspl.loads(self.text).problem

    def _routes(self, room):
        """The least cost for each set of stops, as a bit mask, that one van can serve."""
        best, stops = {0: 0}, range(1, self.count + 1)
        stack = [(c, 1 << c, self.opens[c], self.need[c], self.far[0][c]) for c in stops]
        while stack:
            last, served, time, load, cost = stack.pop()
            if load > room or time > self.opens[last] + self.width:
                continue
            best[served] = min(cost + self.far[last][0], best.get(served, math.inf))
            for stop in (c for c in stops if not served >> c & 1):
                leg = self.far[last][stop]
                arrival = max(self.opens[stop], time + leg - self.early)
                stack.append(
                    (stop, served | 1 << stop, arrival, load + self.need[stop], cost + leg)
                )
        return best

    def optimum(self):
        """The least total cost, or None if there is no solution. An unserved stop costs 12."""
        best, routes = {0: 0}, {room: self._routes(room) for room in set(self.rooms)}
        for room in self.rooms:
            pairs, best = itertools.product(best.items(), routes[room].items()), {}
            for (served, cost), (route_stops, route_cost) in pairs:
                if not served & route_stops:
                    best[served | route_stops] = min(
                        cost + route_cost, best.get(served | route_stops, math.inf)
                    )
        missed = ((self.count - served.bit_count(), cost) for served, cost in best.items())
        return min((c + 12 * n for n, c in missed if self.optional or not n), default=None)
