"""Telling a student what is off, without giving the answer away."""

import os
from copy import deepcopy
from typing import Any

import numpy as np

from gsp._numerics.checks import one_of
from gsp.course._exercises import EXERCISES, Exercise

_BLANK = "Not answered yet."
_CASES = 12  # random inputs for a function


class Exercises:
    """The exercises of the notebooks, with numbers drawn from a class's `seed`.

    Examples
    --------
    >>> Exercises(seed=1).check("1.1", None)
    Exercise 1.1: Not answered yet.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def given(self, name: str, case: int = 0) -> dict[str, Any]:
        """The numbers of a calculation, or the arguments of one test `case` of a function."""
        one_of(name, "exercise", EXERCISES)
        rng = np.random.default_rng([self._seed, case, *name.encode()])
        return EXERCISES[name].inputs(rng)

    def check(self, name: str, answer: Any) -> None:
        """Print whether `answer` is right. When graded or run headlessly, a miss also raises."""
        fault = self.fault(name, answer)
        print(f"Exercise {name}: {fault or 'Correct.'}")
        if fault and (os.environ.get("NBGRADER_EXECUTION") or os.environ.get("GSP_HEADLESS")):
            raise AssertionError(fault)

    def fault(self, name: str, answer: Any) -> str:
        """What is off in `answer`, or nothing if it is right."""
        one_of(name, "exercise", EXERCISES)
        exercise = EXERCISES[name]
        if answer is None:
            return _BLANK
        if callable(answer) == exercise.by_hand:
            return "Give the result itself." if exercise.by_hand else "Give the function itself."
        cases = [self.given(name, case) for case in range(1 if exercise.by_hand else _CASES)]
        try:
            results = [answer if exercise.by_hand else answer(*deepcopy(c).values()) for c in cases]
        except NotImplementedError:
            return _BLANK
        except Exception as error:
            return f"Your function raised {type(error).__name__}: {error}"
        for case, (given, result) in enumerate(zip(cases, results, strict=True)):
            if fault := _compared(exercise, exercise.truth(**given), result):
                replay = f" Try it on exercises.given({name!r}, {case})."
                advice = _recognised(exercise, cases, results)
                return (advice or fault) + replay * (not exercise.by_hand and fault != _BLANK)
        return ""


def _recognised(exercise: Exercise, cases: list[dict[str, Any]], results: list[Any]) -> str:
    """The advice for a usual mistake that explains every result."""
    for advice, mistake in exercise.mistakes.items():
        pairs = zip(cases, results, strict=True)
        if not any(_compared(exercise, mistake(**given), result) for given, result in pairs):
            return f"Not yet. {advice}"
    return ""


def _compared(exercise: Exercise, expected: Any, result: Any) -> str:
    if result is None:
        return _BLANK
    try:
        result, shape = np.asarray(result, dtype=complex), np.shape(expected)
    except (TypeError, ValueError):
        return "The result should be a number, or an array of numbers."
    if result.shape != shape:
        return f"The result has shape {result.shape}, but should have {shape}."
    close = np.isclose(result, expected, rtol=5e-3 if exercise.by_hand else 1e-6, atol=1e-9)
    if close.all():
        return ""
    if shape:
        return f"Not yet. The first entry that is off is at {np.argwhere(~close)[0].tolist()}."
    return "Not yet. The value is off; go through the hint step by step."
