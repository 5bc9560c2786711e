"""Names, dates and times that are spelt differently in a model and its tables."""

import datetime

import pytest

import scspl
from scspl.data.dates import standard_spelling

STAFF = 'param staff = csv("staff.csv");'
AWAY = 'param away = [r.name for r in records("away.csv")];'


@pytest.mark.parametrize("order", [STAFF + AWAY, AWAY + STAFF])
def test_text_takes_the_spelling_of_a_key_in_either_order(folder, order):
    folder.save("name,fee\nAda,1\nBo,5", "staff.csv")
    folder.save("name\nADA\nada", "away.csv")
    found = folder.outputs(f"{order} output a = away; output b = keys(staff);")
    assert found == {"a": ["Ada", "Ada"], "b": ["Ada", "Bo"]}


@pytest.mark.parametrize(
    ("mention", "parameters"),
    [
        ('param p = "trainee";', {}), ("domain Role = {trainee};", {}), ("param p;", {"p": iter(["trainee"])}),
        ('include "other.scsp";', {}),
    ],
)  # fmt: skip
def test_text_takes_the_spelling_of_the_model(folder, mention, parameters):
    folder.save("name,role\nAda,Trainee\nBo,TRAINEE")
    folder.save("domain Role = {trainee};", "other.scsp")
    model = f'param role = csv("d.csv"); {mention} output roles = [role[k] for k in keys(role)];'
    assert folder.outputs(model, **parameters) == {"roles": ["trainee", "trainee"]}


def test_other_words_of_a_model_change_no_text(folder):
    names = ["Max", "Weighted", "Pay", "Z", "Name", "Row", "D.csv"]
    folder.save("name\n" + "\n".join(names))
    model = 'constraint pay: max(z, 0); output n = [row.name for row in records("d.csv")];'
    assert folder.outputs(model) == {"n": names}


def test_the_names_of_columns_take_the_spelling_of_the_model(folder):
    folder.save("Mon,Tue\n1,2")
    assert folder.outputs('domain D = {mon}; output v = keys(records("d.csv")[1]);') == {
        "v": ["mon", "Tue"]
    }


@pytest.mark.parametrize("typed", ["O’Neil", "Ｏ＇Ｎｅｉｌ", "o'neil"])
def test_curly_and_full_width_characters_match_ascii(folder, typed):
    folder.save(f"name,fee\n{typed},4")
    assert folder.outputs("""output c = csv("d.csv")["O'Neil"];""") == {"c": 4}


def test_a_key_and_a_field_name_match_in_upper_or_lower_case(folder):
    folder.save("name,COST\nAda,4")
    assert folder.outputs('output c = matrix("d.csv")["ada"].cost;') == {"c": 4}


@pytest.mark.parametrize("both", ["domain G = {a, A};", 'param g = csv("g.csv");'])
def test_two_spellings_stay_distinct_if_a_domain_or_a_key_column_has_both(folder, both):
    folder.save("name,gene\nAda,a\nBo,A")
    folder.save("gene,cost\na,1\nA,2", "g.csv")
    model = f'param genes = [r.gene for r in records("d.csv")]; {both} output found = genes;'
    assert folder.outputs(model) == {"found": ["a", "A"]}


@pytest.mark.parametrize("text", ["name,team\nAda,Red\nBo,red", "team,day,v\nRed,1,5\nred,2,6"])
def test_two_spellings_of_one_name_are_an_error(folder, text):
    assert "`Red` and `red` are two spellings" in folder.error("csv", text)
    assert len(folder.value("csv", text, text="team")) == 2


@pytest.mark.parametrize(
    ("standard", "spellings"),
    [
        ("09:00", ["9:00", "09:00:00", "9:00 AM", "9am", "9 a.m.", "9.00 am"]),
        ("21:05:30", ["9:05:30 PM"]), ("00:30", ["12:30 AM"]), ("12:30", ["12:30 pm"]), ("37:30", ["37:30:00"]),
        ("2026-06-13", ["13.06.2026", "13.6.2026", "13/6/26", "6/13/2026", "13-06-2026", "2026/6/13", "13 Jun 2026",
                        "13-Jun-26", "June 13, 2026", "Sat, 13th June 2026", "13. Juni 2026", "2026年6月13日",
                        "2026-06-13T00:00:00", "13 de junio de 2026"]),
        ("2026-06-01", ["01.06.2026", "Monday 1/6/2026", "1 juin 2026"]),
        ("2026-06-13 21:00", ["6/13/2026 9:00 PM", "2026-06-13T21:00:00Z", "13 June 2026 at 9pm"]),
        (None, ["1/6/2026", "6/1", "31/2/2026", "1:100", "25 pm", "1.2.10", "Jun 2026", "13 jui 2026", "555-12-1234"]),
    ],
)  # fmt: skip
def test_dates_and_times_are_converted_to_a_standard_spelling(standard, spellings):
    assert {text: standard_spelling(text) for text in spellings} == dict.fromkeys(
        spellings, standard
    )


def earliest_day_not_off(folder, days, option="", literal=""):
    """The first of 1, 13 and 20 June 2026, from a workbook, that is not among `days`, from a CSV
    file. `option` is added to the call of `records`, and `literal` to the model."""
    folder.save(
        [["day", "fee"], *([datetime.date(2026, 6, day), day] for day in (1, 13, 20))], "fee"
    )
    folder.save("name,day\n" + "".join(f"Ada,{day}\n" for day in days))
    model = f"""semiring weighted; param off = [r.day for r in records("d.csv"{option})];
        param fee = csv("fee.xlsx"); var d in keys(fee); constraint fee[d]; require d not in off; {literal}"""
    return folder.load(model).run()[0].level


@pytest.mark.parametrize(
    ("days", "option", "level"),
    [
        (["6/1/2026", "6/13/2026"], "", 20), (["1/6/2026", "13/6/2026"], "", 20), (["1.6.2026"], "", 13),
        (["1/6/2026"], ', dates = "dmy"', 13), (["1/6/2026"], ', dates = "mdy"', 1), (["1 Jun 2026"], "", 13),
    ],
)  # fmt: skip
def test_a_date_in_a_csv_file_equals_that_in_a_workbook(folder, days, option, level):
    assert earliest_day_not_off(folder, days, option) == level


def test_a_model_may_write_a_date_as_its_file_does(folder):
    assert (
        earliest_day_not_off(folder, ["6/1/2026"], ', dates = "mdy"', 'require d != "6/13/2026";')
        == 20
    )
    assert (
        earliest_day_not_off(folder, ["6/1/2026"], ', dates = "mdy"', 'require "6/1/2026" in off;')
        == 13
    )


@pytest.mark.parametrize(
    "days", [["1/6/2026"], ["1/7/2026"], ["13/6/2026", "6/20/2026", "1/6/2026"]]
)
def test_an_unclear_date_is_an_error_where_it_is_used_as_one(folder, days):
    with pytest.raises(scspl.ScsplError, match='dates = "dmy"'):
        earliest_day_not_off(folder, days)


def test_an_unclear_date_is_usable_as_a_label(folder):
    folder.save("day,fee\n1/6/2026,4\n6/6/2026,5")
    model = 'param fee = csv("d.csv"); output days = keys(fee); output first = fee["01/06/2026"];'
    assert folder.outputs(model) == {"days": ["01/06/2026", "6/6/2026"], "first": 4}


@pytest.mark.parametrize("written", ["9:00", "09:00", "9 am"])
def test_a_time_matches_the_model_in_any_spelling(folder, written):
    folder.save("opens,fee\n9:00 AM,4\n10:30,5")
    model = f'param t = csv("d.csv"); output a = t["{written}"]; output b = "{written}" in t;'
    assert folder.outputs(model) == {"a": 4, "b": True}


def lookup(folder, keys, domain):
    """Compile a model that looks up each value of `domain` in a table with these keys and a
    default."""
    folder.save("item,price\n" + "".join(f"{key},1\n" for key in keys))
    return folder.load(
        f'semiring weighted; param p = csv("d.csv", default = 0); var k in {domain}; constraint p[k];'
    )


@pytest.mark.parametrize(
    ("keys", "domain", "expected"),
    [
        (["tea", "cofee"], "{tea, coffee}", "`cofee`"),
        (["tae"], "{tea, coffee}", "`tae`"),
        ([*(c * 3 for c in "abcdefghijkl"), "windwo"], "{door, window}", "`windwo`"),
        (["Tues"], "{Mon, Tue}", "`Tues`"),
        (["2026-06-01"], '{"1/6/2026"}', "dates ="),
        (["1/6/2026"], '{"6/1/2026"}', "dates ="),
        (["1-Jun"], '{"2026-06-01"}', "as in `2026-06-01`"),
        (["Jose"], '{"José"}', "`Jose`"),
        (["green tea"], "{green_tea}", "`green tea`"),
        (["00501", "10001"], "{501, 10001}", "text ="),
        (["1", "2"], '{"1", Lab}', "text ="),
        (["1", "2"], "{mon, tue}", "a number"),
    ],
)
def test_a_misspelt_key_is_an_error_despite_a_default(folder, keys, domain, expected):
    with pytest.raises(scspl.ScsplError, match=r"d\.csv") as raised:
        lookup(folder, keys, domain)
    assert expected in str(raised.value) and raised.value.diagnostics[0].code == "misspelt-key"


@pytest.mark.parametrize(
    ("keys", "domain", "warned"),
    [
        (["Anna"], "{Anna, Anne}", False), (["3", "9"], "1..5", False), (["a"], "{a, A}", False),
        (["room10"], "{room1}", True), (["Ward C"], '{"Ward B"}', True), (["Mar"], "{Apr, May}", True),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore")
def test_similar_but_distinct_keys_are_no_error(folder, keys, domain, warned):
    assert [w.code for w in lookup(folder, keys, domain).warnings] == ["suspect-key"] * warned


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("n,d,h\nJohn,1,3\nJhon,2,4", 'param t = csv("d.csv", default = 0); output v = sum(t["John", d] for d in 1..2);'),
        ("n,h\nJhon,3\nMary,1", 'domain P = {John, Mary}; output v = count(p in csv("d.csv") for p in P);'),
        ("n,t\na,North.\nb,North", 'param t = csv("d.csv"); var k in keys(t); require t[k] != "North";'),
        ("n,d\na,13-06-26", 'output v = csv("d.csv")["a"] == "2026-06-13";'),
        ("n,p,q\na,no,maybe", 'output v = [r[c] != "no" for r in records("d.csv"), c in ["p", "q"]];'),
    ],
)  # fmt: skip
def test_a_near_match_between_the_model_and_the_data_is_an_error(folder, text, model):
    folder.save(text)
    with pytest.raises(scspl.ScsplError) as raised:
        folder.outputs(model)
    assert raised.value.diagnostics[0].code in ("misspelt-key", "never-holds")


def test_similar_names_in_one_list_are_not_typing_errors(folder):
    folder.save("name\nMarion\nMarian", "staff.csv")
    folder.save("name,bonus\nMarion,3")
    model = (
        'param b = csv("d.csv", default = 0); output v = [b[r.name] for r in records("staff.csv")];'
    )
    assert folder.outputs(model) == {"v": [3, 0]}


def test_a_time_from_json_matches_a_csv_key_with_another_spelling(folder):
    folder.save("slot,fee\n09:00,3")
    folder.save('["9:00"]', "j.json")
    assert folder.outputs('param t = csv("d.csv"); output v = t[json("j.json")[1]];') == {"v": 3}


def test_looking_up_a_row_that_was_taken_for_the_header_is_an_error_despite_a_default(folder):
    folder.save("Ada,cat\nBo,dog")
    with pytest.raises(scspl.ScsplError, match="header = false"):
        folder.outputs('param pet = csv("d.csv", default = "none"); output a = pet["Ada"];')
