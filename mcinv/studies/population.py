"""The distribution of a quantity over a formation, and what each sample gains from it.

Each sample's posterior, divided by its prior, is its likelihood for the quantity. So the
hierarchical posterior follows from the separate fits, with no further fit to the data.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..analysis.stored import Posterior, Stored
from ..compiled.functions import Array
from ..compiled.random import named_seed
from ..config.schema import Population
from ..errors import some, suggestion
from ..models import hierarchy
from ..posterior.likelihood import POINT, SERIES
from ..posterior.priors import COORDINATE, normal
from ..posterior.target import Target
from ..problem import Plan
from ..problem.plug import first_values
from ..sampling import native
from ..sampling.diagnostics import converged
from ..sampling.run import Goal
from ..vocabulary.columns import PROPERTIES
from ..vocabulary.wording import estimate
from .base import Findings, Row, Runs, all_converged, chosen_quantities, weighted_quantiles, with_draws

_FEWEST_MEMBERS = 3
_FEWEST_EFFECTIVE = 100
_MIXING_DRAWS = 200


class _Member(NamedTuple):
    name: str
    covariate: float
    values: Array
    """On the population's scale."""
    weights: Array
    """1 / prior density."""

    def packed(self, centre: float) -> Array:
        masses, edges = np.histogram(self.values, hierarchy.BINS, weights=self.weights)
        return np.array(
            [self.covariate - centre, (edges[0] + edges[1]) / 2, edges[1] - edges[0], *masses / masses.sum()]
        )


class _Scale(NamedTuple):
    logarithmic: bool
    prior: Array

    def back(self, values: Array) -> Array:
        return np.exp(values) if self.logarithmic else values


def _member(posterior: Posterior, name: str, scale: _Scale, trend: str | None) -> _Member:
    problem, values = posterior.problem, posterior.draws[name].ravel()
    values = np.log(values) if scale.logarithmic else values
    prior = next((p.prior for p in problem.free if p.name == name), None)
    if prior and not prior.parent and prior.logarithmic == scale.logarithmic:
        start, spread = prior.placement
        density = np.ones(len(values)) if prior.bounded else stats.norm.pdf(values, start, spread)
    else:
        grid = np.linspace(values.min(), values.max(), 50)
        density = np.interp(values, grid, stats.gaussian_kde(scale.prior)(grid))
    covariate = first_values(problem.rows).get(trend, math.nan) if trend else 0.0
    return _Member(problem.name, covariate, values, 1 / np.maximum(density, 1e-3 * density.max()))


def _fit(members: list[_Member], centre: float, scale: _Scale, seed: int) -> tuple[Array, bool]:
    """Draws of the mean, the spread and the trend."""
    width, reach = float(scale.prior.std()), float(np.std([member.covariate for member in members]))
    coordinates = [
        normal(float(scale.prior.mean()), width).coordinate(hierarchy.ROW.mean, -1, -math.inf, math.inf),
        normal(0, width / 2).coordinate(hierarchy.ROW.spread, -1, 0, math.inf),
    ]
    coordinates += (
        [normal(0, width / 2 / reach).coordinate(hierarchy.ROW.trend, -1, -math.inf, math.inf)]
        if reach
        else []
    )
    design = np.concatenate([member.packed(centre) for member in members])
    target = Target(
        hierarchy.address(),
        design,
        1,
        np.zeros(3),
        np.array(coordinates, COORDINATE),
        np.zeros(0, SERIES),
        np.zeros(0, POINT),
        0.0,
    )
    run = native.sample(target, Goal(), named_seed(seed, "population"), lambda rows: rows)
    return run.values.reshape(3, -1), converged(run.described, Goal().ess)


def _pooled(member: _Member, centre: float, population: Array, scale: _Scale) -> Row:
    packed, (mean, spread, trend) = (
        member.packed(centre),
        population[:, :: population.shape[1] // _MIXING_DRAWS],
    )
    grid = packed[1] + packed[2] * np.arange(-0.5, hierarchy.BINS, 0.5)
    log_density = stats.norm.logpdf(grid[:, None], mean + trend * packed[0], np.hypot(spread, packed[2] / 2))
    pull = np.exp(log_density - hierarchy.member_likelihood((mean, spread, trend), packed)).mean(axis=1)
    weights, values = member.weights * np.interp(member.values, grid, pull), scale.back(member.values)
    alone = {f"own_{key}": value for key, value in weighted_quantiles(values, np.ones(len(values))).items()}
    few = weights.sum() ** 2 / (weights @ weights) < _FEWEST_EFFECTIVE
    return {**alone, **weighted_quantiles(values, weights), "note": "rests on few draws" * bool(few)}


def _one_quantity(stored: Stored, name: str, trend: str | None, findings: Findings) -> None:
    usable = [n for n, status in enumerate(stored.file.read("diagnostics/status")) if status == "ok"]
    origin, unit = stored.plan.origin, stored.file.quantities[name][0]
    posteriors = (
        posterior for posterior in map(stored.posterior, usable) if np.ptp(posterior.draws.get(name, 0)) > 0
    )
    members, scale = [], None
    for posterior in posteriors:
        if scale is None:
            prior = posterior.prior(20_000)[name]
            prior, stated = (
                prior[np.isfinite(prior)],
                next((p.prior for p in posterior.problem.free if p.name == name), None),
            )
            logarithmic = bool(prior.min() > 0) and (stated is None or stated.logarithmic)
            scale = _Scale(logarithmic, np.log(prior) if logarithmic else prior)
        if math.isfinite((member := _member(posterior, name, scale, trend)).covariate):
            members.append(member)
    if scale is None or len(members) < _FEWEST_MEMBERS:
        raise origin.error(
            "study.population",
            f"a population needs {_FEWEST_MEMBERS} converged samples in which {name} is "
            f"free{f' and {trend} is given' * bool(trend)}.",
        )
    centre = float(np.mean([member.covariate for member in members]))
    population, done = _fit(members, centre, scale, stored.plan.config.sampler.seed)
    findings.complete &= done
    even, of = np.ones(population.shape[1]), "ln " * scale.logarithmic + name
    described = {f"typical {name}": scale.back(population[0]), f"spread of {of}": population[1]} | (
        {f"d {of} / d {trend}": population[2]} if trend else {}
    )
    findings.tables["population"] += [
        {"quantity": label, **weighted_quantiles(values, even)} for label, values in described.items()
    ]
    findings.tables["pooled"] += [
        {
            "sample": m.name,
            "quantity": name,
            **({trend: m.covariate} if trend else {}),
            **_pooled(m, centre, population, scale),
        }
        for m in members
    ]
    rng, covariates = np.random.default_rng(0), [member.covariate for member in members]
    for x in np.linspace(min(covariates), max(covariates), 21).tolist():
        new = population[0] + population[2] * (x - centre) + population[1] * rng.standard_normal(len(even))
        findings.tables["plot_band"].append(
            {"quantity": name, "x": x, **weighted_quantiles(scale.back(new), even)}
        )
    middle, width = float(population[0].mean()), math.sqrt(population[0].var() + np.mean(population[1] ** 2))
    pasted = (
        f"lognormal: {{median: {math.exp(middle):.4g}, sigma: {width:.3g}}}"
        if scale.logarithmic
        else f"normal: {{mean: {middle:.4g}, sd: {width:.3g}}}"
    )
    low, median, high = np.quantile(scale.back(population[0]), [0.05, 0.5, 0.95])
    shown = estimate(low, median, high, unit)
    findings.statements.append(
        f"Over {len(members)} samples the typical {name} is "
        f"{shown}{f', at {trend} {centre:.3g}' * bool(trend)}."
    )
    if name in stored.plan.examples[0].stored_rows:
        findings.statements.append(
            f"For a new plug{f' of that {trend}' * bool(trend)}, paste under `priors`:\n  {name}: "
            f"{{{pasted}}}"
        )
    else:
        findings.statements.append(
            f"A new plug's {name} is {{{pasted}}}. It is derived in this model, so it takes no prior."
        )
    if left_out := sorted({*stored.file.names} - {member.name for member in members}):
        findings.statements.append(
            f"Left out of that, as not converged or lacking {trend or name}: {some(left_out, 12)}."
        )


def pool(plan: Plan, options: Population, runs: Runs) -> Findings:
    names = chosen_quantities(
        plan, options.quantities or plan.examples[0].model.headline[:1], "study.population.quantities"
    )
    known = [name for name in plan.table.rows.numbers if name in PROPERTIES]
    if options.trend and (
        options.trend not in known or not np.nanstd(plan.table.rows.numbers[options.trend]) > 1e-12
    ):
        raise plan.origin.error(
            "study.population.trend",
            f"no column '{options.trend}' varies between samples. {suggestion(options.trend, known)}",
        )
    stored = runs("fit", with_draws(plan))
    findings = Findings(
        "population", {"population": [], "pooled": [], "plot_band": []}, [], all_converged(stored)
    )
    for name in names:
        _one_quantity(stored, name, options.trend, findings)
    return findings
