"""DIMACS `.cnf` and `.wcnf` files."""

import bz2
import itertools
import random
import re

import pytest
from formats import toulbar2
from formats.helpers import read
from support import brute
from support.problems import random_problem

import scspl
from scspl.base.numbers import INF
from scspl.cli.main import main
from scspl.formats.writing import model_text
from scspl.model import Model

VARIABLES = 7


def random_clauses(seed):
    """Pairs of a weight and literals. Some are empty, long, repetitive or always true."""
    rng, literals = random.Random(seed), [n for n in range(-VARIABLES, VARIABLES + 1) if n]
    soft = [
        (rng.randint(1, 9), rng.choices(literals, k=rng.choice([0, 1, 1, 2, 2, 3, 7])))
        for _ in range(25)
    ]
    wide = [rng.choice([n, -n]) for n in range(1, VARIABLES + 1)]
    return [
        *soft,
        (4, wide),
        (INF, wide[::-1]),
        *((INF, rng.sample(literals, 2)) for _ in range(4)),
    ]


def wcnf(clauses, top=None):
    """The text of a `.wcnf` file. With `top`, the weight of hard clauses, it has the older format
    with a header. Without `top`, hard clauses start with `h`."""
    lines = [f"p wcnf {VARIABLES} {len(clauses)} {top}"] if top else []
    for weight, literals in clauses:
        lines.append(" ".join(map(str, [top or "h" if weight == INF else weight, *literals, 0])))
    return "c a comment\n" + "\n".join(lines) + "\n"


@pytest.mark.parametrize("top", [None, 1000])
def test_an_assignment_costs_the_weights_of_the_clauses_that_it_breaks(top, seeds):
    for clauses in map(random_clauses, seeds):
        model = read(".wcnf", wcnf(clauses, top))
        costs = {
            values: sum(
                w for w, lits in clauses if all(values[abs(n) - 1] == (n < 0) for n in lits)
            )
            for values in itertools.product((0, 1), repeat=VARIABLES)
        }
        assert model.problem.levels(list(costs)) == list(costs.values())
        assert model.run()[0].level == min((c for c in costs.values() if c < INF), default=None)


def test_toulbar2_finds_the_same_optimum(seeds, tmp_path):
    paths = [tmp_path / f"{seed}.wcnf" for seed in seeds]
    for seed, path in zip(seeds, paths, strict=True):
        path.write_text(wcnf(random_clauses(seed), 1000 if seed % 2 else None))
    for path, best in zip(paths, toulbar2.solutions(paths), strict=True):
        assert scspl.load(path).run()[0].level == (best[0][1] if best else None)


@pytest.mark.parametrize(
    ("ending", "text", "level"),
    [
        (".cnf", "p cnf 2 4\n1 2 0\n-1 0 -2\n0\nc between\n-1 0", 1),
        (".cnf", "c SATLIB\np cnf 1  2 \n 1 0\n-1 0\n%\n0\n\n", 1),
        (".cnf", "p cnf 0 0", 0),
        (".cnf", "p wcnf 1 2\n3 1 0\n5 -1 0", 3),
        (".wcnf", "p wcnf 1 2\n3 1 0\n5 -1 0", 3),
        (".wcnf", "p wcnf 1 2 5\n6 1 0\n5 -1 0", None),
        (".wcnf", "p wcnf 1 3 5\n4 1 0\n4 1 0\n5 -1 0", 8),
        (".wcnf", "h 1 0\n0 -1 0\n7 0\n", 7),
        (".wcnf", "h 0", None),
        (".wcnf", "c no clauses", 0),
        (".wcnf", f"h 1 0\r\n{2**63 - 1} -1 0\r\n{2**63 - 2}\t-1\t0 \r\n", 2**64 - 3),
    ],
)
def test_each_dialect_is_read_with_the_right_optimum(ending, text, level):
    assert read(ending, text).run()[0].level == level


def test_variables_and_clauses_keep_their_numbers():
    model = read(".wcnf", "h 3 0\n2 -3 0\nh -1 0\n1 2 0\n")
    [result] = model.run()
    assert result.solutions[0].assignment == {"x[1]": 0, "x[2]": 1, "x[3]": 1}
    assert model.arrays["x"].indices == ((1, 2, 3),)
    assert model.problem.constraints[1].name == "clause 2"


def written(model, ending=".wcnf", *, header=True):
    """The text of the converted model, and the warnings about what the conversion loses."""
    text, warnings = model_text(model, ending, header=header)
    return text, "\n".join(warning.message for warning in warnings)


def decoded(text, problem, values):
    """Decode a solution of the clauses, with the comments that say what each literal means."""
    chosen = [
        (name, int(value))
        for literal, name, value in re.findall(r"^c (\S+): (\S+) = (\S+)$", text, re.MULTILINE)
        if literal == "always" or values[abs(int(literal)) - 1] == (int(literal) > 0)
    ]
    assert len(chosen) == len(problem.variables)
    return problem.assignment(dict(chosen))


@pytest.mark.parametrize("header", [True, False])
def test_reading_and_writing_a_file_keeps_its_clauses(header, seeds):
    for clauses in map(random_clauses, seeds):
        kept = [(w, lits) for w, lits in clauses if len({*map(abs, lits)}) == len(lits) > 0]
        text, lost = written(read(".wcnf", wcnf(kept, 1000)), header=header)
        top = 1 + sum(weight for weight, _ in kept if weight < INF)
        assert (f"c a comment\n{text}", lost) == (wcnf(kept, top if header else None), "")


@pytest.mark.parametrize("kind", ["weighted", "utility", "bipolar", "boolean"])
def test_the_clauses_rank_every_assignment_as_the_model_does(kind, seeds):
    for seed in seeds:
        problem = random_problem(kind, seed, variables=4, wide=True)
        text, _ = written(Model(problem), header=bool(seed % 2))
        clauses = read(".wcnf", text).problem
        everything = list(itertools.product(*map(range, clauses.sizes)))
        costs = {
            decoded(text, problem, values): cost
            for values, cost in zip(everything, clauses.levels(everything), strict=True)
            if cost < INF
        }
        levels = {
            v: level for v, level in brute.scores(problem).items() if level != problem.semiring.zero
        }
        assert costs.keys() == levels.keys()
        for a, b in itertools.pairwise(sorted(costs, key=costs.get)):
            assert problem.semiring.leq(levels[b], levels[a])
            assert (costs[a] == costs[b]) == (levels[a] == levels[b])


def test_toulbar2_solves_what_we_write(tmp_path):
    model = scspl.loads(
        """semiring weighted; var q[1..5] in 1..10; require alldifferent(q);
        prefer sum(i * q[i] for i in 1..5) >= 120 else 9;
        for i in 1..5 { constraint q[i] * i mod 4 + q[i] div 3; }"""
    )
    best, paths = model.run()[0].level, [tmp_path / "old.wcnf", tmp_path / "new.wcnf"]
    for path, header in zip(paths, (True, False), strict=True):
        path.write_text(written(model, header=header)[0])
    for path, [(values, cost)] in zip(paths, toulbar2.solutions(paths), strict=True):
        assert cost == best == model.problem.level(decoded(path.read_text(), model.problem, values))


def test_the_booleans_of_a_large_domain_encode_exactly_one_value():
    text, _ = written(scspl.loads("semiring weighted; var x in 1..9; constraint x;"))
    result = scspl.solve(
        read(".wcnf", text).problem, top=20, interest=[f"x[{n}]" for n in range(1, 10)]
    )
    assert [solution.level for solution in result.solutions] == list(range(1, 10))


def test_a_cap_still_forbids_tuples_but_a_warning_says_that_totals_may_exceed_it():
    model = "semiring weighted(cap = %d); var a, b in {0, 3, 9}; constraint a; constraint b;"
    text, lost = written(scspl.loads(model % 6), header=False)
    assert {"h -3 0", "3 -2 0"} <= set(text.splitlines())
    assert "the cap is lost" in lost
    assert "cap" not in written(scspl.loads(model % 7))[1]


def test_cnf_is_written_only_if_all_clauses_are_hard_or_all_have_weight_one():
    text = "p cnf 3 3\n1 -2 0\n2 0\n-1 0\n"
    assert written(read(".cnf", text), ".cnf") == (text, "")
    crisp = scspl.loads("semiring boolean; var a, b in {false, true}; require a or not b;")
    text, lost = written(crisp, ".cnf")
    assert text.endswith("c 2: b = true\np cnf 2 1\n1 -2 0\n")
    assert "does not mark clauses as hard" in lost
    with pytest.raises(scspl.ScsplError, match="all hard, or all of weight 1"):
        written(read(".wcnf", "h 1 0\n1 -1 0"), ".cnf")


def test_a_line_break_in_a_name_does_not_end_its_comment():
    problem = scspl.Problem(
        read(".cnf", "p cnf 0 0").problem.semiring, [scspl.Variable("a\nh 0", "xy")], []
    )
    assert read(".wcnf", written(Model(problem))[0]).run()[0].level == 0


def test_convert_between_the_dialects(tmp_path, capsys):
    (old := tmp_path / "old.wcnf").write_text("p wcnf 3 2 4\n4 1 2 0\n3 -1 0\n")
    new, again = tmp_path / "new.wcnf.bz2", tmp_path / "again.wcnf"
    assert main(["convert", str(old), str(new), "--no-header"]) == 0
    assert bz2.decompress(new.read_bytes()) == b"h 3 -3 0\nh 1 2 0\n3 -1 0\n"
    assert main(["convert", str(new), str(again)]) == 0
    assert again.read_text() == old.read_text()
    assert capsys.readouterr() == ("", "")
