"""Chapters run side by side, and a failure or Ctrl-C leaves no kernel behind."""

import os
import signal
import subprocess
import sys
import time

import pytest
from tiny_book import contents, write_book, write_notebook

pytestmark = [
    pytest.mark.toolchain,
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals"),
]

PATIENCE_S = 60
# A background job inherits an ignored SIGINT, so the command installs Python's own handler again.
COMMAND = """import pathlib, signal, sys
from lenslib.cli import main
from lenslib.publish import chapters
signal.signal(signal.SIGINT, signal.default_int_handler)
chapters.SOURCES = pathlib.Path("sources").absolute()
sys.exit(main(sys.argv[1:]))"""
# Each chapter records its kernel, then waits until the expected number of them are running.
MEET = """import os, pathlib, time
kernels = pathlib.Path({folder!r})
(kernels / str(os.getpid())).touch()
for _ in range({patience} * 10):
    time.sleep(0.1 * (len(list(kernels.iterdir())) < {expected}))"""
SLEEP = f"time.sleep({2 * PATIENCE_S})"


@pytest.fixture
def start(tmp_path):
    """Start a command on a book whose chapters end in these cells; return once they all run."""
    kernels, processes = tmp_path / "kernels", []
    kernels.mkdir()
    (tmp_path / "scratch").mkdir()
    book = write_book(tmp_path / "sources") / "book"

    def start(arguments, **endings):
        meet = MEET.format(folder=str(kernels), patience=PATIENCE_S, expected=len(endings))
        for name, ending in endings.items():
            write_notebook(book / f"{name}.ipynb", "workers = 0", meet, ending)
        process = subprocess.Popen(
            [sys.executable, "-c", COMMAND, *arguments.split(), "-o", "out"],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": str(tmp_path / "scratch")},
            stderr=subprocess.PIPE,
            text=True,
        )
        processes.append(process)
        deadline = time.monotonic() + PATIENCE_S
        while len(contents(kernels)) < len(endings):
            assert time.monotonic() < deadline, "the chapters did not run at the same time"
            time.sleep(0.1)
        return process

    yield start
    for process in processes:
        process.kill()
    for kernel in kernels.iterdir():
        with pytest.raises(ProcessLookupError):
            os.kill(int(kernel.name), 0)


@pytest.mark.parametrize(
    ("arguments", "names", "progress"),
    [
        ("run first", ["first"], "Running first\n"),
        ("book -p workers 2", ["first", "second"], "Running 2 chapters, 2 at a time\n"),
    ],
)
def test_ctrl_c_stops_running_chapters_quietly(tmp_path, start, arguments, names, progress):
    process = start(arguments, **dict.fromkeys(names, SLEEP))
    process.send_signal(signal.SIGINT)
    _, printed = process.communicate(timeout=PATIENCE_S)
    assert (printed, process.returncode) == (progress, 130)
    assert not contents(tmp_path / "scratch") and not contents(tmp_path / "out")


def test_a_failed_chapter_stops_the_others(tmp_path, start):
    process = start("book -p workers 2", first=SLEEP, second="raise ValueError('no good')")
    _, error = process.communicate(timeout=PATIENCE_S)[1].splitlines()
    assert "second.ipynb failed" in error and "ValueError: no good" in error
    assert process.returncode == 1 and not contents(tmp_path / "out")
