"""Taking samples, and the linear model that explains them (Sections II, III and VI)."""

from gsp.sampling._sample import measurement_matrix, sample

__all__ = ["measurement_matrix", "sample"]
