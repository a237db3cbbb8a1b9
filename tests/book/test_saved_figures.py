"""Only a run in a scratch copy may write the book's figures."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from lenslib.display.figures import figure_folder, save
from lenslib.publish.workspace import scratch_copy

BOOK = Path(__file__).parents[2] / "book"
NUMBERS = pd.DataFrame({"x": [1.5]})


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_run_in_the_book_leaves_its_figures_alone(tmp_path, monkeypatch):
    shutil.copytree(BOOK / "figures", tmp_path / "figures")
    monkeypatch.chdir(tmp_path)
    save(Figure(), "rate_vs_power", NUMBERS, ["pdf", "png"])
    assert figure_folder() is None
    assert contents(tmp_path / "figures") == contents(BOOK / "figures")


@pytest.mark.parametrize("with_figures", [False, True])
def test_a_run_in_a_scratch_copy_writes_them(with_figures, monkeypatch):
    with scratch_copy(with_figures=with_figures) as root, monkeypatch.context() as patch:
        patch.chdir(root / "book")
        save(Figure(), "new", NUMBERS, ["pdf", "png"])
        written = contents(root / "book" / "figures")
    assert written["new.csv"] == b"x\n1.5\n"
    assert written["new.pdf"].startswith(b"%PDF") and written["new.png"].startswith(b"\x89PNG")


@pytest.mark.parametrize("path", sorted(BOOK.glob("*.ipynb")), ids=lambda path: path.stem)
def test_no_chapter_writes_a_figure_past_the_guard(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = "".join(
        "".join(cell["source"])
        for cell in cells
        # That cell only reads the stored files.
        if cell["cell_type"] == "code" and "compare-stored" not in cell["metadata"].get("tags", [])
    )
    assert not re.findall(r"""\.savefig\(|["']figures["'/]""", code)
