"""Fail if regenerated results differ from the committed ones: check_drift.py OLD NEW."""

import csv
import math
import re
import sys
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

NUMBER = re.compile(r"((?<![\w.])-?\d+\.?\d*(?:e[-+]\d+)?(?![\w.]))")
TOLERANCE = 1e-3  # claims are written to four digits, and the last may round either way
ZERO = 1e-9  # smaller values are rounding errors, which differ from one machine to the next


def agree(old: str, new: str, measured: bool) -> bool:
    """Whether the words are the same, and the numbers close.

    Whole numbers are labels or counts, and must be equal, unless the column is `measured`.
    """
    before, after = NUMBER.split(old), NUMBER.split(new)
    return before[::2] == after[::2] and all(
        a == b
        if not measured and a.lstrip("-").isdigit() and b.lstrip("-").isdigit()
        else math.isclose(float(a), float(b), rel_tol=TOLERANCE, abs_tol=ZERO)
        for a, b in zip(before[1::2], after[1::2], strict=True)
    )


def measured_columns(rows: list[list[str]]) -> list[bool]:
    """For each column, whether it holds nothing but numbers, of which some have a fraction."""
    return [
        all(NUMBER.fullmatch(cell) or cell in ("", "inf") for cell in cells)
        and "." in "".join(cells)
        for _, *cells in zip(*rows, strict=True)
    ]


def drifts(old: Path, new: Path) -> Iterator[str]:
    committed, made = ({file.name for file in folder.iterdir()} for folder in (old, new))
    for name in sorted(committed ^ made):
        yield f"{name} is {'no longer made' if name in committed else 'not committed'}"
    for name in sorted(n for n in committed & made if n.endswith(".csv")):
        tables = [list(csv.reader((f / name).read_text("utf-8").splitlines())) for f in (old, new)]
        measured = measured_columns(tables[0])
        for before, after in zip_longest(*tables, fillvalue=()):
            if len(before) != len(after) or not all(map(agree, before, after, measured)):
                yield f"{name}:\n  was {','.join(before)}\n  now {','.join(after)}"


if __name__ == "__main__":
    if found := list(drifts(*map(Path, sys.argv[1:3]))):
        sys.exit("Results have drifted.\n" + "\n".join(found))
    print("No result has drifted.")
