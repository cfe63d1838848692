"""For teaching: self-checking exercises, an explorer and an animation."""

from gsp.course._checking import Exercises
from gsp.course._views import animation, explorer

__all__ = ["Exercises", "animation", "explorer"]
