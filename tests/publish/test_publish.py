import json
import os
import re
import shutil
import sys
import tempfile

import numpy as np
import pytest
import yaml
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell
from tiny_book import REPOSITORY, contents, printed, write_book, write_notebook

from lenslib.cli import main
from lenslib.core.errors import InputError
from lenslib.publish import PublishError, chapters, page
from lenslib.publish.execution import execute
from lenslib.publish.parallel import execute_all
from lenslib.publish.preflight import checked_values
from lenslib.publish.reference import parameter_list

pytestmark = pytest.mark.toolchain
FILE_PARAMETERS = (
    'channel_file = ""\nvariable = ""\naxes = ""\nusers = 8\nrf_chains = 8\npower_dbm = 10.0'
    "\nbs_rows = 1\nshuffle = -1"
)


@pytest.fixture(autouse=True)
def sources(tmp_path, monkeypatch):
    monkeypatch.setattr(chapters, "SOURCES", write_book(tmp_path / "sources"))
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    monkeypatch.chdir(tmp_path)
    return chapters.SOURCES


def article(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser").article


def test_run_leaves_a_notebook_and_a_rendered_page(tmp_path, sources):
    before = contents(sources)
    out = tmp_path / "my {résults}"
    out.mkdir()
    (out / "first.html").write_text("old")
    (out / "notes.txt").write_text("mine")

    assert main(["run", "first", "-p", "users", "3", "-o", str(out), "--force"]) == 0

    page = article(out / "first.html")
    assert [cell.text for cell in page.select(".cell_output td")] == ["3", "users"]
    assert page.select(".cell_output th .math") and page.select(".cell_output a[href*=eq-first]")
    assert "A line in" in page.figcaption.text and page.figure.img["alt"] == "A rising line"
    assert "Writer. Lenses" in page.text and "the book's “second” page" in page.text
    [links] = [line for line in page.select("p") if line.text.startswith("A drop")]
    assert links.text == "A drop, two drops,\nthe second chapter’s end and a page."
    assert not links.select("a, .xref")
    assert (out / page.figure.img["src"]).is_file()
    assert (out / page.select_one("a.download")["href"]).read_text() == "users,3"
    assert (out / "first_files" / "figures" / "first.csv").read_text() == "users,3"
    assert "users = 3" in (out / "first.ipynb").read_text(encoding="utf-8")
    assert (out / "notes.txt").read_text() == "mine"
    assert contents(sources) == before and not contents(tmp_path / "scratch")


def test_a_result_run_again_keeps_its_values_unless_they_are_overridden(
    tmp_path, monkeypatch, capsys
):
    def render(root, strict):
        (root / "html" / "_static").mkdir(parents=True)
        (root / "html" / "book").mkdir()
        (root / "html" / f"{page.PAGE}.html").touch()
        return root / "html"

    monkeypatch.setattr(page, "render", render)
    defaults = 'users = 8\nseed = 0\npower_dbm = 10.0\nvariable = ""\nmine = 1'
    own = write_notebook(
        tmp_path / "own.ipynb", defaults, "print(users, seed, power_dbm, variable, mine)"
    )
    execute(own, {"users": 2, "seed": 4, "power_dbm": [-5.0, 0.0], "variable": 'é"\\', "mine": 7})

    assert main(["run", "own.ipynb", "-p", "seed", "0", "-o", "out"]) == 0
    assert printed(tmp_path / "out" / "own.ipynb") == '2 0 [-5.0, 0.0] é"\\ 7\n'
    assert "Keeping users, power_dbm, variable, mine" in capsys.readouterr().err
    assert main(["run", "out/own.ipynb", "-p", "users", "3", "-o", "again"]) == 2
    assert "2 entries for 3 users" in capsys.readouterr().err


def test_values_left_by_plain_papermill_get_their_types(tmp_path):
    cell = new_code_cell(
        'carrier_hz = "60e9"\nusers = 3.0', metadata={"tags": ["injected-parameters"]}
    )
    kept = chapters.earlier_values(write_notebook(tmp_path / "own.ipynb", "users = 8", cell))
    assert repr(kept) == repr({"carrier_hz": 60e9, "users": 3})


def test_book_gives_each_chapter_its_parameters_and_builds_afterwards(tmp_path, sources):
    before = contents(sources)
    (tmp_path / "my.yaml").write_text("users: 3\nseed: 1")

    assert main(["book", "-f", "my.yaml", "-p", "seed", "5", "-o", "out"]) == 0

    pages = tmp_path / "out" / "html" / "book"
    assert "Headline for 3 users." in article(pages / "intro.html").text
    assert printed(tmp_path / "out" / "notebooks" / "second.ipynb") == "seed 5 False\n"
    reference = article(pages / "reference.html").text
    assert "usage: lenslib run" in reference and "28.0e+9 in first" in reference
    assert contents(sources) == before


def test_a_sphinx_warning_fails_the_book(tmp_path, sources, capsys):
    (sources / "book" / "intro.md").write_text("# Tiny\n\n{doc}`nowhere`")
    assert main(["book", "--stored", "-o", "out"]) == 1
    error = capsys.readouterr().err
    assert "nowhere" in error and "Traceback" not in error
    assert not contents(tmp_path / "out")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("run frist", "did you mean 'first'"),
        ("run gone/first.ipynb", "No such file"),
        ("run first -f gone.yaml", "No such file"),
        ("run first -p user 3", "did you mean 'users'"),
        ("run first -p seed 3", "no effect"),
        ("run first -p users 0", "users"),
        ("run first -p drops 1", "2 or more"),
        ("run first -p drops 1e9", "limit"),
        ("run first -p bs_antennas 4", "rf_chains (8) exceeds the 4 beams"),
        ("run first -p ut_antennas 1,2", "2 entries for 8 users"),
        ("run first -p power_dbm [1,2,3]", "3 entries for 8 users"),
        ("run first -o sources/_toc.yml", "is a file"),
        ("run first -o sources/book --force", "is the notebook to run"),
        ("book -p rf_chains 65", "first: rf_chains"),
        ("book -p save_figures no", "save_figures"),
        ("book --stored -p seed 1", "takes no parameters"),
        ("book --pyodide sources", "sources has no pyodide-lock.json"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(tmp_path, capsys, command, cause):
    before = contents(tmp_path)
    assert main(command.split()) == 2
    error = capsys.readouterr().err
    assert cause in error and error.count("\n") == 1
    assert contents(tmp_path) == before and not (tmp_path / "lenslib-output").exists()


@pytest.mark.parametrize(
    ("command", "taken"),
    [
        ("run first", "first.ipynb"),
        ("run first", "first.html"),
        ("run first", "first_files"),
        ("book", "html"),
        ("book", "notebooks"),
    ],
)
def test_nothing_is_overwritten_without_force(tmp_path, capsys, command, taken):
    (tmp_path / taken).write_text("mine")
    assert main([*command.split(), "-o", "."]) == 2
    assert "--force" in capsys.readouterr().err and (tmp_path / taken).read_text() == "mine"


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("assert seed, 'no seed'", "AssertionError: no seed"),
        ("import os; os._exit(1)", "died"),
        ("import sys; sys.exit()", "stopped at In [2] with sys.exit()"),
    ],
)
def test_a_failed_chapter_spares_earlier_results_and_keeps_its_work(tmp_path, capsys, cell, cause):
    write_notebook(tmp_path / "own.ipynb", "seed = 0", cell)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "own.ipynb").write_text("earlier")
    assert main(["run", "own.ipynb", "-o", "out", "--force"]) == 1
    [kept] = (tmp_path / "scratch").glob("*/book/own.ipynb")
    error = capsys.readouterr().err
    assert cause in error and str(kept.parent) in error
    assert (tmp_path / "out" / "own.ipynb").read_text() == "earlier"


def test_a_kernel_that_dies_at_its_start_is_one_line(tmp_path, capsys, monkeypatch):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "ipykernel_launcher.py").write_text("raise SystemExit(1)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "broken"))
    write_notebook(tmp_path / "own.ipynb", "seed = 0")
    assert main(["run", "own.ipynb", "-o", "out"]) == 1
    _, error = capsys.readouterr().err.splitlines()
    assert "the kernel of own.ipynb did not start" in error


def test_a_notebook_imports_and_reads_the_files_beside_it(tmp_path, rng):
    folder = tmp_path / "it's mine"
    folder.mkdir()
    (folder / "helper.py").write_text("ANSWER = 42")
    (folder / "signal.py").write_text("raise SystemExit('this hides the standard library')")
    np.save(folder / "h.npy", rng.normal(size=(8, 64, 4)) * (1e-4 + 1e-4j))
    parameters = FILE_PARAMETERS.replace('channel_file = ""', 'channel_file = "h.npy"')
    cell = "import helper, numpy; print(helper.ANSWER, numpy.load(channel_file).shape)"
    write_notebook(folder / "own.ipynb", parameters, cell)
    assert main(["run", str(folder / "own.ipynb"), "-o", "out"]) == 0
    assert printed(tmp_path / "out" / "own.ipynb") == "42 (8, 64, 4)\n"


def test_a_difference_fails_the_book_but_leaves_a_readers_own_run_a_note(tmp_path, monkeypatch):
    monkeypatch.delenv("LENSLIB_STRICT")
    cell = "from lenslib.display import Checks\nwith Checks() as c:\n    c.same('A', 1, 3)"
    notebook = write_notebook(tmp_path / "own.ipynb", "seed = 0", cell)
    before = dict(os.environ)
    with pytest.raises(PublishError, match="A: off by up to 2"):
        execute_all({notebook: {}}, at_once=64)
    assert dict(os.environ) == before
    execute(notebook, {})
    assert "expected after an edit" in notebook.read_text(encoding="utf-8")


def test_text_reaches_the_running_interpreter_as_text(tmp_path, monkeypatch):
    spec = tmp_path / "jupyter" / "kernels" / "python3" / "kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["no-such-python"], "display_name": "", "language": ""}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("MPLBACKEND", "agg")
    text = 'a"\'\\n\n{b} $c é 信道 "; raise SystemExit #\\'
    cell = (
        "import json, os, sys; print(json.dumps([variable, sys.prefix, os.environ['MPLBACKEND']]))"
    )
    notebook = write_notebook(tmp_path / "{own}.ipynb", 'variable = ""', cell)

    execute(notebook, {"variable": text})

    received, prefix, backend = json.loads(printed(notebook))
    assert (received, prefix) == (text, sys.prefix) and "inline" in backend


def test_executing_twice_gives_the_same_file(tmp_path, sources):
    first = sources / "book" / "second.ipynb"
    execute(first, {})
    second = shutil.copyfile(first, tmp_path / "second.ipynb")
    execute(second, {})
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("default", [28e9, 2.5e9, 2e-8, 1.5e-7, 10.0, [0.0, 1e16], "", True])
def test_a_listed_default_means_the_same_to_plain_yaml(tmp_path, default):
    listed = parameter_list([chapters.Chapter(tmp_path / "own.ipynb", {"seed": default})])
    [typed] = re.findall("Default: `(.*?)`", listed)
    assert yaml.safe_load(typed) == default


@pytest.mark.parametrize("cell", ["users = 4\npaths = users", "import os", "users ="])
def test_a_parameters_cell_holds_only_literals(tmp_path, cell):
    with pytest.raises(InputError, match="literal"):
        chapters.read_chapter(write_notebook(tmp_path / "own.ipynb", cell))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"bs_rows": 5}, "bs_rows"),
        ({"band_bs_antennas": 5000}, "band_bs_antennas must be from 1 to 4096"),
        ({"subcarriers": 4096}, "fewer subcarriers"),
    ],
)
def test_a_panel_and_a_band_are_checked(tmp_path, values, cause):
    defaults = dict(bs_rows=1, drops=50, band_drops=10, band_bs_antennas=256, subcarriers=17)
    chapter = chapters.Chapter(tmp_path / "own.ipynb", defaults)
    assert checked_values(chapter, {"drops": 20_000}) == {"drops": 20_000}
    with pytest.raises(InputError, match=cause):
        checked_values(chapter, values)


@pytest.mark.parametrize("name", ["small", "uneven"])
def test_the_values_of_ci_are_numbers_to_plain_yaml(name):
    values = yaml.safe_load((REPOSITORY / ".ci" / f"{name}.yaml").read_text(encoding="utf-8"))
    assert np.hstack(list(values.values())).dtype.kind in "if"


def test_a_channel_file_is_made_absolute_and_checked(tmp_path, rng):
    np.save("pool.npy", 1e-5 * rng.normal(size=(6, 10, 2)) * (1 + 1j))
    chapter = chapters.read_chapter(write_notebook(tmp_path / "own.ipynb", FILE_PARAMETERS))
    good = {"channel_file": "pool.npy", "axes": "user,bs,ut", "users": 0, "power_dbm": [0.0] * 6}
    assert checked_values(chapter, good) == good | {"channel_file": str(tmp_path / "pool.npy")}
    assert checked_values(chapter, {"rf_chains": 64}) == {"rf_chains": 64}
    for change, cause in [
        ({"rf_chains": 11}, "10 beams"),
        ({"users": 3}, "6 entries for 3 users"),
        ({"channel_file": "gone.npy"}, "gone.npy"),
        ({"axes": "user,bs"}, "axes"),
        ({"bs_rows": 3}, "bs_rows"),
        ({"shuffle": 0}, "give -p users too"),
    ]:
        with pytest.raises(InputError, match=cause):
            checked_values(chapter, good | change)


def test_advice_on_a_file_names_the_parameters_to_type(tmp_path, rng):
    chapter = chapters.read_chapter(write_notebook(tmp_path / "own.ipynb", FILE_PARAMETERS))
    H = 1e-5 * rng.normal(size=(8, 16, 2)) * (1 + 1j)
    values = {"channel_file": "my--axes.npy", "users": 0}
    np.save("my--axes.npy", H.T)
    with pytest.warns(UserWarning, match="-p axes ut,bs,user: "):
        checked_values(chapter, values)
    np.save("my--axes.npy", H.swapaxes(1, 2))
    with pytest.raises(InputError, match="(?s)my--axes.npy: .*-p axes user,ut,bs: "):
        checked_values(chapter, values)
