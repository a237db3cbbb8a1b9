"""Where chunks run: local processes, or a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from joblib import Parallel, parallel_config

from lenslib.errors import InputError
from lenslib.sweeps import fingerprint

_CONNECT_SECONDS = 5


@contextmanager
def pool(workers: int, scheduler: str | None) -> Iterator[Parallel]:
    """Yield a joblib runner that hands back results as they finish. 0 workers means every core."""
    if scheduler is None:
        with parallel_config(backend="loky", inner_max_num_threads=1):
            yield Parallel(workers or -1, batch_size=1, return_as="generator_unordered")
        return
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
            digests = set(client.run(fingerprint.of_library).values())
        except ImportError as error:
            raise InputError(f"the Dask workers lack {error.name}; install lenslib there") from None
        if digests - {fingerprint.of_library()}:
            raise InputError("a Dask worker has another version of lenslib; install this one there")
        with parallel_config(backend="dask"):
            yield Parallel(-1, batch_size=1, return_as="generator_unordered")
