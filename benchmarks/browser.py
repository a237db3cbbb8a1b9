"""Time the chapters on one core and in the browser, and record it for the book's pages.

    python benchmarks/browser.py --pyodide DIR [CHAPTER ...]

This rewrites book/_site/times.json. It needs the `test` extra and Chromium, and an idle machine.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from playwright.sync_api import Browser, sync_playwright

from lenslib.publish.book import publish_book
from lenslib.publish.chapters import Chapter, chapter_paths, named_chapters

REPOSITORY = Path(__file__).parents[1]
sys.path.append(str(REPOSITORY / "tests" / "helpers"))

import lite_page  # noqa: E402

TIMES = REPOSITORY / "book" / "_site" / "times.json"
MINUTE = 60  # seconds; a slower chapter is also timed with fewer drops
QUICK_DROPS = (20, 10, 5, 2)  # tried in turn, until a run takes less than that
ONE_CORE = {"LOKY_MAX_CPU_COUNT": "1", "OMP_NUM_THREADS": "1"}


class Counting(lite_page.QuietHandler):
    """A server that notes the size of each file that it sends."""

    sizes: dict[str, int] = {}

    def copyfile(self, source: Any, output: Any) -> None:
        contents = source.read()
        self.sizes[self.path] = len(contents)
        output.write(contents)


def seconds_on_one_core(chapter: Chapter) -> float:
    """Return the time from the first cell's start to the last one's end."""
    notebook = nbformat.read(chapter.path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=None, resources={"metadata": {"path": folder}})
        client.execute(env=os.environ | ONE_CORE)
    first, *_, last = (cell.metadata.execution for cell in notebook.cells if "outputs" in cell)
    began = datetime.fromisoformat(first["iopub.status.busy"])
    ended = datetime.fromisoformat(last["iopub.status.idle"])
    return round((ended - began).total_seconds(), 1)


def seconds_in_browser(browser: Browser, site: str, chapter: Chapter, **values: int) -> float:
    """Return the time of "Run all cells" for a new visitor, once Python has loaded.

    At the defaults, print the lines of the output that differ from the stored ones.
    """
    with browser.new_context() as context:
        page = context.new_page()
        lite_page.open_chapter(page, site, chapter.name)
        lite_page.set_parameters(page, values)
        began = time.monotonic()
        notebook = lite_page.run_all(page)
        seconds = time.monotonic() - began
    if complaints := lite_page.complaints(notebook):
        raise SystemExit(f"{chapter.name} fails in the browser: {complaints}")
    if not values:
        stored = lite_page.computed_text(nbformat.read(chapter.path, as_version=4))
        for line in set(lite_page.computed_text(notebook)) - set(stored):
            print(f"{chapter.name} differs in the browser: {line}")
    return round(seconds, 1)


def measure(browser: Browser, site: str, chapter: Chapter) -> dict[str, Any]:
    """Return the chapter's entry of times.json."""
    times: dict[str, Any] = {
        "native": seconds_on_one_core(chapter),
        "browser": seconds_in_browser(browser, site, chapter),
    }
    seconds = times["browser"]
    for drops in QUICK_DROPS:
        if seconds > MINUTE and drops < chapter.defaults["drops"]:
            seconds = seconds_in_browser(browser, site, chapter, drops=drops)
            times["quick"] = {"drops": drops, "browser": seconds}
    return times


def record(name: str, times: dict[str, Any]) -> None:
    """Put one chapter's times into the file, in the book's order, with the download's size."""
    chapters = json.loads(TIMES.read_bytes())["chapters"] | {name: times}
    measured = {
        "megabytes": round(sum(Counting.sizes.values()) / 1e6),
        "chapters": {name: chapters[name] for name in chapter_paths() if name in chapters},
    }
    TIMES.write_text(json.dumps(measured, indent=1) + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--pyodide", type=Path, required=True, metavar="DIR")
    parser.add_argument("chapters", nargs="*", help="names of chapters (default: all)")
    args = parser.parse_args()
    chromium = shutil.which(os.environ.get("LENSLIB_CHROMIUM", "chromium"))
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        front_page = publish_book([], {}, Path(folder), force=False, pyodide=args.pyodide)
        browser = playwright.chromium.launch(executable_path=chromium)
        with lite_page.serving(front_page.parent, Counting) as site:
            for chapter in named_chapters(args.chapters):
                times = measure(browser, site, chapter)
                print(chapter.name, times, flush=True)
                record(chapter.name, times)


if __name__ == "__main__":
    main()
