"""The playground in Chromium: it loads Python, and its numbers are lenslib's."""

# ruff: noqa: F811  (a test names the fixtures that are imported here)

import itertools
import re

import numpy as np
import pytest
from page_checks import PHONE, TOO_WIDE
from playground_page import (  # noqa: F401
    ANY_ORIGIN,
    CELL,
    LINK,
    OUTSIDE,
    SMALL,
    answer_from,
    beams,
    build,
    built,
    page,
    pyodide,
    run,
    served,
    shows,
    table,
)
from site_package import distribution
from test_browser import browser  # noqa: F401

import lenslib
from lenslib.display import look
from lenslib.methods import METHODS


def assert_native(page, methods, H, seed=0, **link):
    """The rates in the table and in its file, and the marked beams, are those of lenslib here."""
    designs = {name: lenslib.solve(H, name, seed=seed, **link) for name in methods}
    rates = {name: design.sum_rate.mean() for name, design in designs.items()}
    rates["upper-bound"] = (
        designs["optimal"].upper_bound if "optimal" in designs else lenslib.upper_bound(H, **link)
    ).mean()
    rows = table(page)
    assert {name: float(rows[name]["sum_rate"]) for name in rows} == pytest.approx(rates, rel=1e-6)
    for name, design in designs.items():
        colour = "--ink" if name == "optimal" else look(name)["color"]
        assert beams(page, f":has(.pg-taken[style*='{colour}'])") == design.beams[0].tolist()
        row = page.inner_text(f"#pg-rates tr:has(th[title='{name}'])")
        assert row.startswith(look(name)["label"].split(",")[0])
        assert f"{float(rows[name]['sum_rate']):.2f}" in row


def test_until_run_it_shows_a_stored_result_and_asks_for_nothing(built, page, capsys):
    page.goto(built.as_uri())
    H = lenslib.Scenario().draw(1, seed=3)
    assert_native(page, ["pdd", "so", "optimal"], H, seed=3)
    assert page.locator("#pg-users circle").count() == 8
    assert page.inner_text("#pg-origin") == "A stored result, from the book's build."
    assert re.search(r"Pyodide [\d.]+ with NumPy, [\d.]+ MB", page.inner_text("#pg-run-status"))

    page.focus("#pg-map button")
    for key in ["ArrowRight", "Space", "End", "Enter", "ArrowLeft", "Space", "Space"]:
        page.keyboard.press(key)
    assert beams(page, "[aria-pressed=true]") == [1, 63] and page.url.endswith("&beams=1,63")
    phases = lenslib.solve(H[0], "so").phases
    assert page.inner_text("#pg-yours") == f"{lenslib.sum_rate(H[0], [1, 63], phases):.2f}"
    exec(page.inner_text("#pg-python"), {})
    assert capsys.readouterr().out.endswith(f"your beams {page.inner_text('#pg-yours')}\n")
    page.click("#pg-clear")
    optimal = lenslib.solve(H[0], "optimal", seed=3).beams
    for beam in optimal:
        page.click(f"#pg-map button[value='{beam}']")
    behind = lenslib.solve(H[0], "so").sum_rate - lenslib.sum_rate(H[0], optimal, phases)
    shows(page, "verdict", f"{behind:.2f} bit/s/Hz behind the greedy rule. You copied the row")
    shows(page, "verdict", "“Optimal”, but that method uses those beams with phases of its own.")
    for beam in (optimal[0], 0):
        page.click(f"#pg-map button[value='{beam}']")
    shows(page, "verdict", "behind the greedy rule. On this drop greedy can be beaten.")
    page.click("#pg-take-greedy")
    shows(page, "verdict", "level with the greedy rule. On this drop greedy can be beaten.")
    page.click("#pg-take-best")
    shows(page, "verdict", "With SO's phases, no beams do better.")
    assert page.inner_text("#pg-yours") == page.inner_text("#pg-best")
    assert page.is_visible("#pg-picked")
    ids = page.eval_on_selector_all("article [id]", "all => all.map(e => e.id)")
    assert len(set(ids)) == len(ids)

    page.fill("input[name=users]", "4")
    shows(page, "rates-old", "not for the settings above")
    assert "users=4" in page.url and "beams" not in page.url
    assert page.outside == []
    assert "pg-data" not in built.with_name("intro.html").read_text(encoding="utf-8")


def test_beams_are_scored_rightly_at_any_power_and_with_few_chains(built, page):
    page.goto(built.as_uri())
    score = 'async (given) => (await import("playground/rate.js")).sumRate(...given)'
    parts = np.random.default_rng(0).normal(size=(5, 9, 2))
    for scale, chosen in itertools.product([1e-3, 1, 1e9], [[], [7, 2], [0, 1, 3, 4, 5, 6, 8]]):
        D = scale * (parts @ [1, 1j])[:, chosen]
        expected = np.log2(1 + np.linalg.svd(D, compute_uv=False) ** 2).sum()
        found = page.evaluate(score, [(scale * parts).tolist(), chosen])
        assert found == pytest.approx(expected, rel=1e-6)


def test_the_box_keeps_the_readers_code_and_takes_none_from_the_address(built, page):
    page.goto(f"{built.as_uri()}?code=planted#code=planted")
    chapters_code = page.input_value("#pg-code")
    assert "def so(C, L):" in chapters_code and "planted" not in chapters_code
    page.fill("#pg-code", "if C:")
    page.keyboard.type("\nx\ny")
    page.reload()
    assert page.input_value("#pg-code") == "if C:\n    x\n    y" and page.outside == []
    page.click("#pg-reset")  # the question is dismissed
    assert page.input_value("#pg-code") != chapters_code
    page.once("dialog", lambda dialog: dialog.accept())
    page.click("#pg-reset")
    assert page.input_value("#pg-code") == chapters_code


@pytest.mark.parametrize("status", [404, None])
def test_a_failed_download_says_why_and_what_to_do(built, page, status):
    if status:
        page.route(OUTSIDE, lambda route: route.fulfill(status=status, headers=ANY_ORIGIN))
    page.goto(built.as_uri())
    error = run(page)
    assert distribution.ADDRESS in error and "press Run again" in error
    assert ("answered 404" if status else "Failed to fetch") in error


def test_a_slow_download_shows_progress_and_can_be_stopped(built, page):
    waiting = []
    page.route(OUTSIDE, lambda route: waiting.append(route))
    page.goto(built.as_uri())
    page.click("#pg-run")
    shows(page, "run-status", "Loading Python: 0 of")
    assert page.is_visible("#pg-form .pg-progress")
    page.click("#pg-form .pg-stop")
    shows(page, "run-status", "Stopped")
    assert page.text_content("#pg-form .pg-error") == ""


def test_the_stated_size_is_that_of_the_files(pyodide):
    size = sum(path.stat().st_size for path in distribution.needed_files(pyodide))
    assert size / 1e6 == pytest.approx(distribution.MEGABYTES, rel=0.05)


@pytest.mark.timeout(600)
def test_a_readers_visit_gives_lenslibs_numbers(pyodide, served, page):
    """One visit in several steps, since each start of Python takes seconds."""
    page.goto(f"{served}?{SMALL}&drops=2&methods={','.join(METHODS)}&beams=9,2")
    answer_from(pyodide, page, **{"pyodide.asm.wasm": b"A page of a proxy"})
    assert "pyodide.asm.wasm is damaged" in run(page)
    answer_from(pyodide, page)
    assert run(page) == ""
    H = CELL.draw(2, seed=7)
    assert_native(page, METHODS, H, seed=7, **LINK)
    assert page.locator(".pg-whisker").count() == len(METHODS) + 1
    assert all(url.startswith(distribution.ADDRESS) for url in page.outside)

    phases = lenslib.solve(H[0], "so", **LINK).phases
    shows(page, "yours", f"{lenslib.sum_rate(H[0], [2, 9], phases, 5):.2f}")
    for beam in (4, 5, 6):
        page.click(f"#pg-map button[value='{beam}']")
    shows(page, "yours", f"{lenslib.sum_rate(H[0], [2, 4, 5, 9], phases, 5):.2f}")
    assert beams(page, "[aria-pressed=true]") == [2, 4, 5, 9]

    markup = "<img src=x onerror=gone()>"
    assert (
        run(page, users=markup) == f"“Users” must be a whole number from 1 to 32, not “{markup}”."
    )
    assert not page.is_visible("#pg-picked")

    page.outside.clear()
    for name in set(METHODS) - {"ia"}:
        page.uncheck(f"input[value={name}]")
    assert run(page, "#pg-race", users="3") == ""
    assert (
        page.inner_text("#pg-race-own") == f"{lenslib.solve(H, 'so', **LINK).sum_rate.mean():.2f}"
    )
    shows(page, "race-verdict", "Over 2 drops your code is")
    page.fill("#pg-code", f"raise ValueError({markup!r})")
    assert run(page, "#pg-race") == "Your code could not be loaded."
    shows(page, "printed", f"ValueError: {markup}")
    assert page.inner_text("#pg-race-own") == "–" and "ValueError" not in page.url
    assert run(page) == "" and "your code" not in table(page)

    page.fill("input[name=users]", "4")
    page.fill("input[name=drops]", "1")
    page.click("#pg-find")
    shows(page, "run-status", "Done")
    shows(page, "verdict", "greedy can be beaten")
    page.click("#pg-take-best")
    shows(page, "verdict", "You beat the greedy rule")
    assert page.outside == []


@pytest.mark.timeout(600)
def test_an_offline_book_runs_from_the_disk_on_a_phone(pyodide, page, tmp_path):
    offline = build(tmp_path, "--pyodide", str(pyodide))
    page.set_viewport_size(PHONE)
    page.goto(f"{offline.as_uri()}?{SMALL}&methods=so,<b>&beams=99")
    assert "unknown method '<b>'" in run(page)
    assert run(page) == ""
    assert_native(page, ["so"], CELL.draw(1, seed=7), seed=7, **LINK)
    shows(page, "verdict", "different numbers from 0 to 15")
    assert page.evaluate(TOO_WIDE) == [] and page.outside == []
