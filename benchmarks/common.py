"""What the benchmarks share."""

import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

Value = TypeVar("Value")


class Result(NamedTuple):
    what: str
    target: str
    measured: str
    baseline: str
    met: bool


def timed(work: Callable[[], Value]) -> tuple[Value, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start
