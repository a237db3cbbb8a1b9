"""Where chunks run: local processes, or a Dask cluster."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from joblib import Parallel, parallel_config

from lenslib.core.errors import InputError
from lenslib.sweeps import fingerprint

_IN_BROWSER = sys.platform == "emscripten"  # Pyodide, which has one process and no threads
if not _IN_BROWSER:
    from multiprocessing import resource_tracker

    from joblib.externals.loky.process_executor import TerminatedWorkerError

_CONNECT_SECONDS, _WORKER_SECONDS = 5, 10
_REMEDY = "lower chunk_size (--chunk-size) or workers, or use a smaller system"


@contextmanager
def pool(workers: int, scheduler: str | None) -> Iterator[Parallel]:
    """Yield a joblib runner that hands back results as they finish. 0 workers means every core."""
    if _IN_BROWSER:
        yield Parallel(1, return_as="generator_unordered")
        return
    try:
        with (
            parallel_config("loky", inner_max_num_threads=1)
            if scheduler is None
            else _cluster(scheduler)
        ):
            jobs = workers if workers and scheduler is None else -1
            yield Parallel(jobs, batch_size=1, return_as="generator_unordered")
    except MemoryError as error:
        raise MemoryError(f"{str(error) or 'a chunk does not fit'}; {_REMEDY}") from None
    except TerminatedWorkerError:
        raise MemoryError(f"a worker was killed, unless a method crashed it; {_REMEDY}") from None


@contextmanager
def ctrl_c_held() -> Iterator[None]:
    """Defer Ctrl-C. Workers started meanwhile never get it, so only the caller answers it."""
    if _IN_BROWSER or not hasattr(signal, "pthread_sigmask"):  # Windows lacks it
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _cluster(scheduler: str) -> Iterator[None]:
    """Make joblib use the scheduler's workers, once there is one and all have this lenslib."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask; in a clone, pip install ".[dask]"') from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}; check the address") from error
    with client, parallel_config("dask", wait_for_workers_timeout=_WORKER_SECONDS) as config:
        try:
            threads = config["backend"].effective_n_jobs(-1)
            digests = set(client.run(fingerprint.of_library).values())
        except TimeoutError:
            raise InputError(
                f"the Dask scheduler has no workers; start one with 'dask worker {scheduler}', "
                "or leave the scheduler out to run on this machine"
            ) from None
        except ImportError as error:
            raise InputError(f"the Dask workers lack {error.name}; install lenslib there") from None
        if digests - {fingerprint.of_library()}:
            raise InputError("a Dask worker has another version of lenslib; install this one there")
        # Told of a single thread, joblib would run everything in this process.
        config["backend"].effective_n_jobs = lambda n_jobs: max(threads, 2)
        yield
