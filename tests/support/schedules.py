"""Seeded random scheduling models, each written in one of several ways.

A model combines one of `RESOURCES`, some of `RULES` and one of `OBJECTIVES`. Task t has the start
`s[t]`, the mode or machine `m[t]`, the duration `p[t, m[t]]`, and the weight or demand `w[t]`.
"""

import itertools
import random

import scspl

RESOURCES = {
    "no_overlap": "require no_overlap((s[t], len(t)) for t in T);",
    "pairs": "for a in T, b in T where a < b { require end(a) <= s[b] or end(b) <= s[a]; }",
    "setups": """for a in T, b in T where a < b {
        require end(a) + setup[a, b] <= s[b] or end(b) + setup[b, a] <= s[a]; }""",
    "machines": "for k in 1..2 { require no_overlap((s[t], p[t, k]) for t in T where m[t] == k); }",
    "machines with setups": """for a in T, b in T where a < b { require m[a] == m[b] implies
        end(a) + setup[a, b] <= s[b] or end(b) + setup[b, a] <= s[a]; }""",
    "optional": "require no_overlap((s[t], p[t, 1]) for t in T where m[t] == 1);",
    "cumulative": "require cumulative([(s[t], len(t), w[t]) for t in T], 4);",
    "needs by mode": "require cumulative([(s[t], len(t), w[t] + m[t]) for t in T], 6);",
    "reserved": "require cumulative(concat([(s[t], len(t), w[t]) for t in T], [(1, 2, 2)]), 4);",
    "break": "require no_overlap(concat([(s[t], len(t)) for t in T], [(2, 1)]));",
}
RULES = [
    "require end(1) <= s[2];",
    "for t in T where t > 2 { require s[t] > s[t - 2] + setup[t, 1]; }",
    "require s[3] >= end(2) + m[3];",
    "require m[1] == 1 implies end(1) <= s[3];",
    "for t in T { require s[t] >= w[t] - 1; }",
    "require end(2) <= due[2] + 2;",
    "for t in T { require end(t) <= 3 or s[t] >= 4; }",
    "for t in T { require s[t] mod 4 != 1; }",
    "require m[1] == m[2];",
    "require m[2] != m[3];",
    "require sum(w[t] * m[t] for t in T) <= sum(w[t] for t in T) * 3 div 2;",
    "require s[1] + s[3] <= 6;",
]
MAKESPAN = "max(end(t) for t in T)"
OBJECTIVES = {
    "makespan": f"semiring weighted; constraint {MAKESPAN};",
    "tardiness": "semiring weighted; for t in T { constraint w[t] * max(0, end(t) - due[t]); }",
    "late tasks": "semiring weighted; for t in T { prefer end(t) <= due[t] else w[t]; }",
    "prices": "semiring weighted; for t in T { constraint end(t) / 2 + w[t] * (2 - m[t]); }",
    "squares": "semiring weighted; constraint sum(end(t) ^ 2 for t in T);",
    "profit": "semiring bipolar; for t in T { constraint if end(t) <= due[t] then w[t] else -1; }",
    "lex": f"""semiring lex(weighted, weighted); constraint ({MAKESPAN}, 0);
        for t in T {{ constraint (0, w[t] * s[t]); }}""",
    "fuzzy": "semiring fuzzy; for t in T { prefer end(t) <= due[t] else w[t] / 4; }",
}


def _table(rng, rows, columns, low, high):
    return {(a, b): rng.randint(low, high) for a in rows for b in columns}


def text(resource, objective, rules=(), seed=0, count=3, horizon=6):
    """The text of a model with `count` tasks. `objective` is a key of `OBJECTIVES`, or a text in
    the same form."""
    rng, tasks = random.Random(seed), range(1, count + 1)
    semiring, costs = OBJECTIVES.get(objective, objective).split(";", 1)
    return f"""{semiring}; param T = 1..{count};
        param p = {_table(rng, tasks, (1, 2), 1, 3)};
        param setup = {_table(rng, tasks, tasks, 0, 2)};
        param w = { {t: rng.randint(1, 3) for t in tasks} };
        param due = { {t: rng.randint(2, count + 2) for t in tasks} };
        var s[T] in 0..{horizon}; var m[T] in 1..2;
        def len(t) = p[t, m[t]];
        def end(t) = s[t] + len(t);
        {RESOURCES[resource]} {" ".join(rules)} {costs}"""


def random_problem(resource, seed, **sizes):
    rng = random.Random(f"{resource} {seed}")
    objective, rules = rng.choice(list(OBJECTIVES)), rng.sample(RULES, rng.randint(0, 3))
    return scspl.loads(text(resource, objective, rules, seed, **sizes)).problem


def planted_shop(seed, size, flexible=False):
    """The text of a job shop whose least makespan is `10 * size`. Each machine's time is cut into
    `size` tasks, and a task may follow any task that has ended before its start. With `flexible`, each
    task may also run on another machine, and takes longer there."""
    rng, machines, makespan = random.Random(seed), range(1, size + 1), 10 * size
    pieces = []
    for machine in machines:
        cuts = [0, *sorted(rng.sample(range(1, makespan), size - 1)), makespan]
        pieces += [(start, end, machine) for start, end in itertools.pairwise(cuts)]
    lengths, arcs, last_tasks = {}, [], {}
    for task, (start, end, machine) in enumerate(sorted(pieces), 1):
        lengths[task, machine] = end - start
        if flexible:
            lengths.setdefault((task, rng.choice(machines)), end - start + rng.randint(1, 3))
        if ended := [other for other, time in last_tasks.items() if time < start]:
            arcs.append((before := rng.choice(ended), task))
            del last_tasks[before]
        last_tasks[task] = end
    return f"""semiring weighted; param T = 1..{len(pieces)}; param M = 1..{size};
        param p = {lengths};
        var on[t in T] in {{m for m in M where (t, m) in p}};
        var s[T] in 0..{2 * size * makespan};
        def end(t) = s[t] + p[t, on[t]];
        for (a, b) in {arcs} {{ require end(a) <= s[b]; }}
        for m in M {{
            require no_overlap((s[t], p[t, m]) for t in T where (t, m) in p and on[t] == m); }}
        constraint max(end(t) for t in T);"""
