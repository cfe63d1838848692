"""Reading and writing graphs, signals, plans and samples, as people really save them."""

from gsp.files._bytes import FileFormatError, FileFormatWarning
from gsp.files._graphs.read import read_graph
from gsp.files._records import (
    read_plan,
    read_samples,
    read_signal,
    write_plan,
    write_samples,
    write_signal,
)

__all__ = [
    "FileFormatError",
    "FileFormatWarning",
    "read_graph",
    "read_plan",
    "read_samples",
    "read_signal",
    "write_plan",
    "write_samples",
    "write_signal",
]
