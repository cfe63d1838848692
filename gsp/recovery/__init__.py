"""Recovering a signal from a known band (Sections III and IV-A), or from a prior."""

from gsp.recovery._estimate import Estimate
from gsp.recovery._recover import recover

__all__ = ["Estimate", "recover"]
