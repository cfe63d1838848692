"""The graph-shift operator S, and bands of its frequencies (Sections II and III-A)."""

from gsp.shift._band import Band
from gsp.shift._neighbours import nearest_neighbours
from gsp.shift._rounding import Rounding
from gsp.shift._shift import Shift
from gsp.shift._spectrum import Spectrum

__all__ = ["Band", "Rounding", "Shift", "Spectrum", "nearest_neighbours"]
