"""What nbval cannot see: unexecuted cells, leaked paths, and figures with nothing behind them."""

import re

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_notebook, new_output
from tiny_book import REPOSITORY

from lenslib.parameters import PARAMETERS, convert
from lenslib.publish.chapters import parameter_literals, read_chapter
from lenslib.publish.preflight import checked_values

NOTEBOOKS = sorted((REPOSITORY / "book").glob("*.ipynb"))
ABSOLUTE_PATH = re.compile(
    r"(?<![\w./])/(home|Users|root|tmp|var|usr|opt|mnt|work|private)/|\b[A-Z]:\\\w+\\|site-packages"
)
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def texts(cell):
    yield cell.source
    for output in cell.get("outputs", []):
        yield output.get("text", "")
        yield from (str(data) for kind, data in output.get("data", {}).items() if "text/" in kind)


def is_figure(output):
    return any(kind.startswith("image/") for kind in output.get("data", {}))


def is_evidence(cell):
    """Say whether nbval would notice a change: the cell asserts, or prints numbers as text."""
    shown = [
        output.get("text") or output.data.get("text/markdown") or output.data.get("text/plain", "")
        for output in cell.outputs
        if output.output_type != "error" and not is_figure(output)
    ]
    asserts = re.search(r"^\s*(assert |[\w.]*assert_\w+\()", cell.source, re.MULTILINE)
    return bool(asserts) or any(re.search(r"\d", text) for text in shown)


def faults(notebook):
    if any(ABSOLUTE_PATH.search(text) for cell in notebook.cells for text in texts(cell)):
        yield "absolute path"
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for index, cell in enumerate(code):
        where = f"in code cell {index + 1}"
        if cell.execution_count != index + 1:
            yield f"not executed in order {where}"
        if {"papermill", "execution"} & set(cell.metadata):
            yield f"timestamps {where}"
        if re.search("nbval[-_](skip|ignore)", cell.source + str(cell.metadata), re.IGNORECASE):
            yield f"hidden from nbval {where}"
        if any(out.get("name") == "stderr" or out.output_type == "error" for out in cell.outputs):
            yield f"stderr or error {where}"
        if any(map(is_figure, cell.outputs)):
            options = cell.metadata.get("mystnb", {})
            if not options.get("figure", {}).get("caption"):
                yield f"no caption {where}"
            if not options.get("image", {}).get("alt"):
                yield f"no alt text {where}"
            if not any(map(is_evidence, code[max(index - 1, 0) : index + 2])):
                yield f"no table or assertion {where}"


def test_the_table_of_contents_lists_exactly_the_notebooks_and_pages():
    toc = yaml.safe_load((REPOSITORY / "_toc.yml").read_text(encoding="utf-8"))
    listed = {toc["root"], *(page["file"] for part in toc["parts"] for page in part["chapters"])}
    pages = [*NOTEBOOKS, *REPOSITORY.glob("book/*.md"), *REPOSITORY.glob("book/reference/*.md")]
    assert {path.relative_to(REPOSITORY).with_suffix("").as_posix() for path in pages} == listed


@each_notebook
def test_the_stored_notebook_has_no_fault(path):
    assert list(faults(nbformat.read(path, as_version=4))) == []


@each_notebook
def test_the_defaults_are_valid_parameters_of_the_table(path):
    defaults = parameter_literals(path)
    assert defaults and set(defaults) <= set(PARAMETERS)
    assert {name: convert(name, value) for name, value in defaults.items()} == defaults
    assert checked_values(read_chapter(path), defaults) == defaults
    assert defaults.get("save_figures", True), "the book is built from the saved figures"


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"execution_count": None}, "not executed"),
        ({"source": "assert load('/home/me/h.mat')"}, "absolute path"),
        ({"source": "assert x  # NBVAL_IGNORE_OUTPUT"}, "hidden from nbval"),
        ({"source": "plot()"}, "no table or assertion"),
        ({"metadata": {"papermill": {}}}, "timestamps"),
        ({"metadata": {"mystnb": {"image": {"alt": "A"}}}}, "no caption"),
        ({"metadata": {"mystnb": {"figure": {"caption": "A"}}}}, "no alt text"),
        ({"outputs": [new_output("stream", name="stderr", text="careful")]}, "stderr"),
    ],
)
def test_each_fault_is_found(change, fault):
    figure = new_output("display_data", {"image/png": "", "text/plain": "<Figure size 640x480>"})
    cell = new_code_cell("assert x", execution_count=1, outputs=[figure])
    cell.metadata["mystnb"] = {"image": {"alt": "A"}, "figure": {"caption": "B"}}
    notebook = new_notebook(cells=[cell])
    assert list(faults(notebook)) == []
    notebook.cells[0].update(nbformat.from_dict(change))
    assert fault in " ".join(faults(notebook))
