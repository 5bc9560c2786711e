"""Rosters, timetables, teams, tours and facility location, with random data. Several problems are
modelled in more than one way.

`text(name, seed, size)` is the text of a model. With `size=1`, most are small enough for an exact
solver.
"""

import random

import scspl


def _matrix(rng, rows, columns, low, high):
    return [[rng.randint(low, high) for _ in range(columns)] for _ in range(rows)]


def _distances(rng, count, symmetric=True):
    """Manhattan distances between random points, with random additions if not symmetric."""
    points = [(rng.randint(0, 99), rng.randint(0, 99)) for _ in range(count)]
    return [
        [abs(a - c) + abs(b - d) + (0 if symmetric else rng.randint(0, 30)) for c, d in points]
        for a, b in points
    ]


def _roster(rng, size, works, on, declaration, cover):
    """A nurse roster. `works` and `on` are the formulas for "nurse n works on day d" and "… in
    shift s". `declaration` declares the variables, and `cover` constrains the staff of one
    shift."""
    nurses, days = 4 * size, 7 * size
    return f"""semiring weighted;
        param Nurse = 1..{nurses}; param Day = 1..{days}; param Shift = 1..2;
        param need = {_matrix(rng, days, 2, size, 2 * size)};
        param dislike = {_matrix(rng, nurses, days, 0, 3)};
        {declaration}
        def works(n, d) = {works}; def on(n, d, s) = {on};
        def present(d, s) = count(on(n, d, s) for n in Nurse);
        for n in Nurse {{
          require count(works(n, d) for d in Day) in {4 * size}..{5 * size};
          require not works(n, n);
          for d in 1..{days - 1} {{ require not (on(n, d, 2) and on(n, d + 1, 1)); }}
          for d in 1..{days - 4} {{ require any(not works(n, e) for e in d..d + 4); }}
          for d in Day {{ prefer not works(n, d) else dislike[n, d]; }}
        }}
        for d in Day, s in Shift {{ {cover} }}"""


_COVER = "constraint 20 * max(0, need[d, s] - present(d, s)) + max(0, present(d, s) - need[d, s]);"
_SHIFTS = ("shift[n, d] != 0", "shift[n, d] == s", "var shift[Nurse, Day] in 0..2;")
"""The arguments `works`, `on` and `declaration` of `_roster`, where shift 0 is a day off."""


def roster(rng, size):
    return _roster(rng, size, *_SHIFTS, _COVER)


def roster_of_booleans(rng, size):
    declaration = """var x[Nurse, Day, Shift] in 0..1;
        for n in Nurse, d in Day { require sum(x[n, d, s] for s in Shift) <= 1; }"""
    works = "sum(x[n, d, s] for s in Shift) == 1"
    return _roster(rng, size, works, "x[n, d, s] == 1", declaration, _COVER)


def roster_with_slacks(rng, size):
    slacks = "var under[Day, Shift] in 0..20; var over[Day, Shift] in 0..20;"
    cover = """require present(d, s) + under[d, s] - over[d, s] == need[d, s];
        constraint 20 * under[d, s] + over[d, s];"""
    return _roster(rng, size, *_SHIFTS[:2], _SHIFTS[2] + slacks, cover)


def timetable(rng, size):
    """Course timetabling. Room 0 means that the course has no lecture in that period."""
    courses, periods = 4 * size, 4 + size
    return f"""semiring weighted;
        param Course = 1..{courses}; param Period = 1..{periods}; param Room = 1..{2 * size + 1};
        param misfit = {_matrix(rng, courses, 2 * size + 1, 0, 6)};
        var room[Course, Period] in 0..{2 * size + 1};
        for c in Course {{
          require count(room[c, p] != 0 for p in Period) == 2;
          for p in Period {{ constraint if room[c, p] != 0 then misfit[c, room[c, p]] else 0; }}
          constraint max(0, count(any(room[c, p] == r for p in Period) for r in Room) - 1);
        }}
        for p in Period {{
          for r in Room {{ require count(room[c, p] == r for c in Course) <= 1; }}
          for c in 1..{courses - 1} {{ require count(room[k, p] != 0 for k in c..c + 1) <= 1; }}
        }}"""


def timetable_of_pairs(rng, size):
    """One `alldifferent` on (slot, room) pairs, each encoded as a number."""
    count = 7 * size
    return f"""semiring weighted;
        param Talk = 1..{count}; param cost = {_matrix(rng, count, 3 * size, 0, 9)};
        var slot[Talk] in 1..3; var room[Talk] in 1..{3 * size};
        require alldifferent(slot[t] * 100 + room[t] for t in Talk);
        for t in Talk {{ constraint cost[t, room[t]] * slot[t]; }}"""


def exams(rng, size):
    count = 8 * size
    students = [sorted(rng.sample(range(1, count + 1), 3)) for _ in range(count)]
    return f"""semiring weighted; var period[1..{count}] in 1..7;
        for taken in {students} {{
          require alldifferent(period[e] for e in taken);
          for a in taken, b in taken where a < b {{
            constraint if abs(period[a] - period[b]) in 1..2 then 2 ^ (2 - abs(period[a] - period[b])) else 0;
          }}
        }}"""


def _teams(rng, size, semiring, rules):
    teams = 3 * size
    return f"""semiring {semiring};
        param Person = 1..{3 * teams}; param Team = 1..{teams};
        param skill = {_matrix(rng, 1, 3 * teams, 1, 9)[0]};
        param wish = {_matrix(rng, 3 * teams, teams, 1, 5)};
        var team[Person] in Team;
        def total(t) = sum(skill[p] for p in Person where team[p] == t);
        for t in Team {{ require count(team[p] == t for p in Person) == 3; }}
        require team[1] == team[2]; require team[3] != team[4];
        {rules}"""


def teams(rng, size):
    rules = "for t in Team { constraint abs(total(t) - sum(skill) / size(Team)); }"
    return _teams(rng, size, "weighted", rules)


def teams_bottleneck(rng, size):
    return _teams(rng, size, "bottleneck", "for t in Team { constraint total(t); }")


def teams_leximin(rng, size):
    rules = "for p in Person { constraint wish[p, team[p]]; }"
    return _teams(rng, size, "leximin(bottleneck)", rules)


def teams_probabilistic(rng, size):
    rules = """for p in Person { constraint 1 - wish[p, team[p]] / 10; }
        for t in Team { constraint 1 / (1 + abs(total(t) - 15)); }"""
    return _teams(rng, size, "probabilistic", rules)


def teams_lex(rng, size):
    rules = """for t in Team { constraint (max(0, total(t) - 16), 0); }
        for p in Person { constraint (0, wish[p, team[p]]); }"""
    return _teams(rng, size, "lex(weighted, weighted)", rules)


def tour(rng, size):
    """The travelling salesman problem, with a variable for each position."""
    n = 7 * size + 6
    return f"""semiring weighted; param far = {_distances(rng, n)};
        var stop[1..{n}] in 1..{n}; require alldifferent(stop); require stop[1] == 3;
        for i in 1..{n} {{ constraint far[stop[i], stop[i mod {n} + 1]]; }}"""


def path(rng, size):
    n = 7 * size
    return f"""semiring weighted; param far = {_distances(rng, n + 1, symmetric=False)};
        var stop[1..{n}] in 1..{n}; require stop[3] != 2;
        for i in 1..{n}, j in i + 1..{n} {{ require stop[i] != stop[j]; }}
        constraint far[{n + 1}, stop[1]] + sum(far[stop[i], stop[i + 1]] for i in 1..{n - 1});
        prefer stop[4] > 3 else 25;"""


def circuit(rng, size):
    """The travelling salesman problem, with successor variables."""
    n = 8 * size
    return f"""semiring weighted; param far = {_distances(rng, n, symmetric=False)};
        var next[1..{n}] in 1..{n}; require circuit(next); require next[2] != 5;
        for c in 1..{n} {{ constraint far[c, next[c]]; }}"""


def sites(rng, size):
    """Capacitated facility location."""
    sites, customers = 4 * size, 9 * size
    return f"""semiring weighted; param Site = 1..{sites}; param Customer = 1..{customers};
        param haul = {_matrix(rng, customers, sites, 1, 40)};
        param demand = {_matrix(rng, 1, customers, 1, 9)[0]};
        var open[Site] in {{false, true}}; var from_site[Customer] in Site;
        for c in Customer {{ require open[from_site[c]]; constraint 0.85 * haul[c, from_site[c]]; }}
        for s in Site {{
          prefer not open[s] else 30;
          require sum(demand[c] for c in Customer where from_site[c] == s) <= 25;
        }}"""


def stocks(rng, size):
    """Lot sizing with set-up costs and holding costs."""
    weeks = 4 * size
    return f"""semiring weighted; param demand = {_matrix(rng, 1, weeks, 100, 900)[0]};
        var make[1..{weeks}] in 0..2000; var stock[1..{weeks}] in 0..3000;
        for w in 1..{weeks} {{
          require stock[w] == (if w == 1 then 0 else stock[w - 1]) + make[w] - demand[w];
          constraint (if make[w] > 0 then 400 else 0) + stock[w] / 2;
        }}"""


MODELS = {
    model.__name__: model
    for model in (
        *(roster, roster_of_booleans, roster_with_slacks, timetable, timetable_of_pairs, exams),
        *(teams, teams_bottleneck, teams_leximin, teams_probabilistic, teams_lex),
        *(tour, path, circuit, sites, stocks),
    )
}


def text(name, seed=0, size=1):
    return MODELS[name](random.Random(seed), size)


def problem(name, seed=0, size=1):
    return scspl.loads(text(name, seed, size)).problem
