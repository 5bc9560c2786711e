"""The interactive view of a Pareto front in the HTML report, in headless Chromium."""

import pytest

MODEL = """
semiring product(price = weighted, joy = bipolar, {});
var tens in 0..9; var units in 0..9; var word in {{"</script><b>"}};
constraint (10 * tens + units, 10 * tens + units, {});
"""
"""Each of the 100 assignments is Pareto-optimal: point n has price = joy = n - 1."""
THREE_CRITERIA = MODEL.format("grade = chain(bad, good)", "if tens < 5 then good else bad")
FOUR_CRITERIA = MODEL.format("who = subsets({a, b}), fuzzy", "if units < 5 then {a, b} else {a}, 1")


def selection_text(tab):
    return tab.text_content(".current")


def test_points_can_be_filtered_selected_and_compared(report, visit):
    tab = visit(report(THREE_CRITERIA, pick=37))
    assert "price (better ←)" in tab.text_content(".views")
    assert selection_text(tab) == "Point 37: price = 36, joy = 36, grade = good"
    assert tab.locator(".plan b").all_text_contents() == ["3", "6", '"</script><b>"']

    tab.get_by_role("spinbutton", name="joy at least").fill("39.5")
    tab.get_by_role("slider", name="grade no worse than").press("ArrowLeft")
    assert tab.text_content(".count").startswith("10 of 100 points")
    assert selection_text(tab).startswith("Point 41:")

    tab.get_by_role("button", name="Keep to compare").press("Enter")
    tab.locator(".points").press("ArrowDown")
    tab.locator(".views svg").first.press("ArrowRight")
    assert selection_text(tab) == "From point 41 to point 43: 1 of 3 values differ"
    assert [row.split() for row in tab.locator(".plan tbody tr").all_inner_texts()] == [
        ["price", "40", "42", "worse"],
        ["joy", "40", "42", "better"],
        ["grade", "good", "good", "the", "same"],
        ["units", "0", "2"],
    ]


@pytest.mark.parametrize("model", [THREE_CRITERIA, FOUR_CRITERIA], ids=["scatter", "parallel"])
def test_a_click_chooses_the_point_that_is_drawn_there(report, visit, model):
    tab = visit(report(model, pick=63))
    place = tab.locator(".cloud.chosen").first.evaluate(
        """path => {
            const { x, y } = path.getPointAtLength(0).matrixTransform(path.getScreenCTM());
            return { x, y };
        }"""
    )
    tab.locator(".points").evaluate("table => table.querySelector('tbody tr').click()")
    assert selection_text(tab).startswith("Point 61:")
    tab.mouse.click(round(place["x"]), round(place["y"]))
    assert selection_text(tab).startswith("Point 63:")
    if model is FOUR_CRITERIA:
        tab.get_by_label("who no worse than").select_option("{a, b}")
        assert tab.text_content(".count").startswith("50 of 100 points")


def test_the_page_of_a_long_front_is_small(report):
    html = report("""semiring product(price = weighted, joy = bipolar);
        var digit[0..2] in 0..8;
        for i in 0..2 { constraint (9^i * digit[i], 9^i * digit[i]); }""")
    assert "729 levels on the Pareto front" in html and len(html) < 250_000
