"""Fail if regenerated results differ from the committed ones: check_drift.py OLD NEW."""

import math
import re
import sys
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)")
TOLERANCE = 1e-3  # claims are written to four digits, and the last may round either way


def agree(old: str, new: str) -> bool:
    """Whether the words are the same, and the numbers close."""
    before, after = NUMBER.split(old), NUMBER.split(new)
    return before[::2] == after[::2] and all(
        math.isclose(float(a), float(b), rel_tol=TOLERANCE, abs_tol=1e-9)
        for a, b in zip(before[1::2], after[1::2], strict=True)
    )


def drifts(old: Path, new: Path) -> Iterator[str]:
    committed, made = ({file.name for file in folder.iterdir()} for folder in (old, new))
    for name in sorted(committed ^ made):
        yield f"{name} is {'no longer made' if name in committed else 'not committed'}"
    for name in sorted(n for n in committed & made if n.endswith(".csv")):
        lines = [(folder / name).read_text("utf-8").splitlines() for folder in (old, new)]
        for before, after in zip_longest(*lines, fillvalue=""):
            if not agree(before, after):
                yield f"{name}:\n  was {before}\n  now {after}"


if __name__ == "__main__":
    if found := list(drifts(*map(Path, sys.argv[1:3]))):
        sys.exit("Results have drifted.\n" + "\n".join(found))
    print("No result has drifted.")
