"""A number on the playground belongs to the code and settings on screen, or is marked as old."""

# ruff: noqa: F811  (a test names the fixtures that are imported here)

import re
from urllib.parse import parse_qsl, urlsplit

import pytest
from page_checks import PHONE
from playground_page import (  # noqa: F401
    CELL,
    LINK,
    SMALL,
    answer_from,
    beams,
    built,
    page,
    pyodide,
    run,
    served,
    shows,
    table,
    watched_page,
)
from playwright.sync_api import expect
from test_browser import browser  # noqa: F401

import lenslib

pytestmark = pytest.mark.timeout(600)

HANG_ON_THE_SECOND_DROP = """
calls = []
def so(C, L):
    calls.append(C)
    if len(calls) > 1:
        for line in range(3000):
            print("line", line)
        print("no end of line", end="")
        while True:
            pass
    return plain_so(C, L)
"""
COVERED = """scores => scores.filter(score => {
  const {left, top, width, height} = score.getBoundingClientRect();
  return !score.contains(document.elementFromPoint(left + width / 2, top + height / 2));
}).map(score => score.textContent)"""


@pytest.fixture(scope="module")
def running(browser, built, pyodide):
    """One page for several tests, since each start of Python takes seconds."""
    with watched_page(browser) as page:
        answer_from(pyodide, page)
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(f"{built.as_uri()}?{SMALL}&methods=so")
        yield page


@pytest.fixture
def raced(running):
    """That page, just after a race of the box's first code."""
    running.click("#pg-reset")
    assert run(running, "#pg-race", **dict(parse_qsl(SMALL)), drops="1") == ""
    assert marked(running) == set() and own_places(running) == 4
    return running


def marked(page):
    """Return the parts that are marked as old."""
    names = page.locator(".pg-old:visible").evaluate_all("all => all.map(mark => mark.id)")
    return {name.split("-")[1] for name in names}


def own_places(page):
    """Count which of the table, its file, the map and the program hold the reader's method."""
    texts = [page.inner_text(f"#pg-{part}") for part in ("rates", "map", "python")]
    return sum("your code" in place for place in [table(page), *texts])


def add_code(page, code):
    page.fill("#pg-code", page.input_value("#pg-code") + code)


def address(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def test_a_score_is_old_while_the_settings_differ(raced):
    raced.fill("input[name=seed]", "8")
    assert marked(raced) == {"rates", "map", "race", "python"}
    shows(raced, "race-old", "changed the settings since")
    raced.fill("input[name=seed]", "7")
    assert marked(raced) == set()
    raced.fill("input[name=drops]", "2")  # the map is of the first drop alone
    assert marked(raced) == {"rates", "race", "python"}
    assert run(raced) == "" and marked(raced) == {"race"}


def test_a_score_is_old_once_the_code_is_edited_or_reset(raced):
    add_code(raced, "# mine")
    assert marked(raced) == {"race"} and own_places(raced) == 0
    assert run(raced, "#pg-race") == "" and marked(raced) == set()
    code = raced.input_value("#pg-code")
    raced.click("#pg-reset")
    shows(raced, "race-old", "changed the code since")
    assert own_places(raced) == 0
    raced.fill("#pg-code", code)
    assert marked(raced) == set() and own_places(raced) == 4


def test_code_that_fails_leaves_no_earlier_score_even_if_it_is_the_same_code(raced):
    add_code(raced, "np.runs = getattr(np, 'runs', 0) + 1\nassert np.runs == 1")
    assert run(raced, "#pg-race") == ""
    assert run(raced, "#pg-race") == "Your code could not be loaded."
    assert raced.inner_text("#pg-race-own") == "–" and own_places(raced) == 0


def test_a_traceback_cites_a_line_that_the_box_numbers(raced):
    add_code(raced, "\n" * 40 + "1 / 0")
    run(raced, "#pg-race")
    shows(raced, "printed", "ZeroDivisionError")
    (cited,) = re.findall(r"line (\d+)", raced.inner_text("#pg-printed"))
    assert raced.inner_text("#pg-lines").split()[-1] == cited
    raced.press("#pg-code", "Control+End")
    # The last number comes to stand beside the last line, at the foot of the box.
    raced.wait_for_function("""() => {
      const [lines, box] = ["pg-lines", "pg-code"].map(id => document.getElementById(id));
      const gap = box.getBoundingClientRect().bottom - lines.getBoundingClientRect().bottom;
      return box.scrollTop > 0 && Math.abs(gap) < 12;
    }""")


@pytest.mark.parametrize(
    "code", ["so = so_and_step", "def so(C, L):\n    return so_and_step(C, L)"]
)
def test_so_and_step_can_be_raced(raced, code):
    plain = float(table(raced)["your code"]["sum_rate"])
    add_code(raced, code)
    assert run(raced, "#pg-race") == ""
    assert float(table(raced)["your code"]["sum_rate"]) > plain + 1e-6


def test_the_pages_call_of_lenslib_gives_lenslibs_rate(raced):
    body = raced.inner_text("#pg-call").replace("\n", "\n    ")
    add_code(raced, f"def so(C, L):\n    {body}")
    assert run(raced, "#pg-race") == ""
    expected = lenslib.solve(CELL.draw(1, seed=7), "search", **LINK).sum_rate[0]
    assert float(table(raced)["your code"]["sum_rate"]) == pytest.approx(expected)


@pytest.mark.parametrize(("name", "text"), [("paths", "5"), ("seed", "70"), ("drops", "2")])
def test_finding_a_drop_keeps_a_setting_that_is_changed_meanwhile(raced, name, text):
    raced.fill("input[name=users]", "4")
    # The change comes with the search's first word, however quick the machine is.
    raced.locator(f"input[name={name}]").evaluate(
        """(field, text) => new MutationObserver((_, observer) => {
          observer.disconnect();
          field.value = text;
          field.dispatchEvent(new Event("input", {bubbles: true}));
        }).observe(document.getElementById("pg-verdict"), {childList: true})""",
        text,
    )
    raced.click("#pg-find")
    shows(raced, "run-status", "Done" if name == "drops" else "You changed the settings")
    assert raced.input_value(f"input[name={name}]") == address(raced)[name] == text
    assert ("map" in marked(raced)) == (name != "drops")


def test_an_endless_loop_shows_its_output_suggests_stop_and_keeps_the_drops_done(raced):
    add_code(raced, HANG_ON_THE_SECOND_DROP)
    raced.fill("input[name=drops]", "500")
    raced.click("#pg-race")
    shows(raced, "printed", "line 2999\nno end of line")
    shows(raced, "race-status", "endless loop, press Stop")
    raced.click("#pg-editor .pg-stop")
    expect(raced.locator("#pg-race-status")).to_have_text("Stopped.")
    assert raced.inner_text("#pg-printed").endswith("no end of line")
    assert table(raced)["your code"]["drops"] == "1"
    assert "drops=1," in raced.inner_text("#pg-python")
    for part in ("shortfall", "race-verdict"):
        shows(raced, part, "only 1 of the 500 drops")


def test_a_loop_that_floods_the_page_can_be_stopped_and_leaves_no_earlier_score(raced):
    add_code(raced, "for line in range(10**12):\n    print('x' * 50, line)")
    raced.click("#pg-race")
    shows(raced, "race-status", "endless loop, press Stop")
    raced.click("#pg-editor .pg-stop")
    shows(raced, "race-status", "Stopped")
    assert len(raced.text_content("#pg-printed")) == 10_000
    assert raced.inner_text("#pg-race-own") == "–" and own_places(raced) == 0


def test_shared_beams_outlast_play_on_the_stored_map(built, page, pyodide):
    page.goto(f"{built.as_uri()}?{SMALL}&methods=so&beams=2,9")
    assert marked(page) == {"rates", "map", "python"}
    shows(page, "map-old", "to see the beams in the address")
    for button in ("#pg-map button[value='5']", "#pg-clear", "#pg-take-best"):
        page.click(button)
        assert address(page)["beams"] == "2,9"
    answer_from(pyodide, page)
    assert run(page) == "" and marked(page) == set()
    assert beams(page, "[aria-pressed=true]") == [2, 9]


def test_back_and_forward_keep_the_form_and_the_beams_with_the_address(served, page):
    page.goto(served)
    page.click("#pg-map button[value='5']")
    page.evaluate("location.hash = 'playground'")  # as a link within the page does
    page.click("#pg-map button[value='6']")
    page.fill("input[name=users]", "6")
    page.go_back()
    expect(page.locator("input[name=users]")).to_have_value("8")
    assert beams(page, "[aria-pressed=true]") == [5] and marked(page) == set()
    page.go_forward()
    expect(page.locator("input[name=users]")).to_have_value("6")
    assert address(page)["users"] == "6" and "map" in marked(page)


def test_nothing_covers_the_score_on_a_phone(built, page):
    page.set_viewport_size(PHONE)
    page.goto(built.as_uri())
    page.locator("#pg-map").evaluate("map => map.scrollIntoView()")
    page.wait_for_function("scrollY > 0")
    page.mouse.wheel(0, -100)  # scrolling up brings out the theme's "Back to top"
    expect(page.locator("#pst-back-to-top")).to_have_css("display", "block")
    assert page.locator(".pg-card.pg-scores > p:visible").evaluate_all(COVERED) == []
