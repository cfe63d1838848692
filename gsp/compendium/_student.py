"""The student edition: the same notebooks, without their solutions."""

import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from gsp.files._output import write_whole

_SOLUTION = re.compile(r"^([ \t]*)### BEGIN SOLUTION\n.*?^[ \t]*### END SOLUTION$", re.M | re.S)


def write_edition(notebooks: list[Path], folder: Path, seed: int | None) -> None:
    """Write each notebook into `folder`, unless a file of that name is there already."""
    editions = {folder / source.name: without_solutions(source, seed) for source in notebooks}
    folder.mkdir(parents=True, exist_ok=True)
    for target, notebook in editions.items():
        if target.exists() or target.is_symlink():
            print(f"Kept {target}: it may hold a student's work. Remove it to get a fresh copy.")
        else:
            write_whole(target, (nbformat.writes(notebook) + "\n").encode())
            print(f"Wrote {target}")


def without_solutions(source: Path, seed: int | None) -> NotebookNode:
    notebook = nbformat.read(source, 4)
    for number, cell in enumerate(notebook.cells, 1):
        code = cell.cell_type == "code"
        stub = r"\1# YOUR CODE HERE" if code else "YOUR ANSWER HERE"
        cell.source, removed = _SOLUTION.subn(stub, cell.source)
        marked = cell.metadata.get("nbgrader", {}).get("solution", False)
        if marked and not code and not removed:  # as in nbgrader, all of it is the solution
            cell.source, removed = stub, 1
        if re.search("(BEGIN|END) SOLUTION|>Worked solution<", cell.source) or marked != bool(
            removed
        ):
            raise ValueError(
                f"{source.name}, cell {number}: a solution needs nbgrader's metadata, and in code "
                "'### BEGIN SOLUTION' and '### END SOLUTION'. Its answer could leak otherwise."
            )
        if seed is not None and "parameters" in cell.metadata.get("tags", []):
            cell.source = re.sub(r"(?m)^seed = \d+", f"seed = {seed}", cell.source)
        if code:
            cell.outputs, cell.execution_count = [], None
    return notebook
