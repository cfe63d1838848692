"""Reading and writing graphs, stations, signals, histories, plans and samples."""

from gsp.files._bytes import FileFormatError, FileFormatWarning
from gsp.files._graphs.read import read_graph
from gsp.files._history import read_history
from gsp.files._records import (
    read_plan,
    read_samples,
    read_signal,
    write_plan,
    write_samples,
    write_signal,
)
from gsp.files._stations import read_stations, write_graph

__all__ = [
    "FileFormatError",
    "FileFormatWarning",
    "read_graph",
    "read_history",
    "read_plan",
    "read_samples",
    "read_signal",
    "read_stations",
    "write_graph",
    "write_plan",
    "write_samples",
    "write_signal",
]
