"""What a sweep says when a method, the memory or the disk fails."""

import errno
import os
import subprocess
import sys
import traceback
import warnings
from functools import partial

import filelock
import numpy as np
import pytest

import lenslib
from lenslib import InputError, Scenario
from lenslib.cli import main
from lenslib.core import atomic
from lenslib.model.problem import normalise
from lenslib.sweeps import pool, store

SMALL = Scenario(16, 3)
sweep = partial(lenslib.sweep, "power_dbm", [0, 10], scenario=SMALL, drops=7, rf_chains=4)


def failing(fail):
    """A method that calls `fail` on drop 5 at 10 dBm, and takes its answer for the phases."""
    mark = normalise(SMALL.draw(7), 10).channels[5, 0, 0, 0]

    def mine(channels, rf_chains, rngs):
        phases = np.ones_like(channels[:, :, 0])
        for index in np.flatnonzero(np.isclose(channels[:, 0, 0, 0], mark)):
            phases[index] = fail()
        return np.tile(np.arange(rf_chains), (len(channels), 1)), phases

    return ["so", mine]


BLAME = "method 'mine' at power_dbm = 10 failed on drop 5"


@pytest.mark.parametrize("workers", [1, 2])
def test_a_readers_error_keeps_its_type_and_traceback_and_names_the_drop(workers):
    with pytest.raises(ZeroDivisionError, match=BLAME) as caught:
        sweep(failing(lambda: 1 / 0), workers=workers, chunk_size=4)
    assert "phases[index] = fail()" in "".join(traceback.format_exception(caught.value))


def test_an_error_that_only_a_worker_meets_brings_the_workers_traceback():
    here = os.getpid()
    with pytest.raises(RuntimeError, match=f"(?s)in mine.*ZeroDivisionError.*{BLAME}"):
        sweep(failing(lambda: 1 / (os.getpid() == here)), workers=2)


@pytest.mark.parametrize(("phase", "cause"), [(np.nan, "NaN"), (2, "unit modulus")])
def test_a_bad_answer_is_one_line_that_names_the_drop(phase, cause):
    with pytest.raises(InputError, match=f"^{BLAME}: .*{cause}"):
        sweep(failing(lambda: phase), workers=1, chunk_size=4)


@pytest.mark.parametrize(
    ("line", "kind"),
    [("open('no such file')", FileNotFoundError), ("lenslib.Scenario(0)", InputError)],
)
def test_the_command_does_not_shorten_a_readers_error(line, kind, tmp_path):
    (tmp_path / "mine.py").write_text(f"import lenslib\ndef mine(C, L, rngs): {line}")
    with pytest.raises(kind, match="failed on drop 0"):
        main(["sweep", "users", "2", "-m", f"{tmp_path}/mine.py:mine", "-p", "workers", "1"])


def test_out_of_memory_names_a_remedy_that_works_on_the_same_folder(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "from lenslib.paper.so import so\n"
        "def hungry(C, L, rngs):\n"
        "    np.empty(2**58 if len(C) > 2 else 1)\n"
        "    return so(C, L, rngs)\n"
    )
    command = ["sweep", "users", "2", "-m", f"{tmp_path}/mine.py:hungry", "-p", "drops", "4"]
    command += ["-p", "workers", "1", "-o", f"{tmp_path}/out"]
    assert main(command) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "out of memory" in line and "--chunk-size" in line
    assert main([*command, "--chunk-size", "2"]) == 0


def test_a_killed_worker_is_put_down_to_memory():
    with pytest.raises(MemoryError, match="worker was killed.*workers"):
        sweep(failing(lambda: os._exit(1)), workers=2)


@pytest.mark.parametrize("loss", ["worker again and again", "last worker", "scheduler"])
def test_a_loss_on_dask_ends_the_sweep_and_keeps_its_chunks(loss, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    flag, out = tmp_path / "fail", tmp_path / "out"
    methods = failing(lambda: os._exit(1) if flag.exists() else 1)
    run = partial(sweep, methods, chunk_size=1, output=out)
    monkeypatch.setattr(pool, "_TASKS_IN_FLIGHT", 0)  # one task at a time, and so in order
    retries = {"distributed.scheduler.allowed-failures": 0 if "again" in loss else 3}
    with (
        pytest.importorskip("dask").config.set(retries),
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
    ):

        def write_and_lose(*chunk, write=store.write_chunk):
            write(*chunk)
            if loss == "worker again and again":
                flag.touch()
            elif loss == "scheduler":
                cluster.sync(cluster.scheduler.close)
            else:
                patch.setattr(pool, "_WORKER_SECONDS", 0.1)
                patch.setattr(pool, "_RETURN_SECONDS", 0.1)
                for nanny in cluster.workers.values():
                    cluster.sync(nanny.close)

        kind = MemoryError if "again" in loss else ConnectionError
        with monkeypatch.context() as patch, pytest.raises(kind, match="was killed|are gone"):
            patch.setattr(store, "write_chunk", write_and_lose)
            run(scheduler=cluster.scheduler_address)
    assert list(out.glob("chunks/*.npy"))
    flag.unlink(missing_ok=True)
    assert run(workers=1).equals(sweep(methods, workers=1))


@pytest.mark.parametrize("limit", [2000, 5000, 9000])
def test_a_limit_on_file_sizes_is_named_and_cuts_no_file_short(limit, tmp_path):
    """The limits fall early in a chunk, near its end, and in the table."""
    resource = pytest.importorskip("resource")
    run = partial(sweep, ["so", "ia"], drops=40, workers=1, output=tmp_path)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match="File too large.*(npy|csv)"):
        try:
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, before[1]))
            run()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
    chunks = [np.load(path) for path in tmp_path.glob("chunks/*")]
    assert len(chunks) == (2 if limit == 9000 else 0) and not (tmp_path / "table.csv").exists()
    assert len(run()) == 160


def test_a_marker_file_that_is_left_behind_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(filelock, "FileLock", filelock.SoftFileLock)
    marker = tmp_path / ".lenslib-lock"
    marker.touch()
    with pytest.raises(InputError, match=f"was killed, delete .*{marker.name}"):
        sweep(["so"], workers=1, output=tmp_path)
    marker.unlink()
    assert len(sweep(["so"], workers=1, output=tmp_path)) == 14


def test_a_draft_lies_in_no_private_folder(tmp_path):
    """On Windows, a folder made with the mode 0o700 would pass its privacy on to the file."""
    (tmp_path / "usual").mkdir()
    with atomic.writing(tmp_path / "file", replace=False) as file:
        assert os.stat(os.path.dirname(file.name)).st_mode == (tmp_path / "usual").stat().st_mode
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "usual"]


def test_ctrl_c_while_a_chunk_is_saved_brings_no_warning(tmp_path, monkeypatch):
    def interrupt(*chunk):
        raise KeyboardInterrupt

    monkeypatch.setattr(store, "write_chunk", interrupt)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        with pytest.raises(KeyboardInterrupt, match="resume"):
            sweep(["so"], workers=2, chunk_size=1, output=tmp_path)
    assert not [each for each in caught if each.category is UserWarning]


def test_a_disk_error_names_the_users_path(tmp_path, monkeypatch):
    def refuse(source, target):
        raise OSError(errno.ENOSPC, "No space left on device", source)

    monkeypatch.setattr(os, "replace", refuse)
    for path in (tmp_path / "table.csv", tmp_path / "missing" / "table.csv"):
        with pytest.raises(OSError) as caught, atomic.writing(path, replace=True):
            pass
        assert caught.value.filename == str(path)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.EIO])
def test_a_file_system_without_locks_will_do_but_a_broken_one_will_not(code, tmp_path, monkeypatch):
    def flock(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    run = partial(sweep, ["so"], workers=1, output=tmp_path)
    if code == errno.EIO:
        with pytest.raises(OSError, match=tmp_path.name):
            run()
    else:
        assert run().equals(lenslib.load_sweep(tmp_path))
        assert sorted(path.name for path in tmp_path.iterdir()) == ["sweep.json", "table.csv"]


@pytest.mark.skipif(os.name != "posix", reason="reads the POSIX signal mask")
def test_only_the_caller_gets_ctrl_c():
    program = """
import signal, lenslib
def held():
    return signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])
def method(C, L, rngs):
    return lenslib.paper.so.so(C, L, rngs)._replace(converged=held())
for workers in (2, 1):
    table = lenslib.sweep("power_dbm", [0], [method], drops=6, chunk_size=1, workers=workers)
    print(table.converged.sum(), held())
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, timeout=120)
    assert printed.splitlines() == ["6 False", "0 False"]
