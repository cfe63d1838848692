"""Answers worked out without gsp, and other things that several test files need."""

from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def operator_rows(shift, plan):
    """Row i of S^l for each pair, by plain matrix powers."""
    matrix = shift.matrix if isinstance(shift.matrix, np.ndarray) else shift.matrix.toarray()
    return np.array([np.linalg.matrix_power(matrix, p)[shift.nodes.index(i)] for i, p in plan])


def textbook_blue(rows, covariance):
    """The gain and the error covariance, inverses and all."""
    weighted = rows.conj().T @ np.linalg.inv(covariance)
    error = np.linalg.inv(weighted @ rows)
    return error @ weighted, error


def distance(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)
