"""A book of two quick chapters with the real configuration, for testing the toolchain."""

import shutil
from pathlib import Path

import nbformat
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

REPOSITORY = Path(__file__).parents[2]

PROSE = r"""# First

$$
R = \log_2(1 + x)
$$ (eq-first)

Equation {eq}`eq-first` leads to {eq}`eq-second` and {prf:ref}`thm-second` in {doc}`second`,
see [there](second.ipynb) and [[Writer]](references.bib#paper).
{download}`The numbers <figures/first.csv>`.

A {term}`drop`, two [drops](reference.md#term-drop),
[the *second* chapter's](second.ipynb#second) end and [a page](reference.md).

```{prf:theorem}
:label: thm-first
$R \geq 0$.
```

```{admonition} Solution
:class: dropdown
Folded words.
```
"""

PLOT = """from pathlib import Path

import matplotlib.pyplot as plt

plt.plot(range(users))
Path("figures/first.csv").write_text(f"users,{users}")
Path("figures/headline.md").write_text(f"Headline for {users} users.")
plt.savefig("figures/first.png")
plt.savefig("figures/first.pdf")
plt.show()"""

TABLE = r"""from IPython.display import Markdown, display

display(Markdown(f"By {{eq}}`eq-first`:\n\n| $K$ | name |\n|---|---|\n| {users} | users |"))"""

FIGURE = {"image": {"alt": "A rising line"}, "figure": {"caption": "A line in $K$."}}


def write_notebook(path, parameters, *cells):
    parameter_cell = new_code_cell(parameters, metadata={"tags": ["parameters"]})
    cells = [new_code_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    titled = bool(cells) and cells[0].cell_type == "markdown"
    title = cells.pop(0) if titled else new_markdown_cell("# Title")
    nbformat.write(new_notebook(cells=[title, parameter_cell, *cells]), path)
    return path


def write_book(root):
    book = root / "book"
    for folder in ("_static", "_playground", "_site"):
        shutil.copytree(REPOSITORY / "book" / folder, book / folder)
    config = yaml.safe_load((REPOSITORY / "_config.yml").read_text("utf-8"))
    config["sphinx"]["config"]["chapters_in_browser"] = False  # which would take seconds
    (root / "_config.yml").write_text(yaml.safe_dump(config))
    (root / "_toc.yml").write_text(
        "format: jb-book\nroot: book/intro\nparts:\n- caption: All\n  chapters:\n"
        "  - file: book/first\n  - file: book/second\n  - file: book/reference\n"
    )
    (book / "intro.md").write_text(
        "# Tiny\n\n```{include} figures/headline.md\n```\n\n![A line](figures/first.png)\n"
    )
    (book / "reference.md").write_text(
        "# Reference\n\n<!-- help: run -->\n\n<!-- parameter list -->\n\n```{bibliography}\n```\n"
        "\n```{glossary}\ndrop\n  One draw.\n```\n"
    )
    (book / "references.bib").write_text("@misc{paper, author={A. Writer}, title={Lenses}}")
    write_notebook(
        book / "first.ipynb",
        "users = 8  # K = 8\nbs_antennas = 64\nrf_chains = 8\ncarrier_hz = 28e9\n"
        "power_dbm = 10.0\nut_antennas = 4\ndrops = 5\nsave_figures = True",
        new_markdown_cell(PROSE),
        new_code_cell(PLOT, metadata={"tags": ["hide-input"], "mystnb": FIGURE}),
        new_code_cell(TABLE, metadata={"tags": ["remove-input"]}),
    )
    write_notebook(
        book / "second.ipynb",
        "seed = 0",
        new_markdown_cell(
            "# Second\n\n$$\ny = 1\n$$ (eq-second)\n\n"
            "```{prf:theorem}\n:label: thm-second\nTrue.\n```"
        ),
        "print('seed', seed, 'users' in dir())",
    )
    return root


def write_playground_book(root):
    """A book whose one chapter is the playground without its prose."""
    book = write_book(root) / "book"
    (root / "_toc.yml").write_text(
        "format: jb-book\nroot: book/intro\nparts:\n- caption: All\n  chapters:\n"
        "  - file: book/playground\n"
    )
    (book / "intro.md").write_text("# Tiny")
    (book / "playground.md").write_text("# Playground\n\n:::{playground}\n:::\n")
    return root


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def printed(path):
    cells = nbformat.read(path, as_version=4).cells
    return "".join(output.get("text", "") for cell in cells for output in cell.get("outputs", []))
