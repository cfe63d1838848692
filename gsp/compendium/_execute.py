"""Running notebooks with papermill, in kernels that we own and always stop."""

import logging
import os
import sys
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from gsp._paths import CHECKOUT

_Runs = Generator[tuple[Path, NotebookNode], None, None]


class NotebookError(Exception):
    """A notebook did not run to its end."""


def one_by_one(sources: list[Path], scratch: Path, parameters: dict[str, Any]) -> _Runs:
    """Run each of `sources` in the folder of its name under `scratch`, with progress bars."""
    for source in sources:
        manager = _Manager(scratch / source.stem, bars=sys.stderr.isatty())
        yield source, _execute(source, manager, parameters)


def side_by_side(
    sources: list[Path], scratch: Path, parameters: dict[str, Any], count: int
) -> _Runs:
    """Like `one_by_one`, but `count` at a time, without bars, and in the order they finish."""
    managers = {source: _Manager(scratch / source.stem, bars=False) for source in sources}
    pool = ThreadPoolExecutor(count)
    runs = {pool.submit(_execute, s, manager, parameters): s for s, manager in managers.items()}
    try:
        for run in as_completed(runs):
            yield runs[run], run.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        _stop([run for run in runs if not run.cancelled()], list(managers.values()))


def _stop(runs: list[Future[NotebookNode]], managers: list["_Manager"]) -> None:
    log = logging.getLogger("papermill")
    was_disabled, log.disabled = log.disabled, True  # it would report these kernels as dead
    while wait(runs, timeout=0.1).not_done:
        for manager in managers:  # again and again, as one may be just starting
            with suppress(AttributeError):  # it has no process
                manager.provisioner.process.kill()  # type: ignore[union-attr]
    log.disabled = was_disabled


def _execute(source: Path, manager: "_Manager", parameters: dict[str, Any]) -> NotebookNode:
    """Run `source` with those of the `parameters` that it declares."""
    declared = papermill.inspect_notebook(nbformat.read(source, 4))
    bar = {"desc": source.stem, "leave": False} if manager.bars else False
    try:
        notebook = papermill.execute_notebook(
            nbformat.read(source, 4),
            None,
            {name: value for name, value in parameters.items() if name in declared},
            kernel_name="python3",
            progress_bar=bar,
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

    def __init__(self, folder: Path, bars: bool) -> None:
        # With no folders to look in, the only kernel is this interpreter's, whatever is registered.
        specs = KernelSpecManager(kernel_dirs=[])
        super().__init__(kernel_name="python3", kernel_spec_manager=specs)
        folder.mkdir()
        self._folder, self.bars = folder, bars
        self.client_class = "jupyter_client.asynchronous.AsyncKernelClient"

    def start_kernel(self, **options: Any) -> Any:
        paths = [str(CHECKOUT or ""), os.environ.get("PYTHONPATH", "")]
        terminal = hasattr(os, "ttyname") and self.bars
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
        return super().start_kernel(**options | {"env": environment, "cwd": str(self._folder)})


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
