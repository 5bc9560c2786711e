"""Random models with sequence variables, and all their solutions by brute force.

A model distributes items over the ordered lists `r[v]`, and has one more variable, `x`.
`legs(r[v])` are the pairs of consecutive items. `n(a)` numbers the places, `far` is a distance, and
`load` and `near` are data on the items.
"""

import itertools
import random

import scspl
from scspl.base.values import format_value

SEMIRINGS = {
    "weighted": "{}",
    "fuzzy": "1 / (1 + {})",
    "probabilistic": "1 / (1 + {})",
    "lex(weighted, weighted)": "({0} mod 3, {0})",
    "product(weighted, fuzzy)": "({0}, 1 / (1 + {0} mod 4))",
    "leximin(fuzzy)": "1 / (1 + {})",
}
"""For each semiring, a template that turns a cost into a level."""

_HEAD = """
param Item = {items};
param List = 1..{lists};
param Place = union({{"home"}}, Item);
def n(a) = position(a, Place) - 1;
def far(a, b) = (n(a) * {p} + n(b) * n(b) * {q}) mod 7 + 1;
param load = {{c: 1 + (n(c) * {q}) mod 3 for c in Item}};
param near = {{c: {{d for d in Item where (n(c) + n(d)) mod 2 == 1}} for c in Item}};
"""

COSTS = (
    'sum(far(a, b) for (a, b) in legs(r[v], start = "home", end = "home"))',
    "sum(v * far(a, b) for (a, b) in legs(r[v]))",
    "sum(load[c] * v for c in r[v] where c != Item[1])",
    'count(far(a, b) > 3 for (a, b) in legs(r[v], end = "home"))',
    'if size(r[v]) > 0 then max(far(a, b) for (a, b) in legs(r[v], start = "home")) else 2',
    "if size(r[v]) == 0 then 1 else n(r[v][1]) + n(r[v][size(r[v])])",
    "sum(i * load[r[v][i]] for i in 1..size(r[v]))",
    "sum(position(c, r[v]) * load[c] for c in r[v])",
    "sum(load[d] for c in r[v], d in near[c])",
    "sum(far(a, b) for a in r[v], b in r[1] where a != b)",
    "if Item[2] in r[v] then position(Item[2], r[v]) else 3",
    "size(legs(r[v], start = Item[1])) + size({load[c] for c in r[v]})",
    "sum([load[c] for c in r[v]][i] for i in keys(r[v]) where i > 1)",
    "sum(far(a, b) * x for (a, b) in legs(r[v])) + 2 - x",
    "sum(far(a, b) for (a, b) in legs(r[min(x, size(List))]))",
    "sum(i * n(c) for (i, c) in entries(r[v]))",
    "sum(abs(a - b) for (a, b) in legs([load[c] for c in r[v]], end = 1))",
    "if r[v] == [Item[2], Item[1]] then 0 else 2",
    'if (Item[1], Item[3]) in legs(r[v]) or ("home", Item[2]) in legs(r[v], start = "home") then 0 else 3',
    "if size(r[v]) >= 2 then min(far(a, b) for (a, b) in legs(r[v])) else 4",
    "if Item[x] in r[v] then position(Item[x], r[v]) else 2",
)
"""Cost formulas for one list, `r[v]`. Together they use every operation on sequences."""
CONCAT_COSTS = (
    'sum(far(a, b) for (a, b) in legs(concat(["home"], r[v], ["home"])))',
    'sum(far(a, b) for (a, b) in legs(concat([Item[x], "home"], r[v]), end = Item[1]))',
    'sum(far(a, b) for (a, b) in legs(concat(r[v], [Item[2]], ["home"]), start = "home"))',
    "sum(far(a, b) for (a, b) in legs(concat(r[v], r[1])))",
    'sum(n(c) for c in concat(r[v], ["home", Item[x]], r[1])) + size(concat(r[1], [1]))',
    'sum(i * n(c) for (i, c) in entries(concat(r[v], ["home", Item[1]], r[1])))',
    'n(concat(r[v], ["home", Item[3]])[2]) + position("home", concat(r[v], ["home"]))',
    "if concat(r[v], [Item[1]]) == [Item[2], Item[1]] or Item[3] in concat([], r[1]) then 0 else 2",
    'size({n(c) mod 2 for c in concat(["home"], r[v])}) + [n(c) for c in concat([Item[2]], r[v])][1]',
    "sum(far(a, b) for (a, b) in concat(legs(r[v]), legs(r[1], end = Item[1])))",
)
"""Costs on a `concat` of sequences. `RandomModel` uses them only if they are passed in `parts`."""
CONDITIONS = (
    "sum(load[c] for c in r[v]) <= 2 + 6 div size(List)",
    "all(far(a, b) < 7 for (a, b) in legs(r[v]))",
    "Item[1] in r[v] implies Item[2] in r[v] and position(Item[1], r[v]) < position(Item[2], r[v])",
    "size(r[v]) < 2 or r[v][2] != Item[3]",
    "any(load[c] > 1 for c in r[v]) or size(r[v]) == 0",
    "alldifferent(n(c) + load[c] for c in r[v])",
    "size(r[v]) >= 1",
)
"""Hard constraints on one list."""
STATEMENTS = (
    'for (a, b) in legs(r[v], start = "home", end = "home") {{ constraint {far}; }}',
    "for c in r[v] where load[c] > 1 {{ constraint {load}; }}",
    "for c in r[v] {{ for d in near[c] {{ prefer d in r[v] else {one}; }} }}",
    "for (a, b) in legs(r[v]) {{ if far(a, b) > 4 {{ prefer x == 2 else {far}; }} }}",
    "for (a, b) in legs(r[v]) {{ require far(a, b) != 3; }}",
    "for c in r[v], d in r[1] {{ prefer n(c) != n(d) + 1 else {one}; }}",
)
"""Loops over one list. The fields `{far}`, `{load}` and `{one}` are replaced by levels."""
TIMES = """
for v in List, (a, b) in legs(r[v], start = "home") {{
  require (if a == "home" then 0 else t[a]) + far(a, b) mod 2 <= t[b];
}}
for c in Item {{ constraint {late}; }}
"""
"""Constraints on an arrival time `t[c]` for each item."""


class RandomModel:
    def __init__(self, seed, semiring="weighted", items=None, parts=None):
        """`parts` are costs, conditions or statements on `r[v]`. By default they are chosen at
        random. `items` is the number of items."""
        rng = random.Random(seed)
        self.lists, self.optional = rng.choice([1, 2, 2]), rng.random() < 0.4
        self.timed = parts is None and items is None and rng.random() < 0.25
        count = items or (3 if self.timed else rng.choice([3, 4]))
        self.items = rng.choice([range(1, count + 1), [f"s{k}" for k in range(count)]])
        level = SEMIRINGS[semiring].format
        item_set = (
            "{" + ", ".join(f'"{c}"' if isinstance(c, str) else str(c) for c in self.items) + "}"
        )
        self.head = f"semiring {semiring};" + _HEAD.format(
            items=item_set, lists=self.lists, p=rng.randint(1, 6), q=rng.randint(1, 6)
        )
        if parts is None:
            parts = [*rng.sample(COSTS, 2), *rng.sample(CONDITIONS, rng.randint(0, 1))]
            parts += rng.sample(STATEMENTS, rng.randint(0, 2))
        fields = {"far": level("far(a, b)"), "load": level("(v * load[c])"), "one": level("1")}
        self.body = "".join(f"for v in List {{ {_statement(p, level, fields)} }}\n" for p in parts)
        self.body += f"constraint {level('x')};\n"
        if self.optional:
            self.body += (
                f"for c in Item {{ prefer any(c in r[v] for v in List) else {level('6')}; }}"
            )
        if self.timed:
            self.body += TIMES.format(late=level("(t[c] * load[c])"))
        declarations = f"var r[List] in sequence(Item, optional = {str(self.optional).lower()});"
        declarations += "var x in 1..2;" + "var t[Item] in 0..2;" * self.timed
        self.text = f"{self.head}{declarations}\n{self.body}"
        self.problem = scspl.loads(self.text).problem

    def answers(self):
        """Yield every assignment, as a map from the names of the variables to their values."""
        times = [f"t[{format_value(c)}]" for c in self.items] * self.timed
        for lists in arrangements(list(self.items), self.lists, self.optional):
            named = {f"r[{v}]": items for v, items in enumerate(lists, 1)}
            for x, *others in itertools.product((1, 2), *[range(3)] * len(times)):
                yield {**named, "x": x, **dict(zip(times, others, strict=True))}

    def level_as_constants(self, answer):
        """The level with the lists given as parameters, so no code for sequences is involved."""
        times = "param t;" * self.timed
        values = {"r": [answer[f"r[{v + 1}]"] for v in range(self.lists)], "x": answer["x"]}
        if self.timed:
            values["t"] = {c: answer[f"t[{format_value(c)}]"] for c in self.items}
        text = f"{self.head}param r; param x; {times}\n{self.body}"
        return scspl.loads(text, **values).problem.level(())

    def levels(self):
        """The level of each assignment that is not forbidden."""
        problem = self.problem
        assignments = map(problem.assignment, self.answers())
        found = {values: problem.level(values) for values in assignments}
        return {values: level for values, level in found.items() if level != problem.semiring.zero}


def _statement(part, level, fields):
    if part in COSTS or part in CONCAT_COSTS:
        return f"constraint {level(f'({part})')};"
    return f"require {part};" if part in CONDITIONS else part.format(**fields)


def arrangements(items, lists, optional):
    """Every way to put the items in order into `lists` lists. Optional items may be left out."""
    for list_of_item in itertools.product(range(-optional, lists), repeat=len(items)):
        members = [
            [c for c, h in zip(items, list_of_item, strict=True) if h == v] for v in range(lists)
        ]
        for orders in itertools.product(*map(itertools.permutations, members)):
            yield list(map(list, orders))
