"""Wait on kernels from threads, so that Ctrl-C never lands inside Jupyter's event loop."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lenslib.publish.execution import execute, stop_kernels


@contextmanager
def kernel_threads(at_once: int) -> Iterator[Callable[..., Future[None]]]:
    """Yield a function that starts `execute` in a thread. No kernel outlives the block."""
    pool, runs = ThreadPoolExecutor(at_once), []

    def start(path: Path, values: dict[str, Any], **options: Any) -> Future[None]:
        run = pool.submit(execute, path, values, **options)
        runs.append(run)
        return run

    try:
        yield start
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        while not all(map(Future.done, runs)):
            stop_kernels()
            time.sleep(0.1)
