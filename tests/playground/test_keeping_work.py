"""In Chromium: the playground loses none of the user's work, and runs the model that it shows.

The playground is the web page that runs scspl with Pyodide. The fixture `tab` is a shared tab that
can run models, and `newcomer` is a new tab that cannot load Python. `#action` is the button beside
a notice, which undoes a change, for example.
"""

import json
from pathlib import Path

import pytest
from support.playground import answer, begin, drop, expect, go, link, run, source

PRICES = "товар,цена\r\nхлеб,3\r\nмолоко,2\r\n"
CHEAPEST = 'semiring weighted; param p = csv("p.csv"{}); var x in keys(p); constraint p[x];'
UNTIDY = "semiring weighted;var x in 1..2;constraint x;"
TWO_MODELS = {"a.scsp": "semiring fuzzy; # a", "b.scsp": "semiring weighted; # b"}
RELEASE = json.loads(Path(__file__).with_name("saved_by_0.1.0.json").read_text())
"""A sharing link and the browser storage that version 0.1.0 wrote."""


def select_file(tab, name):
    tab.locator("#files").get_by_text(name, exact=True).click()


def file_names(tab):
    return tab.locator("#files button").all_text_contents()


def expect_shown(tab, name):
    expect(tab.locator("#files [aria-selected=true]")).to_have_text(name)


def downloaded_bytes(tab, name):
    select_file(tab, name)
    tab.click("#model summary")
    with tab.expect_download() as started:
        tab.click("#save")
    return Path(started.value.path()).read_bytes()


def append(tab, text):
    tab.click(".cm-content")
    tab.keyboard.press("Control+End")
    tab.keyboard.insert_text(text)


def run_command(tab, command):
    tab.fill("#command", command)
    return run(tab)


def lesson_button(tab, label):
    return tab.locator(f'article [aria-label="{label}"]').last


@pytest.mark.parametrize(
    ("encoding", "declared", "text", "added"),
    [
        ("cp1251", False, PRICES, "сыр"),
        ("cp1251", True, PRICES, "сыр"),
        ("koi8-r", True, PRICES, "сыр"),
        ("cp1251", True, "item,cost\r\ntea,3\r\n", "сыр"),
        ("utf-16-be", False, f"\ufeff{PRICES}", "сыр🧀"),
        ("utf-8", False, f"\ufeff{PRICES}", "сыр"),
        ("cp932", True, "品名,値段\r\nりんご,3\r\n", "みかん"),
        ("cp1252", False, 'item,cost\r\n"thé\nvert",3\r\n', "café"),
    ],
    ids=["cp1251", "declared", "koi8-r", "ASCII so far", "UTF-16", "UTF-8", "cp932", "line ends"],
)
def test_an_edit_keeps_the_encoding_and_the_other_bytes(tab, encoding, declared, text, added):
    begin(tab, CHEAPEST.format(f', encoding = "{encoding}"' * declared))
    drop(tab, "p.csv", text.encode(encoding))
    select_file(tab, "p.csv")
    expect(tab.locator(".cm-line").first).to_have_text(text.lstrip("\ufeff").splitlines()[0])
    append(tab, f"{added},1\n")
    assert downloaded_bytes(tab, "p.csv") == f"{text}{added},1\r\n".encode(encoding)
    assert added in run(tab)


def test_a_character_that_a_declared_encoding_lacks_is_refused(tab):
    begin(tab, CHEAPEST.format(', encoding = "cp1251"'))
    drop(tab, "p.csv", PRICES.encode("cp1251"))
    select_file(tab, "p.csv")
    append(tab, "thé,1")
    expect(tab.locator("#notice")).to_contain_text("cp1251, which has no “é”")
    assert "th" not in source(tab) and downloaded_bytes(tab, "p.csv") == PRICES.encode("cp1251")


def test_a_character_that_a_detected_encoding_lacks_converts_the_file_to_utf_8(tab):
    begin(tab, CHEAPEST.format(""))
    drop(tab, "p.csv", PRICES.encode("cp1251"))
    select_file(tab, "p.csv")
    append(tab, "thé,1")
    assert downloaded_bytes(tab, "p.csv") == f"{PRICES}thé,1".encode()
    assert downloaded_bytes(tab, "p.backup-1.csv") == PRICES.encode("cp1251")


def test_an_edited_file_is_read_correctly_when_it_is_too_short_to_detect_its_encoding(tab):
    begin(tab, CHEAPEST.format(""))
    drop(tab, "p.csv", PRICES.encode("cp1251"))
    select_file(tab, "p.csv")
    tab.fill(".cm-content", "name,cost\nЯн,1\nBob,2")
    assert "x = Ян" in run(tab)


def test_a_new_file_is_typed_in_the_encoding_that_the_model_declares(tab):
    begin(tab, CHEAPEST.format(', encoding = "cp1251"').replace("p.csv", "new.csv"))
    tab.click("#model summary")
    tab.click("#create")
    expect(tab.locator(".cm-content")).to_be_focused()
    tab.keyboard.insert_text("чай,1")
    assert downloaded_bytes(tab, "new.csv") == "чай,1".encode("cp1251")


def test_a_model_in_utf_16_is_edited_and_run(tab):
    begin(tab)
    model = "semiring weighted;\r\nvar x in {чай, кофе};\r\n"
    drop(tab, "m.scsp", model.encode("utf-16"))
    append(tab, "require x != чай;")
    assert "x = кофе" in run(tab)
    assert downloaded_bytes(tab, "m.scsp") == f"{model}require x != чай;".encode("utf-16")


def test_the_model_is_saved_when_the_first_file_is_too_large(newcomer):
    tab = newcomer
    go(tab, link({"big.csv": "1,2\n" * 1_500_000, "m.scsp": "", "small.csv": "a,1"}, "m.scsp"))
    select_file(tab, "m.scsp")
    tab.fill(".cm-content", "# mine")
    expect(tab.locator("#notice")).to_contain_text("no room to store big.csv. ")
    tab.evaluate("sessionStorage.clear()")
    tab.reload()
    expect(tab.locator(".cm-content")).to_have_text("# mine")
    assert file_names(tab) == ["m.scsp", "small.csv"]
    expect(tab.locator("#notice")).to_contain_text("no room to store the latest version of big.csv")


def test_a_model_that_becomes_too_large_to_store_keeps_its_last_stored_version(newcomer):
    tab = newcomer
    tab.fill(".cm-content", "# mine")
    drop(tab, "small.csv", b"a,1")
    tab.evaluate("""() => {
      for (let size = 1 << 22; size > 16; size >>= 1) {
        try { localStorage.setItem(size, "x".repeat(size)); } catch {}
      }
    }""")
    append(tab, " and more" * 50)
    expect(tab.locator("#notice")).to_contain_text("no room to store week 1/sum.scsp. ")
    tab.evaluate("sessionStorage.clear()")
    tab.reload()
    expect(tab.locator(".cm-content")).to_have_text("# mine")
    assert "small.csv" in file_names(tab)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("model.scsp --output plan.csv", "plan.csv"),
        ("model.scsp --html notes.html", "notes.html"),
        ("convert model.scsp other.scsp", "other.scsp"),
        ("fmt other.scsp", "other.scsp"),
    ],
)
def test_a_file_that_a_run_replaces_gets_one_backup_and_can_be_restored(tab, command, name):
    edited = f"{UNTIDY} # mine".encode()
    begin(tab, UNTIDY)
    drop(tab, name, edited)
    run_command(tab, command)
    (backup,) = set(file_names(tab)) - {"model.scsp", name}
    assert downloaded_bytes(tab, name) != edited and downloaded_bytes(tab, backup) == edited
    expect(tab.locator("#notice")).to_contain_text(f"kept as {backup}")
    tab.click("#action")
    assert file_names(tab) == ["model.scsp", name] and downloaded_bytes(tab, name) == edited


def test_unedited_output_is_replaced_without_a_backup_but_with_undo(tab):
    begin(tab, UNTIDY)
    run_command(tab, "model.scsp --output plan.csv")
    first = downloaded_bytes(tab, "plan.csv")
    select_file(tab, "model.scsp")
    append(tab, "require x == 2;")
    run(tab)
    assert (
        file_names(tab) == ["model.scsp", "plan.csv"] and downloaded_bytes(tab, "plan.csv") != first
    )
    tab.click("#action")
    assert downloaded_bytes(tab, "plan.csv") == first


def test_what_is_typed_during_a_run_is_kept(tab):
    begin(tab, UNTIDY)
    tab.fill("#command", "fmt model.scsp")
    tab.focus(".cm-content")
    # In one script, so that the run cannot end before the text is typed.
    tab.evaluate("""() => {
      document.querySelector("#run").click();
      document.execCommand("insertText", false, "# typed");
    }""")
    answer(tab)
    assert any(b"# typed" in downloaded_bytes(tab, name) for name in file_names(tab))


def test_a_lesson_opens_the_students_edited_model_and_not_the_original(newcomer):
    tab, command = newcomer, "compare exercise1.scsp marking/1.scsp"
    go(tab, "page=tutorial/1-hard-to-soft")
    lesson_button(tab, f"Edit {command}").click()
    starter = source(tab)
    tab.fill(".cm-content", "# my answer")
    for action in ("Run", "Edit"):
        lesson_button(tab, f"{action} {command}").click()
        assert source(tab) == "# my answer"
    lesson_button(tab, "Edit slip.scsp").click()
    assert "biolgy" in source(tab)
    tab.reload()
    lesson_button(tab, f"Run {command}").click()
    assert (source(tab), tab.input_value("#command")) == ("# my answer", command)

    tab.click("#action")
    lesson_button(tab, f"Run {command}").click()
    assert source(tab) == starter
    tab.click("#open")
    tab.click(".saved")
    assert source(tab) == "# my answer"


def test_two_models_of_a_lesson_with_the_same_name_are_stored_separately(newcomer):
    tab = newcomer
    go(tab, "page=tutorial/1-hard-to-soft")
    lesson_button(tab, "Edit exams.scsp --explain").click()
    tab.fill(".cm-content", "# hard")
    lesson_button(tab, "Run exams.scsp").click()
    assert source(tab).startswith("semiring weighted;")
    lesson_button(tab, "Run exams.scsp --explain").click()
    assert source(tab) == "# hard"


def test_a_lessons_later_commands_use_the_students_data(newcomer):
    tab = newcomer
    go(tab, "page=tutorial/9-data-to-questions")
    lesson_button(tab, "Edit allocate.scsp").click()
    data = next(name for name in file_names(tab) if name.endswith(".csv"))
    select_file(tab, data)
    tab.fill(".cm-content", "my,data")
    lesson_button(tab, "Run what_if.scsp").click()
    expect_shown(tab, "what_if.scsp")
    assert downloaded_bytes(tab, data) == b"my,data"


def test_a_lesson_does_not_generate_a_model_again_over_the_students_edit(tab):
    go(tab, "page=tutorial/8-big-problems")
    lesson_button(tab, "Run small.scsp --solver mini_bucket").click()
    answer(tab)
    tab.fill(".cm-content", "semiring weighted; var mine in 1..2; constraint mine;")
    lesson_button(tab, "Run small.scsp").click()
    assert "mine = 1" in answer(tab) and file_names(tab) == ["small.scsp"]
    go(tab, "")


def test_a_link_to_a_course_model_opens_the_students_edited_version(newcomer):
    tab = newcomer
    tab.fill(".cm-content", "# my answer")
    go(tab, "example=dinner.scsp")
    expect_shown(tab, "dinner.scsp")
    go(tab, "model=week 1/sum.scsp")
    expect_shown(tab, "week 1/sum.scsp")
    assert source(tab) == "# my answer"


@pytest.mark.parametrize("command", ["b.scsp", "--seed 1 './b.scsp'", "scspl check b.scsp"])
def test_a_link_shows_the_model_that_it_runs(newcomer, command):
    go(newcomer, link(TWO_MODELS, command))
    expect(newcomer.locator("#command")).to_have_value(command)
    assert source(newcomer) == TWO_MODELS["b.scsp"]
    select_file(newcomer, "a.scsp")
    wanted = command.replace("'./b.scsp'", "b.scsp").replace("b.scsp", "a.scsp")
    assert newcomer.input_value("#command") == wanted


def test_the_command_always_runs_the_visible_model(newcomer):
    tab = newcomer
    files = TWO_MODELS | {
        "c.scsp": 'include "lib/rules.scsp"; # not "a.scsp"',
        "lib/rules.scsp": "",
    }
    go(tab, link(files, "a.scsp --trace"))
    select_file(tab, "b.scsp")
    for _ in ("unchanged", "the user's own"):
        tab.reload()
        expect(tab.locator("#command")).to_have_value("b.scsp --trace")
        assert source(tab).startswith(TWO_MODELS["b.scsp"])
        append(tab, "!")
    select_file(tab, "lib/rules.scsp")
    assert tab.input_value("#command") == "c.scsp --trace"
    select_file(tab, "a.scsp")
    assert tab.input_value("#command") == "a.scsp --trace"
    tab.fill("#command", "b.scsp")
    expect_shown(tab, "b.scsp")
    tab.click("#model summary")
    tab.click("#remove")
    assert (source(tab), tab.input_value("#command")) == (files["a.scsp"], "a.scsp")


def test_selecting_another_file_in_an_exercise_keeps_the_compare_command(tab):
    command = "compare exercise1.scsp marking/1.scsp"
    go(tab, "page=tutorial/1-hard-to-soft")
    lesson_button(tab, f"Edit {command}").click()
    for name in ("marking/1.scsp", "exercise1.scsp"):
        select_file(tab, name)
        assert tab.input_value("#command") == command
    assert "compare: above" in run(tab) and tab.text_content("#status") != "Done."
    drop(tab, "attempt.scsp", b"semiring weighted;")
    assert tab.input_value("#command") == "compare attempt.scsp marking/1.scsp"
    go(tab, "")


def released_workspaces():
    """The workspaces (files and a command) that version 0.1.0 stored, with the newest first."""
    entries = sorted(map(json.loads, RELEASE["localStorage"].values()), key=lambda e: -e["time"])
    return [entry["workspace"] for entry in entries]


def assert_open(tab, workspace):
    expect(tab.locator("#command")).to_have_value(workspace["command"])
    found = [[name, downloaded_bytes(tab, name).decode("latin-1")] for name in file_names(tab)]
    assert found == workspace["files"]


def test_a_link_from_the_first_release_restores_all_its_files(tab):
    go(tab, RELEASE["link"])
    expect_shown(tab, "second.scsp")
    assert "x = молоко" in run(tab)
    go(tab, RELEASE["link"])
    expect(tab.locator("#text")).to_be_empty()
    assert_open(tab, released_workspaces()[0])


def test_work_stored_by_the_first_release_is_restored(newcomer):
    tab, (latest, exercise) = newcomer, released_workspaces()
    tab.evaluate(
        "saved => { for (const kind of ['localStorage', 'sessionStorage']) Object.assign(window[kind], saved[kind]); }",
        RELEASE,
    )
    tab.reload()
    assert_open(tab, latest)
    tab.click("#open")
    expect(tab.locator(".saved")).to_have_count(2)
    tab.click(".saved:has-text('exercise1.scsp')")
    assert_open(tab, exercise)
