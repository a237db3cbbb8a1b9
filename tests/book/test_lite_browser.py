"""Run the book's chapters in its JupyterLite, in Chromium, from a sub-folder of a server."""

import base64
import re
import shutil

import nbformat
import pytest
import yaml
from lite_page import (
    NOTEBOOK,
    PATIENCE_MS,
    complaints,
    computed_text,
    notebook_of,
    open_chapter,
    outputs_of,
    run_all,
    serving,
    set_parameters,
    with_parameters,
)
from page_checks import DESKTOP
from playground_page import OUTSIDE, pyodide  # noqa: F401
from scipy.io import savemat
from site_package import distribution, launch
from test_browser import browser  # noqa: F401
from tiny_book import REPOSITORY

import lenslib
from lenslib.cli import main
from lenslib.publish.chapters import chapter_paths, find_chapter
from lenslib.publish.execution import execute

pytestmark = pytest.mark.timeout(900)
SMALL = yaml.safe_load((REPOSITORY / ".ci" / "small.yaml").read_text("utf-8"))
# Runs code on the open notebook's kernel, and returns the messages that would be its outputs.
EXECUTE = f"""async code => {{
  const outputs = [];
  const request = {NOTEBOOK}.sessionContext.session.kernel.requestExecute({{ code }});
  request.onIOPub = ({{ header, content }}) =>
    outputs.push({{ output_type: header.msg_type, ...content }});
  await request.done;
  return outputs;
}}"""
# A chapter may change how warnings are shown, and the next one must not inherit that.
SET_UP = "import os, warnings; os.environ['LENSLIB_STRICT'] = '1'; os.show = warnings.showwarning"
START_AFRESH = "%reset -f\nimport os, warnings; warnings.showwarning = os.show; del os, warnings"
DROP_FILE = """async ([name, encoded]) => {
  const bytes = Uint8Array.from(atob(encoded), character => character.charCodeAt(0));
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([bytes], name));
  // Only a real drag gives its files an entry in the file system.
  const file = dataTransfer.files[0];
  DataTransferItem.prototype.webkitGetAsEntry = () =>
    ({ isFile: true, name, file: give => give(file) });
  const drop = new DragEvent("drop", { dataTransfer, bubbles: true });
  document.querySelector(".jp-DirListing-content").dispatchEvent(drop);
}"""


@pytest.fixture(scope="module")
def html(browser, pyodide, tmp_path_factory):  # noqa: F811
    folder = tmp_path_factory.mktemp("pages") / "project"
    assert main(["book", "--stored", "--pyodide", str(pyodide), "-o", str(folder)]) == 0
    return folder / "html"


@pytest.fixture(scope="module")
def site(html):
    with serving(html.parents[1]) as address:
        yield f"{address}project/html/"


def new_page(browser):  # noqa: F811
    """Yield a page of a new visitor, who must ask for nothing outside the site."""
    with browser.new_context(viewport=DESKTOP) as context:
        outside = []
        context.on("request", lambda asked: OUTSIDE.match(asked.url) and outside.append(asked.url))
        context.set_default_timeout(PATIENCE_MS)
        yield context.new_page()
    assert outside == []


@pytest.fixture
def page(browser):  # noqa: F811
    yield from new_page(browser)


@pytest.fixture(scope="module")
def kernel(browser, site):  # noqa: F811
    """A function that runs cells on one Python, which takes longer to start than a chapter."""
    for page in new_page(browser):
        open_chapter(page, site, "tour")
        page.evaluate(EXECUTE, SET_UP)

        def run(*sources, page=page):
            page.evaluate(EXECUTE, START_AFRESH)
            return {"cells": [{"outputs": page.evaluate(EXECUTE, code)} for code in sources]}

        yield run


def in_python(notebook, folder):
    """Run what the browser shows on this Python, and return the executed notebook."""
    nbformat.write(nbformat.from_dict(notebook), folder / "native.ipynb")
    execute(folder / "native.ipynb", {})
    return nbformat.read(folder / "native.ipynb", as_version=4)


def test_an_edited_chapter_gives_pythons_numbers_and_survives_a_reload(site, page, tmp_path):
    page.goto(f"{site}book/so.html")
    assert page.inner_text(".launch").endswith(re.sub("<.*?>", "", launch.cost("so")))
    page.click("text=Run in your browser")
    page.wait_for_selector("#book-status:has-text('Change a parameter')")
    set_parameters(page, SMALL)
    line = page.locator(".cm-line", has_text="H = scenario.draw(drops, seed)")
    line.click()
    page.keyboard.press("End")
    page.keyboard.type(" * 0.5")

    notebook = run_all(page)
    assert "draw(drops, seed) * 0.5" in str(notebook) and complaints(notebook) == []
    assert any("image/png" in output.get("data", {}) for output in outputs_of(notebook))
    assert len(computed_text(notebook)) > 30
    assert computed_text(notebook) == computed_text(in_python(notebook, tmp_path))

    page.wait_for_function(f"!{NOTEBOOK}.context.model.dirty")
    page.reload()
    page.wait_for_selector(".cm-line:has-text('* 0.5')")
    assert computed_text(notebook_of(page)) == computed_text(notebook)
    assert page.is_hidden("#book-outdated")


def test_a_dragged_file_works_in_your_channels(site, page, tmp_path):
    H = lenslib.Scenario(bs_antennas=64, users=4).draw(drops=100, seed=3)
    savemat(tmp_path / "mine.mat", {"H": H})  # over a megabyte, so it is sent in parts
    encoded = base64.b64encode((tmp_path / "mine.mat").read_bytes()).decode()
    open_chapter(page, site, "your_channels")
    page.evaluate(DROP_FILE, ["mine.mat", encoded])
    page.wait_for_selector(".jp-DirListing-item:has-text('mine.mat')")
    reading = {"channel_file": "mine.mat", "axes": "drop,user,bs,ut", "users": 4, "rf_chains": 4}
    set_parameters(page, reading | {"drops": 4})
    notebook = run_all(page)
    assert complaints(notebook) == [] and "mine.mat" in " ".join(computed_text(notebook))
    assert computed_text(notebook) == computed_text(in_python(notebook, tmp_path))


@pytest.mark.parametrize(
    ("chapter", "link", "found"),
    [
        ("so", "a:text-is('sum rate')", "dt:target:has-text('sum rate')"),
        ("so", "a:has-text('Gershman')", ".citation:target:has-text('Gershman')"),
    ],
)
def test_terms_and_citations_lead_to_the_book(site, page, chapter, link, found):
    page.goto(f"{site}lite/lab/index.html?path={chapter}.ipynb")
    with page.expect_popup() as popup:
        page.click(f".jp-Notebook {link}[data-in-site]")
    assert popup.value.wait_for_selector(found).is_visible()


@pytest.mark.parametrize("name", chapter_paths())
def test_the_chapter_runs_under_pyodide(html, kernel, name):
    cells = nbformat.read(html / "lite" / "files" / f"{name}.ipynb", as_version=4).cells
    first, *rest = (cell.source for cell in cells if cell.cell_type == "code")
    assert all(f"{parameter} = " in first for parameter in find_chapter(name).defaults)
    notebook = kernel(with_parameters(first, SMALL), *rest)
    assert complaints(notebook) == []
    assert re.search(r"\d", " ".join(computed_text(notebook)))


def test_a_long_cell_shows_progress_and_leaves_none(kernel):
    slow = """
import lenslib, time
def slow(C, L):
    time.sleep(0.1)
    return range(L), C[:, 0] ** 0
lenslib.sweep("power_dbm", [0], [slow], drops=20, chunk_size=2, workers=2, output="saved")
import warnings; warnings.warn("heed this")"""
    notebook = kernel(slow)
    shown = [output["data"] for output in outputs_of(notebook) if "data" in output]
    assert re.search(r"1\d/20", str(shown)) and shown[-1] == {}
    (warning,) = complaints(notebook)
    assert "heed this" in warning


def test_the_stated_download_covers_pyodide_and_its_packages(pyodide):  # noqa: F811
    files = distribution.needed_files(pyodide, distribution.CHAPTER_PACKAGES)
    megabytes = sum(path.stat().st_size for path in files) / 1e6
    assert megabytes < launch.MEASURED["megabytes"] < megabytes + 20


@pytest.mark.parametrize("name", ["pyodide.asm.wasm", "scipy*.whl"])
def test_a_damaged_file_is_named(html, site, page, tmp_path, name):
    (damaged,) = (html / "_static" / "pyodide").glob(name)
    shutil.move(damaged, tmp_path)
    try:
        damaged.write_text("<html>")
        page.goto(f"{site}lite/lab/index.html?path=tour.ipynb")
        failure = page.wait_for_selector("#book-failure").inner_text()
    finally:
        shutil.move(tmp_path / damaged.name, damaged)
    assert failure.startswith("Python could not be loaded") and name.partition("*")[0] in failure, (
        failure
    )
