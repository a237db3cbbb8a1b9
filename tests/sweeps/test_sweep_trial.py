"""A folder that is opened again tries the reader's functions on a few of its saved drops."""

import importlib
import random
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import lenslib
from lenslib import InputError, Scenario
from lenslib.sweeps import resume, store
from lenslib.sweeps._digests import of_function

sweep = partial(lenslib.sweep, scenario=Scenario(16, 2), drops=12, rf_chains=3, workers=1)
assert_same = partial(pd.testing.assert_frame_equal, check_exact=True)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

METHOD = """
import numpy as np
def method(C, L):
    return offset() + np.arange(L), np.ones_like(C[:, 0])
"""
# Projects in which OFFSET can change while the code of mine.method stays as it is.
PROJECTS = {
    "a cached helper": {
        "mine.py": "import functools\n@functools.cache\ndef offset(): return OFFSET" + METHOD
    },
    "a helper's import": {
        "mine.py": "import helper\ndef offset(): return helper.deeper.VALUE" + METHOD,
        "helper.py": "import deeper",
        "deeper.py": "VALUE = OFFSET",
    },
    "a file of weights": {
        "mine.py": "def offset(): return int(np.loadtxt('weights.txt'))" + METHOD,
        "weights.txt": "OFFSET",
    },
    "a global": {"mine.py": "VALUE = OFFSET\ndef offset(): return VALUE" + METHOD},
}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(params=["finished", "interrupted"])
def save(request, tmp_path, monkeypatch):
    """Run a sweep into a folder, and return the call that opens it again."""

    def save(method, **settings):
        run = partial(sweep, "power_dbm", [0, 10], output=tmp_path / "out", **settings)
        with monkeypatch.context() as patch:
            if request.param == "interrupted":
                patch.setattr(store, "finish", lambda *table: None)
            return run(["so", method]), lambda again=method: run(["so", again])

    return save


@pytest.mark.parametrize("project", PROJECTS)
def test_an_edit_outside_the_function_is_refused(project, save, tmp_path, monkeypatch):
    def start_python(offset):
        for name, text in PROJECTS[project].items():
            (tmp_path / name).write_text(text.replace("OFFSET", str(offset)))
        for module in ("mine", "helper", "deeper"):
            monkeypatch.setitem(sys.modules, module, None)  # so that it is forgotten afterwards
            del sys.modules[module]
        importlib.invalidate_caches()
        return importlib.import_module("mine").method

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    table, reopen = save(start_python(1))
    before = contents(tmp_path / "out")
    with pytest.raises(InputError, match=r"other code \(method.*load_sweep"):
        reopen(start_python(2))
    assert contents(tmp_path / "out") == before
    assert_same(reopen(start_python(1)), table)


def test_a_package_outside_site_packages_is_known_by_its_record(tmp_path, monkeypatch):
    def digest(code):
        (tmp_path / "toolbox" / "__init__.py").write_text(f"def helper(): return {code}")
        toolbox = importlib.reload(importlib.import_module("toolbox"))
        return of_function(lambda C, L: toolbox.helper())

    (tmp_path / "toolbox").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert digest("1") != digest("2")
    (tmp_path / "toolbox-1.0.dist-info").mkdir()
    assert digest("1") == digest("2")


LOG, CALLS = [], 0
sample = random.sample


def with_state(C, L):
    """All that it names changes with each call, or pickles differently, but its answer stays."""
    global CALLS
    CALLS += 1
    LOG.append((norm.rvs(), sample(range(9), 2)))
    return np.arange(L), np.ones_like(C[:, 0])


def test_state_that_changes_no_answer_is_no_edit(save):
    table, reopen = save(with_state)
    assert_same(reopen(), table)


def test_an_edit_that_shows_only_after_the_trials_drops_is_refused(save):
    def method(C, L, limit=1e9):
        return (abs(C).max() > limit) + np.arange(L), np.ones_like(C[:, 0])

    _, reopen = save(method)
    with pytest.raises(InputError, match=r"other code \(method\)"):
        reopen(partial(method, limit=1e8))


def from_a_fresh_generator(C, L):
    return np.arange(L), np.exp(1j * np.random.default_rng().random(C[:, 0].shape))


GENERATOR = np.random.default_rng(0)


def from_a_held_generator(C, L):
    return np.arange(L), np.exp(1j * GENERATOR.random(C[:, 0].shape))


@pytest.mark.parametrize("method", [from_a_fresh_generator, from_a_held_generator])
def test_a_function_with_randomness_of_its_own_goes_on_with_a_warning(method, save):
    table, reopen = save(method)
    with pytest.warns(UserWarning, match="randomness of its own") as caught:
        assert_same(reopen(), table)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("method", [from_a_fresh_generator, from_a_held_generator])
def test_workers_bring_a_warning_of_a_functions_own_stream(method):
    with pytest.warns(UserWarning, match=r"repeats the same numbers.*\*, rng") as caught:
        sweep("power_dbm", [0], ["so:phases=random", method, turned], workers=2, chunk_size=6)
    assert [str(warning.message).split()[0] for warning in caught] == [method.__name__]


def test_a_drops_generator_gives_copies_of_one_channel_their_own_results():
    def method(C, L, *, rng):
        return np.arange(L), np.exp(1j * rng.random(C[:, 0].shape))

    H = Scenario(16, 2).draw(1).repeat(12, 0)
    table = sweep("power_dbm", [10], method, scenario=None, channels=H, workers=2, chunk_size=1)
    assert table["sum_rate"].nunique() == 12
    np.testing.assert_allclose(table["sum_rate"], lenslib.solve(H, method, 3).sum_rate)


def from_the_given_generators(channels, rf_chains, rngs):
    beams = [rng.permutation(16)[:rf_chains] for rng in rngs]
    return beams, np.ones_like(channels[:, :, 0])


def from_the_whole_batch(channels, rf_chains, rngs):
    beams, phases = from_the_given_generators(channels, rf_chains, rngs)
    return beams, phases * np.exp(1j * np.angle(channels.sum((0, 2))))


@pytest.mark.parametrize("method", [from_the_given_generators, from_the_whole_batch])
def test_a_function_that_has_not_changed_goes_on_in_silence(method, save):
    table, reopen = save(method, estimate_error_db=-10, max_drops={method.__name__: 11})
    assert_same(reopen(), table)


def test_the_trial_takes_only_a_few_drops_at_each_value(save, monkeypatch):
    _, reopen = save(from_the_given_generators, drops=60)
    tried, simulate = [], resume.simulate

    def spy(point, entrants, drops, H):
        tried.append((point.power_dbm, [entrant.label for entrant in entrants], drops))
        return simulate(point, entrants, drops, H)

    monkeypatch.setattr(resume, "simulate", spy)
    reopen()
    assert tried == [(value, ["from_the_given_generators"], range(8)) for value in (0, 10)]


def turned(C, L, turn=0.0):
    beams = np.argsort(-np.abs(C).sum((0, 2)))[:L]
    return beams, np.exp(1j * turn * np.arange(4)) * np.ones_like(C[:, 0])


def test_a_one_drop_function_is_swept_over_its_option_and_resumed_on_workers(tmp_path, monkeypatch):
    run = partial(sweep, "turn", [0.0, 1.0], [turned], chunk_size=4)
    with monkeypatch.context() as patch:
        patch.setattr(store, "finish", lambda *table: None)
        run(output=tmp_path, workers=2)
    for lost in ("value-0-drops-0-4", "value-1-drops-8-12"):
        (tmp_path / f"chunks/{lost}.npy").unlink()
    written, write = [], store.write_chunk
    monkeypatch.setattr(store, "write_chunk", lambda *chunk: written.append(write(*chunk)))
    table = run(output=tmp_path, workers=2)
    assert len(written) == 2
    H = Scenario(16, 2).draw(12)
    expected = [lenslib.solve(H, turned, 3, turn=turn).sum_rate for turn in (0.0, 1.0)]
    np.testing.assert_array_equal(table["sum_rate"], np.concatenate(expected))
    assert_same(run(output=tmp_path), table)
