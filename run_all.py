#!/usr/bin/env python3
"""Run the notebooks, and regenerate the figures and tables. See --help."""

import sys

from gsp.cli import main

if __name__ == "__main__":
    sys.exit(main(["reproduce", *sys.argv[1:]]))
