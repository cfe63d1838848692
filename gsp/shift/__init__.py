"""The graph-shift operator S, and bands of its frequencies (Sections II and III-A)."""

from gsp.shift._shift import Band, Shift

__all__ = ["Band", "Shift"]
