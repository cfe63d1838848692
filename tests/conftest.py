import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import gsp

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=["undirected", "directed"])
def shift(request):
    """Seven nodes with generic weights and a diagonal. The directed one is far from normal."""
    weights = np.random.default_rng(3).standard_normal((7, 7)) / 2
    return gsp.Shift(weights if request.param == "directed" else (weights + weights.T) / 2)


@pytest.fixture(scope="session")
def economy():
    return gsp.bea.economy()


@pytest.fixture(scope="session")
def workbook():
    """Finds a real BEA workbook by a part of its name."""
    folder = os.environ.get("GSP_BEA_DIR")
    if not folder:
        pytest.skip("set GSP_BEA_DIR to a folder of BEA workbooks (see data/README.md)")

    def find(part):
        (path,) = Path(folder).glob(f"*{part}*.xlsx")
        return path

    return find
