"""What nbval cannot see: unexecuted cells, leaked paths, bare figures, broken conventions."""

import ast
import builtins
import re
import symtable
from collections import Counter

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from tiny_book import REPOSITORY

from lenslib.parameters import PARAMETERS, convert
from lenslib.publish.chapters import parameter_literals, read_chapter
from lenslib.publish.preflight import checked_values

NOTEBOOKS = sorted((REPOSITORY / "book").glob("*.ipynb"))
ABSOLUTE_PATH = re.compile(
    r"(?<![\w./])/(home|Users|root|tmp|var|usr|opt|mnt|work|private)/|\b[A-Z]:\\\w+\\|site-packages"
)
LONGEST_CELL = 50  # lines
LONGEST_LINE = 88  # characters; a browser test checks that so many fit
FOLDING_TAGS = {"hide-input", "hide-cell", "remove-input", "remove-cell"}
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def texts(cell):
    yield cell.source
    for output in cell.get("outputs", []):
        yield output.get("text", "")
        yield from (str(data) for kind, data in output.get("data", {}).items() if "text/" in kind)


def is_figure(output):
    return any(kind.startswith("image/") for kind in output.get("data", {}))


def is_evidence(cell):
    """Say whether nbval would notice a change: the cell prints numbers as text."""
    shown = [
        output.get("text") or output.data.get("text/markdown") or output.data.get("text/plain", "")
        for output in cell.outputs
        if output.output_type != "error" and not is_figure(output)
    ]
    return any(re.search(r"\d", text) for text in shown)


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
            has_data = "diagram" not in cell.metadata.get("tags", [])
            is_checked = any("with Checks()" in later.source for later in code[index:])
            beside = code[max(index - 1, 0) : index + 2]
            if has_data and not is_checked and not any(map(is_evidence, beside)):
                yield f"no table or check {where}"


def prose(notebook):
    """Return a notebook's Markdown, written and computed."""
    outputs = [out for cell in notebook.cells for out in cell.get("outputs", [])]
    written = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    return "\n".join(written + [out.get("data", {}).get("text/markdown", "") for out in outputs])


def names_from_nowhere(code):
    """Return the global names that visible cells read, but only folded cells or none define."""
    known, missing = set(dir(builtins)), []
    for cell in code:
        tags = set(cell.metadata.get("tags", []))
        if tags & FOLDING_TAGS and "parameters" not in tags:
            continue
        top = symtable.symtable(cell.source, "cell", "exec")
        known |= {each.get_name() for each in top.get_symbols() if each.is_local()}
        scopes = [top]
        for scope in scopes:
            scopes += scope.get_children()
            read = {each.get_name() for each in scope.get_symbols() if each.is_global()}
            missing += sorted(read - known)
    return list(dict.fromkeys(missing))


def broken_conventions(notebook):
    """Yield what would read badly in a plain viewer, or with the chapter alone."""
    text = prose(notebook)
    for directive in re.findall(r"^\s*(?:`{3,}|~{3,})(\{.*)", text, re.MULTILINE):
        yield f"no colon fence: {directive}"
    labels = re.findall(r"\$\$ *\(([\w:-]+)\)", text) + re.findall(r":label: *(\S+)", text)
    for target in re.findall(r"\{(?:eq|prf:ref)\}`(?:[^`<]*<)?([^`>]+)>?`", text):
        if target not in labels:
            yield f"reference into another chapter: {target}"
    for role in re.findall(r"\{(term|cite)\}`", text):
        yield f"a {role} as a role, which JupyterLab cannot follow"
    for term, count in Counter(re.findall(r"glossary\.md#term-([\w-]+)", text)).items():
        if count > 1:
            yield f"term linked more than once: {term}"
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code:
        start, *rest = cell.source.split("\n")
        if len(rest) >= LONGEST_CELL:
            yield f"long cell: {start}"
        is_removed = {"remove-input", "remove-cell"} & set(cell.metadata.get("tags", []))
        if not is_removed and max(map(len, [start, *rest])) > LONGEST_LINE:
            yield f"a line that would scroll sideways: {start}"
        folded = bool(FOLDING_TAGS & set(cell.metadata.get("tags", [])))
        if folded != cell.metadata.get("jupyter", {}).get("source_hidden", False):
            yield f"folded differently in the book and in JupyterLab: {start}"
    tree = ast.parse("\n".join(cell.source for cell in code))
    if any(isinstance(node, ast.Assert) for node in ast.walk(tree)):
        yield "an assert, which would stop an edited chapter"
    for name in names_from_nowhere(code):
        yield f"a visible cell uses a name that no visible cell defines: {name}"
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        if ast.unparse(call.func).endswith("Scenario") and call.args:
            yield "Scenario not built by keyword"
        if ast.unparse(call.func).endswith("excerpt"):
            yield "an excerpt of the library, which the reader cannot change"
    sections = re.findall(r"^## (.*)", text, re.MULTILINE)
    if "The answer" not in sections:
        yield "no section 'The answer'"


def reading_order():
    toc = yaml.safe_load((REPOSITORY / "_toc.yml").read_text(encoding="utf-8"))
    return [toc["root"], *(page["file"] for part in toc["parts"] for page in part["chapters"])]


def test_the_table_of_contents_lists_exactly_the_notebooks_and_pages():
    listed = set(reading_order())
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
        ({"source": "plot()"}, "no table or check"),
        ({"metadata": {"papermill": {}}}, "timestamps"),
        ({"metadata": {"mystnb": {"image": {"alt": "A"}}}}, "no caption"),
        ({"metadata": {"mystnb": {"figure": {"caption": "A"}}}}, "no alt text"),
        ({"outputs": [new_output("stream", name="stderr", text="careful")]}, "stderr"),
    ],
)
def test_each_fault_is_found(change, fault):
    figure = new_output("display_data", {"image/png": "", "text/plain": "<Figure size 640x480>"})
    cell = new_code_cell("with Checks(): pass", execution_count=1, outputs=[figure])
    cell.metadata["mystnb"] = {"image": {"alt": "A"}, "figure": {"caption": "B"}}
    notebook = new_notebook(cells=[cell])
    assert list(faults(notebook)) == []
    notebook.cells[0].update(nbformat.from_dict(change))
    assert fault in " ".join(faults(notebook))


@each_notebook
def test_the_chapter_keeps_the_conventions(path):
    assert list(broken_conventions(nbformat.read(path, as_version=4))) == []


@each_notebook
def test_the_chapter_ends_with_a_link_to_the_next_by_its_title(path):
    order = reading_order()
    [following] = REPOSITORY.glob(f"{order[order.index(f'book/{path.stem}') + 1]}.*")
    is_notebook = following.suffix == ".ipynb"
    text = following.read_text(encoding="utf-8")
    title = re.search(r"(?m)^# (.*)", prose(nbformat.reads(text, 4)) if is_notebook else text)[1]
    last = nbformat.read(path, as_version=4).cells[-1]
    assert last.cell_type == "markdown"
    assert last.source.splitlines()[-1] == f"Next: [{title}]({following.name})."


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (":::", "```", "no colon fence"),
        ("(rate)", "(other)", "another chapter: rate"),
        (":label: lemma", "", "another chapter: lemma"),
        ("users=2", "64, 2", "keyword"),
        ("The answer", "More", "The answer"),
        ("term-path", "term-drop", "more than once: drop"),
        ("[routes]", "{term}`path`", "a term as a role"),
        ("pass", "pass\npass", "long cell"),
        ("pass", "lenslib.excerpt(print)", "excerpt"),
        ("pass", "pass  #" + "x" * 82, "scroll sideways"),
        ("pass", "assert lenslib", "an assert"),
        ("pass", "f = lambda x: x + link", "no visible cell defines: link"),
    ],
)
def test_each_broken_convention_is_found(old, new, fault):
    text = "$$\nR\n$$ (rate)\n:::{prf:lemma}\n:label: lemma\n:::\n## The answer\n"
    text += "{eq}`rate`, {prf:ref}`it <lemma>`, [drop](glossary.md#term-drop), "
    text += "[routes](glossary.md#term-path)"
    code = "import lenslib; lenslib.Scenario(users=2)" + "\n" * (LONGEST_CELL - 1) + "pass"
    cells = [new_markdown_cell(text), new_code_cell(code)]
    notebook = new_notebook(cells=cells)
    assert list(broken_conventions(notebook)) == []
    for cell in notebook.cells:
        cell.source = cell.source.replace(old, new)
    (found,) = broken_conventions(notebook)
    assert fault in found


@pytest.mark.parametrize(
    "metadata", [{"tags": ["hide-input"]}, {"jupyter": {"source_hidden": True}}]
)
def test_a_cell_that_is_folded_in_only_one_place_is_found(metadata):
    cells = [new_markdown_cell("## The answer"), new_code_cell("pass", metadata=metadata)]
    (found,) = broken_conventions(new_notebook(cells=cells))
    assert "folded differently" in found
