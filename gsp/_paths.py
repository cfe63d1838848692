"""Where the notebooks and the data are: in the wheel, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

CHECKOUT = None if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent
DATA = CHECKOUT / "data" if CHECKOUT else _PACKAGE / "_data"
NOTEBOOKS = CHECKOUT / "notebooks" if CHECKOUT else _PACKAGE / "_notebooks"
