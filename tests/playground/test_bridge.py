"""The requests that the playground's page sends to Python, tested without a browser.

The playground is the web page that runs scspl with Pyodide. A request gives each file as a pair of
its name and its bytes, with one Latin-1 character for each byte.
"""

import json
import os
import re

import pytest

from scspl.cli.browser import Bridge

MODEL = 'semiring weighted; param p = csv("p.csv"); var x in keys(p); constraint p[x];'
FILES = {"m.scsp": MODEL, "p.csv": "item,cost\ntea,3\nbun,2\n"}


@pytest.fixture
def ask(tmp_path):
    """`ask(job, …)` sends a request and returns the reply. `ask.run` runs command lines, and
    `ask.printed` and `ask.progress` hold what the last request printed."""
    messages = []
    bridge = Bridge(tmp_path, lambda *message: messages.append(message))

    def ask(job, **arguments):
        messages.clear()
        reply = json.loads(bridge.answer(json.dumps({"job": job, **arguments})))
        ask.printed = re.sub(r"\x1b.*?m", "", "".join(t for kind, t in messages if kind == "print"))
        ask.progress = [text for kind, text in messages if kind == "progress"]
        return reply

    ask.run = lambda *commands, files=FILES: ask("run", commands=commands, files=[*files.items()])
    return ask


def test_a_run_gives_text_progress_and_a_report(ask):
    outcome = ask.run("scspl m.scsp")
    assert (outcome["status"], outcome["written"]) == (0, [])
    assert "x = bun" in ask.printed and "best 2   lower bound 2   gap 0.0%" in ask.progress
    assert "<h1>m.scsp</h1>" in ask("export", ending=".html")["content"]


def test_a_sequence_is_printed_drawn_and_exported(ask):
    text = "semiring weighted; var r in sequence({tea, bun}); constraint position(bun, r);"
    assert ask.run("m.scsp", files={"m.scsp": text})["status"] == 0
    assert "r = [bun, tea]" in ask.printed
    assert "Timeline of r by position" in ask("export", ending=".html")["content"]


def test_written_files_are_returned_and_are_not_kept_for_the_next_run(ask):
    outcome = ask.run("convert m.scsp m.wcsp", "m.wcsp --html r.html")
    assert {name for name, _ in outcome["written"]} == {"m.wcsp", "r.html"}
    assert ask.run("m.wcsp")["status"] == 1


def test_a_failed_run_does_not_offer_an_existing_html_file_as_its_report(ask):
    outcome = ask.run("broken.scsp --html r.html", files={"r.html": "<script>", "broken.scsp": "?"})
    assert (outcome["status"], outcome["formats"]) == (1, [])


def test_a_limit_lasts_for_one_run(ask):
    assert ask.run("m.scsp --limit file=5")["status"] == 1
    assert "SCSPL_LIMIT_FILE" not in os.environ


@pytest.mark.parametrize(
    ("command", "status", "expected"),
    [
        ("", 2, "MODEL"),
        ("m.scsp --fast", 2, "--fast"),
        ("m.scsp -D 'a", 1, "no closing quotation"),
        ("lsp", 1, "needs the installed"),
        ("--help", 0, "--time-limit"),
    ],
)
def test_wrong_usage_and_help_give_the_right_status_and_message(ask, command, status, expected):
    assert ask.run(command)["status"] == status
    assert expected in ask.printed


def test_a_name_that_is_both_a_file_and_a_folder_is_an_error(ask):
    assert ask.run("m.scsp", files={"a": "", "a/b": ""})["status"] == 1
    assert "`a/b`" in ask.printed


def test_no_line_of_a_long_trace_is_lost(ask):
    model = "semiring weighted; var x[1..4] in 1..5; constraint 99 - sum(x);"
    ask.run(
        "m.scsp --trace --solver 'branch_and_bound(consistency = none)'", files={"m.scsp": model}
    )
    assert ask.printed.count("\n") > 200 and ask.printed.endswith("\n") and "optimal" in ask.printed


def test_offsets_are_in_utf_16_units(ask):
    text = "# 🍽 e\u0301\u200b\nsemiring fuzzy; var dish in {fish}; require dish != fsh;"
    units = text.encode("utf-16-le")
    (diagnostic,) = ask("check", name="m.scsp", text=text, files=[])
    assert units[2 * diagnostic["from"] : 2 * diagnostic["to"]].decode("utf-16-le") == "fsh"
    assert "did you mean `fish`" in diagnostic["message"]
    assert "var dish in {fish}" in ask("describe", text=text, at=diagnostic["from"] - 6)["text"]
    assert "dish" in [item["label"] for item in ask("complete", text=text, at=diagnostic["from"])]


def test_an_error_in_a_data_file_is_shown_where_the_model_names_the_file(ask):
    files = [["week/p.csv", "item,cost\ntea,3\ntea,4\n"]]
    (diagnostic,) = ask("check", name="week/m.scsp", text=MODEL, files=files)
    assert MODEL[diagnostic["from"] : diagnostic["to"]] == '"p.csv"'
    assert diagnostic["message"].startswith("p.csv:3: ")


def test_a_result_without_a_solution_is_exported_as_json_but_not_as_csv(ask):
    outcome = ask.run("m.scsp", files={"m.scsp": "semiring fuzzy; var x in 1..2; constraint 0;"})
    assert ".csv" in outcome["formats"]
    reply = ask("export", ending=".csv")
    assert reply == {"content": None, "note": "there is no solution, so answer.csv is not written"}
    assert "inconsistent" in ask("export", ending=".json")["content"]


def test_an_included_file_is_checked_within_its_model(ask):
    rules = "require x < 3; require y < 3;"
    files = {"m.scsp": 'semiring fuzzy; var x in 1..3; include "rules.scsp";', "rules.scsp": rules}
    (diagnostic,) = ask("check", name="rules.scsp", text=rules, files=[*files.items()])
    assert rules[diagnostic["from"] : diagnostic["to"]] == "y"
    assert "var x in 1..3" in ask("describe", text=rules, at=8)["text"]


def test_a_run_tells_how_many_commands_succeeded(ask):
    outcome = ask.run("convert m.scsp m.wcsp", "gone.scsp", "convert m.scsp m.cfn")
    assert (outcome["succeeded"], [name for name, _ in outcome["written"]]) == (1, ["m.wcsp"])


@pytest.mark.parametrize(
    "call",
    [
        'param p = csv("../p.csv", default = max(1, 2), encoding = "koi8-r");',
        'param file = "../p.csv"; param code = "koi8-r"; param p = csv(file, encoding = code);',
        'param q = csv("q.csv", encoding = "cp866"); param p = csv("../p.csv", encoding = "koi8-r"',
    ],
)
def test_a_file_is_decoded_as_its_model_declares(ask, call):
    files = [["week/m.scsp", call], ["p.csv", "чай,1".encode("koi8-r").decode("latin-1")]]
    decoded = ask("decode", name="p.csv", files=files)
    assert (decoded["text"], decoded["isDeclared"]) == ("чай,1", True)


@pytest.mark.parametrize(
    ("encoding", "data"),
    [
        ("cp1251", b"\xe0\x98\xe1"),
        ("utf-8", b"caf\xc3\xa9 \xff"),
        ("utf-32", "\ufeff𠮷".encode("utf-32-be")),
        ("gb18030", "价格€𠮷".encode("gb18030")),
    ],
)
def test_decoding_and_encoding_restores_every_byte(ask, encoding, data):
    """The reply's `alphabet` maps each character to its bytes. The page encodes edits with it."""
    files = [["m.scsp", f'csv("p", encoding = "{encoding}");'], ["p", data.decode("latin-1")]]
    decoded = ask("decode", name="p", files=files)
    assert "".join(map(dict(decoded["alphabet"]).get, decoded["text"])).encode("latin-1") == data


def test_a_binary_file_has_no_text(ask):
    assert ask("decode", name="a", files=[["a", "\x89PNG\r\n\x1a\n\0\0\0\rIHDR"]])["text"] is None
