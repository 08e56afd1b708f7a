"""What the data leave unsaid: verdicts from the posterior beside the prior."""

import math
from collections.abc import Iterator

import numpy as np

from ..compiled.functions import Array
from ..errors import some
from ..models.base import Verdict
from ..models.kernel import State, bulk_density, plug_of
from ..models.parameters import TINY, Parameter
from ..physics.fluids import reuss_bound
from ..problem import Problem
from ..problem.sample_properties import UNKNOWN_DENSITY
from ..sampling.diagnostics import ESS_BULK, MEDIAN, MOST_R_HAT, Q05, Q95, R_HAT, converged, worst
from ..sampling.run import Goal, Run
from ..vocabulary.columns import base_of
from ..vocabulary.standings import UNRESOLVED
from ..vocabulary.units import Mask
from ..vocabulary.wording import rounded

_PILED = 0.04
"""The gap from a bound to the 5 % point, in intervals: 0.033 for a half-normal, 0.056 for a uniform."""
_FILLS = 0.85
_CONFLICT = 3.0
_ENOUGH_STATES = 4


def _prior_widths(prior: Array, logarithmic: Mask) -> Array:
    ordered = np.sort(prior, axis=1)
    low, high = ordered[:, prior.shape[1] // 20], ordered[:, -1 - prior.shape[1] // 20]
    return np.where(logarithmic, np.log(high / low), high - low)


def width_ratios(prior: Array, q05: Array, q95: Array, linear: Mask | bool = False) -> Array:
    """Each quantity's 90 % interval over that of its prior draws; in logarithms for one that is positive."""
    with np.errstate(all="ignore"):
        logarithmic = (np.fmin.reduce(prior, axis=1) > 0) & (q05 > 0) & ~np.array(linear)
        return np.where(logarithmic, np.log(q95 / q05), q95 - q05) / _prior_widths(prior, logarithmic)


def prior_ratios(problem: Problem, run: Run) -> Array:
    prior, q05, q95 = problem.values(run.prior_rows), run.described[:, Q05], run.described[:, Q95]
    priors = [quantity.prior if isinstance(quantity, Parameter) else None for quantity in problem.quantities]
    linear = np.array([stated is not None and not stated.logarithmic for stated in priors])
    # Cracks make the prior of delta far wider than that of the delta that is sampled, which would flatter the
    # data.
    names = {quantity.name: n for n, quantity in enumerate(problem.quantities)}
    sampled = [names.get(name + "_top", names.get(name + "_drys", n)) for name, n in names.items()]
    return np.fmax(width_ratios(prior, q05, q95, linear), width_ratios(prior[sampled], q05, q95, linear))


def sampling_verdicts(problem: Problem, run: Run, goal: Goal) -> Iterator[Verdict]:
    if not converged(described := goal.deciding(run.described), goal.ess):
        r_hat, ess = worst(described)
        slowest = problem.quantities[
            int(np.nan_to_num(run.described[:, ESS_BULK:].min(axis=1), nan=np.inf).argmin())
        ].name
        if r_hat > MOST_R_HAT:
            slowest = problem.quantities[int(np.nan_to_num(described[:, R_HAT]).argmax())].name
        yield Verdict(
            "not_converged",
            slowest,
            f"Not converged after {run.evaluations:,} evaluations: "
            f"R-hat {r_hat:.3f} (at most {MOST_R_HAT} wanted), "
            f"ESS {ess:.0f} ({goal.ess:.0f} wanted), worst for {slowest}. Do not use these numbers. "
            "Raise `sampler.max_evaluations`, or mend any misfit named here.",
        )
    elif run.cut_short:
        text = (
            "The budget ended the warm-up early, so a tail may be missing. Raise `sampler.max_evaluations`."
        )
        yield Verdict("not_converged", "", text)
    elif not run.confirmed:
        yield Verdict(
            "several_solutions",
            "",
            "Independent searches ended at different solutions, so one may be missing here. "
            "Compare another seed.",
        )


def prior_verdicts(problem: Problem, run: Run, ratios: Array) -> Iterator[Verdict]:
    for quantity, described, ratio in zip(
        problem.quantities, run.described.tolist(), ratios.tolist(), strict=True
    ):
        name = quantity.name
        sampled = isinstance(quantity, Parameter) and quantity.prior is not None and not quantity.prior.fixed
        is_answer = name in problem.model.headline or (sampled and not quantity.nuisance)  # type: ignore[attr-defined]
        against: list[Verdict] = []
        # A posterior that fills its prior reaches both bounds, which says nothing more.
        if sampled and not (quantity.prior.bounded and ratio > _FILLS):  # type: ignore[attr-defined]
            assert isinstance(quantity, Parameter)
            against += _against_prior(quantity, described[Q05], described[MEDIAN], described[Q95])
        # What the data have dragged far out of its prior is not mostly prior, however wide it stays.
        if is_answer and ratio > UNRESOLVED and all(each.kind != "prior_conflict" for each in against):
            text = (
                f"{name} is poorly constrained: its interval is {100 * ratio:.0f} % as wide as its prior's."
            )
            yield Verdict("unresolved", name, text)
        yield from against


def _against_prior(parameter: Parameter, q05: float, median: float, q95: float) -> Iterator[Verdict]:
    prior, name = parameter.prior, parameter.name
    assert prior
    scale = math.log if prior.logarithmic else float
    low, high = (
        (max(prior.first, parameter.low), min(prior.second, parameter.high))
        if prior.bounded
        else (parameter.low, parameter.high)
    )
    for bound, nearest, side in ((low, q05, "lower"), (high, q95, "upper")):
        reachable = math.isfinite(bound) and (bound > TINY or not prior.logarithmic)
        if reachable and abs(scale(nearest) - scale(bound)) < _PILED * (scale(q95) - scale(q05)):
            advice = (
                ""
                if bound in (parameter.low, parameter.high)
                else " If the bound is not physical, widen the prior."
            )
            shown = 0 if bound == TINY else bound
            yield Verdict(
                "at_bound",
                name,
                f"{name} is piled against its {side} bound, {shown:g}, which sets that end.{advice}",
            )
    is_error = name.startswith(("scatter_", "model_error", "static_error", "spectrum_roughness"))
    if not (prior.bounded or prior.parent or parameter.latent or is_error):
        distance = abs(scale(median) - scale(prior.first)) / prior.second
        if distance > _CONFLICT:
            yield Verdict(
                "prior_conflict",
                name,
                f"{name} is {rounded(median)}, {distance:.1f} standard deviations out in its prior, {prior}. "
                "Check the data's units, or widen the prior.",
            )


def design_verdicts(problem: Problem, run: Run) -> Iterator[Verdict]:
    states = len({problem.states[row][:4] for _, row in problem.points})
    if problem.model.fewest_states > 1 and "stress" in problem.model.varies and states < _ENOUGH_STATES:
        text = (
            f"{states} stress states are too few for a curve of four parameters. "
            "The priors shape this result."
        )
        yield Verdict("few_states", "", text)
    if problem.model.symmetry != "isotropic" and all(series.measured.on_axis for series in problem.series):
        text = (
            "It was measured along one axis only, which does not resolve anisotropy. "
            "Those parameters are mostly prior."
        )
        yield Verdict("one_direction", "", text)
    yield from _one_wave(problem)
    yield from _wall_of_n(problem, run)
    yield from _mineral_by_bound(problem)
    if any(
        parameter.name.endswith("density") and parameter.prior == UNKNOWN_DENSITY
        for parameter in problem.free
    ):
        text = (
            "Its density is not given, so 1.9 to 3.1 g/cm3 was allowed for. D, anisotropy and velocities "
            "do not depend on that; moduli, theta_c and phi_c0 are uncertain by a further fifth. Add a "
            "column `density`."
        )
        yield Verdict("no_density", "", text)
    if not problem.model.models_pores and any(state.saturated for state in problem.states):
        yield from _dry_frame(problem, run.prior_rows)


def _mineral_by_bound(problem: Problem) -> Iterator[Verdict]:
    """With one filling, a softer mineral in a stiffer frame fits as well. Only their limits narrow it."""
    is_inferred = any(parameter.name == "K_mineral" for parameter in problem.free)
    one_liquid = (
        all(state.saturated for state in problem.states)
        and len({state.saturated for state in problem.states}) == 1
    )
    if is_inferred and one_liquid and not (problem.experiment.has_static_data or problem.model.models_pores):
        text = (
            "K_mineral is not measured, however narrow its interval: with one fluid, only the prior and "
            "the need "
            "for a possible dry frame hold it. The dry moduli rest on it, so give `model.minerals` or "
            "`fluid.mineral_modulus` if you know them."
        )
        yield Verdict("unresolved", "K_mineral", text)


def _wall_of_n(problem: Problem, run: Run) -> Iterator[Verdict]:
    """A law that ends at zero effective stress allows no n that would put any row below it."""
    names = [quantity.name for quantity in problem.quantities]
    if problem.experiment.n is not None or "n" not in names:
        return
    state = min(
        (state for state in problem.states if state.pore_pressure),
        key=lambda state: min(state[:3]) / state.pore_pressure,
    )
    wall, (q05, q95) = min(state[:3]) / state.pore_pressure, run.described[names.index("n"), [Q05, Q95]]
    if wall - q95 < _PILED * (q95 - q05) and not np.all(problem.model.bears(run.prior_rows, State(-1.0))):
        text = (
            f"n is piled against {wall:.3g}, beyond which a row with a pore pressure of "
            f"{state.pore_pressure:g} "
            "MPa would be in tension, where this law ends. Exclude such rows, or use `closure: spectrum`."
        )
        yield Verdict("at_bound", "n", text)


def _one_wave(problem: Problem) -> Iterator[Verdict]:
    """One wave gives one modulus. The prior's ratio of the two then narrows both, which is no measurement."""
    families = {base_of(series.measured.name)[:2] for series in problem.series}
    if not problem.model.has_stiffness or problem.model.models_pores or families not in ({"vp"}, {"vs"}):
        return
    if families == {"vp"}:
        lacking, unmeasured = "shear", ["K", "mu", "C44", "C55", "C66", "gamma", "theta_c_mu"]
    else:
        lacking, unmeasured = "P", ["K", "C33", "epsilon", "delta", "theta_c", "phi_c0"]
    prefixes = tuple(name + "_" for name in unmeasured)
    names = [name for name in problem.model.headline if (name + "_").startswith(prefixes)]
    if names:
        yield Verdict("one_wave", "", f"No {lacking} wave was measured, so the prior sets {some(names)}.")
        yield from (Verdict("unresolved", name, f"{name} is unresolved.") for name in names)


def _dry_frame(problem: Problem, prior_rows: Array) -> Iterator[Verdict]:
    """A saturated rock is no softer than a suspension of its grains, and no stiffer than they are."""
    plug, vs = plug_of(prior_rows), problem.rows.get("vs")
    worst_share, found = 0.95, None
    for series, row in problem.points:
        measured, state = series.measured, problem.states[row]
        if (
            state.saturated
            and not measured.static
            and measured.quantity in ("C11", "C22", "C33", "P", "K")
            and measured.reading in ("value", "velocity")
        ):
            least = reuss_bound(plug.K_mineral, plug.K_fluid * state.saturated, plug.porosity)
            value, is_bulk = problem.rows.numbers[measured.name][row], measured.name == "K"
            if measured.name == "vp" and vs[row] > 0:
                value, is_bulk = math.sqrt(max(value**2 - 4 / 3 * vs[row] ** 2, 0)), True
            modulus = (
                bulk_density(plug, state) * value**2
                if measured.reading == "velocity"
                else np.full_like(least, value)
            )
            for broken, limit, words in (
                (modulus < least, least, "below that of a suspension of its grains"),
                ((modulus > plug.K_mineral) & is_bulk, plug.K_mineral, "above that of its mineral"),
            ):
                if broken.mean() > worst_share:
                    worst_share, place = broken.mean(), problem.describe_row(row)
                    found = Verdict(
                        "no_dry_frame",
                        measured.name,
                        f"No dry frame explains {measured.name}{f' at {place}' * bool(place)}: its "
                        f"{'bulk' if is_bulk else 'P-wave'} modulus, {np.median(modulus):.3g} GPa, "
                        f"is {words} "
                        f"({np.median(limit):.3g} GPa) for nearly any mineral in the prior. "
                        "Do not use the dry moduli. "
                        "Check the porosity, the fluid and the mineral, "
                        "and whether the plug was fully saturated.",
                    )
    if found:
        yield found
