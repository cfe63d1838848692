"""The options of the `gsp` command, and its help."""

import argparse
from collections.abc import Callable
from pathlib import Path

import gsp
from gsp.cli import _commands
from gsp.compendium import _runner
from gsp.shift._graphs import KINDS

_PLAN = [
    "gsp plan edges.csv --bandwidth 4 --budget 8 -o plan.csv",
    "gsp plan edges.csv --bandwidth 8 --budget 64 --single-node --basis chebyshev",
]
_SAMPLE = ["gsp sample edges.csv signal.csv plan.csv -o samples.csv"]
_RECOVER = [
    "gsp recover edges.csv samples.csv --bandwidth 4 --plot recovered.png",
    "gsp recover edges.csv samples.csv --sparsity 3 --noise observation=1e-6",
]
_REPRODUCE = ["gsp reproduce --out results", "gsp reproduce --student --seed 7 --out class"]


def _examples(lines: list[str]) -> str:
    return "examples:\n" + "\n".join(f"  {line}" for line in lines)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="gsp",
        description="Plan the sampling of a graph signal, take the samples, and recover it.",
        epilog=_examples([_PLAN[0], _SAMPLE[0], _RECOVER[0], _REPRODUCE[0]]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"gsp {gsp.__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(
        run: Callable[[argparse.Namespace], int | None], summary: str, examples: list[str]
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            run.__name__,
            help=summary,
            description=summary,
            epilog=_examples(examples),
            formatter_class=top.formatter_class,
        )
        sub.set_defaults(run=run)
        return sub

    plan = _on_graph(command(_commands.plan, "choose which samples to take", _PLAN))
    plan.add_argument("--bandwidth", type=int, required=True, metavar="K", help="frequencies")
    plan.add_argument("--budget", type=int, required=True, metavar="M", help="samples")
    style = plan.add_mutually_exclusive_group()
    style.add_argument("--max-power", type=int, metavar="L", help="allow shifts up to L (0)")
    style.add_argument("--single-node", action="store_true", help="aggregate at the best node")
    plan.add_argument(
        "--basis", choices=["power", "chebyshev"], default="power", help="for --single-node (power)"
    )
    _add_noise(plan, "observation")

    sample = _on_graph(command(_commands.sample, "take a plan's samples of a signal", _SAMPLE))
    sample.add_argument("signal", type=Path, metavar="SIGNAL", help="columns node,value")
    sample.add_argument("plan", type=Path, metavar="PLAN", help="columns node,shift")

    recover = _on_graph(command(_commands.recover, "recover the signal from samples", _RECOVER))
    recover.add_argument("samples", type=Path, metavar="SAMPLES", help="columns node,shift,value")
    band = recover.add_mutually_exclusive_group(required=True)
    band.add_argument("--bandwidth", type=int, metavar="K", help="the first K frequencies")
    band.add_argument("--sparsity", type=int, metavar="K", help="at most K unknown frequencies")
    recover.add_argument("--plot", type=Path, metavar="FILE", help="draw the result: PNG, PDF, SVG")
    _add_noise(recover, "none")

    _runner.add_options(command(_runner.reproduce, "run the notebooks", _REPRODUCE))
    return top


def _on_graph(sub: argparse.ArgumentParser) -> argparse.ArgumentParser:
    add = sub.add_argument
    add("edges", type=Path, metavar="EDGES", help="an edge list, matrix or GraphML file")
    add("--kind", choices=KINDS, default="adjacency", help="the shift operator (adjacency)")
    add("--directed", action="store_true", help="values flow from source to target only")
    add("-o", "--output", type=Path, metavar="FILE", help="write here, not to standard output")
    return sub


def _add_noise(sub: argparse.ArgumentParser, default: str) -> None:
    sub.add_argument(
        "--noise",
        action="append",
        metavar="MODEL[=VARIANCE]",
        help=f"observation, signal or frequency, of variance 1 unless given; repeat to add "
        f"models ({default})",
    )
