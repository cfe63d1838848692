"""Each checked exercise: its random inputs, the right result, and the usual wrong ones."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
from numpy.polynomial.chebyshev import chebvander

import gsp
from gsp._numerics.arrays import Array
from gsp.theory import vandermonde

Inputs = dict[str, Any]
Rng = np.random.Generator


@dataclass(frozen=True)
class Exercise:
    inputs: Callable[[Rng], Inputs]
    truth: Callable[..., Any]  # takes the inputs by name
    mistakes: dict[str, Callable[..., Any]]  # advice, and the result that calls for it
    by_hand: bool = False


def _integers(rng: Rng, low: int, high: int, count: int) -> list[int]:
    """Different whole numbers, so that mistakes cannot cancel."""
    return rng.choice(np.arange(low, high), count, replace=False).tolist()


def _symmetric(rng: Rng) -> Array:
    half = rng.standard_normal((6, 6))
    return (half + half.T) / np.linalg.norm(half + half.T, 2)


def _diffusion(rng: Rng, matrix: Array) -> Inputs:
    return {"matrix": matrix, "x": rng.standard_normal(6), "node": int(rng.integers(6)), "count": 5}


def _samples(matrix: Array, x: Any, node: int, count: int, first: int = 0) -> Array:
    return gsp.sample(gsp.Shift(matrix), x, gsp.aggregation(node, count, first))


def _two_frequencies(rng: Rng) -> Inputs:
    eigenvalues, entries = [int(rng.integers(2, 6)), -int(rng.integers(1, 5))], [0.5, 0.25]
    seen = np.multiply(entries, 4 * np.array(_integers(rng, 1, 9, 2)))
    samples = (vandermonde(eigenvalues, 2) @ seen).tolist()
    return {"eigenvalues": eigenvalues, "entries": entries, "samples": samples}


def _band(rng: Rng) -> Inputs:
    band = gsp.Shift(_symmetric(rng)).band(3)
    return {"eigenvalues": band.eigenvalues, "vectors": band.vectors}


def _amplitudes(eigenvalues: Any, samples: Any) -> Array:
    return np.linalg.solve(vandermonde(eigenvalues, len(samples)), samples)


def _one_frequency(rng: Rng) -> Inputs:
    amplitude, eigenvalue = _integers(rng, 2, 10, 2)
    return {"samples": [amplitude, -amplitude * (eigenvalue + 0.5) / 2], "entry": 0.2}


def _uneven(rng: Rng) -> Array:
    return rng.standard_normal((4, 7)) * rng.uniform(0.1, 10, 7)


def _flows(rng: Rng) -> Inputs:
    back = _integers(rng, 1, 7, 3)
    return {"there": [*_integers(rng, 21, 90, 2), int(rng.integers(11, 14))], "back": back}


def _link(there: Any, back: Any, threshold: float = 0.01, unit: float = 1000) -> Array:
    mean = np.add(there, back) / 2
    return np.where(mean / 1000 < threshold, 0, mean / unit)


def _outside(matrix: Array, x: Array, k: int, algebraic: bool = False) -> float:
    shift = gsp.Shift(matrix + 2 * algebraic * np.eye(len(x)))
    return float(np.sum((x - shift.band(k).project(x)) ** 2) / np.sum(x**2))


def _regression(rng: Rng) -> Inputs:
    rows, root = rng.standard_normal((6, 3)), rng.standard_normal((6, 9))
    return {"rows": rows, "covariance": root @ root.T, "samples": rng.standard_normal(6)}


def _whitened_fit(rows: Array, covariance: Array, samples: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    whiten = (vectors / np.sqrt(values)).T
    return np.linalg.lstsq(whiten @ rows, whiten @ samples)[0]


def _diffused_noise(matrix: Array, node: int, count: int) -> Array:
    return gsp.SignalNoise(1).covariance(gsp.Shift(matrix), gsp.aggregation(node, count))


def _rows(eigenvalues: Array, vectors: Array, pairs: Any, extra: int = 0) -> Array:
    nodes, shifts = np.transpose(pairs)
    return vectors[nodes] * vandermonde(eigenvalues, 6)[shifts + extra]


def _exponentials(rng: Rng) -> Inputs:
    roots = [-int(rng.integers(1, 4)), int(rng.integers(4, 7))]
    return {"samples": (vandermonde(roots, 4) @ _integers(rng, 1, 5, 2)).astype(int).tolist()}


def _recurrence(samples: Any) -> Array:
    return np.linalg.solve([samples[1::-1], samples[2:0:-1]], samples[2:])


def _chebyshev(matrix: Array, x: Array, node: int, count: int) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors[node] * (x @ vectors)) @ chebvander(values, count - 1)


def _neighbours(rng: Rng) -> Inputs:
    (shared, variance), (first, second) = _integers(rng, 1, 6, 2), _integers(rng, 6, 12, 2)
    covariance = [[first, shared], [shared, second]]
    given = {"means": _integers(rng, 10, 20, 2), "covariance": covariance, "variance": variance}
    return given | {"sample": int(rng.integers(22, 30))}


def _second_node(means: Any, covariance: Any, variance: float, sample: float) -> list[float]:
    prior = gsp.Prior(gsp.Shift(np.eye(2)), means, np.linalg.cholesky(covariance))
    with warnings.catch_warnings(action="ignore", category=gsp.ConditioningWarning):
        found = gsp.recover(prior, gsp.selection([0]), [sample], gsp.ObservationNoise(variance))
    return [found.signal[1], found.std[1] ** 2]


def _loner(rng: Rng) -> Inputs:
    """A covariance in which the node that varies most tells nothing of the others."""
    factor = np.outer(rng.uniform(1, 2, 9), np.arange(10) == 9) + rng.uniform(0, 0.2, (9, 10))
    factor[0] = 2.5 * (np.arange(10) == 0)
    factor = rng.permutation(factor)
    return {"covariance": factor @ factor.T}


def _best_meter(covariance: Array) -> int:
    prior = gsp.Prior(gsp.Shift(np.eye(len(covariance))), 0, np.linalg.cholesky(covariance))
    return int(gsp.rank_nodes(prior, 1).index[0])


def _elementwise(matrix: Array, node: int, count: int) -> Array:
    return matrix[node] ** np.arange(count)[:, None]


def _cosines(matrix: Array) -> Array:
    unit = matrix / np.linalg.norm(matrix, axis=0)
    return (unit.T @ unit)[np.triu_indices(matrix.shape[1], 1)]


def _odd_shifts(rng: Rng) -> Inputs:
    eigenvalue, coefficient = int(rng.integers(2, 5)), 4 * int(rng.integers(1, 9))
    samples = [coefficient / 2 * eigenvalue**power for power in (1, 3)]
    eigenvalues = [5, eigenvalue, 1, -1, -eigenvalue]
    return {"eigenvalues": eigenvalues, "entries": [0.4, 0.5, 0.7, 0.2, 0.25], "samples": samples}


def _explanations(eigenvalues: Any, entries: Any, samples: Any) -> Array:
    fitting = np.isclose(np.square(eigenvalues), samples[1] / samples[0])
    return (samples[0] / np.multiply(eigenvalues, entries))[fitting]


def _pursuit(
    matrix: Array, samples: Array, k: int, refit: bool = True, scale: bool = True
) -> Array:
    columns = matrix / np.linalg.norm(matrix, axis=0)
    residual, chosen = samples, []
    for _ in range(k):
        chosen.append(int(np.abs(residual @ (columns if scale else matrix)).argmax()))
        basis = np.linalg.qr(columns[:, chosen if refit else chosen[-1:]])[0]
        residual = residual - basis @ (residual @ basis)
    return np.sort(chosen)


def _spider_rank(legs: list[int], rounds: int) -> int:
    paths = ([0, *((leg, step) for step in range(length))] for leg, length in enumerate(legs))
    shift = gsp.Shift(nx.compose_all([nx.path_graph(path) for path in paths]))
    rows = gsp.sample(shift, np.eye(len(shift.nodes)), gsp.neighbourhood(shift, 0, rounds))
    return int(np.linalg.matrix_rank(rows))


_ELEMENTWISE = "`matrix ** l` raises each entry to a power. A matrix power multiplies with `@`."
_PATH = np.eye(4, k=1) + np.eye(4, k=-1)
_TRANSPOSED = "Check the direction: node i listens along row i of the matrix, not column i."

EXERCISES = {
    "1.1": Exercise(
        lambda rng: {"x": _integers(rng, 1, 10, 4)},
        lambda x: _samples(_PATH, x, 1, 3),
        {
            "A node does not keep its own value here.": lambda x: _samples(
                _PATH + np.eye(4), x, 1, 3
            )
        },
        by_hand=True,
    ),
    "1.2": Exercise(
        lambda rng: _diffusion(rng, rng.standard_normal((6, 6))),
        _samples,
        {
            _TRANSPOSED: lambda matrix, **rest: _samples(matrix.T, **rest),
            _ELEMENTWISE: lambda x, **rest: _elementwise(**rest) @ x,
            "The first sample is taken before any shift.": lambda **given: _samples(
                **given, first=1
            ),
        },
    ),
    "1.3": Exercise(
        lambda rng: {"vectors": rng.standard_normal((5, 5)), "x": rng.standard_normal(5)},
        lambda vectors, x: np.linalg.pinv(vectors) @ x,
        {
            "These eigenvectors are not orthonormal.": lambda vectors, x: x @ vectors,
            "That builds a signal from coefficients. Go the other way.": lambda vectors, x: (
                vectors @ x
            ),
        },
    ),
    "2.1": Exercise(
        _two_frequencies,
        lambda eigenvalues, entries, samples: _amplitudes(eigenvalues, samples) / entries,
        {
            "That is what the node sees of each frequency. One step is left.": (
                lambda eigenvalues, entries, samples: _amplitudes(eigenvalues, samples)
            )
        },
        by_hand=True,
    ),
    "2.2": Exercise(
        lambda rng: _band(rng) | {"node": int(rng.integers(6)), "samples": rng.standard_normal(3)},
        lambda eigenvalues, vectors, node, samples: (
            vectors / vectors[node] @ _amplitudes(eigenvalues, samples)
        ),
        {
            "The Vandermonde matrix needs a row for each shift, and a column for each frequency.": (
                lambda eigenvalues, vectors, node, samples: (
                    vectors
                    / vectors[node]
                    @ np.linalg.solve(vandermonde(eigenvalues, 3).T, samples)
                )
            ),
            "The node's own eigenvector entries are missing.": (
                lambda eigenvalues, vectors, node, samples: (
                    vectors @ _amplitudes(eigenvalues, samples)
                )
            ),
        },
    ),
    "3.1": Exercise(
        _one_frequency,
        lambda samples, entry: [samples[1] / samples[0], samples[0] / entry],
        {
            "The ratio is upside down.": (
                lambda samples, entry: [samples[0] / samples[1], samples[0] / entry]
            )
        },
        by_hand=True,
    ),
    "3.2": Exercise(
        lambda rng: {"matrix": _uneven(rng)},
        gsp.mutual_coherence,
        {
            "Every column is parallel to itself. Leave those pairs out.": lambda matrix: 1,
            "Opposite columns are as alike as parallel ones: an `abs` is missing.": lambda matrix: (
                _cosines(matrix).max()
            ),
            "Scale the columns to length 1 first.": lambda matrix: np.abs(
                np.triu(matrix.T @ matrix, 1)
            ).max(),
        },
    ),
    "3.3": Exercise(
        lambda rng: {"matrix": _uneven(rng), "residual": rng.standard_normal(4)},
        lambda matrix, residual: np.argmax((residual @ matrix) ** 2 / np.sum(matrix**2, axis=0)),
        {
            "A column's multiple may be negative: an `abs` is missing.": (
                lambda matrix, residual: np.argmax(
                    residual @ matrix / np.linalg.norm(matrix, axis=0)
                )
            ),
            "A long column should not win by its length.": (
                lambda matrix, residual: np.argmax(np.abs(residual @ matrix))
            ),
        },
    ),
    "3.5": Exercise(
        _odd_shifts,
        _explanations,
        {
            "An odd power keeps the eigenvalue's sign.": lambda **given: abs(
                _explanations(**given)
            ),
            "The first of these samples has been shifted once already.": (
                lambda **given: _explanations(**given) * given["eigenvalues"][1] * [1, -1]
            ),
        },
        by_hand=True,
    ),
    "3.6": Exercise(
        lambda rng: {
            "matrix": rng.standard_normal((6, 14)) * rng.uniform(0.1, 10, 14),
            "samples": rng.standard_normal(6),
            "k": 5,
        },
        _pursuit,
        {
            "Refit all the chosen columns in each step, and not just the new one.": (
                lambda **given: _pursuit(**given, refit=False)
            ),
            "A long column should not win by its length.": lambda **given: _pursuit(
                **given, scale=False
            ),
        },
    ),
    "4.1": Exercise(
        _flows,
        _link,
        {
            "Remember the threshold.": lambda **given: _link(**given, threshold=0),
            "The flows are in billions, and S in trillions.": lambda **given: _link(
                **given, unit=1
            ),
        },
        by_hand=True,
    ),
    "4.2": Exercise(
        lambda rng: {"matrix": _symmetric(rng), "x": rng.standard_normal(6), "k": 3},
        _outside,
        {
            "Large negative eigenvalues count too.": lambda **given: _outside(
                **given, algebraic=True
            ),
            "That is a ratio of lengths, not of energies.": lambda **given: (
                _outside(**given) ** 0.5
            ),
        },
    ),
    "5.1": Exercise(
        lambda rng: {
            "eigenvalue": int(rng.integers(2, 8)),
            "entry": 0.5,
            "variance": int(rng.integers(1, 10)),
        },
        lambda eigenvalue, entry, variance: variance / entry**2 / (1 + eigenvalue**2),
        {
            "The second sample carries information too.": (
                lambda eigenvalue, entry, variance: variance / entry**2
            )
        },
        by_hand=True,
    ),
    "5.2": Exercise(
        _regression,
        _whitened_fit,
        {
            "Whiten with a square root of the covariance, not with the covariance itself.": (
                lambda rows, covariance, samples: _whitened_fit(
                    rows, covariance @ covariance, samples
                )
            ),
            "Dividing by each deviation leaves the correlations in.": (
                lambda rows, covariance, samples: _whitened_fit(
                    rows, covariance * np.eye(6), samples
                )
            ),
            "That is ordinary least squares: it trusts all samples alike.": (
                lambda rows, covariance, samples: _whitened_fit(rows, np.eye(6), samples)
            ),
        },
    ),
    "5.3": Exercise(
        lambda rng: {
            "matrix": rng.standard_normal((6, 6)),
            "node": int(rng.integers(6)),
            "count": 4,
        },
        _diffused_noise,
        {
            _TRANSPOSED: lambda matrix, **rest: _diffused_noise(matrix.T, **rest),
            _ELEMENTWISE: lambda **given: _elementwise(**given) @ _elementwise(**given).T,
            "The samples share their noise, so they are correlated.": (
                lambda **given: np.eye(4) * _diffused_noise(**given)
            ),
        },
    ),
    "6.1": Exercise(
        lambda rng: dict(zip(("neighbours", "rounds"), _integers(rng, 2, 10, 2), strict=True)),
        lambda neighbours, rounds: [1 + rounds * (1 + neighbours), 1 + rounds * neighbours],
        {
            "The neighbours' values from the last round are never sent.": (
                lambda neighbours, rounds: [
                    (1 + rounds) * (1 + neighbours),
                    1 + (1 + rounds) * neighbours,
                ]
            )
        },
        by_hand=True,
    ),
    "6.2": Exercise(
        lambda rng: (
            _band(rng)
            | {"pairs": list(zip(_integers(rng, 0, 6, 4), _integers(rng, 0, 5, 4), strict=True))}
        ),
        _rows,
        {"Shifts count from 0.": lambda **given: _rows(**given, extra=1)},
    ),
    "6.4": Exercise(
        lambda rng: {"legs": [int(rng.integers(1, 4)), *_integers(rng, 4, 9, 2), 9], "rounds": 5},
        _spider_rank,
        {
            "That is the bound. A short leg runs out of news.": lambda legs, rounds: (
                1 + rounds * len(legs)
            ),
            "The far end of a long leg has not been heard yet.": lambda legs, rounds: 1 + sum(legs),
        },
        by_hand=True,
    ),
    "7.1": Exercise(
        _exponentials,
        lambda samples: np.sort(np.roots([1, *-_recurrence(samples)])),
        {"Those are the recurrence's coefficients. One step is left.": _recurrence},
        by_hand=True,
    ),
    "7.2": Exercise(
        lambda rng: _diffusion(rng, _symmetric(rng)),
        _chebyshev,
        {"Those are plain powers.": _samples},
    ),
    "9.1": Exercise(
        _neighbours,
        _second_node,
        {
            "The sample is noisy, so trust it less.": (
                lambda variance, **rest: _second_node(variance=0, **rest)
            ),
            "Only the sample's distance from its own mean is news.": (
                lambda means, **rest: _second_node([0, means[1]], **rest)
            ),
        },
        by_hand=True,
    ),
    "9.2": Exercise(
        _loner,
        _best_meter,
        {
            "The node that varies most need not tell most about the others.": (
                lambda covariance: covariance.diagonal().argmax()
            )
        },
    ),
}
