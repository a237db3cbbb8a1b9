"""The benchmark chapter as a reader uses it: with pasted code, on the band, and from MATLAB."""

import re
import shlex

import numpy as np
import pytest
import scipy.io
from chapters import CALM_NOTE, cells_of, run_all

import lenslib
from lenslib.cli import main
from lenslib.data import benchmark
from lenslib.data.benchmark import REGIMES, SEED, read_designs, read_table

DROPS = 2
MINE = "mine = [best_beam]"
# Names that pasted code is likely to define. The page may neither need them nor change them.
READERS_NAMES = "effective greedy rate rates so pdd C H K L M N S D phi beams phases design"
READERS_NAMES += " channels link label name method methods table rf_chains power_dbm seed fig ax"
READERS_NAMES += " looks score filters cost rng cell bound interval"
BAND_METHODS = """
def whole_band(C, L):
    assert C.shape == (17, 8, 256, 4)
    return best_beam(C[0], L)

def batched(channels, rf_chains, rngs):
    assert channels.ndim == 4
    return tuple(zip(*[best_beam(C, rf_chains) for C in channels]))
"""


def run(mine, pasted="", strict=True, **parameters):
    """Run all cells, with the pasted code after the page's own example."""
    edits = {MINE: f"{pasted}\nmine = {mine}"}
    return run_all("benchmark", edits, strict=strict, drops=DROPS, **parameters)


def plain_so():
    """The SO chapter's functions, which are also what the playground's box starts with."""
    cells = [cell for cell in cells_of("so") if "plain-so" in cell.metadata.get("tags", [])]
    return "\n".join(cell.source for cell in cells)


def best_answer():
    """The table's own designs, as a reader would save them in MATLAB."""
    beams, angles = (each[:DROPS] for each in read_designs("defaults"))
    return {"beams": beams.T + 1.0, "phases": np.exp(1j * angles).T, "regime": "defaults"}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """One run with the example, a file from MATLAB, and a function with a built-in's name."""
    answer = tmp_path_factory.mktemp("matlab") / "mine.mat"
    scipy.io.savemat(answer, best_answer())
    taken = " = ".join([*READERS_NAMES.split(), "'taken'"])
    unaimed = "lambda C, L: (range(L), np.ones((8, 4)))"
    mine = f"dict(best_beam=best_beam, matlab=from_matlab({str(answer)!r}), so={unaimed})"
    return run(mine, taken)


def test_the_page_leaves_the_readers_names_alone(page):
    assert {page.names[name] for name in READERS_NAMES.split()} == {"taken"}


def test_the_answer_gives_the_distance_and_the_version(page):
    H = REGIMES["defaults"].scenario.draw(DROPS, SEED)
    rates = lenslib.solve(H, page.names["best_beam"]).sum_rate
    distance = (read_table("defaults").best[:DROPS] - rates).mean()
    assert f"- Your `best_beam` is {distance:.2f} bit/s/Hz below the optimum." in page.shown
    assert f"`lenslib` {lenslib.__version__}" in page.shown and "first 2 drops" in page.shown
    assert page.names["below"]["Your `so`"].mean > page.names["below"]["so"].mean + 10


def test_a_file_from_matlab_gets_a_row_like_a_function(page):
    assert re.search(r"\| Your `matlab` \| [\d.]+ \| 0.00\s\[", page.shown)
    assert "- Your `matlab` is 0.00 bit/s/Hz below" in page.shown


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda answer: answer.pop("phases"), "must hold beams, phases and regime"),
        (lambda answer: answer.update(regime="16 paths"), "for the regime .'16 paths'."),
        (lambda answer: answer.update(beams=answer["beams"] - 1), "whole numbers from 1 to 64"),
        (lambda answer: answer.update(beams=answer["beams"] + 0.5), "whole numbers from 1 to 64"),
        (lambda answer: answer.update(beams=answer["beams"].T), r"beams of size \(8, drops\)"),
        (lambda answer: answer.update(beams=np.ones((9, DROPS))), r"beams of size \(8, drops\)"),
        (lambda answer: answer.update(beams=np.ones((8, DROPS))), "chosen twice"),
        (lambda answer: answer.update(phases=np.angle(answer["phases"])), "unit modulus"),
        (
            lambda answer: answer.update(beams=answer["beams"][:, :1], phases=np.ones((4, 8))),
            "only 1 of this run's 2 drops",
        ),
    ],
)
def test_a_wrong_file_from_matlab_is_told_why(page, tmp_path, change, cause):
    answer = best_answer()
    change(answer)
    scipy.io.savemat(tmp_path / "mine.mat", answer)
    with pytest.raises(ValueError, match=cause):
        page.names["from_matlab"](tmp_path / "mine.mat")


def test_octaves_text_format_is_refused_and_no_file_is_overwritten(page, tmp_path, capsys):
    (tmp_path / "mine.mat").write_text("# Created by Octave")
    with pytest.raises(ValueError, match="save it with -v7"):
        page.names["from_matlab"](tmp_path / "mine.mat")
    page.names["save_for_matlab"](tmp_path / "mine.mat")
    assert "Nothing is saved" in capsys.readouterr().out
    assert (tmp_path / "mine.mat").read_text() == "# Created by Octave"


def test_the_export_holds_doubles_and_the_pages_command_reads_it(
    page, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    page.names["save_for_matlab"]("drops.mat")
    kinds = {name: kind for name, _, kind in scipy.io.whosmat("drops.mat")}
    assert kinds.pop("regime") == "char" and set(kinds.values()) == {"double"}
    prose = "\n".join(cell.source for cell in cells_of("benchmark"))
    [command] = re.findall(r"```bash\nlenslib (.*?)```", prose.replace("\\\n", ""), re.DOTALL)
    assert main([*shlex.split(command), "-o", "so.npz"]) == 0 and capsys.readouterr().err == ""
    with np.load("so.npz") as design:
        assert design["sum_rate"] == pytest.approx(read_table("defaults").so[:DROPS], abs=1e-5)


def test_the_so_chapter_and_the_playground_run_as_they_are_pasted():
    scored = run("[best_beam, so, so_and_step]", plain_so()).names["scored"]
    assert scored["Your `so`"].tolist() == pytest.approx(scored["so"].tolist())
    assert scored["Your `so_and_step`"].tolist() == pytest.approx(scored["so:refine=1"].tolist())


def test_the_whole_tour_runs_as_it_is_pasted():
    tour = "\n".join(cell.source for cell in cells_of("tour") if cell.cell_type == "code")
    tour = re.sub(r"(?m)^drops = \d+", f"drops = {DROPS}", tour)
    scored = run("[best_beam, so, so_and_step, pdd, random_phases]", tour).names["scored"]
    assert scored["Your `so`"].tolist() == pytest.approx(scored["so"].tolist())
    assert scored["Your `so_and_step`"].tolist() == pytest.approx(scored["so:refine=1"].tolist())
    assert (scored["Your `pdd`"] > scored["Your `random_phases`"]).all()


def test_on_the_band_a_function_of_one_subcarrier_gets_the_middle_one():
    with pytest.warns(UserWarning, match="gets the middle subcarrier"):
        found = run(
            "[best_beam, so, whole_band, batched]", plain_so() + BAND_METHODS, regime="band"
        )
    marked = re.findall(r"\| Your `(\w+)` \(middle subcarrier\) \|", found.shown)
    assert sorted(marked) == ["batched", "best_beam", "so"]
    H = REGIMES["band"].scenario.draw(DROPS, SEED)
    design = lenslib.solve(H[:, 8], "so")
    expected = lenslib.sum_rate(H, design.beams, design.phases)
    own = found.names["result"].attrs["rates"]
    assert own["so"] == pytest.approx(expected) and own["batched"] == own["best_beam"]
    assert ("below the optimum" in found.shown) == read_table("band").proved[:DROPS].all()


def test_a_table_that_is_wrong_is_noticed(monkeypatch):
    rows = read_table("defaults")
    lowered = rows.assign(best=rows.best - 1, bound=rows.bound - 1)
    monkeypatch.setattr(benchmark, "read_table", lambda regime: lowered)
    shown = run("[best_beam]", strict=False).shown
    assert CALM_NOTE in shown and shown.count("by up to 1") == 4


def test_the_chapter_does_not_compare_on_other_channels(monkeypatch):
    monkeypatch.setattr(benchmark, "SEED", 1)
    with pytest.warns(UserWarning, match="other channels"):
        found = run("[best_beam]")
    assert "Not compared" in found.shown and "below the" not in found.shown.lower()
    with pytest.raises(ValueError, match="not the table's"):
        found.names["save_for_matlab"]("drops.mat")
