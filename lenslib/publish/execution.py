"""Execute a notebook through papermill, on the running interpreter."""

import sys
from pathlib import Path
from typing import Any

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


class _ThisInterpreter(KernelSpecManager):
    """Ignore installed kernelspecs, whose Python may have no lenslib or another one."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        launcher = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(
            # At a lower level the kernel logs a traceback when Ctrl-C shuts it down.
            argv=[*launcher, "--log-level=CRITICAL"],
            metadata={"supported_encryption": ["curve"]},
            # Any other backend in the user's environment would leave the figures out.
            env={"MPLBACKEND": "module://matplotlib_inline.backend_inline"},
            language="python",
        )


class _KernelManager(AsyncKernelManager):
    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=_ThisInterpreter(), **options)
        self.transport_encryption = "auto" if zmq.has("curve") else "disabled"


def execute(path: Path, values: dict[str, Any]) -> None:
    """Execute the notebook at ``path`` in place and in its own folder, with ``values`` injected."""
    notebook = load_notebook_node(nbformat.read(path, as_version=4))
    notebook.metadata.kernelspec = nbformat.from_dict(KERNEL)
    # The values of an earlier run were not checked with this one's.
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.tags]
    if values:
        notebook = parameterize_notebook(notebook, values, comment="Parameters of this run")
    try:
        executed = papermill.execute_notebook(
            notebook,
            # Papermill takes the path for a format string.
            str(path).replace("{", "{{").replace("}", "}}"),
            cwd=path.parent,
            progress_bar={"desc": path.stem, "leave": False, "disable": None},
            request_save_on_cell_execute=False,
            kernel_manager_class=_KernelManager,
            record_timing=False,
            coalesce_streams=True,
        )
    except papermill.PapermillExecutionError as error:
        cause = f"{error.ename}: {error.evalue}" if error.evalue else error.ename
        raise PublishError(f"{path.name} failed at In [{error.exec_count}] with {cause}") from None
    except DeadKernelError:
        raise PublishError(f"the kernel of {path.name} died, perhaps out of memory") from None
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
