import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest

import lenslib
from lenslib import InputError, Scenario, load_sweep
from lenslib.sweeps import engine, fingerprint

sweep = partial(lenslib.sweep, scenario=Scenario(16, 2), drops=6, rf_chains=3, workers=1)
assert_same = partial(pd.testing.assert_frame_equal, check_exact=True)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("parameter", "values"),
    [("power_dbm", [0, 0.1]), ("ut_antennas", [[1, 2], 3]), ("phase_bits", [None, 2])],
)
def test_a_saved_sweep_loads_exactly(parameter, values, tmp_path):
    methods = {"NA": "so", "=1+1": "search:effort=0", 'é, "b"\n': "upper-bound", "007": "ia"}
    table = sweep(parameter, values, methods, output=tmp_path)
    assert_same(load_sweep(tmp_path), table)
    assert load_sweep(tmp_path).attrs == table.attrs
    assert len(lenslib.summarise(table)) == 8
    assert ",=1+1" not in (tmp_path / "table.csv").read_text("utf-8")


def test_chunks_of_another_size_are_kept(tmp_path, monkeypatch):
    run = partial(sweep, "power_dbm", [0], ["so"])
    with monkeypatch.context() as patch:
        patch.setattr(engine.store, "finish", lambda *table: None)
        expected = run(output=tmp_path, chunk_size=4)
    (tmp_path / "chunks/value-0-drops-4-6.npy").unlink()
    calls, simulate = [], engine.simulate
    monkeypatch.setattr(engine, "simulate", lambda *task: calls.append(task[2]) or simulate(*task))
    assert_same(run(output=tmp_path, chunk_size=1), expected)
    assert calls == [range(4, 5), range(5, 6)]


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_sweep_holds_its_folder_until_stopped_and_then_resumes(stop, tmp_path, monkeypatch):
    out = tmp_path / "out"
    command = [sys.executable, "-m", "lenslib", "sweep", "power_dbm", "10.0", "-m", "so"]
    command += ["-p", "drops", "120", "-p", "workers", "2", "--chunk-size", "1", "-o", str(out)]
    run = partial(lenslib.sweep, "power_dbm", [10.0], ["so"], drops=120, workers=1)
    process = subprocess.Popen(command, start_new_session=True, stderr=subprocess.PIPE, text=True)
    try:
        deadline = time.monotonic() + 60
        while len(list(out.glob("chunks/*.npy"))) < 3:
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGSTOP)
        with pytest.raises(InputError, match="another sweep is running"):
            run(output=out)
        os.killpg(process.pid, getattr(signal, stop))
        os.killpg(process.pid, signal.SIGCONT)
        said = process.communicate(timeout=30)[1]
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    if stop == "SIGINT":
        advice = f"lenslib: interrupted: run the same sweep again to resume it from {out}\n"
        assert (process.returncode, said) == (130, advice)
    with pytest.raises(InputError, match="unfinished"):
        load_sweep(out)
    torn, *kept = out.glob("chunks/*.npy")
    torn.write_bytes(torn.read_bytes()[:140])

    expected, calls, simulate = run(), [], engine.simulate
    monkeypatch.setattr(engine, "simulate", lambda *task: calls.append(task) or simulate(*task))
    assert_same(run(output=out), expected)
    assert len(calls) == 120 - len(kept)
    assert sorted(path.name for path in out.iterdir()) == ["sweep.json", "table.csv"]


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"drops": 7},
        {"values": [1]},
        {"methods": ["ia"]},
        {"scenario": Scenario(17, 2)},
    ],
)
def test_other_parameters_are_never_mixed_in(change, tmp_path):
    arguments = {"parameter": "power_dbm", "values": [0], "methods": ["so"], "output": tmp_path}
    sweep(**arguments)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="other parameters"):
        sweep(**arguments | change)
    assert contents(tmp_path) == before


def test_a_functions_digest_follows_its_helpers_but_not_its_layout(tmp_path):
    def digest(source):
        scope = {"__name__": "__main__"}
        exec(compile(source, tmp_path / "mine.py", "exec"), scope)
        return fingerprint.of_function(scope["method"])

    source = """
def helper(x): return x + 2
class Base:
    def gain(self): return 3
class Net(Base): pass
net = Net()
def method(C, L, steps=5): return [helper(net.gain()) for _ in 'a']
"""
    assert digest(source) == digest("unused = 1\n\n" + source.replace(": r", ":  # why\n        r"))
    edits = [("2", "7"), ("+", "-"), ("3", "4"), ("5", "6"), ("'a'", "'b'")]
    changed = [source.replace(*edit) for edit in edits]
    assert len({digest(each) for each in [source, *changed]}) == 6


def test_equal_channels_are_the_same_in_any_layout_and_others_are_not(tmp_path):
    H = Scenario(16, 2).draw(6).astype(np.complex64)
    run = partial(sweep, "power_dbm", [0], ["so"], scenario=None, output=tmp_path)
    table = run(channels=np.asfortranarray(H))
    for same in (H, H.astype(complex), np.repeat(H, 2, 0)[::2]):
        assert_same(run(channels=same), table)
    with pytest.raises(InputError, match=r"other parameters \(channels\)"):
        run(channels=H[::-1])


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "table.csv").write_text("mine")
    with pytest.raises(InputError, match="other files"):
        sweep("power_dbm", [0], ["so"], output=tmp_path)
    assert contents(tmp_path) == {tmp_path / "table.csv": b"mine"}


def test_damaged_and_newer_folders_are_named(tmp_path):
    with pytest.raises(InputError, match="no sweep"):
        load_sweep(tmp_path)
    record = sweep("power_dbm", [0], ["so"], output=tmp_path).attrs
    table = tmp_path / "table.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(InputError, match="damaged"):
        load_sweep(tmp_path)
    (tmp_path / "sweep.json").write_text(json.dumps(record | {"format_version": 3}))
    with pytest.raises(InputError, match="upgrade"):
        load_sweep(tmp_path)
