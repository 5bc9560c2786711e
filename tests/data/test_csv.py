"""Models and CSV files in different encodings, with different delimiters and number formats."""

import random
import unicodedata
from fractions import Fraction

import pytest

import scspl

MODEL = """# Crème de la crème
semiring weighted;
param price = csv("prices.csv");
var café in {thé, "crème brûlée"};

constraint price[café];
show;
"""
PRICES = "drink,price\nthé,2.5\ncrème brûlée,0.25\n"
ENCODERS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
}


@pytest.mark.parametrize("save", ENCODERS.values(), ids=ENCODERS)
@pytest.mark.parametrize("which", ["m.scsp", "prices.csv"])
def test_the_result_does_not_depend_on_how_the_files_are_encoded(save, which, tmp_path):
    for name, text in (("m.scsp", MODEL), ("prices.csv", PRICES)):
        (tmp_path / name).write_bytes(save(text) if name == which else text.encode())
    (result,) = scspl.load(tmp_path / "m.scsp").run()
    assert dict(result.table.rows()) == {
        ("thé",): Fraction(5, 2),
        ("crème brûlée",): Fraction(1, 4),
    }
    assert result.line == 7


@pytest.fixture
def read(folder):
    def read(text, matrix=False, **options):
        return dict(folder.read("matrix" if matrix else "csv", text, **options).pairs())

    return read


SHEETS = [
    "a,b,v\nann,1,1234.5\nbob,2,-0.25",
    "a;b;v\nann;1;1234,5\nbob;2;-0,25\n",
    "a\tb\tv\nann\t1\t1234,5\nbob\t2\t−0,25\n",
    'a,b,v\n"ann","1","1234,5"\nbob,2,"-0,25"\n',
    'a,b,v\nann,1,"1,234.5"\nbob,2,(0.25)\n',
    "a;b;v\nann;1;1.234,5\nbob;2;-0,25\n",
    "a;b;v\nann;1;1 234,50\nbob;2;-2,5E-1\n",
    " a , b , v \n ann ,\t1 , 1234.5 \n\n,,\n bob, 2, -0.250e0\n\n",
    "a,b,v,,\nann,1,1234.5,,\nbob,2,-.25,,\n",
    "Prices; 2024\n\na,b,v\nann,1,1234.5\nbob,2,-0.25\n",
    "Prices, as of May;;\n;;\na;b;v\nann;1;1234,5\nbob;2;-0,25\n",
    "sep=;\na;b;v\nann;1;1234.5\nbob;2;-0.25\n",
    ",,,\n,a,b,v\n,ann,1,1234.5\n,bob,2,-0.25\n",
]
"""The same table with different delimiters, titles and number formats."""


@pytest.mark.parametrize("text", SHEETS)
def test_delimiters_and_number_formats_are_detected(read, text):
    assert read(text) == {("ann", 1): Fraction(2469, 2), ("bob", 2): Fraction(-1, 4)}


@pytest.mark.parametrize(
    "text",
    [
        ",x,y\np,1,2\nq,3,4",
        "km;x;y\np;1;2\nq;3;4",
        "Title,,\n,x,y\np,1,2\nq,3,4",
    ],
)
def test_a_matrix_is_read_with_or_without_a_corner_label(read, text):
    assert read(text, matrix=True) == {("p", "x"): 1, ("p", "y"): 2, ("q", "x"): 3, ("q", "y"): 4}


def test_a_default_fills_the_gaps_of_a_matrix(read):
    assert read(",x,y,z\np,1,,\nq,,4,\nr,,,", matrix=True, default=0)["q", "y"] == 4
    assert len(read(",x,y,z\np,1,,\nq,,4,\nr,,,", matrix=True, default=0)) == 9


@pytest.mark.parametrize(
    ("text", "row", "expected"),
    [
        ('k,v\na,2\nb,"1,234"', 3, "ambiguous"),
        ("k;v\na;1.234", 2, "ambiguous"),
        ("k;v\na;0,5\nb;2.5", 2, "decimal mark"),
        ("k,v\na,1\n\na,2", 4, "already on row 2"),
        ("k,v\na,1\nb,\nc,2", 3, "empty"),
        ("k,v\na,1\n,2", 3, "empty"),
        ("k,v\na,1\nb,0,5\nc,2", 3, "decimal comma"),
        ("k,v\na,1,5\nb,0,5", 2, "decimal comma"),
        ("k,v\na,1\nb,2\nc,5 kg", 4, "unit"),
        ("a,1\nb,2", 1, "header"),
        ('k,v\na,"1\nb,2\n', 2, "never closed"),
        ("", 1, "header"),
    ],
)
def test_a_bad_file_is_an_error_at_the_right_row(read, text, row, expected):
    with pytest.raises(scspl.ScsplError) as raised:
        read(text)
    (error,) = raised.value.diagnostics
    assert (error.place.file.endswith("d.csv"), error.place.line) == (True, row)
    assert expected in str(error)


def test_the_decimal_mark_comes_from_the_option_or_another_cell(read):
    assert (
        read("k;v\na;1,234", decimal=",")["a",]
        == read("k;v\na;1,234\nb;0,5")["a",]
        == Fraction(617, 500)
    )
    assert read('k,v\na,"1,234"', decimal=".")["a",] == 1234


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        *(([name], "cp1252") for name in ("Bjørn Åsø", "Muñoz", "mañana", "così è", "déjà vu", "£ five", "«Noël»", "AÇÃO")),
        (["Иван Петров", "Мария Соколова"], "cp1251"),
        (["山田太郎", "田中さんの予定"], "cp932"),
    ],
)  # fmt: skip
def test_the_encoding_is_found(folder, names, encoding):
    data = ("k,v\n" + "".join(f"{name},1\n" for name in names)).encode(encoding)
    assert list(folder.value("csv", data)) == names


def test_a_named_encoding_is_used(folder):
    assert folder.value("csv", "k,v\nWałęsa,1".encode("cp1250"), encoding="cp1250") == {"Wałęsa": 1}


def test_the_encoding_is_detected_from_an_accent_at_the_end_of_a_long_file(folder):
    data = "k,v\n" + "".join(f"item {at},1\n" for at in range(20_000)) + "thé,1\n"
    for encoding in ("utf-8", "cp1252"):
        assert folder.read("csv", data.encode(encoding)).has(("thé",))


def test_a_mutated_file_gives_a_value_or_a_diagnostic(folder, seeds):
    rng, outcomes = random.Random(0), set()
    for _ in range(100 * len(seeds)):
        letters = list(rng.choice(SHEETS))
        for _ in range(rng.randint(1, 5)):
            at = rng.randrange(len(letters))
            letters[at : at + rng.randint(0, 2)] = rng.choice([*',;\t"\n 1e.-%/', "", "1e9999999"])
        try:
            value = folder.value(rng.choice(["csv", "matrix", "records"]), "".join(letters))
            outcomes.add(isinstance(value, dict | list))
        except scspl.ScsplError:
            outcomes.add(False)
    assert outcomes == {True, False}
