from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import gsp
from gsp import files, plots
from gsp.cli import main
from gsp.compendium import quoted


@pytest.fixture
def x(tmp_path, monkeypatch):
    """Moves into a folder with a graph and a signal of three frequencies, and returns that."""
    monkeypatch.chdir(tmp_path)
    graph = nx.relabel_nodes(nx.karate_club_graph(), {0: "$a_$", 1: "=SUM(A1)", 2: "<b>"})
    nx.to_pandas_edgelist(graph).to_csv("edges.csv", index=False)
    shift = files.read_graph("edges.csv")
    signal = shift.band(3).vectors @ [1, -2, 3]
    files.write_signal("signal.csv", shift, signal)
    assert run("plan edges.csv --bandwidth 3 --budget 5 -o plan.csv") == 0
    assert run("sample edges.csv signal.csv plan.csv -o samples.csv") == 0
    return signal


def run(command):
    return main(command.split())


@pytest.mark.parametrize(
    "recovery", ["--bandwidth 3", "--sparsity 3", "--bandwidth 3 --noise signal"]
)
@pytest.mark.parametrize(
    "design",
    [
        "",
        "--max-power 2 --noise signal --noise observation=0.1",
        "--single-node",
        "--single-node --basis chebyshev",
    ],
)
def test_plan_sample_recover(x, design, recovery, capsys, tmp_path):
    assert run(f"plan edges.csv --bandwidth 3 --budget 8 {design} -o plan.csv") == 0
    assert run("sample edges.csv signal.csv plan.csv -o samples.csv") == 0
    assert run(f"recover edges.csv samples.csv {recovery}") == 0
    out, err = capsys.readouterr()
    (tmp_path / "out.csv").write_text(out)
    assert_allclose(files.read_signal("out.csv"), x, atol=1e-9)
    assert "error bound" in err and "residual" in err


def test_the_plot(x, tmp_path):
    assert run("recover edges.csv samples.csv --bandwidth 3 --plot a.png") == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("default")
def test_the_wrong_kind_of_shift_is_noticed(x, capsys):
    assert run("recover edges.csv samples.csv --bandwidth 3 --kind laplacian") == 0
    assert "warning: The samples do not fit" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("plan missing.csv --bandwidth 3 --budget 5", "missing.csv: No such file"),
        ("plan . --bandwidth 3 --budget 5", "directory"),
        ("plan edges.csv --bandwidth 99 --budget 99", "from 1 to 34"),
        ("plan edges.csv --bandwidth 3 --budget 2 --single-node", "Too few samples"),
        ("plan edges.csv --bandwidth 3 --budget 5 --max-power 1000000000", "100,000"),
        ("plan edges.csv --bandwidth 3 --budget 5 --max-power 500", "overflow"),
        ("plan edges.csv --bandwidth 3 --budget 5 --basis chebyshev", "--single-node"),
        ("plan edges.csv --bandwidth 3 --budget 5 --noise pink", "noise model"),
        ("plan edges.csv --bandwidth 3 --budget 5 --directed", "diagonalised"),
        ("plan edges.csv --bandwidth 3 --budget 5 -o ./edges.csv", "would overwrite"),
        ("sample edges.csv signal.csv plan.csv -o link.csv", "would overwrite"),
        ("recover edges.csv samples.csv --bandwidth 6 -o new.csv", "Too few samples"),
        ("recover edges.csv samples.csv --bandwidth 3 -o new.csv --plot no/a.png", "folder"),
        ("recover edges.csv samples.csv --bandwidth 3 -o new.csv --plot a.doc", "not supported"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(x, command, message, capsys, tmp_path):
    (tmp_path / "link.csv").hardlink_to("signal.csv")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert run(command) == 2
    out, err = capsys.readouterr()
    assert message in err and not out
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_directed_graph(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nx.write_edgelist(nx.cycle_graph(5, nx.DiGraph), "edges.txt", data=False)
    wave = np.cos(2 * np.pi * np.arange(5) / 5)
    files.write_signal("x.csv", files.read_graph("edges.txt"), wave)
    assert run("plan edges.txt --directed --bandwidth 3 --budget 3 --single-node -o p.csv") == 0
    assert run("sample edges.txt x.csv p.csv --directed -o s.csv") == 0
    assert run("recover edges.txt s.csv --directed --bandwidth 3 -o found.csv") == 0
    assert_allclose(files.read_signal("found.csv"), wave)
    assert run("recover edges.txt s.csv --directed --bandwidth 2") == 2
    assert "conjugate" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "shown"), [("--version", gsp.__version__), ("recover --help", "examples:")]
)
def test_help_and_version(command, shown, capsys):
    with pytest.raises(SystemExit, match="0"):
        run(command)
    assert shown in capsys.readouterr().out


def test_labels_stay_text():
    figure = Figure()
    plots.draw_signal(ax := figure.subplots(), gsp.Shift(nx.path_graph([r"$\bad{$", "b"])), [1, 2])
    figure.draw_without_rendering()  # would raise if the label were parsed as a formula
    assert ax.texts[0].get_text() == r"$\bad{$"
    assert (quoted("$a_<b>"), quoted("a`b")) == ("`$a_<b>`", "`` a`b ``")


@pytest.mark.skipif(not Path("/dev/fd").exists(), reason="needs /dev/fd")
@pytest.mark.parametrize("alias", [False, True])
def test_writing_to_an_open_stream_keeps_what_it_holds(x, tmp_path, alias):
    (tmp_path / "log").write_text("earlier\n")
    with open("log", "a") as log:
        (tmp_path / "stdout").symlink_to(f"/dev/fd/{log.fileno()}")
        target = "stdout" if alias else f"/dev/fd/{log.fileno()}"
        assert run(f"plan edges.csv --bandwidth 3 --budget 5 -o {target}") == 0
    assert (tmp_path / "log").read_text() == "earlier\n" + (tmp_path / "plan.csv").read_text()


@pytest.mark.parametrize(
    ("options", "noise"),
    [
        ("", gsp.ObservationNoise(1)),
        ("--noise signal=3", gsp.SignalNoise(3)),
        ("--noise signal --noise observation=50", gsp.SignalNoise(1) + gsp.ObservationNoise(50)),
    ],
)
def test_plans_are_those_of_the_library(x, options, noise, capsys):
    band = files.read_graph("edges.csv").band(3)
    best = gsp.aggregation(gsp.rank_nodes(band, 4, noise).index[0], 4)
    for style, plan in {
        "--single-node": best,
        "--max-power 1": gsp.best_plan(band, 4, noise, 1),
    }.items():
        assert run(f"plan edges.csv --bandwidth 3 --budget 4 {style} {options} -o new.csv") == 0
        assert files.read_plan("new.csv") == plan
        assert f"error: {gsp.expected_error(band, plan, noise):.3g}," in capsys.readouterr().err


def test_recovery_weighs_the_samples_by_the_noise_and_its_variances(x, rng):
    shift, plan, samples = files.read_graph("edges.csv"), gsp.aggregation("5", 6), rng.random(6)
    files.write_samples("noisy.csv", shift, plan, samples)
    options = "--noise signal=0.01 --noise observation=7"
    assert run(f"recover edges.csv noisy.csv --bandwidth 3 {options} -o found.csv") == 0
    noise = gsp.SignalNoise(0.01) + gsp.ObservationNoise(7)
    expected = gsp.recover(shift.band(3), plan, samples, noise).signal
    assert_allclose(files.read_signal("found.csv"), expected)
