"""Models that write a global constraint as its decomposition. Each comes with the name of the
global constraint that structure detection must find, or None.

A model is a template whose fields `text_of` fills with random data. So a brace of the model is
doubled twice: once for the f-string, and once for `str.format`.
"""

import random

# Fragments of the models. TASKS: four start times. APART: two tasks do not overlap. OPTIONAL: three
# tasks that also choose a machine or mode `m`. LOAD: the start of a sum of demands. TOUR: a
# permutation, whose cost as a cycle is RING and as a path is PATH. NEXT: successors `s` with visit
# numbers `v`, as in the Miller-Tucker-Zemlin formulation.
TASKS = "var s[1..4] in 0..4; param len = {lengths}; constraint sum({costs}[s[i] + 1] * i for i in 1..4);"
PAIRS = "for i in 1..4, j in i+1..4"
APART = "s[i] + len[i] <= s[j] or s[j] + len[j] <= s[i]"
OPTIONAL = "var s[1..3] in 0..3; var m[1..3] in 1..2; param len = {lengths}; constraint sum({costs}[s[i] + m[i]] * i for i in 1..3); for i in 1..3, j in i+1..3"
LOAD = "sum({needs}[i] for i in 1..4 where"
TOUR = "param d = {grid}; var x[1..5] in 1..5; require alldifferent(x);"
RING = "for i in 1..5 {{ constraint d[x[i], x[i mod 5 + 1]]; }}"
PATH = "sum(d[x[i], x[i + 1]] for i in 1..4)"
NEXT = "param d = {grid}; var s[1..3], v[1..3] in 1..3; require alldifferent(s); constraint sum(d[c, s[c]] + v[c] for c in 1..3);"

MODELS = [
    ("alldifferent", f"{TASKS} {PAIRS} {{{{ require s[i] != s[j]; }}}}"),
    ("alldifferent", f"{TASKS} {PAIRS} {{{{ require not s[i] + i == s[j] + j; }}}}"),
    ("alldifferent", "var a[1..5], b[1..5] in 1..2; var c[1..5] in 1..1; constraint sum({costs}[a[i] + 2 * b[i] - 2] * i for i in 1..5); for i in 1..5, j in i+1..5 {{ require a[i] == a[j] implies b[i] != b[j] or c[i] + i != c[j] + j; }}"),
    (None, f"{TASKS} {PAIRS} {{{{ prefer s[i] != s[j] else 3; }}}}"),
    ("no_overlap", f"{TASKS} {PAIRS} {{{{ require {APART}; }}}}"),
    ("no_overlap", f"{TASKS} require all({APART} {PAIRS});"),
    ("no_overlap", f"{TASKS} {PAIRS} {{{{ require not (s[i] < s[j] + len[j] and s[j] < s[i] + len[i]); }}}}"),
    ("no_overlap", f"{TASKS} {PAIRS} {{{{ require abs(s[i] - s[j]) >= 1 + (i * j) mod 2; }}}}"),
    ("no_overlap", f"{TASKS} {PAIRS} {{{{ require s[i] + len[i] + (j mod 2) <= s[j] or s[j] + len[j] <= s[i]; }}}}"),
    ("no_overlap", f"{TASKS} {PAIRS} {{{{ require s[i] + (i mod 4) / 2 <= s[j] or s[j] + (j mod 4) / 2 <= s[i]; }}}}"),
    ("no_overlap", f"{TASKS} {PAIRS} {{{{ require if s[i] mod 2 == s[j] mod 2 then s[i] + 1 <= s[j] else s[j] + 1 <= s[i]; }}}}"),
    ("no_overlap", f"{TASKS} require s[1] + len[1] <= s[2]; {PAIRS} where j > 2 {{{{ require {APART}; }}}}"),
    ("no_overlap", f"{TASKS} require s[1] <= s[2]; {PAIRS} where j > 2 {{{{ require {APART}; }}}}"),
    ("no_overlap", f"{OPTIONAL} {{{{ require m[i] == m[j] implies {APART}; }}}}"),
    ("no_overlap", f"{OPTIONAL} {{{{ require m[j] != m[i] or s[i] + m[i] <= s[j] or s[j] + m[j] <= s[i]; }}}}"),
    ("no_overlap", f"{OPTIONAL} {{{{ require m[i] == 1 and m[j] == 1 implies {APART}; }}}}"),
    ("no_overlap", f"{OPTIONAL} {{{{ require s[i] + m[i] - 1 <= s[j] or s[j] + m[j] - 1 <= s[i]; }}}}"),
    ("no_overlap", f"{TASKS} {PAIRS} {{{{ require s[i] <= s[j] implies s[i] + len[i] <= s[j]; require s[j] <= s[i] implies s[j] + len[j] <= s[i]; }}}}"),
    (None, f"{TASKS} {PAIRS} {{{{ require s[i] < s[j] implies s[i] + 2 <= s[j]; require s[j] < s[i] implies s[j] + 2 <= s[i]; }}}}"),
    ("no_overlap", f"{TASKS} require no_overlap((s[i], 1) for i in 1..4); for j in 2..4 {{{{ require s[1] + 2 <= s[j] or s[j] + 1 <= s[1]; }}}}"),
    ("in_ranges", f"{OPTIONAL} {{{{ require m[i] == m[j] implies {APART}; }}}} for i in 1..3 {{{{ require s[i] + m[i] <= 2 or s[i] >= 3; }}}}"),
    ("in_ranges", f"{OPTIONAL} {{{{ require m[i] == m[j] implies {APART}; }}}} for i in 1..3 {{{{ require s[i] mod 2 + m[i] <= 2; require 2 * s[i] != i; }}}}"),
    ("in_ranges", f"{OPTIONAL} {{{{ require m[i] == m[j] implies {APART}; }}}} for i in 1..3 {{{{ require any(a <= s[i] and s[i] + m[i] / 2 < a + 1.75 for a in [0, 2.5]) or (m[i] == 2 and s[i] == i); }}}}"),
    ("cumulative", f"{TASKS} for t in 0..6 {{{{ require {LOAD} s[i] <= t and t < s[i] + len[i]) <= 3; }}}}"),
    ("cumulative", f"{TASKS} for t in 0..2 {{{{ require {LOAD} t < s[i] + len[i] and t >= s[i]) < 3; }}}}"),
    ("cumulative", f"{TASKS} for t in 0..4 {{{{ require count(s[i] <= t and t <= s[i] + 1 for i in 1..4) <= 2; }}}}"),
    ("cumulative", f"{TASKS} for j in 1..4 {{{{ require {LOAD} s[i] <= s[j] and s[j] < s[i] + len[i]) <= 3; }}}}"),
    (None, f"{TASKS} for t in 1..6 {{{{ require {LOAD} s[i] <= t and t < s[i] + len[i]) <= 3; }}}}"),
    (None, f"{TASKS} for t in {{{{0, 1, 3, 4}}}} {{{{ require {LOAD} s[i] <= t and t < s[i] + len[i]) <= 3; }}}}"),
    (None, f"{TASKS} for j in 1..3 {{{{ require {LOAD} s[i] <= s[j] and s[j] < s[i] + len[i]) <= 3; }}}}"),
    ("circuit", f"{TOUR} {RING}"),
    ("circuit", f"{TOUR} {RING} require x[1] == 2;"),
    ("circuit", f"{TOUR} {RING} require x[3] == 2; require x[4] == 5; require x[2] < x[5];"),
    ("circuit", f"{TOUR} {RING} constraint 3 * x[3];"),
    ("circuit", f"{TOUR} {RING} for i in 1..4 {{{{ require d[x[i + 1], x[i]] != 4; }}}}"),
    ("circuit", f"{TOUR} constraint {PATH};"),
    ("circuit", f"{TOUR} constraint d[3, x[1]] + {PATH} + d[x[5], 3]; require x[5] == 1;"),
    ("circuit", f"{TOUR} constraint {PATH} + d[x[5], x[1]]; require x[1] == 1;"),
    ("circuit", f"{TOUR} require {PATH} <= 15; constraint sum(i * x[i] for i in 1..5);"),
    ("circuit", f"{TOUR} constraint count(x[i] > x[i mod 5 + 1] + 1 for i in 1..5); require any(x[i] == 2 * x[i mod 5 + 1] for i in 1..5);"),
    ("circuit", f"{TOUR} for i in 1..5 {{{{ constraint (x[i], x[i mod 5 + 1]) {{{{ (1, 2) -> 0; (_, 3) -> 1; (2, _) -> inf; else -> 2 }}}} }}}}"),
    ("circuit", f"param d = {{grid}}; var x[1..5] in 1..5; require all(x[i] != x[j] for i in 1..5, j in i+1..5) and x[2] > 1; {RING}"),
    ("alldifferent", f"{TOUR} for i in 1..4 {{{{ constraint i * d[x[i], x[i + 1]]; }}}}"),
    ("circuit", f"{NEXT} for c in 1..3 {{{{ require s[c] != 2 implies v[s[c]] == v[c] + 1; }}}}"),
    ("circuit", f"{NEXT} for c in 2..3 {{{{ require v[c] < v[s[c]]; }}}}"),
    ("alldifferent", f"{NEXT} for c in 2..3 {{{{ require s[c] == 2 or v[s[c]] > v[c]; }}}}"),
    ("alldifferent", f"{NEXT} for c in 1..3 {{{{ require s[c] == c or v[s[c]] > v[c]; }}}}"),
    ("alldifferent", f"{NEXT} for c in 2..3 {{{{ require v[s[c]] >= v[c]; }}}}"),
]  # fmt: skip


def text_of(model, seed):
    """Fill a template from `MODELS` with random data."""
    rng = random.Random(seed)
    text = model.format(
        lengths=[rng.randint(1, 2) if at == 1 else 1 for at in range(4)],
        costs=[rng.randrange(9) for _ in range(5)],
        needs=[rng.randint(1, 2) for _ in range(4)],
        grid=[[rng.randrange(10) for _ in range(5)] for _ in range(5)],
    )
    return f"semiring weighted; {text}"
