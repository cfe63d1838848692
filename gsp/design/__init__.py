"""Predicting the error of a plan, and choosing a good one (Section IV-C, and beyond it)."""

from gsp.design._best import best_plan, best_shifts
from gsp.design._cost import plan_cost
from gsp.design._evaluate import evaluate
from gsp.design._magnification import magnification

__all__ = ["best_plan", "best_shifts", "evaluate", "magnification", "plan_cost"]
