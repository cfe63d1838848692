"""Running one notebook with papermill, in a kernel that we own and always stop."""

import os
import sys
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from gsp._paths import CHECKOUT


class NotebookError(Exception):
    """A notebook did not run to its end."""


def execute(source: Path, folder: Path, parameters: dict[str, Any]) -> NotebookNode:
    """Run `source` in `folder`, with those of the `parameters` that it declares."""
    declared = papermill.inspect_notebook(nbformat.read(source, 4))
    # With no folders to look in, the only kernel is this interpreter's, whatever is registered.
    specs = KernelSpecManager(kernel_dirs=[])
    manager = _Manager(folder, kernel_name="python3", kernel_spec_manager=specs)
    bar = {"desc": source.stem, "leave": False} if sys.stderr.isatty() else False
    try:
        notebook = papermill.execute_notebook(
            nbformat.read(source, 4),
            None,
            {name: value for name, value in parameters.items() if name in declared},
            kernel_name="python3",
            progress_bar=bar,
            cwd=str(folder),
            km=manager,
        )
    except papermill.PapermillExecutionError as error:
        code = "\n".join(f"    {line}" for line in error.source.splitlines())
        sources = [cell.source for cell in nbformat.read(source, 4).cells]
        at = error.cell_index  # one too high if papermill has put its parameters before it
        number = at + 1 if sources[at : at + 1] == [error.source] else at
        raise NotebookError(
            f"{source.name} failed in cell {number}:\n{code}\n{error.ename}: {error.evalue}"
        ) from None
    except DeadKernelError:
        raise NotebookError(f"{source.name} failed: its kernel died. Out of memory?") from None
    finally:
        if manager.has_kernel:
            manager.shutdown_kernel(now=True)
    if any(cell.metadata.papermill.status != "completed" for cell in notebook.cells):
        raise NotebookError(f"{source.name} stopped before its last cell.")
    return _tidied(notebook)


class _Manager(KernelManager):
    """Starts the kernel in an environment that the user's settings cannot reach."""

    def __init__(self, folder: Path, **options: Any) -> None:
        super().__init__(**options)
        self._folder = folder
        self.client_class = "jupyter_client.asynchronous.AsyncKernelClient"

    def start_kernel(self, **options: Any) -> Any:
        paths = [str(CHECKOUT or ""), os.environ.get("PYTHONPATH", "")]
        terminal = hasattr(os, "ttyname") and sys.stderr.isatty()
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "IPYTHONDIR": str(self._folder / "ipython"),
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "GSP_HEADLESS": "1",
            "GSP_TERMINAL": os.ttyname(sys.stderr.fileno()) if terminal else "",
            # With several threads, sums would round differently from one machine to the next.
            **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
        }
        options["extra_arguments"] = [*options.get("extra_arguments", []), "--log-level=ERROR"]
        return super().start_kernel(**options, env=environment)


def _tidied(notebook: NotebookNode) -> NotebookNode:
    """Remove timings, paths and versions, so that two runs give the same file."""
    cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", [])]
    for cell in cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
    for count, cell in enumerate((c for c in cells if c.cell_type == "code"), 1):
        cell.execution_count, outputs, cell.outputs = count, cell.outputs, []
        for output in outputs:
            if "execution_count" in output:
                output.execution_count = count
            if "name" in output and cell.outputs and cell.outputs[-1].get("name") == output.name:
                cell.outputs[-1].text += output.text  # streams arrive in pieces of any size
            else:
                cell.outputs.append(output)
    notebook.cells = cells
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    return notebook
