"""The language's words, each with a line of help.

They are listed here so that highlighting needs neither the parser nor NumPy. A test compares them
with the grammar and with the compiler's lists.
"""

from scspl.language.parsing.directive_forms import DIRECTIVES

STATEMENTS = {
    "semiring": "`semiring S;` chooses the model's semiring; `semiring Name = S;` defines one.",
    "param": "`param n = 8;` names a value, which `-D n=20` overrides.",
    "domain": "`domain Colour = {red, green};` names a set.",
    "var": "`var x, y in Colour;` declares variables; `var q[1..n] in 1..n;` an array.",
    "def": "`def gap(a, b) = abs(a - b);` defines a function, which cannot call itself.",
    "abstraction": "`abstraction half = threshold(0.5);` names a map between two semirings.",
    "constraint": "A soft constraint: an expression that gives the level, or a table.",
    "require": "A hard constraint: `neutral` where the condition holds, else `forbidden`.",
    "prefer": "`prefer c else v;` is `neutral` where the condition holds, else the level v.",
    "for": "Repeats constraints or an expression; in a directive, names the variables of interest.",
    "if": "`if c { … } else { … }` chooses among statements; `if c then a else b` among values.",
    "include": '`include "rules.scsp";` inserts another file here, unless already included.',
    "output": "`output total = …;` is computed for each solution, and shown instead of variables.",
    **{word: form.help for word, form in DIRECTIVES.items()},
}

CLAUSES = {
    **{word: text for form in DIRECTIVES.values() for word, text in form.keywords.items()},
    "where": "Filters the values of a loop; in a `solve`, adds a hard constraint to that solve.",
    "without": "`solve without rest, fair[ann]` drops the labelled constraints from this solve.",
    "from": '`solve from "FILE"` starts from a saved answer; `evaluate from` evaluates it.',
    "via": "`via a` uses the abstraction a, which maps the problem to a simpler semiring.",
    "using": "Names the solver, or the propagation rules.",
    "levels": "The finite set of a semiring's levels.",
    "lattice": "`lattice { none < ann < both; none < bob < both }`: + is the join, × the meet.",
}

CONTROL = ("if", "then", "else", "for", "where")
OPERATORS = ("and", "or", "not", "implies", "in", "div", "mod")
CONSTANTS = ("true", "false", "inf")

UNITS = {  # The units of + and of ×.
    "forbidden": "The semiring's 0: the worst level, which no solution has.",
    "neutral": "The semiring's 1: combining with it changes nothing.",
}

FUNCTIONS = {
    "abs": "`abs(x)`: the absolute value.",
    "floor": "`floor(x)`: x rounded down.",
    "ceil": "`ceil(x)`: x rounded up.",
    "round": "`round(x, places = 0)`: x rounded to `places` decimals.",
    "sqrt": "`sqrt(x, places = 6)`: the square root, rounded to `places` decimals.",
    "log": "`log(x, places = 6)`: the natural logarithm, rounded to `places` decimals.",
    "exp": "`exp(x, places = 6)`: e to the power x, rounded to `places` decimals.",
    "great_circle": "`great_circle(lat1, lon1, lat2, lon2, places = 3)`: kilometres on the Earth.",
    "size": "`size(c)`: how many elements a collection has.",
    "keys": "`keys(m, k)`: the set of a map's k-th key column, by default the first.",
    "union": "`union(s, t, …)`: the elements of any of the sets.",
    "intersect": "`intersect(s, t, …)`: the elements of all of the sets.",
    "difference": "`difference(s, t)`: the elements of s that are not in t.",
    "entries": "`entries(m)`: a tuple for each entry of a map, with its keys and then its value.",
    "position": "`position(x, S)`: the index of x in a set or a list, from 1.",
    "range": "`range(a, b, step)`: the set a, a + step, … up to b.",
    "concat": "`concat(a, b, …)`: the lists one after another.",
    "sorted": "`sorted(c)`: a list in ascending order; only for constants, or in an output.",
    "split": '`split(s, "/")`: the list of the parts of a text, without spaces around them.',
    "text": "`text(a, b, …)`: one text, of the values as they are printed.",
    "join": '`join(c, ", ")`: one text, of the elements with the separator between them.',
    "minutes": '`minutes("09:30")`: a time as the number of minutes since midnight, 570.',
    "time": '`time(570)`: a number of minutes as a time, "09:30".',
    "sequence": "`var r[Van] in sequence(Stop, optional = false);`: each item is in one list.",
    "legs": "`legs(L, start = d, end = e)`: the pairs of consecutive items of a list.",
    "plus": "`plus(a, b)`: + of the model's semiring, the better of two levels.",
    "times": "`times(a, b)`: × of the model's semiring, which combines two levels.",
    "residual": "`residual(a, b)`: a ⊖ b, the best level c with b × c no better than a.",
    "better": "`better(a, b)`: whether a is strictly better in a `chain` or `lattice`.",
    "sum": "`sum(…)`: the total of its arguments, a collection or a comprehension.",
    "min": "`min(…)`: the least of its arguments, a collection or a comprehension.",
    "max": "`max(…)`: the greatest of its arguments, a collection or a comprehension.",
    "count": "`count(…)`: how many of the conditions hold.",
    "all": "`all(…)`: whether every condition holds.",
    "any": "`any(…)`: whether some condition holds.",
    "alldifferent": "`alldifferent(…)`: whether no two values are equal.",
    "distinctness": "`distinctness(…)`: the fraction of the pairs of values that differ.",
    "no_overlap": "`no_overlap((start, length) for …)`: whether no two tasks, or boxes, overlap.",
    "cumulative": "`cumulative([(start, length, need) for …], k)`: the load never exceeds k.",
    "circuit": "`circuit(next)`: whether following the array makes one cycle through all indices.",
    "matches": '`matches(shift[n, Day], "off* (early{2,4} off+)*")`: a regular expression.',
    "csv": '`csv("file.csv", default = 0)`: a map from the first columns to the last.',
    "matrix": '`matrix("file.csv")`: a map from labelled rows and columns to their cells.',
    "records": '`records("staff.csv", key = "name")`: a map for each row, in a list or by key.',
    "json": '`json("week.json")`: the maps, lists, numbers and symbols of a JSON file.',
}

OPTIONS = {
    "sequence": {"optional": "With `optional = true`, an item may be in no list."},
    "legs": {
        "start": "`start = d` adds a leg from d to the first item, unless the list is empty.",
        "end": "`end = e` adds a leg from the last item to e, unless the list is empty.",
    },
}
"""The named arguments that the language server offers and explains, by function."""

SEMIRINGS = {
    "boolean": "`false` and `true`: + is or, × is and.",
    "fuzzy": "0 to 1, or `fuzzy(lo, hi)`: + is max, × is min.",
    "probabilistic": "0 to 1: + is max, × is the product.",
    "weighted": "Costs from 0 to `inf`, or `weighted(cap = k)`: + is min, × is the sum.",
    "bottleneck": "Costs from 0 to `inf`: + is min, × is max.",
    "utility": "`-inf` to 0: + is max, × is the sum.",
    "bipolar": "`bipolar(S)`: S, extended with finite levels that are better than `neutral`.",
    "integer": "`integer(S)`: the whole-number levels of S.",
    "subsets": "`subsets({a, b, c})`: + is union, × is intersection.",
    "chain": "`chain(bad, fair, good)`, worst first: + is the better, × is the worse.",
    "product": "`product(S, T, …)`: tuples in Pareto order. `price = S` names a criterion.",
    "lex": "`lex(S, T, …)`: tuples in lexicographic order. `km = S` names a criterion.",
    "leximin": "`leximin(fuzzy)`: lists of levels; the worst decides, then the next, and so on.",
}

MAPS = {
    "threshold": "`threshold(t)`: to `boolean`, true when strictly better than t.",
    "support": "To `boolean`: true unless `forbidden`.",
    "identity": "Between two semirings with the same levels and order.",
    "scale": "`scale(x)`: to `fuzzy`, linear between 0 and x.",
    "round": "From S to `integer(S)`, towards the better level.",
    "grid": "`grid(k)`: from `fuzzy` to the levels 1/k … 1, rounding up.",
    "join": "From the `subsets` of a finite idempotent semiring's levels to that semiring.",
    "component": "`component(i)`: from a `product` to its i-th factor, or a `lex` to its first.",
    "worst": "From `leximin(S)` to S: the worst level of the list.",
    "compose": "`compose(first, second)`: one abstraction after another.",
}
