"""Saved answers in format 1 may spell values and indices as a data file did, before dates, times
and names were normalised. They must still be read."""

import json

import pytest

MODEL = """semiring weighted; param away = csv("away.csv"); param fee = csv("fee.csv"); domain Who = {Ada};
var x[keys(away)] in keys(fee, 2); var y[keys(fee, 1)] in {away[d] for d in keys(away)}; var t in keys(fee, 3);
constraint fee[Ada, x["2026-02-01"], t] + count(y[Ada]) + 10 * count(x["2026-01-02"] == "6/2");"""
DAYS = {"1/2/2026": 7, "2/1/2026": 3, "13/1/2026": 7}
NAMED = {**{f'x["{day}"]': room for day, room in DAYS.items()}, "y[ADA]": "yes", "t": "9:00 PM"}


def as_workbook(book):
    sheets = {
        "x": [[None, "x"], *DAYS.items()],
        "y": [[None, "y"], ["ADA", "yes"]],
        "Variables": [["variable", "value"], ["t", "9:00 PM"]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)


def as_csv():
    quoted = {name.replace('"', '""'): value for name, value in NAMED.items()}
    return "variable,value\n" + "".join(f'"{name}",{value}\n' for name, value in quoted.items())


@pytest.mark.parametrize(
    ("content", "name"),
    [(as_workbook, "a.xlsx"), (as_csv(), "a.csv"), (json.dumps(NAMED), "a.json")],
    ids=["xlsx", "csv", "json"],
)
def test_an_answer_with_the_spellings_of_the_data_file_is_read_completely(folder, content, name):
    folder.save("day,away\n1/2/2026,yes\n2/1/2026,no\n13/1/2026,no", "away.csv")
    folder.save("who,room,slot,fee\nADA,007,9:00 PM,$100\nADA,6/2,9:00 PM,$200", "fee.csv")
    result = folder.load(MODEL).evaluate(folder.save(content, name))
    assert (result.level, [w.code for w in result.warnings]) == (111, ["unused-variable"])
