"""`gsp plan`, `sample` and `recover`: read the files, call the library, write the result."""

import argparse
import io
import sys
import warnings
from pathlib import Path

import numpy as np

import gsp
from gsp import files
from gsp._numerics import tolerances as tol
from gsp._numerics.checks import one_of
from gsp.files._output import write_whole

_NOISES = {
    "observation": gsp.ObservationNoise,
    "signal": gsp.SignalNoise,
    "frequency": gsp.FrequencyNoise,
}


def plan(options: argparse.Namespace) -> None:
    if options.basis != "power" and not options.single_node:
        raise ValueError("--basis chebyshev goes with --single-node.")
    _check_outputs([options.output], [options.edges])
    noise = _noise(options.noise or ["observation"])
    shift = files.read_graph(options.edges, options.kind, options.directed)
    band = shift.band(options.bandwidth)
    if options.single_node:
        best = gsp.rank_nodes(band, options.budget, noise, basis=options.basis).index[0]
        chosen = gsp.aggregation(best, options.budget, basis=options.basis)
    else:
        chosen = gsp.best_plan(band, options.budget, noise, options.max_power or 0)
    gsp.recover(band, chosen, np.zeros(len(chosen)))  # warns or refuses now, as it would later
    files.write_plan(options.output or sys.stdout, shift, chosen)
    _note(f"expected squared error: {gsp.expected_error(band, chosen, noise):.3g}, under {noise}")


def sample(options: argparse.Namespace) -> None:
    _check_outputs([options.output], [options.edges, options.signal, options.plan])
    shift = files.read_graph(options.edges, options.kind, options.directed)
    x, chosen = files.read_signal(options.signal, shift), files.read_plan(options.plan, shift)
    files.write_samples(options.output or sys.stdout, shift, chosen, gsp.sample(shift, x, chosen))


def recover(options: argparse.Namespace) -> None:
    _check_outputs([options.output, options.plot], [options.edges, options.samples])
    noise = _noise(options.noise) if options.noise else None
    shift = files.read_graph(options.edges, options.kind, options.directed)
    chosen, samples = files.read_samples(options.samples, shift)
    if options.bandwidth is None:
        if not all("=" in name for name in options.noise or []):
            _note("--sparsity judges the fit by the variance, taken as 1. Give it: MODEL=VARIANCE.")
        estimate = gsp.identify(shift, chosen, samples, options.sparsity, noise=noise)
        _note(f"frequencies: {', '.join(map(str, estimate.support)) or 'none'}")
    else:
        estimate = gsp.recover(shift.band(options.bandwidth), chosen, samples, noise)
    if np.iscomplexobj(estimate.signal):
        raise ValueError(
            "The band holds a complex frequency without its conjugate, so no real signal fits. "
            "Take one frequency more or fewer."
        )

    if options.plot:
        write_whole(options.plot, _picture(shift, estimate, chosen, options.plot.suffix[1:]))
    files.write_signal(options.output or sys.stdout, shift, estimate.signal)
    _note(f"error bound: {estimate.error_bound:.1e} (relative, from rounding alone)")
    _note(f"residual: {estimate.residual:.1e} (relative misfit of the samples)")
    if len(set(chosen)) <= len(estimate.support):
        _note("Any signal fits so few samples. Take more to test whether yours is in the band.")
    elif noise is None and estimate.residual > max(tol.ACCURACY, estimate.error_bound):
        warnings.warn(
            "The samples do not fit the band exactly, so the true error can be far above the "
            "bound. Check --kind and the bandwidth, or name the --noise.",
            stacklevel=1,
        )


def _note(message: str) -> None:
    print(message, file=sys.stderr)


def _noise(specifications: list[str]) -> gsp.Noise:
    models = []
    for specification in specifications:
        name, _, variance = specification.partition("=")
        one_of(name, "noise model", _NOISES)
        models.append(_NOISES[name](variance or 1.0))
    return sum(models[1:], start=models[0])


def _check_outputs(outputs: list[Path | None], inputs: list[Path]) -> None:
    """Refuse before any work, so that no file is lost and none is written without the other."""
    taken = list(inputs)
    for output in filter(None, outputs):
        for other in taken:
            linked = output.exists() and other.exists() and output.samefile(other)
            if linked or output.resolve() == other.resolve():
                raise ValueError(f"Writing {output} would overwrite {other}. Choose another name.")
        if output.is_dir() or not output.resolve().parent.is_dir():
            raise ValueError(f"Cannot write {output}: it is a folder, or its folder is missing.")
        taken.append(output)


def _picture(shift: gsp.Shift, estimate: gsp.Estimate, chosen: gsp.Plan, kind: str) -> bytes:
    from matplotlib.figure import Figure

    from gsp import plots

    plots.use_style()
    figure, buffer = Figure(figsize=(7.5, 5.5)), io.BytesIO()
    ax = figure.subplots()
    figure.colorbar(plots.draw_signal(ax, shift, estimate.signal, chosen.nodes), label="Value")
    ax.set_title("Recovered signal (sampled nodes are ringed)")
    figure.savefig(buffer, format=kind.lower() or "png", dpi=150)
    return buffer.getvalue()
