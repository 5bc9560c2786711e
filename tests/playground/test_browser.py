"""The playground in headless Chromium, served on the loopback address.

The playground is the web page that runs scspl with Pyodide. A *lesson* is a page of the tutorial. A
*workspace* is a set of files with the command that runs them. The fixture `tab` is a shared tab
that can run models, and `newcomer` is a new tab that cannot load Python.
"""

import contextlib
import io
import json
import lzma
import re
import shlex

import openpyxl
import pytest
from support.playground import (
    HOSTILE,
    answer,
    begin,
    download,
    drop,
    expect,
    go,
    link,
    run,
    source,
    visitor,
)

from scspl.cli.main import main
from scspl.playground import catalogue, manual

ENDLESS = """semiring weighted; var x[1..30] in 1..6;
for i in 1..30, j in i+1..30 { prefer x[i] != x[j] else (i * j) mod 7 + 1; }
solve using branch_and_bound;"""
"""A model that runs until it is stopped."""
LESSONS = [name for name in manual.page_sections() if name.startswith("tutorial/")]
EXAMPLES = catalogue.read_bundled(catalogue.EXAMPLES)


def test_a_user_can_type_a_model_see_an_error_run_stop_and_share(tab, browser, address):
    begin(tab)
    tab.click(".cm-content")
    tab.keyboard.press("Control+a")
    tab.keyboard.type(
        "semiring fuzzy; # 🍽\nvar dish in {fish, steak};\nprefer dish == stek else 0.4;"
    )
    expect(tab.locator(".cm-lintRange-error")).to_have_text("stek")
    expect(tab.locator("#mistakes")).to_contain_text("did you mean `steak`?")
    assert tab.locator("#editor .role-statement").all_text_contents() == [
        "semiring",
        "var",
        "prefer",
    ]
    tab.keyboard.press("F8")
    tab.keyboard.type("steak")
    expect(tab.locator("#mistakes li")).to_have_count(0)
    tab.keyboard.press("Control+Enter")
    assert "optimal, level 1\n  dish = steak" in answer(tab)

    typed = source(tab)
    tab.click("#share")
    expect(tab.locator("#sharing")).to_be_visible()
    shared = tab.input_value("#sharing input")
    tab.keyboard.press("Escape")

    begin(tab, ENDLESS)
    tab.click("#run")
    expect(tab.locator("#gauge")).to_contain_text("best")
    tab.click(".cm-content")
    tab.keyboard.type(" # The page still answers.")
    tab.click("#stop")
    assert re.search(r"feasible, level \d+, not proved optimal \(interrupted\)", answer(tab))
    assert tab.text_content("#status") == "Stopped."

    with visitor(browser, address) as context:
        context.route("**/pyodide.js", lambda route: route.abort())
        other = context.new_page()
        other.goto(shared)
        expect(other.locator(".cm-content")).to_contain_text("steak")
        assert (source(other), other.url) == (typed, address)
    tab.goto(shared)
    expect(tab.locator(".cm-content")).to_contain_text("steak")
    assert "dish = steak" in run(tab)


def test_a_second_stop_ends_the_worker(tab):
    begin(tab, ENDLESS)
    tab.click("#run")
    expect(tab.locator("#gauge")).to_contain_text("best")
    with tab.expect_worker():
        tab.evaluate("() => { for (const _ of [1, 2]) document.querySelector('#stop').click(); }")
        assert answer(tab) == ""
        expect(tab.locator("progress")).to_be_visible()
    begin(tab)
    assert "optimal, level 0" in run(tab)


def test_data_is_dropped_in_and_the_answer_downloaded(tab):
    begin(tab, 'semiring weighted; param p = csv("prix.csv"); var x in keys(p); constraint p[x];')
    expect(tab.locator("#mistakes")).to_contain_text("there is no such file")
    drop(tab, "prix.csv", "item;cost\r\nthé;3\r\ncafé;2\r\n".encode("cp1252"))
    expect(tab.locator("#mistakes li")).to_have_count(0)
    assert "café" not in source(tab)
    printed = run(tab)
    assert "x = café" in printed
    assert download(tab, "Text").decode() == printed
    assert download(tab, "Report").startswith(b"<!DOCTYPE html>")
    assert "café" in download(tab, ".csv").decode("utf-8-sig")
    assert "café" in str(json.loads(download(tab, ".json")))


def test_a_workbook_is_read_and_the_answer_is_downloaded_as_a_workbook(tab):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [("item", "cost"), ("tea", 3), ("bun", 2.5)]:
        book.active.append(row)
    book.save(saved)
    begin(tab, 'semiring weighted; param p = csv("p.xlsx"); var x in keys(p); constraint p[x];')
    drop(tab, "p.xlsx", saved.getvalue())
    assert "optimal, level 2.5" in run(tab)
    sheets = openpyxl.load_workbook(io.BytesIO(download(tab, "Workbook")))
    assert any("bun" in row for sheet in sheets for row in sheet.values)


def test_the_reports_stepper_and_links_work(tab):
    go(tab, "example=arc_consistency.scsp")
    expect(tab.locator("#files")).to_have_text("arc_consistency.scsp")
    run(tab)
    tab.click("#show-report")
    report = tab.frame_locator("#report iframe")
    report.locator("nav a").last.click()
    report.locator("[data-do=forward]").first.click()
    expect(report.locator(".stepper output").first).to_contain_text("2 /")
    tab.click("#show-text")


def test_a_shared_link_can_run_neither_markup_nor_python_modules(tab):
    name = "<img src=x onerror=alert(3)>.scsp"
    model = f'semiring weighted; # {HOSTILE}\nvar x in {{"{HOSTILE}"}};\nconstraint 1;'
    planted = {
        f"{module}.py": "raise SystemExit('imported')" for module in ("gzip", "csv", "difflib")
    }
    go(tab, link({name: model, **planted}, shlex.quote(name)))
    expect(tab.locator("#files button").first).to_have_text(name)
    assert HOSTILE in run(tab)
    tab.click("#show-report")
    expect(tab.frame_locator("#report iframe").locator("h1")).to_have_text(name)
    assert tab.frame_locator("#report iframe").locator("img").count() == 0
    tab.fill("#command", shlex.join(["convert", name, "m.wcsp.gz"]))
    assert "imported" not in run(tab)
    expect(tab.locator("#files")).to_contain_text("m.wcsp.gz")
    tab.fill(".cm-content", f'{model} require x + "{HOSTILE}";')
    expect(tab.locator("#mistakes")).to_contain_text("<img")
    tab.click("#open")
    expect(tab.locator("#shelf")).to_contain_text(HOSTILE)
    assert tab.locator("#desk img[src=x], dialog img, body script").count() == 0
    tab.keyboard.press("Escape")


def test_the_editor_offers_completion_and_hover_help(tab):
    begin(tab, "semiring weighted; var colour in 1..3; require col")
    tab.keyboard.press("Control+Space")
    tab.click(".cm-completionLabel:has-text('colour')")
    assert source(tab).endswith("require colour")
    tab.hover("#editor .role-statement:text-is('require')")
    expect(tab.locator(".help")).to_contain_text("A hard constraint")


def test_a_truncated_output_keeps_its_start_and_its_end(tab):
    begin(tab, "semiring weighted; var x[1..5] in 1..6; show; solve;")
    printed, whole = run(tab), download(tab, "Text").decode()
    head, tail = printed.split(
        "\n… Some lines are not shown. Download the text to see all lines.\n\n"
    )
    assert whole.startswith(head) and whole.endswith(tail) and "optimal" in tail


def test_an_edit_during_a_slow_check_gets_its_diagnostics(tab):
    begin(tab, "semiring weighted; constraint sum(i * j mod 7 for i in 1..3000, j in 1..3000);")
    tab.wait_for_timeout(500)
    tab.fill(".cm-content", "semiring weighted; constraint y;")
    expect(tab.locator(".cm-lintRange-error")).to_have_text("y")


def test_an_xz_file_is_read_or_gives_a_clear_error(tab):
    begin(tab)
    drop(tab, "m.scsp.xz", lzma.compress(b"semiring fuzzy;"))
    assert re.search("optimal|no `lzma` module", run(tab))


def test_jobs_is_refused_and_solvers_are_listed_without_the_omitted_libraries(tab):
    begin(tab)
    tab.fill("#command", "model.scsp --jobs 2")
    assert "a browser cannot start" in run(tab)
    tab.fill("#command", "solvers")
    assert "branch_and_bound" in run(tab) and tab.text_content("#status") == "Done."


def test_a_deeply_nested_model_does_not_overflow_the_browsers_stack(tab):
    begin(
        tab,
        f"semiring weighted; var x in 1..2; constraint {'abs(' * 190}x{')' * 190} + {'x + ' * 3000}0;",
    )
    assert "optimal, level 3001" in run(tab)


def native_output(workspace, folder):
    """The output of a workspace's commands when they run outside the browser."""
    folder.mkdir()
    for name, data in workspace.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    screen = io.StringIO()
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(screen),
        contextlib.redirect_stderr(screen),
    ):
        for command in (*workspace.before, workspace.command):
            main(shlex.split(command))
    return screen.getvalue()


def assert_same_answer(in_browser, installed):
    """Different solvers may find different optima. In that case only the headings are compared."""

    in_browser, installed = (
        re.sub(r", [\d.]+ s$", "", text, flags=re.MULTILINE) for text in (in_browser, installed)
    )

    def lines(pattern, text):
        return re.findall(pattern, text, re.MULTILINE)

    assert lines(r"^\S.*", in_browser) == lines(r"^\S.*", installed)
    if (
        lines("^  method.*", in_browser) == lines("^  method.*", installed)
        and "local search" not in installed
    ):
        assert in_browser == installed


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_lessons_models_give_the_native_answer(tab, lesson, tmp_path):
    page = manual.render(lesson, EXAMPLES)
    go(tab, f"page={lesson}")
    expect(tab.locator("article h1")).to_have_text(page.title)
    for summary in tab.locator("article summary").all():
        summary.click()
    buttons = tab.locator("article [data-workspace]").all()
    assert len(buttons) == len(page.workspaces)
    for at, (button, workspace) in enumerate(zip(buttons, page.workspaces, strict=True)):
        if workspace in page.workspaces[:at]:
            continue
        button.click()
        assert tab.is_visible("#too-big") == workspace.too_big
        if not workspace.too_big:
            printed = run(tab) if button.text_content() == "Edit" else answer(tab)
            assert_same_answer(printed, native_output(workspace, tmp_path / str(at)))


def test_the_examples_run(tab):
    for item in catalogue.items(EXAMPLES):
        if item.workspace.command and not item.workspace.too_big:
            tab.click("#open")
            tab.click(f"#shelf b:text-is('{item.name}') >> nth=-1")
            expect(tab.locator("#files button").first).to_have_text(item.name)
            printed = run(tab)
            assert tab.text_content("#status") == "Done." and "warning[" not in printed, printed


def test_the_job_shop_gets_a_schedule(tab):
    tab.click("#open")
    tab.click("#shelf b:text-is('jobshop.scsp') >> nth=-1")
    expect(tab.locator("#files button").first).to_have_text("jobshop.scsp")
    printed = run(tab)
    assert "feasible, level" in printed and "list scheduling" in printed, printed


def test_a_failure_to_load_pyodide_is_reported(newcomer):
    expect(newcomer.locator("#status")).to_contain_text("Python did not start: could not fetch")
    newcomer.context.unroute("**/pyodide.js")
    newcomer.context.route("**/*.wasm", lambda route: route.fulfill(status=404))
    run(newcomer)
    expect(newcomer.locator("#status")).to_contain_text("pyodide.asm.wasm")


def test_work_survives_a_reload_and_opening_something_else(newcomer, address):
    tab = newcomer
    tab.fill(".cm-content", "# mine ✓")
    go(tab, "model=spare.csv")
    expect(tab.locator("#files")).to_contain_text("spare.csv")
    tab.fill("#command", "m.scsp --trace")
    tab.reload()
    expect(tab.locator(".cm-content")).to_have_text("# mine ✓")
    assert (tab.input_value("#command"), tab.locator("#files button").count()) == (
        "m.scsp --trace",
        2,
    )
    go(tab, "example=dinner.scsp")
    expect(tab.locator("#files")).to_have_text("dinner.scsp")
    tab.reload()
    expect(tab.locator("#files")).to_have_text("dinner.scsp")
    tab.click("#open")
    tab.click(".saved")
    assert source(tab) == "# mine ✓"

    other = tab.context.new_page()
    other.goto(address)
    expect(other.locator(".cm-content")).to_have_text("# mine ✓")
    other.fill(".cm-content", "# theirs")
    tab.wait_for_function("() => Object.values(localStorage).join().includes('theirs')")
    tab.fill(".cm-content", "# ours")
    tab.click("#open")
    expect(tab.locator(".saved")).to_have_count(2)


def test_the_model_is_saved_when_a_file_is_too_large_to_save(newcomer):
    newcomer.fill(".cm-content", "# mine")
    newcomer.set_input_files(
        "#chooser", {"name": "big.csv", "mimeType": "text/csv", "buffer": b"1,2\n" * 1_500_000}
    )
    expect(newcomer.locator("#notice")).to_contain_text("no room to store big.csv")
    newcomer.reload()
    expect(newcomer.locator(".cm-content")).to_have_text("# mine")


@pytest.mark.parametrize(
    "fragment",
    [
        link({"a.scsp": "# cut"}, "a.scsp")[:-9],
        link({"../a.py": ""}, ""),
        link({"a": "x" * 21_000_000}, ""),
        "example=no",
    ],
    ids=["cut short", "outside", "too large", "unknown"],
)
def test_a_bad_link_is_reported_and_the_current_model_is_kept(newcomer, fragment):
    newcomer.fill(".cm-content", "# mine")
    go(newcomer, fragment)
    expect(newcomer.locator("#notice")).to_contain_text(re.compile("damaged|no example"))
    assert source(newcomer) == "# mine"


def test_the_page_fits_a_narrow_screen_and_works_with_the_keyboard(newcomer):
    tab, reached = newcomer, []
    for _ in range(14):
        tab.keyboard.press("Tab")
        reached.append(
            tab.evaluate("() => document.activeElement.id || document.activeElement.role")
        )
    assert {"open", "share", "textbox", "command", "run", "show-report", "text"} <= set(reached)
    tab.focus("#open")
    tab.keyboard.press("Enter")
    tab.locator("#shelf a", has_text="Choosing a semiring").press("Enter")
    expect(tab.locator("article")).to_be_focused()
    assert tab.evaluate("() => document.documentElement.scrollWidth") == 360
    tab.locator("article .edit").first.press("Enter")
    expect(tab.locator(".cm-content")).to_be_focused()
    expect(tab.locator(".cm-content")).to_be_in_viewport()
    tab.press("#back", "Enter")
    expect(tab.locator("article .edit").first).to_be_in_viewport()


def test_the_editor_colours_a_lessons_models_as_the_lesson_does(newcomer):
    tab, coloured = newcomer, ".role-statement, .role-keyword, .role-semiring, .role-label"
    tab.set_viewport_size({"width": 1400, "height": 3000})
    for lesson in LESSONS:
        go(tab, f"page={lesson}")
        expect(tab.locator("#reader select")).to_have_value(lesson)
        expect(tab.locator("#reader [label=Tutorial] :checked")).to_have_count(1)
        for block in tab.locator("article .block:has(.edit)").all():
            block.locator(".edit").dispatch_event("click")
            wanted = block.locator(coloured).all_text_contents()
            expect(tab.locator("#editor").locator(coloured)).to_have_text(wanted, timeout=10_000)
