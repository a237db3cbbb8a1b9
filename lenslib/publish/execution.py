"""Execute a notebook through papermill, on the running interpreter."""

import asyncio
import logging
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from weakref import WeakSet

import nbformat
import papermill
import zmq
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from lenslib.publish import PublishError

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_MANAGERS: WeakSet[AsyncKernelManager] = WeakSet()
# A dead kernel is reported as a `PublishError`, and one that we stop is no news.
logging.getLogger("papermill").addHandler(logging.NullHandler())


def _kernel_manager(environment: Mapping[str, str], imports_from: str) -> type[AsyncKernelManager]:
    """Return a manager whose kernel is this Python, with these environment variables added."""
    launcher = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    # The folder goes where Jupyter puts a notebook's own, after the standard library. On
    # PYTHONPATH, a reader's signal.py would keep the kernel from starting.
    add_folder = f"import sys; sys.path.insert(sys.path.index(''), {imports_from!r}); del sys"
    spec = KernelSpec(
        # At a lower level the kernel logs a traceback when Ctrl-C shuts it down.
        argv=[*launcher, "--log-level=CRITICAL", "-c", add_folder],
        metadata={"supported_encryption": ["curve"]},
        env={
            # Any other backend in the user's environment would leave the figures out.
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            # The matrices are small, and other chapters need the other cores.
            "OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS", "1"),
            **environment,
        },
        language="python",
    )

    class ThisInterpreter(KernelSpecManager):
        """Ignore installed kernelspecs, whose Python may have no lenslib or another one."""

        def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
            return spec

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(kernel_spec_manager=ThisInterpreter(), **options)
            self.transport_encryption = "auto" if zmq.has("curve") else "disabled"
            _MANAGERS.add(self)

    return Manager


def stop_kernels() -> None:
    """End the kernels that other threads wait on in `execute`, with their workers."""
    for manager in _MANAGERS.copy():
        if manager.provisioner and asyncio.run(manager.provisioner.poll()) is None:
            asyncio.run(manager.provisioner.terminate())


def execute(
    path: Path, values: dict[str, Any], *, imports_from: Path | str = "", **environment: str
) -> None:
    """Execute the notebook at ``path`` in place and in its own folder, with ``values`` injected.

    It can import the modules in the folder ``imports_from``. The other keywords are environment
    variables for its kernel alone.
    """
    notebook = load_notebook_node(nbformat.read(path, as_version=4))
    notebook.metadata.kernelspec = nbformat.from_dict(KERNEL)
    # Those values of an earlier run that still hold are among this one's.
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.tags]
    if values:
        notebook = parameterize_notebook(notebook, values, comment="Parameters of this run")
    try:
        executed = papermill.execute_notebook(
            notebook,
            # Papermill takes the path for a format string.
            str(path).replace("{", "{{").replace("}", "}}"),
            # Papermill's own cwd would move every thread of this process.
            resources={"metadata": {"path": str(path.parent)}},
            progress_bar={"desc": path.stem, "leave": False, "disable": None},
            request_save_on_cell_execute=False,
            kernel_manager_class=_kernel_manager(environment, str(imports_from)),
            record_timing=False,
            coalesce_streams=True,
        )
    except papermill.PapermillExecutionError as error:
        cause = f"{error.ename}: {error.evalue}" if error.evalue else error.ename
        raise PublishError(f"{path.name} failed at In [{error.exec_count}] with {cause}") from None
    except DeadKernelError:
        raise PublishError(f"the kernel of {path.name} died, perhaps out of memory") from None
    except RuntimeError as error:  # jupyter_client has no narrower class for a failed start
        raise PublishError(f"the kernel of {path.name} did not start ({error})") from None
    for cell in executed.cells:
        if cell.metadata.papermill.exception:  # papermill takes sys.exit() for a success
            raise PublishError(
                f"{path.name} stopped at In [{cell.execution_count}] with sys.exit()"
            )
    _drop_run_records(executed)
    nbformat.write(executed, path)


def _drop_run_records(notebook: nbformat.NotebookNode) -> None:
    """Remove times and paths, so that equal results give equal files."""
    del notebook.metadata["papermill"]
    for cell in notebook.cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        if not cell.metadata.tags:
            del cell.metadata["tags"]
