"""How the tests and the chapters are run: on which kernel, in what order, and which are quick."""

import os
from collections import Counter

import pytest


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "toolchain: starts a kernel, a browser or Sphinx")
    # A chapter whose own code disagrees with lenslib fails here, where a reader gets a note.
    os.environ["LENSLIB_STRICT"] = "1"
    # The matrices are small, and other tests need the other cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # xdist would start the files of most tests first, and leave the few slow tests for last.
    config.option.loadscopereorder = False
    if config.getoption("nbval", False):
        # Any other backend would leave the figures out, and another kernel may lack lenslib.
        os.environ.pop("MPLBACKEND", None)
        if "PYTEST_XDIST_WORKER" in os.environ:  # the chapters fill the cores already
            os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")
        config.option.nbval_current_env = not config.option.nbval_kernel_name


@pytest.hookimpl(tryfirst=True)  # before -m selects by the marks
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Mark the browser's tests, and put slow files first, so that none runs alone at the end."""
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.timeout(0))  # nbval has its own limit for a cell
        elif "browser" in getattr(item, "fixturenames", ()):
            item.add_marker("toolchain")
    sizes = Counter(item.path for item in items)
    slow = {item.path for item in items if item.get_closest_marker("toolchain")}
    items.sort(key=lambda item: (_rank(item), item.path not in slow, -sizes[item.path], item.path))


def _rank(item: pytest.Item) -> int:
    """Return a slow chapter's place among the slow ones; everything else comes after them."""
    if item.path.suffix != ".ipynb":
        return 0
    # Importing this takes a second, which only a run of the chapters should pay.
    from lenslib.publish.parallel import SLOW_CHAPTERS

    return [*SLOW_CHAPTERS, item.path.stem].index(item.path.stem) - len(SLOW_CHAPTERS)
