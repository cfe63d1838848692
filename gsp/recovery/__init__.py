"""Recovering a signal whose band is known (Sections III and IV-A)."""

from gsp.recovery._recover import Estimate, recover

__all__ = ["Estimate", "recover"]
