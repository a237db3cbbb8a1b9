"""Open the book, built from its stored outputs, in Chromium from file://."""

import os
import runpy
import shutil
import socket

import pytest
from page_checks import (
    CUT_OFF,
    DESKTOP,
    LAPTOP,
    PHONE,
    SCROLLING_CODE,
    open_page,
    page_faults,
    sidebar_faults,
    slider_faults,
)
from playwright.sync_api import sync_playwright
from tiny_book import REPOSITORY, write_book

from lenslib.cli import main
from lenslib.publish import chapters

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
PAGES = [
    *(f"book/{path.stem}" for path in sorted(REPOSITORY.glob("book/*.md"))),
    *(f"book/{path.stem}" for path in sorted(REPOSITORY.glob("book/*.ipynb"))),
    *(f"book/reference/{path.stem}" for path in sorted(REPOSITORY.glob("book/reference/*.md"))),
    "genindex",
    "search",
]
LONG_SUM = " + ".join("abcdefghijklmnopqrst")
SENTENCE = "A sentence that needs a line of some width to be read"


def inline(formula):
    return rf'<p>So <span class="math">\({formula}\)</span>.</p>'


def read(path):
    return path.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def browser():
    chosen = os.environ.get("LENSLIB_CHROMIUM")
    executable = next(filter(None, map(shutil.which, [chosen] if chosen else BROWSERS)), None)
    if executable is None:
        give_up = pytest.fail if os.environ.get("LENSLIB_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("no Chromium for the browser test: put it on PATH or set LENSLIB_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    with browser.new_context(viewport=PHONE, reduced_motion="reduce") as context:
        yield context.new_page()


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    assert main(["book", "--stored", "-o", str(folder)]) == 0
    return folder / "html"


@pytest.fixture(scope="module")
def lone_page(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lone")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chapters, "SOURCES", write_book(folder / "sources"))
        assert main(["run", "first", "-o", str(folder)]) == 0
    return folder / "first.html"


def altered(path, name, old, new):
    markup = read(path)
    assert old in markup
    copy = path.with_name(f"altered-{name}.html")
    copy.write_text(markup.replace(old, new), encoding="utf-8")
    return copy


@pytest.mark.parametrize("name", PAGES)
def test_a_page_of_the_book_has_no_fault(site, page, name):
    assert page_faults(page, site / f"{name}.html") == []


def test_the_index_leads_to_the_introduction(site, page):
    page.goto((site / "index.html").as_uri())
    page.wait_for_url("**/book/intro.html")
    assert page.locator("article h1").is_visible()


def test_the_chapters_are_numbered_through_both_parts(site, page):
    open_page(page, site / "book" / "so.html")
    links = page.locator(".bd-sidebar-primary .caption + ul > li > a:not([href^=reference])")
    numbers = [title.partition(". ")[0] for title in links.all_text_contents()]
    # The tour has no number, and the playground is the one chapter that is no notebook.
    count = len(chapters.chapter_paths())
    assert numbers == ["The paper in ten minutes", *map(str, range(1, count + 1))]


def test_each_chapter_offers_its_notebook(site, page):
    for name, path in chapters.chapter_paths().items():
        assert f'href="../_sources/book/{name}.ipynb"' in read(site / "book" / f"{name}.html")
        assert read(site / "_sources" / "book" / path.name) == read(path)
    open_page(page, site / "book" / "so.html")
    page.locator(".dropdown-download-buttons > button").click()
    assert page.locator("a[href$='so.ipynb'].dropdown-item").is_visible()


def test_each_chapter_links_to_its_copy_and_from_the_disk_asks_for_a_server(site, page):
    for name in chapters.chapter_paths():
        assert f'lite/lab/index.html?path={name}.ipynb"' in read(site / "book" / f"{name}.html")
        assert (site / "lite" / "files" / f"{name}.ipynb").is_file()
    for name in ("intro", "so"):
        open_page(page, site / "book" / f"{name}.html")
        assert "make serve" in page.inner_text(".launch")


def test_the_site_offers_its_source_and_the_benchmarks_files(site):
    assert 'href="../_downloads/lenslib-source.zip"' in read(site / "book" / "intro.html")
    for name in ("benchmark.csv", "benchmark_designs.csv"):
        assert f'href="../_downloads/{name}"' in read(site / "book" / "benchmark.html")
        assert read(site / "_downloads" / name) == read(REPOSITORY / "lenslib" / "data" / name)


@pytest.mark.parametrize("term", ["L-BFGS", "MRC-AO"])
def test_a_search_finds_the_glossary_first_and_only_pages_with_the_term(site, page, term):
    page.goto(f"{(site / 'search.html').as_uri()}?q={term}")
    page.wait_for_selector(".search-summary:has-text('found')")
    found = page.eval_on_selector_all("ul.search a", "all => all.map(a => a.getAttribute('href'))")
    assert found[0].endswith(f"glossary.html#term-{term}") and len(found) > 5
    assert all(term.lower() in read(site / link.partition("#")[0]).lower() for link in found)


def test_a_hyphenated_word_that_the_book_lacks_is_searched_by_its_parts(site, page):
    page.goto(f"{(site / 'search.html').as_uri()}?q=greedy-lens")
    assert page.wait_for_selector("ul.search a[href*='so.html']")


def test_a_chapter_prints_in_dark_ink_with_its_parameters(site, page):
    page.emulate_media(color_scheme="dark")
    open_page(page, site / "book" / "so.html")
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = false)")
    state = """() => [
      +getComputedStyle(document.querySelector("article h2 + p")).color.match(/\\d+/)[0] < 100,
      document.querySelector(".tag_parameters pre").checkVisibility({ checkOpacity: true }),
    ]"""
    page.evaluate(f"addEventListener('beforeprint', () => window.printed = ({state})())")
    page.pdf()
    assert page.evaluate("printed") == [True, True]
    assert page.evaluate(state) == [False, False]


@pytest.mark.parametrize(
    "markup",
    [
        rf'<div class="math">\[{LONG_SUM}\]</div>',
        f'<div class="pst-scrollable-table-container"><table><tr>{"<td>1234" * 12}</table></div>',
    ],
    ids=["equation", "table"],
)
def test_what_is_wider_than_a_phone_says_that_it_scrolls(lone_page, page, markup):
    open_page(page, altered(lone_page, "scrolls", "</article>", f"{markup}</article>"))
    page.wait_for_selector(".scroll-hint")
    assert page.locator(".scroll-hint").count() == 1
    page.set_viewport_size(DESKTOP)
    page.wait_for_selector(".scroll-hint", state="hidden")


def test_pages_link_to_a_repository_only_when_the_workflow_names_one(site, tmp_path, monkeypatch):
    assert "source-repository-button" not in read(site / "book" / "so.html")
    link_repository = runpy.run_path(str(REPOSITORY / "scripts" / "link_repository.py"))["main"]
    monkeypatch.setattr(chapters, "SOURCES", write_book(tmp_path))
    (tmp_path / "book" / "intro.md").write_text("# Tiny")
    (tmp_path / "_toc.yml").write_text("format: jb-article\nroot: book/intro\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GITHUB_SERVER_URL", "https://code.example")
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    with pytest.raises(SystemExit, match="not both set"):
        link_repository()
    monkeypatch.setenv("GITHUB_REPOSITORY", "a/b")
    link_repository()
    assert main(["book", "--stored", "-o", "out"]) == 0
    assert 'href="https://code.example/a/b"' in read(tmp_path / "out/html/book/intro.html")


def test_the_slider_moves_through_the_iterations(site, page):
    page.set_viewport_size(DESKTOP)
    loading = open_page(page, site / "book" / "pdd.html")
    assert slider_faults(page) + loading == []


def test_the_sidebar_opens_on_a_phone(site, page):
    open_page(page, site / "book" / "intro.html")
    assert sidebar_faults(page, "results.html") == []


def test_the_page_of_lenslib_run_has_no_fault(lone_page, page):
    assert page_faults(page, lone_page) == []
    assert page.locator("mjx-container").count() == 4


@pytest.mark.parametrize(
    ("name", "markup", "fault"),
    [
        ("dollars", "<p>$x^2$</p>", "raw mathematics"),
        ("untypeset", r'<p class="mathjax_ignore">\(x\)</p>', "raw mathematics"),
        ("macro", r'<p class="math">\(\nosuchmacro\)</p>', "red mathematics"),
        ("syntax", r'<p class="math">\(x^2^3\)</p>', "red mathematics"),
        ("eqref", r'<p class="math">\(\eqref{gone}\)</p>', "unresolved reference"),
        ("role", "<p>{eq}<code>gone</code></p>", "unresolved reference"),
        ("xref", '<span class="xref std std-doc">gone</span>', "unresolved reference"),
        ("image", '<img src="first.html">', "broken image"),
        ("file", '<a href="gone.html">a</a>', "broken link"),
        ("anchor", '<a href="first.html#gone">a</a>', "broken link"),
        ("style", '<link rel="stylesheet" href="gone.css">', "failed to load"),
        ("script", "<script>gone()</script>", "script error"),
        ("wide", '<p style="width: 900px">a</p>', "sideways scrolling"),
        ("inline", inline(rf"\sqrt{{{LONG_SUM}}}"), "cut-off mathematics"),
        ("narrow", f'<table style="width: 4em"><tr><td><p>{SENTENCE}</table>', "cramped table"),
    ],
)
def test_each_fault_is_found(lone_page, page, name, markup, fault):
    faulty = altered(lone_page, name, "</article>", f"{markup}</article>")
    assert {found.partition(":")[0] for found in page_faults(page, faulty)} == {fault}


def test_a_long_inline_formula_is_cut_off_unless_the_style_breaks_it(lone_page, page):
    path = altered(lone_page, "sum", "</article>", f"{inline(LONG_SUM)}</article>")
    assert page_faults(page, path) == []
    page.add_style_tag(content="mjx-mo::before { content: none !important }")
    assert len(page.evaluate(CUT_OFF)) == 1


def test_code_scrolls_on_a_laptop_only_if_it_is_longer_than_the_formatter_allows(site, page):
    page.set_viewport_size(LAPTOP)
    open_page(page, site / "book" / "so.html")
    for length, count in (88, 0), (100, 1):
        page.eval_on_selector(".cell_input pre", f"e => e.textContent = 'x'.repeat({length})")
        assert len(page.evaluate(SCROLLING_CODE)) == count


def test_a_table_of_sentences_becomes_a_list_on_a_phone_only(lone_page, page):
    head, row = "<th><p>Claim</p></th>" * 4, f"<td><p>{SENTENCE}</p></td>" * 4
    table = f'<table class="table" id="t"><thead><tr>{head}<tbody><tr>{row}</table>'
    assert page_faults(page, altered(lone_page, "table", "</article>", f"{table}</article>")) == []
    assert page.inner_text("#t").count("Claim:") == 3 and page.locator("#t thead").is_hidden()
    page.set_viewport_size(DESKTOP)
    assert "Claim:" not in page.inner_text("#t") and page.locator("#t thead").is_visible()


def test_an_outside_request_is_found(lone_page, page):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.js"
        faulty = altered(lone_page, "outside", "</body>", f'<script src="{url}"></script></body>')
        assert f"outside request: {url}" in page_faults(page, faulty)


def test_a_dead_slider_is_found(page):
    page.set_content(
        '<input id="pdd-slider" type="range"><p id="pdd-readout">0</p>'
        '<svg id="pdd-bars"><rect width="5" height="5"/></svg>'
    )
    assert len(slider_faults(page)) == 2


def test_a_dead_sidebar_is_found(site, page):
    open_page(page, site / "book" / "intro.html")
    page.evaluate("addEventListener('click', event => event.stopPropagation(), true)")
    assert sidebar_faults(page, "results.html") == ["the sidebar does not open"]
