"""The results chapter, as a reader who changes it would run it."""

import re

import pytest
from chapters import CALM_NOTE, cells_of, run_all
from matplotlib.figure import Figure
from tiny_book import REPOSITORY

from lenslib.display import save
from lenslib.display.verdicts import Claim
from lenslib.sweeps import Interval

QUICK = {
    "bs_antennas": 8,
    "users": 2,
    "ut_antennas": 1,
    "rf_chains": 2,
    "drops": 3,
    "workers": 1,
    "power_dbm": 5.0,
    "power_values_dbm": [5.0],
    "ut_antenna_values": [1],
    "rf_chain_values": [2],
    "save_figures": False,
}


@pytest.fixture(scope="module")
def edited():
    """A run with a wrong interval, and with the optimum in the place of the baseline IA."""
    edits = {
        "return np.mean(samples),": "return np.mean(samples) + 1,",
        '"ia": solve("ia")': '"ia": solve("optimal")',
    }
    return run_all("results", edits, **QUICK)


def test_an_edit_ends_in_a_calm_note_that_names_the_difference(edited):
    assert CALM_NOTE in edited.shown
    assert "The lead and its interval, yours and the library's: off by up to 1." in edited.shown


def test_the_findings_follow_the_readers_experiment(edited):
    findings = " ".join(edited.names["headline"].split())
    assert "beat its baselines, holds" not in findings
    assert "With 8 beams, 2 users and 2 RF chains" in findings
    assert "The baseline IA falls 0% short" in findings
    assert "SO aims for energy alone" in findings  # with one antenna all designs gather as much


def test_a_failed_claim_is_called_not_reproduced(edited):
    behind = Claim("A leads", "Fig. 1", "", (0, 1), lambda version: {"": Interval(-2, -3, -1)})
    assert "| **not reproduced** |" in edited.names["verdicts"]([behind], {"pdd": "Verdict"})


def test_the_front_page_has_the_numbers_of_the_chapter_that_explains_them():
    said = str([cell.get("outputs") for cell in cells_of("why")])
    own, so = map(float, re.findall(r"ends (\d\.\d\d) (?:bit/s/Hz )?below", said))
    headline = (REPOSITORY / "book/figures/headline.md").read_text(encoding="utf-8")
    assert f"from {so:.1f} to {own:.1f} bit/s/Hz" in " ".join(headline.split())


def cell_with(text):
    [source] = [cell.source for cell in cells_of("results") if text in cell.source]
    return source


@pytest.fixture
def figures(edited, tmp_path, monkeypatch):
    """Go to a folder whose ./figures holds the numbers and texts of the run."""
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "figures"
    folder.mkdir()
    for name, numbers in edited.names["written"].items():
        save(Figure(), name.removesuffix(".csv"), numbers, formats=[])
    for name, text in edited.names["texts"].items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def test_the_chapter_compares_every_stored_file_of_numbers_or_text(edited):
    stored = (REPOSITORY / "book/figures").iterdir()
    names = {path.name for path in stored if path.suffix in (".csv", ".md")}
    assert names == {*edited.names["written"], *edited.names["texts"]}


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("headline.md", "0% short", "91% short"),
        ("verdicts.md", "**undecided**", "holds"),
        ("rate_vs_power.csv", ",so,3,", ",so,3,1"),
    ],
)
def test_a_stored_file_that_differs_fails_the_strict_run(
    edited, figures, monkeypatch, name, old, new
):
    monkeypatch.setenv("LENSLIB_STRICT", "1")
    compare = cell_with("is not what the results chapter computes")
    names = edited.names | {"save_figures": True}
    exec(compare, names)

    text = (figures / name).read_text(encoding="utf-8")
    (figures / name).write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(AssertionError, match=f"^{name} is not"):
        exec(compare, names)


def test_later_runs_from_one_folder_keep_the_earlier_files_and_say_so(figures):
    said = []
    for run in ("first", "second"):
        (figures / "headline.md").write_text(run)
        exec(cell_with("def finish("), {"save_figures": True, "say": said.append})
    assert (figures / "earlier-1/headline.md").read_text() == "first"
    assert (figures / "earlier-2/headline.md").read_text() == "second"
    assert not (figures / "earlier-2/earlier-1").exists()
    assert "figures/earlier-2" in said[-1]
