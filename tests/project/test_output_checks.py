"""The scripts behind `make refresh`, `make notebooks` and `make rounding`."""

import os
import runpy
import sys

import pytest
from tiny_book import REPOSITORY, contents, printed, write_book, write_notebook

from lenslib.publish import chapters

pytestmark = pytest.mark.toolchain

EXACT_DIGITS_IN_A_WORKER = """import joblib
import numpy as np

from lenslib.model.lens import to_beamspace

[beams] = joblib.Parallel(2)([joblib.delayed(to_beamspace)(np.ones((1, 1)))])
print(f"{beams.real.item():.15f}")"""


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.setattr(chapters, "SOURCES", write_book(tmp_path))
    # The scripts set variables; naming them here has them restored afterwards.
    for name in ("PYTHONPATH", "SOURCE_DATE_EPOCH", "MPLBACKEND"):
        monkeypatch.setenv(name, os.environ.get(name, ""))
    return tmp_path / "book"


@pytest.fixture
def script(monkeypatch):
    def script(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(REPOSITORY / "scripts" / name))["main"]()

    return script


def test_refresh_rewrites_the_named_chapter_and_its_figures_without_dates(book, script):
    other = (book / "second.ipynb").read_bytes()
    script("refresh.py", "first")
    assert "image/png" in (book / "first.ipynb").read_text(encoding="utf-8")
    assert b"/CreationDate (D:19700101" in (book / "figures" / "first.pdf").read_bytes()
    assert (book / "second.ipynb").read_bytes() == other


def test_the_perturbation_reaches_workers_and_turns_nbval_red(book, script, capfd):
    notebook = write_notebook(book / "second.ipynb", "seed = 0", EXACT_DIGITS_IN_A_WORKER)
    script("refresh.py", "second")
    assert printed(notebook) == "1.000000000000000\n"
    before = contents(book)
    assert script("check_outputs.py", "second") == 0
    assert script("check_outputs.py", "second", "--perturb") == 1
    assert "mismatch 'stdout'" in capfd.readouterr().out
    assert contents(book) == before
