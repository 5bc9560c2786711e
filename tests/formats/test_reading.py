"""Reading `.wcsp`, `.cfn` and `.uai` files gives the levels that their formats define.

A *level* is the total cost of an assignment, or its probability in a `.uai` file.
"""

import bz2
import gzip
import itertools
import json
import lzma
import math
import random
from fractions import Fraction

import pytest
from formats.helpers import read
from support import brute

import scspl
from scspl.base.numbers import INF, log
from scspl.cli.main import main
from scspl.core import Linear, SparseTable
from scspl.model import Settings


def levels(ending, text):
    """The level of every assignment, in lexicographic order."""
    return list(brute.scores(read(ending, text).problem).values())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p 1 3 1 10  3  1 0 4 1  2 7", [4, 4, 7]),
        ("p 1 2 2 10  2  0 3 0  1 0 0 1  1 7", [3, INF]),
        ("p 1 2 1 10  2  0 3 1 6", [6, 6]),
        ("p 1 4 1 10  -4  1 0 5 2  0 0  3 0", [0, 5, 5, 0]),
        ("p 1 2 1 10  2  1 0 0 3  1 5  0 2  1 3", [2, 3]),
        ("p 2 2 1 10  2 2  2 1 0 1 1  0 1 12", [1, 1, INF, 1]),
        ("p 2 2 2 99  2 2  -1 0 7 1  0 0  1 1 20 -1", [0, 7, 7, 14]),
        ("p 1 2 0 0  2", [INF, INF]),
        ("p 0 0 0 5", [0]),
        (f"p 1 2 1 {10**30}  2  1 0 {2**64 + 1} 1  1 {10**30 - 1}", [2**64 + 1, 10**30 - 1]),
        (f"p 1 2 1 9  2  1 0 0 2  0 {10**25}  +1 +3", [INF, 3]),
        ("größe\t1 2 1 9\r\n2\r\n1 0 0 1\r\n1 3", [0, 3]),
    ],
)
def test_wcsp_gives_the_right_levels(text, expected):
    assert levels(".wcsp", text) == expected


def test_wcsp_variables_are_an_array_and_its_bound_is_a_cap():
    model = read(".wcsp", "p 2 3 0 10  2 3")
    assert model.problem.semiring.name == "weighted(cap = 10)"
    assert model.arrays["x"].variables == ("x[0]", "x[1]")
    assert list(model.problem.variables[1].domain) == [0, 1, 2]


def test_equal_tables_share_their_data():
    first, second = read(
        ".wcsp", "p 3 2 2 9 2 2 2  2 0 1 0 1 0 0 4  2 1 2 0 1 0 0 4"
    ).problem.constraints
    assert first.codes is second.codes
    assert first.levels is second.levels


@pytest.mark.parametrize("arity", [25, 100])
def test_a_wide_table_stays_sparse(arity):
    scope, ones = " ".join(map(str, range(arity))), "1 " * arity
    text = f"p {arity} 2 1 9 {'2 ' * arity} {arity} {scope} 5 3 {ones} 2 {'0 ' * arity} 1 {ones} 3"
    problem = read(".wcsp", text).problem
    assert isinstance(problem.constraints[0], SparseTable)
    rows = [1] * arity, [0] * arity, [0] + [1] * (arity - 1)
    assert [problem.level(row) for row in rows] == [3, 1, 5]


def test_numbers_are_read_across_the_chunks_of_a_long_file():
    rng = random.Random(1)
    costs = [rng.randrange(10 ** rng.randint(1, 20)) for _ in range(40_000)]
    rows = "\n".join(f"{value} {cost}" for value, cost in enumerate(costs))
    assert levels(".wcsp", f"p 1 40000 1 {10**21} 40000 1 0 0 40000\n{rows}") == costs


def excess_cost(excess, most):
    """The cost of violating a comparison by `excess`. More than `most` is forbidden."""
    return max(excess, 0) if excess <= most else INF


def special_disjunction(x, y, a, b, x_end, y_end, x_cost, y_cost):
    if x > x_end or y > y_end or (x < x_end and y < y_end and not (x >= y + b or y >= x + a)):
        return INF
    return x_cost * (x == x_end) + y_cost * (y == y_end)


ARITHMETIC = {
    ">=": lambda x, y, c, d: excess_cost(y + c - x, d),
    ">": lambda x, y, c, d: excess_cost(y + c + 1 - x, d),
    "<=": lambda x, y, c, d: excess_cost(x - c - y, d),
    "<": lambda x, y, c, d: excess_cost(x - c + 1 - y, d),
    "=": lambda x, y, c, d: excess_cost(abs(y + c - x), d),
    "disj": lambda x, y, a, b, cost: 0 if x >= y + b or y >= x + a else cost,
    "sdisj": special_disjunction,
}
"""The cost of each arithmetic keyword of the `.wcsp` format, for the values x and y and its
arguments."""


@pytest.mark.parametrize("keyword", ARITHMETIC)
def test_arithmetic_follows_its_definition(keyword):
    rng = random.Random(keyword)
    for _ in range(60):
        m, n = rng.randint(1, 6), rng.randint(1, 6)
        given = [rng.choice([rng.randint(-7, 7)] * 9 + [10**30, -(10**30)]) for _ in range(2)]
        given += [rng.randint(-1, 6) for _ in range(2 * (keyword == "sdisj"))]
        given += [rng.randint(0, 7) for _ in range({"disj": 1, "sdisj": 2}.get(keyword, 0))]
        costs = [ARITHMETIC[keyword](*xy, *given) for xy in itertools.product(range(m), range(n))]
        expected, words = [c if c < 6 else INF for c in costs], " ".join(map(str, given))
        assert levels(".wcsp", f"p 2 6 1 6 {m} {-n} 2 0 1 -1 {keyword} {words}") == expected
        assert levels(".cfn", f"[[p <6.0] [{m} {-n}] [[[0 1] {keyword} [{words}]]]]") == expected


def test_arithmetic_on_long_intervals_needs_no_table():
    problem = read(".wcsp", "p 2 9000 1 99 -9000 -9000 2 0 1 -1 disj 10 20 UB").problem
    assert isinstance(problem.constraints[0], Linear)
    assert [problem.level((100, y)) for y in (80, 81, 109, 110)] == [0, INF, INF, 0]


@pytest.mark.parametrize(
    ("metric", "three", "four"), [("var", 2, 3), ("dec", 3, 6), ("decbi", 3, 6)]
)
def test_each_metric_of_soft_alldifferent_gives_the_right_costs(metric, three, four):
    wcsp = read(".wcsp", f"p 4 4 1 99 4 4 4 4 4 0 1 2 3 -1 salldiff {metric} 2").problem
    cfn = read(".cfn", f"[[p >-9.0] [4 4 4 4] [[[0 1 2 3] salldiff [{metric} -0.5]]]]").problem
    for values, clashes in {(0, 1, 2, 3): 0, (1, 1, 1, 0): three, (2, 2, 2, 2): four}.items():
        assert wcsp.level(values) == 2 * clashes
        assert cfn.level(values) == Fraction(-clashes, 2)


JSON = """{"problem": {"name": "a b", "mustbe": "<10.00"},
 "variables": {"caf\\u00e9": ["no", "si, si"], "n": 2},
 "functions": {
  "f": {"scope": ["n", "café"], "costs": "g"},
  "g": {"scope": ["café", 1], "defaultcost": "0.25", "costs": ["si, si", 0, 1.5, 0, "1", "inf"]},
  "h": {"scope": [], "costs": [1]}}}"""


@pytest.mark.parametrize(
    "text",
    [
        JSON,
        "# A comment {\n{{p <10.00} [[a b] 2] [[[1 0] g] // another\n"
        "g [[0 1] .25 [b 0 1.5 0 1 inf]] [[] 1 []]]}\n# The end",
        "{problem {name p mustbe <10.00} variables {u 2 v -2} functions {\n"
        "g {scope [u v] costs [0.25 inf 1.50 0.25]} f {scope [v u] costs g}\n"
        "g2 {scope [] costs [1e0]}}}",
    ],
)
def test_json_and_the_relaxed_syntaxes_of_cfn_give_the_same_levels(text):
    assert levels(".cfn", text) == [1.5, INF, INF, 1.5]


def test_cfn_keeps_names():
    model = read(".cfn", JSON)
    assert model.problem.names((1, 0)) == {"café": "si, si", "n": 0}
    assert [c.name for c in model.problem.constraints] == ["f", "g", "h"]
    assert model.problem.semiring.name == "weighted(cap = 10)"
    assert not model.arrays


@pytest.mark.parametrize(
    ("bound", "costs", "best"),
    [
        ("<10", "[12 13]] [[1] [-5 0]", 7),
        ("<7", "[12 13]] [[1] [-5 0]", None),
        ("<-0.5", "[-0.5 -0.6]", Fraction(-3, 5)),
        ("<-0.6", "[-0.5 -0.6]", None),
        ("<0", "[0 1]", None),
        ("<5", "[3 3]] [[1] [2 2]", None),
        (">-10", "[-12 inf]] [[1] [5 -inf]", -7),
        (">-5", "[-3 -3]] [[1] [-2 -2]", None),
        (">2", "[1 2]", None),
        (">1.9", "[1 2]", 2),
    ],
)
@pytest.mark.parametrize("solver", [None, "enumerate"])
def test_the_bound_of_a_cfn_applies_to_the_total_and_not_to_single_costs(
    bound, costs, best, solver
):
    [result] = read(".cfn", f"[[p {bound}] [2 2] [[[0] {costs}]]]").results(Settings(solver))
    assert result.status == ("inconsistent" if best is None else "optimal")
    assert [solution.level for solution in result.solutions] == [best] * (best is not None)


def test_digits_beyond_those_of_the_bound_are_kept():
    model = read(".cfn", "[[p <9.0] [3]\n[[[0] [0.300 0.26 -0.25]]]]")
    assert [level * 100 for level in brute.scores(model.problem).values()] == [30, 26, -25]
    assert not model.warnings
    assert read(".cfn", "[[p <1] [2] [[[0] [0.9 0.1]]]]").run()[0].level == Fraction(1, 10)


UAI = "BAYES\n2\n2 3\n2\n1 0\n2 0 1\n\n2\n0.1 .9\n6\n0.5 0.5 0\n1e-1 0.2 7E-1\n"


def test_uai_gives_the_right_levels_and_semiring():
    assert [level * 100 for level in levels(".uai", UAI)] == [5, 5, 0, 9, 18, 63]
    assert read(".uai", UAI).problem.semiring.name == "probabilistic"
    markov = "markov # a comment\n1 2 2 1 0 0 2 0.5 3 1 2"
    assert levels(".uai", markov) == [1, 6]
    assert read(".uai", markov).problem.semiring.name == "bipolar(probabilistic)"


def test_a_uai_scope_may_have_more_variables_than_numpy_has_dimensions():
    scope = " ".join(map(str, range(80)))
    assert levels(".uai", f"MARKOV 80 {'1 ' * 79} 2 1 80 {scope} 2 0 1") == [0, 1]


@pytest.mark.parametrize("evidence", ["1 0 0", "1\n1 0 0\n", "2 0 0 0 0"])
@pytest.mark.parametrize("beside", ["net.uai.evid", "net.evid"])
@pytest.mark.parametrize(
    ("ending", "pack"), [("", bytes), (".gz", gzip.compress), (".xz", lzma.compress)]
)
def test_evidence_forbids_the_other_values(tmp_path, evidence, beside, ending, pack):
    (path := tmp_path / f"net.uai{ending}").write_bytes(pack(UAI.encode()))
    (tmp_path / beside).write_text(evidence)
    assert [p * 100 for p in brute.scores(scspl.load(path).problem).values()] == [5, 5, 0, 0, 0, 0]


@pytest.mark.parametrize("evidence", ["1 2 0", "1 0 2", "2 0 0 0 1", "2 0 1", "2\n1 0 1\n1 1 0"])
def test_an_error_in_the_evidence_names_the_evidence_file(tmp_path, evidence):
    (tmp_path / "net.uai").write_text(UAI)
    (tmp_path / "net.evid").write_text(evidence)
    with pytest.raises(scspl.ScsplError) as caught:
        scspl.load(tmp_path / "net.uai")
    assert caught.value.diagnostics[0].place.file.endswith("net.evid")


@pytest.mark.parametrize(
    "evidence",
    ["2\n0\n1 1 1", "2\n1 1 0\n0\n", "2\n1 0 1\n1 1 0", "2 1 0 1 1 1 0", "2\n0\n1\n1 1", "2\n0\n0"],
)
def test_several_samples_of_evidence_are_an_error(tmp_path, evidence):
    (tmp_path / "net.uai").write_text(UAI)
    (tmp_path / "net.evid").write_text(evidence)
    with pytest.raises(scspl.ScsplError, match="has 2 samples"):
        scspl.load(tmp_path / "net.uai")


@pytest.mark.parametrize("evidence", ["2 0 1 1 1", "2\n0 1\n1 1\n", "2\n0 1 1 1", "1\n2\n0 1\n1 1"])
def test_line_breaks_distinguish_one_sample_from_two(tmp_path, evidence):
    (tmp_path / "net.uai").write_text(UAI)
    (tmp_path / "net.evid").write_text(evidence)
    assert scspl.load(tmp_path / "net.uai").run()[0].level == Fraction(18, 100)


def test_a_solve_names_its_evidence_file(tmp_path, capsys):
    (path := tmp_path / "net.uai").write_text(UAI)
    assert main([str(path)]) == 0
    assert "evidence in" not in capsys.readouterr().out
    (tmp_path / "net.evid").write_text("1 0 0")
    assert main([str(path), "--html", str(page := tmp_path / "page.html")]) == 0
    assert "given the evidence in net.evid" in capsys.readouterr().out
    assert "given the evidence in net.evid" in page.read_text()
    assert main([str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["results"][0]["stats"]["evidence"] == "net.evid"


def test_every_instance_loads(instances):
    paths = [path for path in instances.iterdir() if path.suffix != ".md"]
    assert paths
    for path in paths:
        model = scspl.load(path)
        assert model.problem.constraints
        assert not model.warnings


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("warehouse.wcsp", "328"),
        ("4queens-bis.wcsp", "0"),
        ("4queens-salldiff.wcsp", "0"),
        ("oconnell.wcsp", "1"),
        ("zebra.wcsp", "0"),
        ("maximization.cfn", "0.5"),
        # toulbar2 finds the same assignment but reports 3.157695: it counts twice the least cost
        # of each of the three dense tables of four or more variables.
        ("alarm.cfn", "3.086727"),
    ],
)
def test_small_instances_give_their_optimum(instances, name, optimum):
    [result] = scspl.load(instances / name).run()
    assert (result.status, result.level) == ("optimal", Fraction(optimum))


def test_a_real_network_gives_its_optimum(instances):
    [result] = scspl.load(instances / "water.uai.xz").run()
    assert math.isclose(log(result.level), -7.958763, abs_tol=1e-5)


def test_cfn_files_with_the_irregularities_of_the_toulbar2_tutorials_are_read():
    model = read(
        ".cfn",
        """{problem: {"name": "p", "mustbe": "<9"}, variables: [3, 3], functions: {
        {scope: ["x0", "x1"], "type:" salldiff, "params": {"metric": "var", "cost": 9}},
        {scope: [x0, 1], defaultcost: 4, costs: [v2, v1, 3, v0, v0, 0]}
        }""",
    )
    assert [(w.code, w.place.line) for w in model.warnings] == [("unclosed-file", 4)]
    [result] = model.run()
    assert (result.level, result.solutions[0].assignment) == (3, {"x[0]": 2, "x[1]": 1})


def test_comment_lines_in_uai_are_ignored():
    model = read(".uai", "c 1 2\nMARKOV\n c\n1\n2\nc\tthe scopes\n1\n1 0\n2 0.25 0.75\nc end")
    assert model.run()[0].level == Fraction(3, 4)


@pytest.mark.parametrize(
    ("kind", "row", "total"),
    [
        ("BAYES", "0.333333 0.333333 0.333333", None),
        ("BAYES", "0.33 0.33 0.33", "0.99"),
        ("BAYES", "0.17 0.17 0.67", "1.01"),
        ("BAYES", "0 0.2 0", "0.2"),
        ("MARKOV", "0.33 0.33 0.33", None),
    ],
)
def test_a_row_of_a_bayesian_network_that_does_not_sum_to_one_gives_a_warning(kind, row, total):
    model = read(".uai", f"{kind} 2 2 3 2 1 0 2 0 1\n2 0.5 0.5\n6\n1 0 0\n{row}")
    assert model.problem.level((1, 0)) == Fraction(row.split()[0]) / 2
    assert [(w.code, w.place.line) for w in model.warnings] == [("not-a-distribution", 5)] * bool(
        total
    )
    assert not total or f"function 2 sums to {total}" in model.warnings[0].message


@pytest.mark.parametrize("row", ["1e400 0 0", "0.5 0.6 0", "0.40 0.32 0.30", "1 1 0", "2/3 2/3 0"])
def test_a_row_that_sums_to_more_than_one_is_an_error(row):
    with pytest.raises(scspl.ScsplError, match="function 2 sums to") as caught:
        read(".uai", f"BAYES 2 2 3 2 1 0 2 0 1\n2 0.5 0.4\n6\n0.5 0 0\n{row}")
    assert caught.value.diagnostics[0].place.line == 5


def test_logarithms_add_up_exactly(tmp_path):
    path = tmp_path / "net.LG"
    path.write_text("MARKOV 2 2 2 2 1 0 2 0 1\n2 -0.1 -0.7\n4 -inf -0.2 -1e-1 -3")
    assert scspl.load(path).problem.semiring.name == "utility"
    assert scspl.load(path).run()[0].level == Fraction(-3, 10)
    (tmp_path / "net.LG.evid").write_text("1 0 1")
    assert scspl.load(path).run()[0].level == Fraction(-8, 10)
    assert read(".LG", "MARKOV 1 2 1 1 0 2 -1 2.5").run()[0].level == Fraction(5, 2)


def test_bzip2_files_are_read_and_a_damaged_one_is_an_error(tmp_path):
    packed = bz2.compress(b"h 1 0\n3 -1 0\n")
    (path := tmp_path / "a.wcnf.bz2").write_bytes(packed)
    assert scspl.load(path).run()[0].level == 3
    path.write_bytes(packed[:-9])
    with pytest.raises(scspl.ScsplError, match="damaged or incomplete"):
        scspl.load(path)
    assert read(".wcsp", "BZh9 1 2 0 9 2").problem.sizes == (2,)


@pytest.mark.parametrize("ending", [".opb", ".xml.gz", ".MZN", ".lp"])
def test_well_known_unsupported_formats_get_a_clear_error(ending):
    with pytest.raises(scspl.ScsplError, match="this format is not supported"):
        read(ending, "min: +1 x1;")
    assert read(ending, "semiring weighted; constraint 2;").run()[0].level == 2
