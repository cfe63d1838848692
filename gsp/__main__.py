"""`python -m gsp` is the `gsp` command."""

import sys

from gsp.cli import main

if __name__ == "__main__":
    sys.exit(main())
