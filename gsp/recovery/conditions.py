"""Whether the paper's two propositions hold for a plan, and if not, why."""

from dataclasses import dataclass

import numpy as np

from gsp._numerics import tolerances as tol
from gsp._numerics.arrays import Array
from gsp._numerics.checks import listed, whole
from gsp.plans import Plan, as_plan
from gsp.recovery._system import System
from gsp.sampling._basis import basis_of
from gsp.shift import Band, Shift
from gsp.shift._band import (
    frequency_name,
    require_band,
    whole_band,
)
from gsp.shift._shift import require_shift


@dataclass(frozen=True)
class Conditions:
    """The answer of `check_recovery` or `check_identification`. True if all conditions hold.

    Attributes
    ----------
    failures
        A message for each kind of failure: ``"count"`` (too few samples), ``"blind"``,
        ``"repeated"``, ``"zero"`` (a shift erases a frequency), ``"rank"`` or ``"pattern"``.
    """

    failures: dict[str, str]

    def __bool__(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        return " ".join(self.failures.values()) or "All conditions hold."


def check_recovery(band: Band, plan: Plan) -> Conditions:
    """Can `plan` recover every signal in the `band`, in exact arithmetic?

    For aggregation this is Proposition 1 with Remark 1: distinct eigenvalues, and no zero in
    the eigenvectors at the node. Any other plan needs a measurement matrix of rank K.

    Examples
    --------
    >>> import networkx as nx, gsp
    >>> band = gsp.Shift(nx.path_graph(3)).band(3)
    >>> bool(check_recovery(band, gsp.aggregation(0, 3)))
    True
    >>> list(check_recovery(band, gsp.aggregation(1, 3)).failures)
    ['blind']
    """
    require_band(band)
    plan = as_plan(plan)
    failures = _too_few(plan, len(band), f"recover {len(band)} frequencies") | unseen(band, plan)
    if not failures and progression(plan) is None and System.of(band, plan).error_bound >= 1:
        failures["rank"] = (
            f"The samples are linearly dependent, and do not determine all {len(band)} "
            "frequencies. Add or change samples; `best_plan` chooses good ones."
        )
    return Conditions(failures)


def check_identification(shift: Shift, plan: Plan, sparsity: int) -> Conditions:
    """Does Proposition 2 promise that `plan` identifies every signal of that `sparsity`?

    It needs 2K evenly spaced shifts at one node that sees all N frequencies, with all N
    eigenvalues distinct. The paper also rules out a zero eigenvalue, but that matters only
    when the first shift is not 0.
    """
    require_shift(shift)
    plan, size = as_plan(plan), len(shift.nodes)
    needed = min(2 * whole(sparsity, "sparsity", 1, size), size)
    failures = _too_few(plan, needed, f"identify {sparsity} unknown frequencies")
    if progression(plan) is None:
        failures["pattern"] = (
            "Proposition 2 covers evenly spaced shifts at one node only (from shift 0, in the "
            "Chebyshev basis). Use `aggregation`."
        )
    return Conditions(failures | unseen(whole_band(shift), plan))


def progression(plan: Plan) -> int | None:
    """The step, if the plan has the Vandermonde structure: evenly spaced shifts at one node."""
    shifts = np.sort(plan.shifts)
    steps = set(np.diff(shifts).tolist()) or {1}
    offset = plan.basis == "chebyshev" and shifts[0] > 0
    regular = len(set(plan.nodes)) == 1 and len(steps) == 1 and 0 not in steps and not offset
    return steps.pop() if regular else None


def _too_few(plan: Plan, needed: int, goal: str) -> dict[str, str]:
    count = len(set(plan))
    advice = f"Take at least {needed}."
    return {"count": f"Too few samples: {count} cannot {goal}. {advice}"} if count < needed else {}


def unseen(band: Band, plan: Plan) -> dict[str, str]:
    """The frequencies that the plan misses or confuses."""
    failures = {}
    nodes = list(dict.fromkeys(plan.nodes))
    entries = np.abs(band.vectors[band.shift.positions(nodes)]).max(axis=0)
    for k in np.flatnonzero(
        entries <= np.maximum(tol.BLIND * band.rounding.peak, band.rounding.drift)
    )[:1]:
        failures["blind"] = (
            f"Node{'s' * (len(nodes) > 1)} {listed(nodes)} cannot see {frequency_name(band, k)}: its "
            "eigenvector is zero there. Sample another node; `rank_nodes` lists the best ones."
        )
    sizes = np.abs(band.eigenvalues) / band.spectrum.radius
    if plan.basis == "power" and min(plan.shifts) > 0 and sizes.min() <= tol.TIE:
        failures["zero"] = (
            f"The first shift erases {frequency_name(band, int(sizes.argmin()))}. Start from shift 0."
        )
    step = progression(plan) or 1
    if len(nodes) == 1 and (pair := _closest(roots(band, plan, step), sizes, plan, step)):
        first, second = (frequency_name(band, k) for k in pair)
        when = f" at every {step} shifts" if step > 1 else ""
        failures["repeated"] = (
            f"The eigenvalues of {first} and {second} coincide{when}, so one node cannot tell "
            f"them apart. {'Use step=1, or sample' if step > 1 else 'Sample'} several nodes."
        )
    return failures


def roots(band: Band, plan: Plan, step: int) -> Array:
    """The eigenvalues as one `step` of the plan sees them, scaled into the unit disc."""
    basis, power = basis_of(band.shift, plan), np.array(step)
    return basis.values(band.eigenvalues, power) / basis.growth(band.spectrum, power)


def _closest(roots: Array, sizes: Array, plan: Plan, step: int) -> tuple[int, int] | None:
    """The first two `roots` that are equal but for rounding."""
    slopes = sizes ** (step - 1) if plan.basis == "power" else np.ones(len(sizes))
    for k in range(len(roots) - 1):
        equal = np.abs(roots[k + 1 :] - roots[k]) <= tol.TIE * slopes[k]
        if equal.any():
            return k, k + 1 + int(equal.argmax())
    return None


def explain(system: System) -> str:
    """Why rounding is a danger in this system, and what to try."""
    band, plan = system.band, system.plan
    conditions = check_recovery(band, plan)
    if not conditions:
        return str(conditions)
    entries = np.abs(band.vectors[system.positions]).max(axis=0)
    if entries.min() < tol.ACCURACY * band.rounding.peak:
        return (
            f"The problem is ill-conditioned: the plan is nearly blind to "
            f"{frequency_name(band, int(entries.argmin()))}, whose eigenvector is only {entries.min():.1e} "
            "there. Sample another node; `rank_nodes` lists the best ones."
        )
    if not any(plan.shifts):
        return "The problem is ill-conditioned. Sample more nodes; `best_plan` chooses good ones."
    if plan.basis == "chebyshev":
        return (
            "The problem is ill-conditioned: these rounds cannot resolve eigenvalues so close "
            "together. Take more rounds, or sample several nodes."
        )
    return (
        "The problem is ill-conditioned: powers of the eigenvalues are nearly dependent, and "
        f"each shift multiplies rounding errors by the largest |λ|, {band.spectrum.radius:.3g}. "
        "Try basis='chebyshev' with more rounds, fewer frequencies, or several nodes."
    )
