"""The package works outside the checkout. Needs the package index: `make test-install`."""

import subprocess
import sys
import venv

import pandas as pd
import pytest
from support import NOTEBOOKS, ROOT

pytestmark = pytest.mark.install


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_fresh_install_reproduces_everything(origin, tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:]
        return done.stdout

    package = f"git+{ROOT.as_uri()}"
    if origin == "git":
        shallow = run("git", "-C", ROOT, "rev-parse", "--is-shallow-repository").strip()
        assert shallow == "false", (
            "This clone is shallow, and pip would start git again and again to copy it. "
            "Run `git fetch --unshallow` first."
        )
    if origin == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
        (package,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env", with_pip=True)
    python, command = tmp_path / "env/bin/python", tmp_path / "env/bin/gsp"
    run(python, "-m", "pip", "install", "--constraint", ROOT / "requirements.lock", package)

    code = "import gsp; print(len(gsp.bea.economy().signal), gsp.__file__)"
    assert run(python, "-c", code).startswith(f"64 {tmp_path}")
    run(command, "reproduce", "--quick", "--out", "out")
    run(command, "reproduce", "--student", "--out", "class")
    for folder in ("out/executed", "class"):
        assert sorted(p.name for p in (tmp_path / folder).iterdir()) == [p.name for p in NOTEBOOKS]
    tables = (pd.read_csv(folder / "figures/table1.csv") for folder in (tmp_path / "out", ROOT))
    pd.testing.assert_frame_equal(*tables)
