"""Telling a student what is off, without giving the answer away."""

import os
from copy import deepcopy
from typing import Any

import numpy as np

from gsp._numerics.checks import one_of
from gsp.course._exercises import EXERCISES, Exercise

_BLANK = "Not answered yet."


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
        for case in range(1 if exercise.by_hand else 12):
            given = self.given(name, case)
            try:
                result = answer if exercise.by_hand else answer(*deepcopy(given).values())
            except NotImplementedError:
                return _BLANK
            except Exception as error:
                return f"Your function raised {type(error).__name__}: {error}"
            if fault := _compared(exercise, given, result):
                replay = f" Try it on exercises.given({name!r}, {case})."
                return fault + replay * (not exercise.by_hand and fault != _BLANK)
        return ""


def _compared(exercise: Exercise, given: dict[str, Any], result: Any) -> str:
    if result is None:
        return _BLANK
    truth = np.asarray(exercise.truth(**given))
    try:
        result = np.asarray(result, dtype=complex)
    except (TypeError, ValueError):
        return "The result should be a number, or an array of numbers."
    if result.shape != truth.shape:
        return f"The result has shape {result.shape}, but should have {truth.shape}."

    def close(other: Any) -> Any:
        return np.isclose(result, other, rtol=5e-3 if exercise.by_hand else 1e-6, atol=1e-9)

    if close(truth).all():
        return ""
    for advice, mistake in exercise.mistakes.items():
        if close(mistake(**given)).all():
            return f"Not yet. {advice}"
    if truth.ndim:
        return (
            f"Not yet. The first entry that is off is at {np.argwhere(~close(truth))[0].tolist()}."
        )
    return "Not yet. The value is off; go through the hint step by step."
