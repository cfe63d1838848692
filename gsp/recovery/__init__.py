"""Recovering a signal whose band is known (Sections III and IV-A)."""

from gsp.recovery._estimate import Estimate
from gsp.recovery._recover import recover

__all__ = ["Estimate", "recover"]
