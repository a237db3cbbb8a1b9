"""The public interface documents itself: examples that run, and types that a checker can see."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import lenslib
from lenslib.methods import METHODS
from lenslib.sweeps import interval, paired

ROOT = Path(__file__).parents[2]
PUBLIC = [getattr(lenslib, name) for name in lenslib.__all__] + [interval, paired]
CALLED = [each for each in PUBLIC if inspect.isfunction(each) or each is lenslib.Scenario]


@pytest.mark.parametrize("function", CALLED)
def test_a_public_function_has_an_example_that_runs(function):
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(function):
        runner.run(example)
    assert runner.tries and not runner.failures
    assert function is lenslib.Scenario or re.search(r"\b[Rr]eturns?\b", function.__doc__)


@pytest.mark.parametrize(
    "thing", [*PUBLIC, lenslib.selection.exact.Selection, lenslib.core.solution.History]
)
def test_each_parameter_is_described_alone(thing):
    """Sphinx repeats a shared description, and takes the second of two attributes for a type."""
    assert not re.findall(r"(?m)^\w+(?:, \w+)+\n    \S", inspect.getdoc(thing))


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_method_describes_its_parameters_what_converged_means_and_its_source(method):
    _, *parts = re.split(r"(?m)^(\w+)\n-+\n", inspect.getdoc(method))
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    described = re.findall(r"(?m)^\w+$", sections["Parameters"])
    assert described == list(inspect.signature(method).parameters)
    assert "`converged`" in sections["Returns"] and sections["References"].strip()


def test_the_first_examples_type_check_against_the_installed_package(tmp_path):
    for page in ("README.md", "book/reference/api.md"):
        example = re.search(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)[1]
        (tmp_path / f"{Path(page).stem}.py").write_text(example, "utf-8")
    (tmp_path / "wrong.py").write_text(
        "import lenslib\n"
        "H = lenslib.Scenario().draw()\n"
        "version: str = lenslib.__version__\n"
        "nodes: str = lenslib.select_beams(H, H).nodes\n"
    )
    # With the settings and the cache of `make lint`, NumPy's stubs need not be read again.
    command = [sys.executable, "-m", "mypy", "--config-file", ROOT / "pyproject.toml"]
    command += ["--cache-dir", ROOT / ".mypy_cache", "."]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert re.findall(r"(?m)^(\S+): error", said) == ["wrong.py:4"], said
