"""Serve a built site, and work a chapter in its JupyterLite as a reader does."""

import functools
import http.server
import json
import re
import threading
from contextlib import contextmanager

PATIENCE_MS = 400_000  # for Python to start, or a chapter to run, on a busy machine
NOTEBOOK = "jupyterapp.shell.currentWidget"
ENDED = re.compile("Done in|has an error")


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@contextmanager
def serving(folder, handler=QuietHandler):
    """Yield the address of the folder, served on this machine."""
    in_folder = functools.partial(handler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), in_folder) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def status_shows(page, text):
    page.locator("#book-status").filter(has_text=text).wait_for(timeout=PATIENCE_MS)


def open_chapter(page, site, name):
    """Open a chapter of the site at this address, and wait until Python is ready."""
    page.goto(f"{site}lite/lab/index.html?path={name}.ipynb")
    status_shows(page, "Change a parameter")


def notebook_of(page):
    return json.loads(page.evaluate(f"JSON.stringify({NOTEBOOK}.content.model)"))


def with_parameters(source, values):
    """Rewrite those lines of a parameters' cell that have these names."""
    for name, value in values.items():
        source = re.sub(f"(?m)^{name} = .*", f"{name} = {value!r}", source)
    return source


def set_parameters(page, values):
    cells = notebook_of(page)["cells"]
    index = ["parameters" in cell["metadata"].get("tags", []) for cell in cells].index(True)
    source = with_parameters(cells[index]["source"], values)
    cell = f"{NOTEBOOK}.content.model.cells.get({index})"
    page.evaluate(f"source => {cell}.sharedModel.setSource(source)", source)


def run_all(page):
    """Press the bar's button, wait for the last cell, and return the notebook."""
    counts = f"String([...{NOTEBOOK}.content.model.cells].map(cell => cell.executionCount))"
    before = page.evaluate(counts)
    page.click("#book-run")
    has_begun = f"before => {counts} !== before && /[0-9]/.test({counts})"
    page.wait_for_function(has_begun, arg=before, timeout=PATIENCE_MS)
    status_shows(page, ENDED)
    return notebook_of(page)


def outputs_of(notebook):
    return [output for cell in notebook["cells"] for output in cell.get("outputs", [])]


def complaints(notebook):
    """Return the errors and warnings of a run."""
    return [
        output.get("evalue") or output.get("text")
        for output in outputs_of(notebook)
        if output["output_type"] == "error" or output.get("name") == "stderr"
    ]


def computed_text(notebook):
    """Return the tables, sentences and prints of a run, a line each."""
    texts = [
        "".join(output.get("text") or output.get("data", {}).get("text/markdown", ""))
        for output in outputs_of(notebook)
    ]
    return [line for text in texts for line in text.splitlines() if line]
