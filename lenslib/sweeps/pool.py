"""Where chunks run: local processes, or a Dask cluster."""

import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from joblib import Parallel, parallel_config

from lenslib.core.errors import InputError
from lenslib.sweeps import _digests

_IN_BROWSER = sys.platform == "emscripten"  # Pyodide, which has one process and no threads
if not _IN_BROWSER:
    from multiprocessing import resource_tracker

    from joblib.externals.loky.process_executor import TerminatedWorkerError

_CONNECT_SECONDS, _WORKER_SECONDS = 5, 10
_RETURN_SECONDS = 30  # how long a cluster that has lost every worker may take to get one again
_TASKS_IN_FLIGHT = 2  # for each thread of a cluster
_REMEDY = "lower chunk_size (--chunk-size) or workers, or use a smaller system"
_KILLED = "a worker was killed, unless a method crashed it"


@contextmanager
def pool(workers: int, scheduler: str | None) -> Iterator[Callable[..., Any]]:
    """Yield a runner of `joblib.delayed` tasks, which hands back results as they finish.

    0 workers means every core.
    """
    if _IN_BROWSER:
        yield Parallel(1, return_as="generator_unordered")
        return
    try:
        if scheduler is None:
            with parallel_config("loky", inner_max_num_threads=1):
                yield Parallel(workers or -1, batch_size=1, return_as="generator_unordered")
        else:
            with _cluster(scheduler) as run:
                yield run
    except MemoryError as error:
        raise MemoryError(f"{str(error) or 'a chunk does not fit'}; {_REMEDY}") from None
    except TerminatedWorkerError:
        raise MemoryError(f"{_KILLED}; {_REMEDY}") from None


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
def _cluster(scheduler: str) -> Iterator[Callable[..., Any]]:
    """Yield a runner on the scheduler's workers, once there is one and all have this lenslib."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask; in a clone, pip install ".[dask]"') from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}; check the address") from error
    with client:
        try:
            # A task, since only that makes an adaptive cluster start a worker.
            client.submit(int, pure=False).result(_WORKER_SECONDS)
            digests = set(client.run(_digests.of_library).values())
        except TimeoutError:
            raise InputError(
                f"the Dask scheduler has no workers; start one with 'dask worker {scheduler}', "
                "or leave the scheduler out to run on this machine"
            ) from None
        except ImportError as error:
            raise InputError(f"the Dask workers lack {error.name}; install lenslib there") from None
        if digests - {_digests.of_library()}:
            raise InputError("a Dask worker has another version of lenslib; install this one there")
        yield partial(_on_cluster, client)


def _on_cluster(client: Any, tasks: Iterable[Any]) -> Iterator[Any]:
    """Yield results as they finish. Unlike joblib's Dask backend, notice a task that is lost."""
    from distributed import KilledWorker, wait

    futures = (
        client.submit(partial(function, *arguments, **keywords), pure=False)
        for function, arguments, keywords in tasks
    )
    try:
        threads = sum(client.nthreads().values())
        running = set(islice(futures, _TASKS_IN_FLIGHT * threads + 1))
        while running:
            try:
                done, running = wait(running, _WORKER_SECONDS, "FIRST_COMPLETED")
            except TimeoutError:
                client.wait_for_workers(1, _RETURN_SECONDS)
                continue
            running.update(islice(futures, len(done)))
            for future in done:
                yield future.result()
    except KilledWorker:
        raise MemoryError(_KILLED) from None
    except (CancelledError, OSError) as error:  # a TimeoutError is an OSError
        raise ConnectionError(
            "the Dask scheduler or all its workers are gone, unless a method crashed them; start "
            "them again, and a sweep with an output folder (-o) resumes from its saved chunks"
        ) from error
