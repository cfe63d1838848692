"""Rebuild the shipped network: python -m gsp.bea WORKBOOK FOLDER."""

import argparse
from pathlib import Path

from gsp.bea._network import economy, save

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m gsp.bea", description=__doc__)
    parser.add_argument("workbook", type=Path, help="a BEA Use workbook that covers 2008 to 2011")
    parser.add_argument("folder", type=Path, help="where to write the CSV files")
    arguments = parser.parse_args()
    try:
        built = economy(arguments.workbook)
        arguments.folder.mkdir(parents=True, exist_ok=True)
        save(built, arguments.folder)
    except (ValueError, OSError) as error:
        parser.error(str(error))
