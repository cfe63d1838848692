"""Predicting the error of a plan, and choosing a good one (Section IV-C, and beyond it)."""

from gsp.design._best import best_plan, best_shifts
from gsp.design._magnification import magnification

__all__ = ["best_plan", "best_shifts", "magnification"]
