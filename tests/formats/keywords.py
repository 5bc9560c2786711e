"""Random problems with one of toulbar2's global cost functions, as `.wcsp` and as `.cfn` text.

A *keyword* is the name of such a function in a file, such as `sgcc`.
"""

import random
from decimal import Decimal
from typing import NamedTuple

from scspl.formats.functions import KEYWORDS

UB = 1000
"""The upper bound of every problem. A cost of UB forbids an assignment."""
GLOBALS = [
    keyword
    for keyword, reader in KEYWORDS.items()
    if not reader.startswith(("arithmetic", "formulas.bounded")) and keyword != "walldifferent"
]


class Cost(int):
    """A cost. A `.cfn` file gets a tenth of it, to test decimal costs."""


class Fixed(list):
    """A list that a `.wcsp` file gives without its length in front."""


class Sample(NamedTuple):
    """A problem with one global cost function. `sizes` has the size of each domain, and `unary` has
    a cost for each value of each variable."""

    keyword: str
    sizes: list
    scope: list
    parameters: dict
    legacy: str | None
    """The parameters for `.wcsp`, where they are in another order."""
    unary: list

    def wcsp(self):
        count, given = len(self.sizes), self.legacy or counted(tuple(self.parameters.values()))
        lines = [f"p {count} {max(self.sizes)} {count + 1} {UB}", counted(Fixed(self.sizes))]
        lines.append(f"{counted(self.scope)} -1 {self.keyword} {given}")
        lines += [f"1 {at} 0 {counted(list(enumerate(row)))}" for at, row in enumerate(self.unary)]
        return "\n".join([*lines, ""])

    def cfn(self, sign=1):
        """The `.cfn` text. With `sign=-1`, the costs are negated and the problem is a
        maximisation."""

        def written(item):
            if isinstance(item, list | tuple):
                return f"[{' '.join(map(written, item))}]"
            return str(Decimal(sign * item).scaleb(-1)) if isinstance(item, Cost) else str(item)

        given = " ".join(f"{tag}: {written(item)}" for tag, item in self.parameters.items())
        functions = [f"{{scope: {written(self.scope)} type: {self.keyword} params: {{{given}}}}}"]
        for at, row in enumerate(self.unary):
            functions.append(f"{{scope: [n{at}] costs: {written(list(map(Cost, row)))}}}")
        domains = (f"n{at}: {written(list('abcdef'[:size]))}" for at, size in enumerate(self.sizes))
        return (
            f"{{problem: {{name: p mustbe: {'<' if sign > 0 else '>'}{written(Cost(UB))}}}\n"
            f"variables: {{{' '.join(domains)}}}\nfunctions: {{{' '.join(functions)}}}}}\n"
        )


def counted(item):
    """A parameter as `.wcsp` text. A plain list starts with its length; a tuple or `Fixed` does
    not."""
    if not isinstance(item, list | tuple):
        return str(item)
    return " ".join([str(len(item))] * (type(item) is list) + list(map(counted, item)))


def sample(keyword, seed):
    """A small problem that uses the function `keyword` with random parameters."""
    rng = random.Random(f"{keyword} {seed}")
    pick, between = rng.choice, rng.randint
    count = 4 if keyword in EVEN_ARITY else pick([4, 5])
    sizes = [pick([2, 3, 3]) for _ in range(count)]
    if keyword in ("alldiff", "salldiffkp"):
        count, sizes = 4, [pick([4, 5]) for _ in range(4)]
    if keyword in ("MST", "smstdp"):
        count, sizes = 4, [4] * 4
    if keyword in ("knapsack", "knapsackc"):
        sizes = [2] * count
    if keyword in EQUAL_DOMAINS:
        sizes = [max(sizes)] * count
    scope, values = rng.sample(range(count), count), range(max(sizes))
    cost = Cost(pick([between(1, 9), between(1, 9), UB]))
    low = between(0, 2)
    soft = {"metric": pick(["hard", "lin", "quad"]), "cost": cost}
    var = {"metric": "var", "cost": cost}
    some = rng.sample(values, between(1, len(values) - 1))
    bounds = [(value, least := between(0, 1), least + between(1, 2)) for value in values]
    bounds = bounds[: between(1, len(bounds))]
    comparator = {"comparator": pick(["==", "!=", "<", "<=", ">", ">="])}
    span = {"min": low, "max": low + between(0, 1)}
    triples = [(v, a, between(-3, 6)) for v in scope for a in range(sizes[v]) if rng.random() < 0.7]
    states = between(2, 4)
    arcs = [(q, a, rng.randrange(states)) for q in range(states) for a in values]
    arcs = [arc for arc in arcs if rng.random() < 0.8 or not arc[1]]
    starts, ends = [0], rng.sample(range(states), between(1, states))
    if keyword == "wregular" and seed % 2:
        starts, arcs = [0, 1], list(dict.fromkeys([*arcs, *((q, a, 0) for q, a, _ in arcs[::2])]))
    automaton = {"nb_states": states, "starts": starts, "ends": ends, "transitions": arcs}
    legacy = None
    match keyword:
        case "knapsack":
            given = {"capacity": between(-2, 6), "weights": Fixed(between(-3, 6) for _ in scope)}
        case "knapsackv":
            given = {"capacity": between(0, 8), "weightedvalues": triples}
            given |= {"deltacosts": [], "lb": 0, "assigneddeltas": 0}
        case "knapsackp":
            lists = Fixed([row[1:] for row in triples if row[0] == v] for v in scope)
            given = {"capacity": between(0, 8), "": lists}
        case "knapsackc":
            lists = Fixed([(1, between(1, 5))] for _ in scope)
            given = {"capacity": between(1, 6), "": lists, "groups": [[(v, 1) for v in scope[:2]]]}
        case "clique":
            lists = Fixed(rng.sample(range(sizes[v]), sizes[v] - 1) for v in scope)
            given = {"rhs": 1, "values": lists}
        case "wsum":
            given = soft | comparator | {"to": between(0, 7)}
        case "wvarsum":
            given = soft | comparator
        case "woverlap":
            given = soft | comparator | {"to": between(0, 2)}
        case "samong" | "samongdp":
            given = var | span | {"values": some}
        case "wamong":
            given = soft | {"values": some} | span
        case "wvaramong":
            given = soft | {"metric": "hard", "values": some}
        case "wdiverse" | "whdiverse" | "wtdiverse":
            given = {"distance": between(1, 4), "values": Fixed(between(0, 1) for _ in scope)}
        case "alldiff":
            given = {"exceptedvalues": some[: seed % 3], "deltacosts": []}
        case "gcc":
            given = {"bounds": bounds, "deltacosts": []}
        case "salldiff":
            given = var | {"metric": pick(["var", "dec", "decbi"])}
        case "salldiffdp":
            given = var
        case "salldiffkp":
            given = {"metric": "hard", "cost": Cost(UB)}
        case "walldiff" | "wsame":
            given = soft
        case "wgcc" | "wsamegcc":
            given = soft | {"bounds": bounds}
        case "sgccdp":
            given = var | {"bounds": bounds}
        case "sgcckp":
            given = {"metric": "hard", "cost": Cost(UB), "bounds": bounds}
        case "sgcc":
            metric = ["var", "dec", "wdec"][seed % 3]
            if metric == "wdec":
                bounds = [(*row, Cost(between(1, 9)), Cost(between(1, 9))) for row in bounds]
            given = {"metric": metric, "cost": cost, "bounds": bounds}
        case "ssame":
            given = {"cost": cost, "vars1": scope[:2], "vars2": scope[2:]}
            legacy = f"{cost} 2 2 {counted(Fixed(scope))}"
        case "max" | "smaxdp":
            rows = [(v, a, Cost(weight + 3)) for v, a, weight in triples]
            given = {"defaultcost": Cost(between(0, 5)), "tuples": rows}
        case "MST" | "smstdp":
            given = {}
        case "sregular" | "sregulardp":
            given = var | automaton
            given["metric"] = "edit" if keyword == "sregular" and seed % 2 else "var"
        case "wregular":
            given = automaton | {
                tag: [(*row, Cost(between(0, 9))) for row in rows]
                for tag, rows in [
                    ("starts", zip(starts)),
                    ("ends", zip(ends)),
                    ("transitions", arcs),
                ]
            }
        case "sgrammar" | "sgrammardp":
            weighted = seed % 2
            leaves = [(1, 0), (2, 1), (pick([1, 2]), len(values) - 1)]
            pairs = [(0, 0, 0), (0, 1, 2), (0, 0, 2), (0, between(0, 2), between(0, 2))]
            leaves, pairs = (
                [(*rule, *[Cost(between(0, 9))] * weighted) for rule in dict.fromkeys(rules)]
                for rules in (leaves, pairs)
            )
            given = {"metric": "weight" if weighted else "var", "cost": cost}
            given |= {"nb_symbols": 3, "nb_values": len(values), "start": 0}
            rules = [(2 * weighted + (rule in pairs), *rule) for rule in leaves + pairs]
            legacy = counted((*given.values(), rules))
            given |= {"terminals": leaves, "non_terminals": pairs}
    unary = [[between(0, 3) for _ in range(size)] for size in sizes]
    return Sample(keyword, sizes, scope, given, legacy, unary)


EVEN_ARITY = ("woverlap", "wsame", "wsamegcc", "ssame")
"""These functions compare the two halves of their scope."""
EQUAL_DOMAINS = ("sgrammar", "sgrammardp")
WCSP_ONLY = ("knapsackp", "knapsackc", "salldiffkp", "sgcckp")
"""toulbar2 has no `.cfn` form of these."""
