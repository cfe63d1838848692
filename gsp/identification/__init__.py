"""Recovering a signal whose band is unknown (Section V)."""

from gsp.identification._identify import identify, lasso_path

__all__ = ["identify", "lasso_path"]
