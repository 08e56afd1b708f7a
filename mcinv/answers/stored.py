"""A stored result, with each sample's problem rebuilt from the file alone."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..compiled.random import named_seed, new_stream
from ..config.loading import Origin, validated
from ..errors import InputError, SampleError, some
from ..posterior import predictive
from ..posterior.prior_draws import possible_prior
from ..posterior.priors import log_density
from ..problem import Plan, Problem
from ..problem.user_models import model_of_result
from ..store.result_reader import ResultFile
from ..vocabulary.arguments import listed
from ..vocabulary.columns import Names
from ..vocabulary.standings import USE, Standing

if TYPE_CHECKING:
    import arviz


class Posterior(NamedTuple):
    problem: Problem
    draws: dict[str, Array]
    """(chain, draw), by name."""
    seed: int
    misfits: Mapping[str, str] = {}
    """The verdict on each point or series that one names, such as "vp at 30 MPa"."""
    standing: Standing = Standing(USE, "")

    def rows(self, most: int | None = None) -> Array:
        """Parameter rows of every draw, or of at most `most`, evenly spaced."""
        rows = self.problem.parameter_rows(self.draws)
        return np.ascontiguousarray(rows[:, :: -(-rows.shape[1] // most)]) if most else rows

    def rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(named_seed(self.seed, self.problem.name, purpose))

    def moments(self, rows: Array) -> predictive.Moments:
        return predictive.moments(self.problem.arrays, rows, self.problem.predict(rows))

    def prior_rows(self, count: int) -> Array:
        stream = new_stream(named_seed(self.seed, self.problem.name, "prior"))
        return self.problem.with_unseen(possible_prior(self.problem.target, stream, count).rows)

    def prior(self, count: int) -> dict[str, Array]:
        with np.errstate(all="ignore"):
            values = self.problem.values(self.prior_rows(count))
        return {quantity.name: draws for quantity, draws in zip(self.problem.quantities, values, strict=True)}


class Stored:
    def __init__(self, file: ResultFile) -> None:
        self.file = file

    @functools.cached_property
    def plan(self) -> Plan:
        origin, fingerprint = Origin(self.file.path), self.file.attributes.get("model_fingerprint")
        config = validated(self.file.described("config"), origin)
        return Plan(
            config,
            origin,
            self.file.table(),
            int(self.file.attributes["format_version"]),
            model_of_result(self.file.path, config.model.name, fingerprint) if fingerprint else None,
        )

    @functools.cached_property
    def fitted(self) -> list[int]:
        return np.flatnonzero(self.file.read("diagnostics/status") != "failed").tolist()

    @functools.cached_property
    def usable(self) -> list[int]:
        """Those that a study may pool.

        Before format 4 it was every converged one, and those results stand.
        """
        if self.file.is_older:
            return np.flatnonzero(self.file.read("diagnostics/status") == "ok").tolist()
        return [index for index, standing in enumerate(self.file.standings) if standing.is_usable]

    def left_out(self) -> str:
        """Names those that are not `usable`, if any."""
        usable, standings = {*self.usable}, self.file.standings
        names = [f"{name} ({standings[n].word})" for n, name in enumerate(self.file.names) if n not in usable]
        return f"left out by their standing: {some(names, 12)}" if names else ""

    def indices(self, names: Names = None) -> list[int]:
        """Those of the named samples, or of all that were fitted."""
        return self.fitted if names is None else [self.file.index(name) for name in listed(names)]

    def posterior(self, index: int) -> Posterior:
        try:
            if self.file.read("diagnostics/status", index) == "failed":
                raise SampleError(self.file.verdicts(index)[0][2].rstrip("."))
            problem, draws = self.plan.problem(index), self.file.draws(index)
            problem.require(draws)
            named = {
                subject: text
                for kind, subject, text in self.file.verdicts(index)
                if kind.startswith("misfit")
            }
            return Posterior(problem, draws, self.plan.config.sampler.seed, named, self.file.standings[index])
        except SampleError as error:
            raise InputError(
                f"{self.file.path}: sample {self.file.names[index]} has no posterior. {error}."
            ) from None


def _inference_data(
    groups: dict[str, Any], described: Mapping[str, tuple[str, str]], **axes: Any
) -> "arviz.InferenceData":
    import arviz

    if arviz.__version__.startswith("0."):
        data = arviz.from_dict(
            **{name: group for name, group in groups.items() if name != "log_prior"}, **axes
        )
        if "log_prior" in groups:
            data.add_groups(log_prior=arviz.dict_to_dataset(groups["log_prior"]))
    else:
        data = arviz.from_dict(groups, **axes)
    for group in groups.keys() & {"posterior", "prior"}:
        for name in groups[group]:
            data[group][name].attrs.update(zip(("units", "long_name"), described[name], strict=True))
    return data


def all_to_arviz(file: ResultFile) -> "arviz.InferenceData":
    file.require_draws()
    groups = {
        "posterior": {name: file.read(f"posterior/{name}") for name in file.quantities},
        "sample_stats": {"lp": file.read("sample_stats/lp")},
    }
    dims = {name: ["specimen"] for variables in groups.values() for name in variables}
    return _inference_data(groups, file.quantities, coords={"specimen": file.names}, dims=dims)


def to_arviz(
    posterior: Posterior, log_posterior: Array, described: Mapping[str, tuple[str, str]]
) -> "arviz.InferenceData":
    """With the prior, pointwise log likelihood and predictive draws, along an axis called `point`."""
    problem, shape, rows = posterior.problem, log_posterior.shape, posterior.rows()
    target, moments = problem.arrays, posterior.moments(rows)

    labels = np.array(
        [
            f"{n}: {'ln ' * series.measured.logarithmic}{series.label} {problem.describe_row(row)}".strip()
            for n, (series, row) in enumerate(problem.points)
        ]
    )
    columns = np.array([series.measured.name for series, _ in problem.points])
    chosen = {"y": slice(None), **{name: columns == name for name in dict.fromkeys(columns.tolist())}}
    axes = {name: "point" if name == "y" else f"{name}_point" for name in chosen}

    def by_point(values: Array, leading: tuple[int, ...]) -> dict[str, Array]:
        return {name: values[points].T.reshape(*leading, -1) for name, points in chosen.items()}

    prior_rows = posterior.prior_rows(rows.shape[1])
    of_prior = predictive.simulate(
        target, prior_rows, posterior.moments(prior_rows), posterior.rng("prior predictive")
    )
    groups = {
        "posterior": posterior.draws,
        "sample_stats": {"lp": log_posterior},
        "prior": {name: values[None] for name, values in posterior.prior(rows.shape[1]).items()},
        "prior_predictive": by_point(of_prior, (1, rows.shape[1])),
        "observed_data": by_point(np.array(target.points["value"]), ()),
        # Only `y`, since ArviZ's `loo` and `compare` take one variable.
        "log_likelihood": {
            "y": by_point(predictive.pointwise_log_likelihood(target, rows, moments), shape)["y"]
        },
        "posterior_predictive": by_point(
            predictive.simulate(target, rows, moments, posterior.rng("predictive")), shape
        ),
        "log_prior": {
            parameter.name: log_density(
                coordinate, rows[coordinate["row"]], rows[coordinate["parent"]]
            ).reshape(shape)
            for parameter, coordinate in zip(problem.free, target.coordinates, strict=True)
        },
    }
    coords = {axes[name]: labels[points].tolist() for name, points in chosen.items()}
    return _inference_data(
        groups, described, coords=coords, dims={name: [axis] for name, axis in axes.items()}
    )
