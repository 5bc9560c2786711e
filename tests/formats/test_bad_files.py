"""Any text in a supported file format gives either a model or an error with its position."""

import random
import re

import pytest
from formats.helpers import read
from formats.keywords import GLOBALS, sample

from scspl import ScsplError

CFN = "{problem {name p mustbe <9} variables {a [no yes] b 2} functions {%s}}"

# ^ marks the place at which the error must be reported.
MISTAKES = [
    (".wcsp", "p 2 2 1 9\n2 ^2", "the file ends"),
    (".wcsp", "p 1 2 2 9\n2\n1 0 0 ^0\n", "cost function 2"),
    (".wcsp", "p 1 2 1 9\n2\n1 0 0 2\n0 1\n^1", "the 2 tuples"),
    (".wcsp", "p 1 2 0 9\n2\n^1 0 0 0", "the end of the file"),
    (".wcsp", "p 1 2 1 9\n^0", "at least one value"),
    (".wcsp", "p 1 2 1 ^9.5", "whole number"),
    (".wcsp", "é 1 2 1 9\n2\n1 ^1 0 0", "no variable 1"),
    (".wcsp", "p 1 2 1 9\n2\n2 0 ^0 0 0", "twice"),
    (".wcsp", "p 1 2 1 9\n2\n1 0 0 2\n0 1\n^2 1", "no value 2"),
    (".wcsp", "p 1 2 1 9\n2\n1 0 0 1\n0 ^-1", "negative"),
    (".wcsp", "p 1 2 1 9\n2\n1 0 ^-2 0", "negative"),
    (".wcsp", "p 1 2 1 9\n2\n1 0 0 1\n0 ^1,5", "whole number"),
    (".wcsp", "p 1 2 1 9\n2\n1 0 0 ^-1", "no shared table 1"),
    (".wcsp", "p 2 3 2 9\n2 3\n-1 0 0 0\n1 1 0 ^-1", "other sizes"),
    (".wcsp", "p 1 2 1 9\n2\n1 0 -1 ^>= 0 0", "two variables"),
    (".wcsp", "p 2 2 1 9\n2 2\n2 0 1 -1 ^slinear 1", "`slinear` is not supported"),
    (".wcsp", "p 2 2 1 9\n2 2\n2 0 1 -1 alldiff 0 ^1 0 7", "propagation"),
    (".wcsp", "p 2 2 1 9\n2 2\n2 0 1 -1 gcc 1 0 2 ^1 0", "below its lower bound"),
    (".wcsp", "p 2 2 1 9\n2 2\n2 0 1 -1 wgcc lin 1 2 0 0 1 ^0 1 1", "already has bounds"),
    (".wcsp", "p 2 2 1 9\n2 2\n1 0 -1 knapsackv 1 1 ^1 1 1", "not in the scope"),
    (".wcsp", "p 2 2 1 9\n2 2\n1 0 -1 knapsackv 1 99999999999 0 1 ^1", "the file ends"),
    (".wcsp", "p 2 2 1 9\n2 2\n1 0 -1 ^wsame lin 1", "even number of variables"),
    (".wcsp", "p 2 2 1 9\n2 2\n0 -1 ^wsum lin 1 == 1", "has none"),
    (".wcsp", "p 2 2 1 9\n2 2\n2 0 1 -1 wsum lin 1 ^= 1", "comparator"),
    (".wcsp", "p 2 2 1 9\n2 2\n2 0 1 -1 clique ^2 1 1 1 1", "right-hand side"),
    (".wcsp", "p 2 2 1 9\n2 2\n2 0 1 -1 ^ssame 1 1 1 0 0", "no variable twice"),
    (".wcsp", "p 2 2 1 9\n2 2\n2 0 1 -1 sregular var 1 2 1 ^2", "no state 2"),
    (".wcsp", "p 2 2 1 9\n2 2\n2 0 1 -1 ^wcsp 0 5 0 0 q 1 2 0 9 2", "do not match"),
    (
        ".wcsp",
        "p 1 2 1 9 2" + " 1 0 -1 wcsp 0 5 0 0 q 1 2 1 9 2" * 20 + " 1 0 -1 wcsp 0 5 0 ^0",
        "deep",
    ),
    (".wcsp", "p 2 2 1 9\n2 2\n2 0 1 -1 salldiff ^lin 1", "metric"),
    (".wcsp", "p ^99999999999 2 1 9", "`variables` limit"),
    (".wcsp", "p 1 2 1 9\n^-99999999999", "`domain` limit"),
    (".wcsp", "p 1 2 99999999999999999999 9\n^2", "the file ends"),
    (".wcsp", "p 1 2 1 9\n2\n1 0 0 ^99999999999999999999", "the file ends"),
    (".wcsp", "p 1 2 1 9\n2\n99999999999 ^0", "the file ends"),
    (".wcsp", "p 1 2 1 ^" + "9" * 200_000, "`digits` limit"),
    (".cfn", "{problem {^mustbe <9 name p}", "expected `name`"),
    (".cfn", "{{p ^9} [] []}", "a bound"),
    (".cfn", "{{p <9} {a 2 ^a 2} []}", "two variables"),
    (".cfn", "{{p <9} {a [u ^u]} []}", "twice"),
    (".cfn", "{{p <9} {a [^1 2]} []}", "digit"),
    (".cfn", "{{p <9} {a ^1e99} []}", "whole number"),
    (".cfn", "{{p <9} {a ^99999999999} []}", "`domain` limit"),
    (".cfn", '{{p <9} {^"a 2} []}', "never closed"),
    (".cfn", "{{p <9} [2] []} ^}", "the end of the file"),
    (".cfn", "{{p <9} [2] [[[0] [1 ^2", "the file ends"),
    (".cfn", "{{p >0} [2 2] [[[0 1] ^>= [0 0]]]}", "maximising"),
    (".cfn", CFN % "f {scope [^c] costs [1 2]}", "no variable `c`"),
    (".cfn", CFN % "f {scope [a ^0] costs [1 2 3 4]}", "twice"),
    (".cfn", CFN % "f {scope [a b] costs ^[1 2 3]}", "has 3 costs"),
    (".cfn", CFN % "f {scope [a] costs [1 ^b]}", "decimal number"),
    (".cfn", CFN % "f {scope [a] costs [1 ^-inf]}", "decimal number"),
    (".cfn", CFN % "f {scope [a] costs [1 ^1e999999999]}", "`digits` limit"),
    (".cfn", CFN % "f {scope [a] defaultcost 0 costs [no 1 ^yse 1]}", "no value `yse`"),
    (".cfn", CFN % "f {scope [a] defaultcost 0 costs [no 1 ^0 2]}", "another cost"),
    (".cfn", CFN % "f {scope [a] defaultcost 0 costs [no 1 yes^]}", "not complete"),
    (".cfn", CFN % "f {scope [a] costs ^g}", "no function `g`"),
    (".cfn", CFN % "f {scope [a] costs ^g} g {scope [a] costs f}", "cycle of shared tables"),
    (".cfn", CFN % "f {scope [a b] costs ^g} g {scope [a] costs [1 2]}", "these sizes"),
    (".cfn", CFN % "f {scope [a b]\ntype ^regular params {}}", "`regular` is not supported"),
    (".cfn", CFN % "f {scope [a b] type knapsack params {capacity 1 weights [1^]}}", "one item"),
    (".cfn", CFN % "f {scope [a] type knapsack params {capacity 1 weights [1 ^1]}}", "one item"),
    (".cfn", CFN % "f {scope [a] type wsum params {metric lin ^to 1}}", "expected `cost`"),
    (".cfn", CFN % "f {scope [a] defaultcost 0 costs [^v0 1]}", "no value `v0`"),
    (".cfn", CFN % "f {scope [b] defaultcost 0 costs [^v2 1]}", "no value `v2`"),
    (".cfn", CFN % "f {scope [^x0] costs [1 2]}", "no variable `x0`"),
    (".cfn", "{{p <9} [2] [[[0] [1 2]^]", "the file ends"),
    (".cfn", CFN % "f {scope [a b] type salldiff params {metric var cost ^-1}}", "reward"),
    (".cnf", "c no header\n^1 2 0", "`p cnf VARIABLES CLAUSES`"),
    (".cnf", "p ^sat 2 1", "`cnf` or `wcnf`"),
    (".cnf", "p cnf ^99999999999 1", "`variables` limit"),
    (".cnf", "p cnf 2 1\nc 3\n1 ^-3 0", "no variable 3"),
    (".cnf", "p cnf 2 1\n1 ^-0 2 0", "a literal"),
    (".cnf", "p cnf 2 1\n1 ^x 0", "whole number"),
    (".cnf", "p cnf 2 2\n1 2 ^0\n", "clause 2"),
    (".cnf", "p cnf 2 1\n1 ^2", "with a 0 at its end"),
    (".cnf", "p cnf 2 1\n1 0\n^2 0", "the end of the file"),
    (".wcnf", "p wcnf 2 1 ^top\n1 1 0", "the weight of hard clauses"),
    (".wcnf", "p wcnf 2 1 9\n^-1 1 0", "non-negative"),
    (".wcnf", "h 1 0\n^3 1 2\n4 -1 0\n", "ends with 0"),
    (".wcnf", "h 1 0\n^1,5 2 0\n", "the weight of clause 2"),
    (".wcnf", "h 1 ^99999999999 0", "`variables` limit"),
    (".LG", "MARKOV 1 2 1 1 0\n2 -1 ^inf", "a number or `-inf`"),
    (".uai", "c one\nMARKOV 1 2 1 1 0\n c two\n2 1 ^c", "non-negative"),
    (".uai", "^CSP 1 2 0", "`BAYES` or `MARKOV`"),
    (".uai", "MARKOV ^99999999999", "`variables` limit"),
    (".uai", "MARKOV 1 2 99999999999 1 ^0", "the file ends"),
    (".uai", "MARKOV 1 2 1 1 0\n^3 1 1 1", "has 2 tuples"),
    (".uai", "MARKOV 1 2 1 1 0\n2 ^1", "the file ends"),
    (".uai", "MARKOV 1 2 1 1 0\n2 1 ^-0.5", "non-negative"),
    (".uai", "MARKOV 1 2 1 1 0\n2 1 ^0,5", "non-negative"),
    (".uai", "MARKOV 1 2 1 1 0 # a comment\n2 ^nan inf", "non-negative"),
    (".uai", "MARKOV 1 2 1 1 0\n2 1 ^1e-999999999", "`digits` limit"),
    (".uai", "MARKOV 1 2 1 1 0\n2 1 1 ^1", "the end of the file"),
    (".uai", "MARKOV 2 999999 999999 1 2 0 1\n^999998000001", "the file ends"),
]


@pytest.mark.parametrize(("ending", "marked", "cause"), MISTAKES, ids=lambda text: text[:60])
def test_an_error_is_reported_at_its_position(ending, marked, cause):
    with pytest.raises(ScsplError) as caught:
        read(ending, marked.replace("^", ""))
    [diagnostic] = caught.value.diagnostics
    before = marked[: marked.index("^")].split("\n")
    assert cause in diagnostic.message
    assert diagnostic.place[1:3] == (len(before), len(before[-1]) + 1)


@pytest.mark.parametrize("ending", [".wcsp", ".cfn", ".uai", ".wcnf", ".cnf"])
def test_an_empty_file_is_an_error(ending):
    with pytest.raises(ScsplError, match="empty"):
        read(ending, " \n")


def test_a_short_file_that_implies_huge_tables_hits_a_limit(monkeypatch):
    monkeypatch.setenv("SCSPL_LIMIT_TABLE", "10000")
    functions = " ".join(f"2 0 1 -1 >= {shift} 0" for shift in range(50))
    with pytest.raises(ScsplError, match="`table` limit"):
        read(".wcsp", f"p 2 999 50 9 999 999 {functions}")


def test_a_short_file_that_implies_huge_numbers_hits_a_limit():
    numbers = " ".join(f"{n}e-90000" for n in range(1, 5001))
    whole = numbers.replace("e-90000", "")
    for ending, text in (
        (".uai", f"MARKOV 1 5000 1 1 0 5000 {numbers}"),
        (".cfn", f"[[p <1.{'0' * 90000}] [5000] [[[0] [{whole}]]]]"),
    ):
        with pytest.raises(ScsplError, match="`digits` limit"):
            read(ending, text)


SAMPLES = {
    ".wcsp": "p 3 3 7 20\n2 3 -3\n0 1 0\n-2 1 2 1 2\n0 0 5\n2 1 20\n2 2 1 1 -1\n2 0 1 -1 >= 1 2\n"
    "2 1 2 -1 sdisj 1 1 2 2 3 4\n3 0 1 2 -1 salldiff var 2\n1 0 0 2\n0 1\n1 2\n",
    ".cfn": '{"problem": {"name": "p", "mustbe": "<20.0"},\n"variables": {"a": ["u", "v"], b: 2},\n'
    '# A comment\n"functions": {f: {scope: [b, a], costs: g},\n'
    "g: {scope: [a, 1], defaultcost: -0.5, costs: [u, 0, inf, 1, 1, 2.5]},\n"
    "h: {scope: [a], costs: [1, 2]}, i: {scope: [a, b], type: disj, params: [1, 1, 3]},\n"
    "j: {scope: [a, b], type: salldiff, params: {metric: dec, cost: 1}}}}",
    ".wcnf": "c A comment\np wcnf 5 4 10\n10 1 -2 0\n3 -1 0\n2 1 2 -3 4 5 0\n1 0\n",
    ".uai": "MARKOV\n2\n2 3\n3\n1 0\n2 0 1\n0\n2\n0.5 1.5\n6\n1 0 0.25 1e-2 3 1\n1\n0.5\n",
}
INSERTED_TOKENS = [
    *'0123{}[]":,#-.\\é\n',
    "-1",
    "-2",
    "inf",
    "1e9",
    "9" * 19,
    "-" + "9" * 30,
    '""',
    "//",
    "1/0",
]


@pytest.mark.parametrize("ending", SAMPLES)
def test_a_mutated_file_is_read_or_gives_a_located_error(ending, seeds):
    fuzz(ending, [SAMPLES[ending]] * 150 * len(seeds))


def test_a_mutated_global_cost_function_is_read_or_gives_a_located_error(seeds):
    samples = [sample(keyword, seed) for keyword in GLOBALS for seed in seeds]
    fuzz(".wcsp", [case.wcsp() for case in samples] * 3)
    fuzz(".cfn", [case.cfn() for case in samples] * 3)


def fuzz(ending, texts):
    """Mutate each text at random. Assert that it gives a valid problem or an error with a line
    number."""
    rng, outcomes = random.Random(ending), set()
    for whole in texts:
        parts = re.findall(r"[\w.-]+|.|\n", whole)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(parts))
            new = rng.choice(
                [[], [rng.choice(INSERTED_TOKENS)], [rng.choice(parts)], [parts[at]] * 2]
            )
            parts[at : at + rng.choice([0, 1, 1, 1, 5])] = new
        text = "".join(parts[: rng.choice([None] * 9 + [rng.randrange(len(parts))])])
        try:
            problem = read(ending, text).problem
        except ScsplError as error:
            assert error.diagnostics[0].place.line, text
            outcomes.add("refused")
            continue
        level = problem.level([rng.randrange(size) for size in problem.sizes])
        assert problem.semiring.level(level) == level, text
        outcomes.add("read")
    assert outcomes == {"read", "refused"}
