"""The source archive, the browser's copies of the chapters, and what their links promise."""

import io
import re
import subprocess
import tomllib
import zipfile

import nbformat
import pytest
from pybtex.database import parse_file
from site_package import downloads, launch, notebooks
from tiny_book import REPOSITORY

from lenslib.publish.chapters import chapter_paths, find_chapter


def test_the_archive_holds_the_whole_repository_and_nothing_else():
    if not (REPOSITORY / ".git").exists():
        pytest.skip("this is no clone, so nothing says what the repository holds")
    tracked = subprocess.check_output(["git", "ls-files"], cwd=REPOSITORY, text=True).split()
    archive = zipfile.ZipFile(io.BytesIO(downloads.contents_of(downloads.ARCHIVE)))
    entries = {entry.filename.partition("/")[2]: entry for entry in archive.infolist()}
    assert set(entries) == set(tracked)
    assert archive.read(entries["Makefile"]) == (REPOSITORY / "Makefile").read_bytes()
    assert entries[".ci/run"].external_attr >> 16 & 0o111


def test_a_file_that_git_does_not_track_stays_out_of_the_archive(tmp_path, monkeypatch):
    (tmp_path / "book" / "__pycache__").mkdir(parents=True)
    for name in ("book/so.ipynb", "book/private.mat", "book/__pycache__/a.pyc", "notes.txt"):
        (tmp_path / name).touch()
    monkeypatch.setattr(downloads, "SOURCES", tmp_path)
    without_git = {name for name in downloads.source_files() if not name.startswith("lenslib/")}
    assert without_git == {"book/so.ipynb", "book/private.mat"}
    subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
    subprocess.run(["git", "add", "book/so.ipynb"], cwd=tmp_path, check=True)
    assert set(downloads.source_files()) == {"book/so.ipynb"}


def test_a_wheel_carries_what_the_archive_needs():
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text("utf-8"))
    carried = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert carried == {name: f"lenslib/_book/{name}" for name in downloads.BESIDE_THE_PACKAGE}


def test_the_browsers_copy_has_the_chapters_cells_and_changes_edition_with_them(tmp_path):
    path = chapter_paths()["so"]
    chapter, copy = nbformat.read(path, as_version=4), notebooks.for_browser(path)
    assert [cell.source for cell in copy.cells] == [cell.source for cell in chapter.cells]
    assert not any(cell.get("outputs") for cell in copy.cells)

    def edition():
        nbformat.write(chapter, tmp_path / "so.ipynb")
        return notebooks.for_browser(tmp_path / "so.ipynb").metadata[notebooks.EDITION]

    chapter.metadata.language_info.version = "3.99"
    assert edition() == copy.metadata[notebooks.EDITION]
    chapter.cells[-1].source += "."
    assert edition() != copy.metadata[notebooks.EDITION]


@pytest.mark.parametrize("name", chapter_paths())
def test_every_chapter_is_timed_and_a_slow_one_names_a_quick_run(name):
    times = launch.MEASURED["chapters"][name]
    assert launch.roughly(times["browser"]) in launch.cost(name)
    assert ("drops = " in launch.cost(name)) == (times["browser"] > launch.MINUTE)
    if "quick" in times:
        assert times["quick"]["browser"] <= launch.MINUTE
        assert times["quick"]["drops"] < find_chapter(name).defaults["drops"]


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(1, "5 seconds"), (33, "35 seconds"), (70, "a minute"), (95, "1.5 minutes")],
)
def test_times_are_rounded_as_a_person_would(seconds, words):
    assert launch.roughly(seconds) == words


def test_a_citations_text_has_the_author_and_year_of_its_entry():
    entries = parse_file(REPOSITORY / "book" / "references.bib").entries
    text = "".join(path.read_text("utf-8") for path in chapter_paths().values())
    citations = re.findall(r"\[\[([^\[\]]+)\]\]\(references\.bib#(\w+)\)", text)
    assert len(citations) == text.count("references.bib") > 0
    for label, key in citations:
        first_author = entries[key].persons["author"][0].last_names[0].strip("{}")
        assert label.startswith(first_author) and label.endswith(
            entries[key].fields.get("year", "")
        )
