"""The distribution of a quantity over a formation, and what each sample gains from it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..answers.conditions import Conditions, parse_conditions
from ..answers.quantities import unit_for, values_of
from ..answers.response import Responder
from ..answers.stored import Posterior, Stored
from ..compiled.functions import Array
from ..config import schema
from ..errors import InputError, some, suggestion
from ..posterior.priors import Prior
from ..problem import Plan
from ..problem.sample_properties import first_values
from ..tables.rows import varies_in_sample
from ..vocabulary.columns import PROPERTIES, SHIFTS, unit_of
from ..vocabulary.wording import estimate
from .base import Findings, Row, Runs, all_converged, chosen_quantities, weighted_quantiles, with_draws
from .hierarchy import Member, Population, fit_population
from .new_plug import Regression

_FEWEST_MEMBERS = 3
_FEWEST_EFFECTIVE = 100
_PRIOR_DRAWS = 20_000
_CONFOUNDED = 0.8
"""With this correlation between two properties, the variance of their trends nearly triples."""


@dataclass
class _Subject:
    """A quantity of the fit; or with `at`, one that is predicted."""

    stored: Stored
    name: str
    at: Conditions | None
    trends: list[str]

    @property
    def label(self) -> str:
        state = [
            f"{name} {value:g} {unit_of(name)}".removesuffix(" 1").strip()
            for name, value in (self.at or {}).items()
        ]
        return self.name + f" at {', '.join(state)}".replace("at pressure", "at") * bool(state)

    @property
    def unit(self) -> str:
        return unit_for(self.name) if self.at else self.stored.file.quantities[self.name][0]

    def draws(self, posterior: Posterior) -> Array:
        if not self.at:
            return np.ravel(posterior.draws.get(self.name, 0.0))
        responder = Responder(posterior.problem, posterior.rows(), self.stored.plan.fluid_stiffens)
        return _finite(values_of(posterior, responder, self.name, [self.at])[0])

    def stated_prior(self, posterior: Posterior) -> Prior | None:
        return next((p.prior for p in posterior.problem.free if p.name == self.name and not self.at), None)

    def start_from(self, posterior: Posterior) -> None:
        """Takes the prior, and so the scale, from the first member."""
        prior, stated = posterior.prior(_PRIOR_DRAWS), self.stated_prior(posterior)
        # With no data, and so no model error to condition on.
        bare = posterior.problem.without_model_error()
        values = _finite(self.draws(posterior._replace(problem=bare, draws=prior)))
        self.logarithmic = bool(values.min() > 0) and (stated is None or stated.logarithmic)
        self.prior = np.log(values) if self.logarithmic else values

    def back(self, values: Array) -> Array:
        # Among few plugs, a trend has very long tails.
        with np.errstate(over="ignore"):
            return np.exp(values) if self.logarithmic else values

    def is_at_limit(self, index: int) -> bool:
        """Whether the search for the describing law, and not the data, set this sample's value."""
        verdicts = {verdict[:2] for verdict in self.stored.file.verdicts(index)}
        return not self.at and {("no_bend", ""), ("unresolved", self.name)} <= verdicts

    def members(self) -> Iterator[Member]:
        for index in self.stored.usable:
            posterior = self.stored.posterior(index)
            known, values = first_values(posterior.problem.rows), self.draws(posterior)
            if not (known.keys() >= {*self.trends} and len(values) and np.ptp(values) > 0):
                continue
            if self.is_at_limit(index):
                continue
            if not hasattr(self, "prior"):
                self.start_from(posterior)
            values, prior = (
                np.log(values[values > 0]) if self.logarithmic else values,
                self.stated_prior(posterior),
            )
            if prior and not prior.parent and prior.logarithmic == self.logarithmic:
                density = np.ones(len(values)) if prior.bounded else stats.norm.pdf(values, *prior.placement)
            else:
                grid = np.linspace(values.min(), values.max(), 50)
                density = np.interp(values, grid, stats.gaussian_kde(self.prior)(grid))
            covariates = np.array([known[name] for name in self.trends])
            yield Member(
                posterior.problem.name, covariates, values, 1 / np.maximum(density, 1e-3 * density.max())
            )


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def _quantiles(values: Array, prefix: str = "") -> Row:
    return {prefix + key: value for key, value in weighted_quantiles(values, np.ones(len(values))).items()}


def _add_tables(subject: _Subject, members: list[Member], population: Population, findings: Findings) -> None:
    label, trends, centre = subject.label, subject.trends, population.centre
    of = "ln " * subject.logarithmic + label
    described = {
        f"typical {label}": subject.back(population.mean_at(centre)),
        f"spread of {of}": population.spread,
    }
    described |= {
        f"d {of} / d {trend}": slopes for trend, slopes in zip(trends, population.trends, strict=True)
    }
    if "porosity" in trends and subject.at:
        solid = np.where(np.array(trends) == "porosity", 0.0, centre)
        described[f"{label}, extrapolated to no porosity"] = subject.back(population.mean_at(solid))
    findings.tables["population"] += [
        {"quantity": name, **_quantiles(values)} for name, values in described.items()
    ]
    for member in members:
        weights, values = population.pooled_weights(member), subject.back(member.values)
        findings.tables["pooled"].append(
            {
                "sample": member.name,
                "quantity": label,
                **dict(zip(trends, member.covariates.tolist(), strict=True)),
                **_quantiles(values, "own_"),
                **weighted_quantiles(values, weights),
                "note": "rests on few draws"
                * bool(weights.sum() ** 2 / (weights @ weights) < _FEWEST_EFFECTIVE),
            }
        )
    scatter = population.spread * np.random.default_rng(0).standard_normal(len(population.spread))
    for n, trend in enumerate(trends or [""]):
        covariates, slope = (
            ([member.covariates[n] for member in members], np.median(population.trends[n]))
            if trend
            else ([0.0], 0.0)
        )
        for x in np.linspace(min(covariates), max(covariates), 21).tolist():
            new = subject.back(population.mean_at(np.where(np.arange(len(centre)) == n, x, centre)) + scatter)
            findings.tables["plot_band"].append(
                {
                    "quantity": label,
                    "trend": trend,
                    "x": x,
                    "slope": float(slope),
                    "logarithmic": subject.logarithmic,
                    **_quantiles(new),
                }
            )


def _statements(subject: _Subject, members: list[Member], population: Population) -> Iterator[str]:
    name, trends, mean = subject.label, subject.trends, population.mean_at(population.centre)
    middle, width = float(mean.mean()), math.sqrt(mean.var() + np.mean(population.spread**2))
    pasted = (
        f"lognormal: {{median: {math.exp(middle):.4g}, sigma: {width:.3g}}}"
        if subject.logarithmic
        else f"normal: {{mean: {middle:.4g}, sd: {width:.3g}}}"
    )
    low, median, high = np.quantile(subject.back(mean), [0.05, 0.5, 0.95])
    place = ", ".join(f"{trend} {value:.3g}" for trend, value in zip(trends, population.centre, strict=True))
    shown = estimate(low, median, high, subject.unit) + f", at {place}" * bool(trends)
    yield f"Over {len(members)} samples the typical {name} is {shown}."
    if name in subject.stored.plan.examples[0].stored_rows:
        like = f" of that {' and '.join(trends)}" * bool(trends)
        yield f"For a new plug{like}, paste under `priors`:\n  {name}: {{{pasted}}}"
    else:
        yield f"A new plug's {name} is {{{pasted}}}. It is derived in this model, so it takes no prior."
    columns = zip(trends, np.array([member.covariates for member in members]).T, strict=True)
    for (a, x), (b, y) in itertools.combinations(columns, 2):
        if abs(correlation := np.corrcoef(x, y)[0, 1]) > _CONFOUNDED:
            yield f"{a} and {b} correlate by {correlation:.2f}, so their trends are hard to tell apart."
    file = subject.stored.file
    if at_limit := [sample for index, sample in enumerate(file.names) if subject.is_at_limit(index)]:
        yield (
            f"Left out of that, as their curves do not measure {name} (`no_bend`): {some(at_limit, 12)}. "
            "Theirs may lie beyond the others'."
        )
    usable = {file.names[index] for index in subject.stored.usable}
    if left_out := sorted(usable - {*at_limit} - {member.name for member in members}):
        yield f"Left out of that, as lacking {' or '.join(trends) or name}: {some(left_out, 12)}."


def _check_trends(plan: Plan, trends: list[str]) -> None:
    rows, key = plan.table.rows, "study.population.trend"
    known = [name for name in rows.numbers if name in (*PROPERTIES, *SHIFTS, "saturation")]
    for name in trends:
        if name not in known or not np.nanstd(rows.numbers[name]) > 1e-12:
            raise plan.origin.error(
                key, f"no column '{name}' varies between samples. {suggestion(name, known)}"
            )
        if name == "saturation" and varies_in_sample(rows.numbers[name], plan.table.sample):
            raise plan.origin.error(
                key, "saturation varies within a sample. Add `group_by: [saturation]` under `data`."
            )


def _state(plan: Plan, options: schema.Population) -> Conditions | None:
    if not options.at:
        return None
    try:
        (state,) = parse_conditions(options.at)
    except InputError as error:
        raise plan.origin.error("study.population.at", str(error)) from None
    if not options.quantities:
        raise plan.origin.error(
            "study.population.at", "name what to predict there, as in `quantities: [vp]`."
        )
    return state


def _of_predictions(members: list[Member]) -> Population:
    """A prediction is uncertain by priors that all plugs share, which must not be taken for their noise."""
    count = max(len(member.values) for member in members)
    regression = Regression(np.array([member.covariates for member in members]), count)
    values = np.array([np.resize(member.values, count) for member in members])
    return Population(regression.population(values), regression.centre, True)


def pool(plan: Plan, options: schema.Population, runs: Runs) -> Findings:
    at, trends, names = (
        _state(plan, options),
        list(dict.fromkeys(options.trend)),
        options.quantities or plan.examples[0].model.headline[:1],
    )
    fitted_names = {quantity.name for quantity in plan.quantities}
    # What a fit gives at its reference pressure can be predicted at any other.
    predicted = [name for name in names if at and (name not in fitted_names or unit_for(name))]
    chosen_quantities(plan, [name for name in names if name not in predicted], "study.population.quantities")
    if at and not predicted:
        raise plan.origin.error("study.population.at", "none of the quantities depends on this. Remove it.")
    _check_trends(plan, trends)
    stored = runs("fit", with_draws(plan))
    findings = Findings(
        "population", {"population": [], "pooled": [], "plot_band": []}, [], all_converged(stored)
    )
    for name in names:
        subject = _Subject(stored, name, at if name in predicted else None, trends)
        members, fewest = list(subject.members()), _FEWEST_MEMBERS + max(len(trends) - 1, 0)
        if len(members) < fewest or not np.ptp([member.covariates for member in members], axis=0).all():
            raise plan.origin.error(
                "study.population",
                f"a population needs {fewest} converged samples in which {name} is free, and not held "
                "at a limit"
                + f", and which differ in {' and '.join(trends)}" * bool(trends)
                + "."
                + f" Some are {stored.left_out()}." * bool(stored.left_out()),
            )
        if subject.at:
            population = _of_predictions(members)
        else:
            population = fit_population(members, subject.prior, plan.config.sampler.seed)
        findings.complete &= population.converged
        _add_tables(subject, members, population, findings)
        findings.statements += _statements(subject, members, population)
    if left_out := stored.left_out():
        findings.statements.append(
            f"These samples are {left_out}. `mcinv summary "
            f"{stored.file.path.parent.name}/{stored.file.path.name}` says what to do about each."
        )
    return findings
